"""The geometry of a GIS layer. The GIS libraries are slow to import, so only a case that has a layer imports them."""

from typing import Any

import numpy as np
import pandas as pd

from optiwood.tables.schema import Shape, Table
from optiwood.tables.source import Findings

WGS84 = "EPSG:4326"
_TYPES = {
    Shape.PLACE: ("Point", "MultiPoint", "Polygon", "MultiPolygon"),
    Shape.LINE: ("LineString", "MultiLineString"),
}
# A country's grid is often used a little beyond its borders.
_BEYOND_AREA_DEGREES = 10
_DECLARE = "Declare the coordinate system that the numbers are really in"


class _BadCrsError(Exception):
    """Carries the message and the mend."""


def is_layer(frame: pd.DataFrame) -> bool:
    return hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name in list(frame.columns)


def has_shape(frame: pd.DataFrame) -> pd.Series:
    return ~frame.geometry.isna() if is_layer(frame) else pd.Series(False, frame.index)


def attributes(frame: pd.DataFrame) -> pd.DataFrame:
    """The table without its geometry."""
    return pd.DataFrame(frame.drop(columns=frame.active_geometry_name)) if is_layer(frame) else frame


def with_geometry(
    frame: pd.DataFrame, layer: pd.DataFrame, table: Table, crs: str | None, findings: Findings
) -> pd.DataFrame:
    """The typed frame with the layer's geometry, flat and in WGS 84. Unusable shapes are reported and left blank."""
    import geopandas as gpd
    import shapely

    def reject(mask: pd.Series, message: str) -> None:
        for at in np.flatnonzero(mask):
            findings.error(
                table.name, message, "Redraw it, or remove it from the layer.", at=int(at), column="geometry"
            )
        shapes[mask] = None

    assert table.shape
    shapes = layer.geometry.reset_index(drop=True).force_2d()
    shapes[shapes.is_empty] = None
    if shapes.isna().all():
        return frame
    points, owner = shapely.get_coordinates(shapes.to_numpy(), return_index=True)
    reject(shapes.index.isin(owner[~np.isfinite(points).all(axis=1)]), "a coordinate is not a number")
    for at in np.flatnonzero(shapes.geom_type == "GeometryCollection"):
        shapes[at] = _main_parts(shapes[at])
    reject(~shapes.isna() & ~shapes.geom_type.isin(_TYPES[table.shape]), f"the geometry is not a {table.shape.value}")
    try:
        shapes = _in_wgs84(shapes, crs)
    except _BadCrsError as bad:
        findings.error(table.name, *bad.args, column="geometry")
        return frame
    reject(_is_off_earth(shapes), "the shape lies off the earth")
    return gpd.GeoDataFrame(frame.drop(columns="geometry", errors="ignore"), geometry=shapes)


def _main_parts(collection: Any) -> Any:
    """Clipping and repairing leave stray points and lines beside a shape."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(collection))
    parts = parts[~shapely.is_empty(parts) & (shapely.get_type_id(parts) <= shapely.GeometryType.POLYGON)]
    if not len(parts):
        return collection
    top = (dimensions := shapely.get_dimensions(parts)).max()
    return (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[top](parts[dimensions == top])


def _in_wgs84(shapes: Any, fallback: str | None) -> Any:
    from pyproj.exceptions import ProjError

    # GeoJSON that declares nothing is said to be in degrees, whatever its numbers are.
    if shapes.crs is None or (shapes.crs.is_geographic and _is_mostly(_is_off_earth(shapes), shapes)):
        if fallback is None and shapes.crs is None:
            mend = "Declare it in your GIS (a shapefile keeps it in its .prj file), or set crs in settings."
            raise _BadCrsError("the layer has no coordinate system (CRS)", mend)
        try:
            shapes = shapes.set_crs(fallback or shapes.crs, allow_override=True)
        except ProjError:
            raise _BadCrsError(
                f"the setting crs, {fallback!r}, is not known", "Give a code such as EPSG:3067."
            ) from None
    try:
        moved = shapes.to_crs(WGS84)
    except ProjError:
        raise _BadCrsError("its coordinate system (CRS) is tied to no place on earth", f"{_DECLARE}.") from None
    if _is_mostly(_is_off_earth(moved) | _is_outside(moved, shapes.crs), shapes):
        raise _BadCrsError(*_diagnose(shapes))
    return moved


def _diagnose(shapes: Any) -> tuple[str, str]:
    """Why a layer is not where its coordinate system is used."""
    import shapely

    crs, is_small = shapes.crs, np.abs(shapes.total_bounds).max() <= 360
    if crs.is_geographic and not is_small:
        return "it declares degrees, but its coordinates look like metres", f"{_DECLARE}, or set crs in settings."
    if is_small and not crs.is_geographic:
        return f"it declares {crs.name}, in metres, but its coordinates look like degrees", f"{_DECLARE}."
    swapped = type(shapes)(shapely.transform(shapes.to_numpy(), np.fliplr), crs=crs).to_crs(WGS84)
    if not _is_mostly(_is_off_earth(swapped) | _is_outside(swapped, crs), shapes):
        axes = "lon and lat" if crs.is_geographic else "east and north"
        return f"its {axes} are swapped", "Swap the coordinates in your GIS."
    return f"it lies far outside the area of its coordinate system, {crs.name}", f"{_DECLARE}."


def _is_off_earth(shapes: Any) -> pd.Series:
    return ~(shapes.bounds.abs() <= [180, 90, 180, 90]).all(axis="columns") & ~shapes.isna()


def _is_outside(shapes: Any, crs: Any) -> Any:
    import pyproj

    # A .prj file names its system but not its area.
    if not (area := crs.area_of_use or ((code := crs.to_epsg()) and pyproj.CRS(code).area_of_use)):
        return False
    lon, lat, room = shapes.bounds["minx"], shapes.bounds["miny"], _BEYOND_AREA_DEGREES
    width = area.east - area.west + 360 * (area.east < area.west)
    return ((lon - area.west + room) % 360 > width + 2 * room) | (lat < area.south - room) | (lat > area.north + room)


def _is_mostly(mask: pd.Series, shapes: Any) -> bool:
    return bool(2 * mask.sum() > (~shapes.isna()).sum())
