"""Where a case may be written, and what it may replace."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from optiwood.errors import InputError, Problem
from optiwood.tables.formats.catalogue import CONTAINERS
from optiwood.tables.read import sources_in
from optiwood.tables.write import write_files

_OVERWRITE = "Choose another place, or ask to overwrite it."


def is_workbook(path: Path) -> bool:
    if path.suffix.casefold() in {*CONTAINERS, ".csv"} - {".xlsx"} and not path.is_dir():
        raise _refusal(
            path, f"a case cannot be written as {path.suffix}", "Give a folder, or a name that ends in .xlsx."
        )
    return path.suffix.casefold() == ".xlsx"


def store_workbook(path: Path, content: bytes, overwrite: bool) -> None:
    if path.is_dir():
        raise _refusal(path, "this is a folder, not a workbook", "Choose another name.")
    if path.exists() and not overwrite and path.read_bytes() != content:
        raise _refusal(path, "another workbook is there", _OVERWRITE)
    _require_folder(path.parent)
    write_files(path.parent, {path.name: content})


def store_folder(folder: Path, files: Mapping[str, str | bytes], overwrite: bool) -> None:
    _require_folder(folder)
    for source in sources_in(folder, (Path(name).stem for name in files)):
        if source not in files:
            raise _refusal(folder / source, "this would clash with the clean form", "Choose another folder.")
        content = files[source]
        if not overwrite and (folder / source).read_bytes() != (
            content.encode() if isinstance(content, str) else content
        ):
            raise _refusal(folder, "the folder holds another case", _OVERWRITE)
    write_files(folder, files)


def require_apart(folder: Path, names: Iterable[str], case: Path | None) -> None:
    """Results must not replace a case, nor lie among its tables, where they would be read as those."""
    _require_folder(folder)
    if case and any(
        path.exists() and case.exists() and path.samefile(case) for path in (folder, *map(folder.joinpath, names))
    ):
        raise _refusal(folder, "that would write over the case", "Choose another folder.")


def _require_folder(folder: Path) -> None:
    if not (existing := next(path for path in (folder, *folder.absolute().parents) if path.exists())).is_dir():
        raise _refusal(existing, "this is a file, not a folder", "Choose another place.")


def _refusal(path: Path, message: str, mend: str) -> InputError:
    return InputError([Problem(str(path), message, mend)])
