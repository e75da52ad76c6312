"""The sheets of a workbook, whatever its suffix says that it is."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from optiwood.tables.formats.grid import find_header, frame_below
from optiwood.tables.formats.part import BadFileError, Reading, require_bytes, require_unpacked_size
from optiwood.tables.formats.sheet import Sheet
from optiwood.tables.source import RawTable

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def sheets(path: Path) -> dict[str, Callable[[Reading], RawTable]]:
    with path.open("rb") as file:
        is_old = file.read(len(_OLD_EXCEL)) == _OLD_EXCEL
    with _as_damage():
        if is_old:
            from optiwood.tables.formats.xls import open_xls

            require_bytes(path.stat().st_size, "it holds")
            found = open_xls(path)
        else:
            from optiwood.tables.formats.ods import open_ods
            from optiwood.tables.formats.xlsx import open_xlsx

            with zipfile.ZipFile(path) as archive:
                require_unpacked_size(archive)
                is_open_document = "content.xml" in archive.namelist()
            found = open_ods(path) if is_open_document else open_xlsx(path)
    return {name: partial(_load, read) for name, read in found.items()}


def _load(read: Callable[[], Sheet], reading: Reading) -> RawTable:
    with _as_damage():
        rows = read().filled_rows()
    return RawTable(frame_below(rows, find_header(rows, reading)) if rows else pd.DataFrame(), dialect="sheet")


@contextmanager
def _as_damage() -> Iterator[None]:
    """The readers of these formats meet a damaged file with any exception at all, a Rust panic among them."""
    try:
        yield
    except (BadFileError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        message = f"it is damaged, locked with a password, or not a workbook ({str(error)[:100]})"
        raise BadFileError(message, "Open it, and save it as .xlsx with no password.") from None
