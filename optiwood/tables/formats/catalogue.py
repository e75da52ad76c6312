"""Everything in a folder, a workbook, a GeoPackage or a zip that could be a table."""

import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from optiwood.tables.formats import bulk, delimited, gis, workbook
from optiwood.tables.formats.part import BadFileError, Part, Reading, require_bytes
from optiwood.tables.source import RawTable

CONTAINERS = (*workbook.SUFFIXES, gis.PACKAGE, ".zip")
"""The files that can hold a whole case."""
SUFFIXES = (*CONTAINERS, *delimited.SUFFIXES, *gis.SUFFIXES, bulk.PARQUET)

_UNREAD = (".xlsb", ".numbers", ".kml", ".kmz", ".gml", ".mif", ".xml", ".7z", ".rar", ".gz")
_BESIDE_SHAPEFILE = (".shx", ".dbf", ".prj", ".cpg")
_UNPACKED = (*SUFFIXES, *_BESIDE_SHAPEFILE)
_DEEPEST_ZIP, _MOST_ZIPPED_FILES = 2, 1000
_SAMPLE_BYTES = 1 << 20


class Catalogue(ExitStack):
    """Its parts can be loaded until it is closed."""

    def __init__(self, paths: list[Path]) -> None:
        super().__init__()
        self.parts: list[Part] = []
        self.unopened: list[tuple[str, BadFileError]] = []
        """The containers whose parts are unknown."""
        self.strangers: list[tuple[str, str]] = []
        """The name and source of each other file or folder."""
        self._texts: list[Path] = []
        self._unpacked_bytes = 0
        for path in paths:
            self._add(path, path.name, ())

    def texts(self) -> Iterator[bytes]:
        """The beginning of each text file."""
        for path in self._texts:
            with path.open("rb") as file:
                yield file.read(_SAMPLE_BYTES)

    def _add(self, path: Path, source: str, zips: tuple[str, ...]) -> None:
        suffix = path.suffix.casefold()
        is_zipped_file = suffix == ".zip" and Path(path.stem).suffix.casefold() in _UNPACKED
        files = (*zips, Path(path.stem).stem if is_zipped_file else path.stem)
        if path.is_dir():
            self.strangers.append((path.stem, source))
        elif suffix in CONTAINERS:
            try:
                with as_bad_file():
                    self._open(path, source, files)
            except BadFileError as bad:
                self.unopened.append((source, bad))
        elif load := _loader(path):
            self.parts.append(Part(path.stem, source, load, files))
            self._texts += [path] * (suffix in delimited.SUFFIXES)
        else:
            self.strangers.append((path.stem, source))

    def _open(self, path: Path, source: str, files: tuple[str, ...]) -> None:
        if (suffix := path.suffix.casefold()) == ".zip":
            for name, member in self._unpack(path, len(files)):
                self._add(member, f"{source}, {name}", files)
            self.strangers.append((files[-1], source))
            return
        kind, found = ("layer", gis.package_layers(path)) if suffix == gis.PACKAGE else ("sheet", workbook.sheets(path))
        for name, load in found.items():
            self.parts.append(Part(name, f"{source}, {kind} {name}" if len(found) > 1 else source, load, files))

    def _unpack(self, path: Path, depth: int) -> list[tuple[str, Path]]:
        """The limit on size holds for all the zips of a case together."""
        try:
            with zipfile.ZipFile(path) as archive:
                members = [member for member in archive.infolist() if _is_worth_unpacking(member.filename)]
                if depth > _DEEPEST_ZIP or len(members) > _MOST_ZIPPED_FILES:
                    raise BadFileError("it holds too many files, or zips within zips", "Unpack what the case needs.")
                require_bytes(size := self._unpacked_bytes + sum(m.file_size for m in members), "it unpacks to")
                self._unpacked_bytes, folder = size, self.enter_context(tempfile.TemporaryDirectory(prefix="optiwood"))
                return [(member.filename, Path(archive.extract(member, folder))) for member in members]
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
            message = f"it is damaged, locked with a password, or not a zip ({error})"
            raise BadFileError(message, "Unpack it, or pack it again.") from None


def files_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if not _is_litter(path.name)]


@contextmanager
def as_bad_file() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadFileError(
            f"it cannot be opened ({error.strerror or error})", "Check the file's permissions."
        ) from None


def _loader(path: Path) -> Callable[[Reading], RawTable] | None:
    def refuse(_: Reading) -> RawTable:
        raise BadFileError("this format is not read", "Save it as CSV, as .xlsx or as a GeoPackage.")

    suffix = path.suffix.casefold()
    if suffix in delimited.SUFFIXES:
        return partial(delimited.read_delimited, path)
    if suffix == bulk.PARQUET:
        return partial(bulk.read_parquet, path)
    if suffix in gis.SUFFIXES:
        return partial(gis.read_layer, path)
    # QGIS and ArcGIS keep their notes on a layer in sites.shp.xml.
    return refuse if suffix in _UNREAD and not (suffix == ".xml" and "." in path.stem) else None


def _is_worth_unpacking(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.casefold() in _UNPACKED and not name.endswith("/") and not _is_litter(path.name)


def _is_litter(name: str) -> bool:
    """What macOS, and a spreadsheet that has a file open, leave beside it."""
    return name.startswith((".", "~$"))
