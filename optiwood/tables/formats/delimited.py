"""CSV and its kin."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from optiwood.tables import limits
from optiwood.tables.formats import bulk
from optiwood.tables.formats.grid import HEADER_WITHIN, Rows, find_header, frame_below, header_score
from optiwood.tables.formats.part import BadFileError, Reading, require_bytes
from optiwood.tables.schema import Form
from optiwood.tables.source import RawTable
from optiwood.tables.words import listed

SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(\r\n?|\n|$)', re.IGNORECASE)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE_CHARACTERS = 200_000


def read_delimited(path: Path, reading: Reading) -> RawTable:
    if reading.form is Form.BULK and path.stat().st_size > bulk.LARGE_BYTES:
        return bulk.read_large(path, reading)
    require_bytes(path.stat().st_size, "it holds")
    if (content := path.read_bytes()).startswith(_WORKBOOK_MARKS):
        raise BadFileError("this is a workbook or a zip, not text", "Give the file its true suffix, such as .xlsx.")
    if content.startswith(b"!table"):
        raise BadFileError("this is a MapInfo layer, which is not read", "Save it as a GeoPackage.")
    if excess := limits.excess(max(content.count(b"\n"), content.count(b"\r")), 1):
        raise BadFileError(f"it has {excess}", "Take out what the case does not need.")
    text = reading.decoder.decode(content, reading.warn).rstrip("\x1a")
    if reading.form is Form.LINES and path.suffix.casefold() == ".txt":
        return RawTable.from_text(text)
    # A spreadsheet does not show this line, so it has no row number.
    if told := _SEP_LINE.match(text):
        text, separator = text[told.end() :], told[1]
    else:
        separator = max(_SEPARATORS, key=lambda separator: _fit(text[:_SAMPLE_CHARACTERS], separator, reading))
    if not (rows := _rows(text, separator)):
        return RawTable(pd.DataFrame(), dialect=separator)
    header_at = find_header(rows, reading)
    _check_widths(rows, header_at, separator)
    return RawTable(frame_below(rows, header_at), dialect=separator)


def _fit(sample: str, separator: str, reading: Reading) -> tuple[int, int]:
    """How good a header this separator makes."""
    scores = [(0, 0)]
    with suppress(csv.Error):
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
        for row in islice((row for row in rows if "".join(row).strip()), HEADER_WITHIN):
            scores.append(header_score(row, reading.is_header))
    # With no name to go by, only the first row is known not to hold decimal commas.
    return max(scores) if max(scores)[0] else max(scores[:2])


def _rows(text: str, separator: str) -> Rows:
    rows: Rows = {}
    at = width = 0
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True, skipinitialspace=True)
        for at, row in enumerate(reader, 1):
            if "".join(row).strip():
                # A sheet that was formatted to its last column is saved with all their separators.
                if len(row) > limits.MOST_COLUMNS and not any(row[limits.MOST_COLUMNS :]):
                    del row[max(at for at, cell in enumerate(row, 1) if cell) :]
                rows[at], width = row, max(width, len(row))  # type: ignore[assignment]
                if len(rows) * width > limits.MOST_CELLS or width > limits.MOST_COLUMNS:
                    raise BadFileError(f"it has {limits.excess(len(rows), width)}", "Take out what is not needed.", at)
    except csv.Error as error:
        mend = "Close the quote, and write a quote inside quoted text twice."
        raise BadFileError(f"its quoting is broken ({error})", mend, at + 1) from None
    return rows


def _check_widths(rows: Rows, header_at: int, separator: str) -> None:
    """A separator inside a cell shifts the rest of its row.

    Between commas even a blank cell too many counts, since a decimal comma does that and the last cell may be blank.
    """
    width = len(rows[header_at])
    long = [
        at
        for at, row in rows.items()
        if at > header_at and len(row) > width and (separator == "," or any(str(cell).strip() for cell in row[width:]))
    ]
    if long:
        others = f" (also: {listed([*map(str, long[1:])])})" if long[1:] else ""
        mend = f"Put quotes around any text or number that holds {separator!r}."
        raise BadFileError(f"the row has more cells than the header{others}", mend, long[0])
