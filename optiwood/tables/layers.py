"""GIS layers. The GIS libraries are slow to import, so only a case that has a layer imports them."""

import logging
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from optiwood.tables.schema import Shape, Table
from optiwood.tables.source import Findings, RawTable, closest

log = logging.getLogger(__name__)

SUFFIXES = (".gpkg", ".shp", ".geojson")
WGS84 = "EPSG:4326"
_SHAPEFILE_HEADER_LIMIT = 10
_TYPES = {
    Shape.PLACE: ("Point", "MultiPoint", "Polygon", "MultiPolygon"),
    Shape.LINE: ("LineString", "MultiLineString"),
}


def is_layer(frame: pd.DataFrame) -> bool:
    return hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name in list(frame.columns)


def attributes(frame: pd.DataFrame) -> pd.DataFrame:
    """The table without its geometry."""
    return pd.DataFrame(frame.drop(columns=frame.active_geometry_name)) if is_layer(frame) else frame


def read_layers(path: Path, names: Collection[str], findings: Findings) -> Iterator[tuple[str, RawTable]]:
    """The tables in a GIS file: each layer named after a table, or the only layer of a file that is."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    stem = path.stem.casefold()
    if stem not in names and path.suffix.casefold() != ".gpkg":
        return
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            layers = [layer for layer, _ in pyogrio.list_layers(path) if layer != "layer_styles"]
            if stem in names and len(layers) == 1:
                wanted = {stem: layers[0]}
            else:
                wanted = {layer.casefold(): layer for layer in layers if layer.casefold() in names}
            frames = {name: pyogrio.read_dataframe(path, layer=layer) for name, layer in wanted.items()}
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        findings.unreadable(stem, path.name, f"the file cannot be read ({error})", "Export it again from your GIS.")
        return
    for note in notes:
        log.info("%s: %s", path.name, note.message)
    if stem in names and stem not in frames:
        findings.unreadable(stem, path.name, f"it has the layers {', '.join(layers)}", f"Name one of them {stem}.")
    for layer in sorted(set(layers) - set(wanted.values())):
        if meant := closest(layer, set(names) - set(wanted), likeness=0.8):
            findings.warn(path.name, f"the layer {layer!r} is not read", f"Did you mean {meant!r}?")
    for name, frame in frames.items():
        source = path.name if len(layers) == 1 else f"{path.name}, layer {wanted[name]}"
        limit = _SHAPEFILE_HEADER_LIMIT if path.suffix.casefold() == ".shp" else None
        yield name, RawTable(frame.set_axis(range(1, len(frame) + 1)), source, limit)


def with_geometry(frame: pd.DataFrame, layer: pd.DataFrame, table: Table, findings: Findings) -> pd.DataFrame:
    """The typed frame with the layer's geometry, flat and in WGS 84. Unusable shapes are reported and left blank."""
    import geopandas as gpd
    import shapely
    from pyproj.exceptions import ProjError

    def reject(mask: pd.Series, message: str, mend: str) -> None:
        for at in np.flatnonzero(mask):
            findings.error(table.name, message, mend, at=int(at), column="geometry")
        shapes[mask] = None

    assert table.shape
    shapes = layer.geometry.reset_index(drop=True).force_2d()
    shapes[shapes.is_empty] = None
    if shapes.isna().all():
        return frame
    points, owner = shapely.get_coordinates(shapes.to_numpy(), return_index=True)
    mend = "Redraw it, or remove it from the layer."
    reject(shapes.index.isin(owner[~np.isfinite(points).all(axis=1)]), "a coordinate is not a number", mend)
    try:
        shapes = shapes.to_crs(WGS84)
    except (ValueError, ProjError):
        mend = "Declare it in your GIS; a shapefile keeps it in its .prj file."
        findings.error(table.name, "the layer has no usable coordinate system (CRS)", mend, column="geometry")
        return frame
    present = ~shapes.isna()
    reject(present & ~shapes.geom_type.isin(_TYPES[table.shape]), f"the geometry is not a {table.shape.value}", mend)
    if ((shapes.bounds.abs() > [180, 90, 180, 90]).any(axis="columns") & present).any():
        mend = "Declare the coordinate system that the numbers are really in."
        findings.error(table.name, "its coordinate system puts the layer off the earth", mend, column="geometry")
        return frame
    return gpd.GeoDataFrame(frame.drop(columns="geometry", errors="ignore"), geometry=shapes)
