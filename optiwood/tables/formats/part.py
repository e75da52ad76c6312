"""What every format gives: parts that may each be a table, and that are loaded only if they are wanted."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from optiwood.tables import limits
from optiwood.tables.schema import Form
from optiwood.tables.source import RawTable

if TYPE_CHECKING:
    from optiwood.tables.formats.encoding import Decoder


class BadFileError(Exception):
    def __init__(self, message: str, mend: str, row: int | None = None) -> None:
        super().__init__(message)
        self.message, self.mend, self.row = message, mend, row


@dataclass(frozen=True)
class Reading:
    """What a format needs in order to load one table."""

    is_header: Callable[[object], bool]
    """Whether a cell names a column of that table."""
    decoder: "Decoder"
    warn: Callable[[str, str, int | None], None]
    """Takes a message, a mend and a row."""
    form: Form = Form.PLAIN


@dataclass(frozen=True)
class Part:
    """A text file, a sheet or a layer."""

    name: str
    source: str
    """How messages call it."""
    load: Callable[[Reading], RawTable]
    files: tuple[str, ...] = ()
    """The names of the files that hold it, without their suffixes."""


def require_size(rows: int, columns: int, form: Form = Form.PLAIN) -> None:
    if excess := limits.excess(rows, columns, form):
        message = f"with {rows:,} rows and {columns:,} columns in use, it has {excess}"
        raise BadFileError(message, "Delete whatever lies below the table or beside it.")


def require_bytes(size: int, what: str) -> None:
    if size > limits.MOST_BYTES:
        message = f"{what} {size / 1e6:,.0f} MB, and the limit is {limits.MOST_BYTES / 1e6:,.0f} MB"
        raise BadFileError(message, "Take out what the case does not need, such as formatted empty rows.")


def require_unpacked_size(archive: zipfile.ZipFile) -> None:
    """Python's reader never unpacks more than a member declares."""
    require_bytes(sum(member.file_size for member in archive.infolist()), "it unpacks to")
