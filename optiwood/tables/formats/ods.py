"""OpenDocument's workbooks, streamed.

Of the libraries for them, calamine reads `#N/A` as a blank, and odfpy holds the whole document in memory as objects.
"""

import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

from optiwood.tables.cells.cell import UNCALCULATED
from optiwood.tables.formats.part import BadFileError, require_size
from optiwood.tables.formats.sheet import Sheet, Span

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_BREAKS = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_PADDED = re.compile(r"0\d+")


class _Builder:
    """One sheet. One that is too large is refused only if it is asked for."""

    def __init__(self) -> None:
        self._sheet, self._height, self._width = Sheet(), 0, 0
        self._refusal: BadFileError | None = None

    def add(self, row: Element) -> None:
        first = self._height + 1
        self._height += int(row.get(f"{_TABLE}number-rows-repeated", 1))
        try:
            if not self._refusal and (cells := self._cells(row, first)):
                self._sheet.rows.update((at, cells.copy()) for at in range(first, self._height + 1))
        except BadFileError as refusal:
            self._sheet, self._refusal = Sheet(), refusal

    def finish(self) -> Sheet:
        if self._refusal:
            raise self._refusal
        return self._sheet

    def _cells(self, row: Element, number: int) -> list[object]:
        cells: list[object] = []
        end = 0
        for cell in row:
            start, end = end, end + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (height := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                self._sheet.spans.append(Span(number, number + height - 1, start))
            if cell.tag == f"{_TABLE}table-cell" and (value := _value(cell)) != "":
                if end > self._width or not cells:
                    self._width = max(self._width, end)
                    require_size(self._height, self._width)
                cells += [""] * (start - len(cells)) + [value] * (end - start)
        return cells


def open_ods(path: Path) -> dict[str, Callable[[], Sheet]]:
    """All sheets are in one stream, so all are read at once."""
    sheets, builder = {}, _Builder()
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            if element.tag == f"{_TABLE}table-row":
                builder.add(element)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.attrib[f"{_TABLE}name"]], builder = builder.finish, _Builder()
                element.clear()
    return dict(sheets)


def _value(cell: Element) -> object:
    kind, shown = cell.get(f"{_OFFICE}value-type"), "\n".join(_text(part) for part in cell if part.tag == f"{_TEXT}p")
    if cell.get(f"{_CALC}value-type") == "error":
        return shown or "#VALUE!"
    if kind in ("float", "percentage", "currency"):
        number = float(cell.attrib[f"{_OFFICE}value"])
        return shown if _PADDED.fullmatch(shown) and float(shown) == number else number
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
            return moment.date() if moment.time() == time() else moment
        return cell.attrib[f"{_OFFICE}date-value"]
    if kind is None and not len(cell) and f"{_TABLE}formula" in cell.attrib:
        return UNCALCULATED
    return cell.get(f"{_OFFICE}string-value") or shown


def _text(element: Element) -> str:
    if element.tag in _BREAKS:
        return _BREAKS[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
