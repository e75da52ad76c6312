"""GeoPackage, shapefile and GeoJSON, through GDAL."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from optiwood.tables.formats.encoding import is_encoding
from optiwood.tables.formats.part import BadFileError, Reading, require_bytes, require_size
from optiwood.tables.source import RawTable

log = logging.getLogger(__name__)

PACKAGE = ".gpkg"
SUFFIXES = (".shp", ".geojson", ".json")
"""Of the files that hold one layer."""

_SHAPEFILE_HEADER_LIMIT = 10
# In this byte a .dbf file may name its code page. These values leave it to the computer that reads it.
_CODE_PAGE_AT, _UNNAMED_CODE_PAGES = 29, (b"\x00", b"\x57")


def package_layers(path: Path) -> dict[str, Callable[[Reading], RawTable]]:
    import pyogrio

    with _through_gdal(path):
        names = [name for name, _ in pyogrio.list_layers(path.absolute()) if name != "layer_styles"]
    return {name: partial(read_layer, path, layer=name) for name in names}


def read_layer(path: Path, reading: Reading, layer: str | None = None) -> RawTable:
    import pyogrio

    path, suffix = path.absolute(), path.suffix.casefold()
    if suffix != PACKAGE:
        require_bytes(path.stat().st_size, "it holds")
    encoding = _shapefile_encoding(path, reading) if suffix == ".shp" else None
    with _through_gdal(path):
        info = pyogrio.read_info(path, layer=layer, encoding=encoding, force_feature_count=True)
        require_size(info["features"], len(info["fields"]))
        frame = pyogrio.read_dataframe(path, layer=layer, encoding=encoding, fid_as_index=True, on_invalid="fix")
    # A GeoPackage hides the column that is its primary key.
    if reading.is_header(key := info["fid_column"]) and key not in frame:
        frame[key] = frame.index
    limit = _SHAPEFILE_HEADER_LIMIT if suffix == ".shp" else None
    return RawTable(frame.set_axis(range(1, len(frame) + 1)), header_limit=limit)


def _shapefile_encoding(path: Path, reading: Reading) -> str | None:
    """None if the shapefile declares it. Otherwise GDAL would take it for Latin-1, and garble Russian names."""
    beside = {other.suffix.casefold(): other for other in path.parent.iterdir() if other.stem == path.stem}
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in beside]:
        raise BadFileError(f"{path.stem}{missing[0]} is missing", "Keep all the files of a shapefile together.")
    require_bytes(beside[".dbf"].stat().st_size, "its .dbf file holds")
    table = beside[".dbf"].read_bytes()
    told = beside[".cpg"].read_bytes()[:100].decode("latin-1").strip() if ".cpg" in beside else ""
    # QGIS may write "System" there, which names nothing.
    if (
        any(map(str.isdigit, told))
        or is_encoding(told)
        or table[_CODE_PAGE_AT : _CODE_PAGE_AT + 1] not in _UNNAMED_CODE_PAGES
    ):
        return None
    records_at = int.from_bytes(table[8:10], "little")
    names = [table[at : at + _SHAPEFILE_HEADER_LIMIT] for at in range(32, records_at - 32, 32)]
    words = b" ".join([*names, table[records_at:]]).replace(b"\0", b" ")
    try:
        return reading.decoder.encoding_of(words, lambda message, mend, _: reading.warn(message, mend, None))
    except BadFileError as bad:
        raise BadFileError(bad.message, bad.mend) from None


@contextmanager
def _through_gdal(path: Path) -> Iterator[None]:
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyproj.exceptions import CRSError
    from shapely.errors import ShapelyError

    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            yield
    except (DataSourceError, DataLayerError, CRSError, ShapelyError, ValueError, IndexError) as error:
        raise BadFileError(f"the file cannot be read ({error})", "Export it again from your GIS.") from None
    for note in notes:
        log.info("%s: %s", path.name, note.message)
