"""Tables as a workbook that people can fill in: notes on the headers, drop-down lists, and ids kept as text."""

import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

from optiwood.errors import InputError, Problem
from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.reference import column_note, table_note
from optiwood.tables.schema import Column, Kind, Table

_LAST_ROW, _LONGEST_TEXT = 1_048_575, 32_767
_NUMBER_FORMATS = {Kind.TEXT: "@", Kind.DATE: "yyyy-mm-dd"}
_DARK, _PALE = "#2F5D3A", "#DDE8DC"
_ADVICE = (
    "Each sheet is one table. Dark tabs and dark headers are required; an optional table may stay empty.",
    "Point at a header to see what it means. Columns and sheets of your own are welcome, and are not used.",
    "To check the workbook, run: optiwood validate FILE",
)


class _Exact(float):
    """XlsxWriter rounds to 16 digits, and some numbers need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return text(float(self))


def workbook_bytes(tables: Mapping[str, Table], frames: Mapping[str, pd.DataFrame], keys: Sequence[Column]) -> bytes:
    """The same tables always give the same bytes. `keys` describe the rows of the table `settings`."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        writer = _Writer(book, frames)
        writer.contents(tables)
        for name, frame in frames.items():
            writer.table(tables[name], frame, {key.name: key for key in keys})
    return content.getvalue()


class _Writer:
    def __init__(self, book: Any, frames: Mapping[str, pd.DataFrame]) -> None:
        self._book, self._frames = book, frames
        self._formats = {kind: book.add_format({"num_format": _NUMBER_FORMATS.get(kind, "General")}) for kind in Kind}
        self._headers = {
            True: book.add_format({"bold": True, "bg_color": _DARK, "font_color": "white"}),
            False: book.add_format({"bg_color": _PALE}),
        }

    def contents(self, tables: Mapping[str, Table]) -> None:
        sheet = self._book.add_worksheet("about")
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 18)
        sheet.write_string(0, 0, "An optiwood case", self._book.add_format({"bold": True, "font_size": 14}))
        sheet.write_column(1, 0, _ADVICE)
        for row, name in enumerate(self._frames, len(_ADVICE) + 2):
            sheet.write_url(row, 0, f"internal:'{name}'!A1", string=name)
            sheet.write_string(row, 1, table_note(tables[name]))

    def table(self, table: Table, frame: pd.DataFrame, keys: Mapping[str, Column]) -> None:
        if len(frame) > _LAST_ROW:
            raise InputError([Problem(table.name, "it has more rows than a sheet can hold", "Write a folder.")])
        sheet, ours = self._book.add_worksheet(table.name), {column.name: column for column in table.columns}
        sheet.set_tab_color(_DARK if table.required else _PALE)
        sheet.freeze_panes(1, 1)
        sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{_LAST_ROW + 1}"})
        for at, (name, values) in enumerate(frame.items()):
            column, cells = ours.get(name, Column(name, Kind.ANY, "")), values.tolist()
            width = max(len(name), 10, *(len(text(cell)) for cell in cells[:200] if isinstance(cell, str)))
            sheet.set_column(at, at, min(width + 3, 100), self._formats[column.kind])
            sheet.write_string(0, at, name, self._headers[column.required])
            if name in ours:
                sheet.write_comment(0, at, column_note(column), {"width": 260, "height": 110, "font_size": 10})
                self._offer(sheet, (1, at, _LAST_ROW, at), column)
            for row, cell in enumerate(cells, 1):
                if column.kind is Kind.ANY and name in ours and (key := keys.get(frame.iat[row - 1, 0])):
                    self._offer(sheet, (row, at, row, at), key)
                if isinstance(cell, str) and len(cell) > _LONGEST_TEXT:
                    raise InputError([Problem(table.name, "no cell can hold this text", "Shorten it.", row + 1, name)])
                self._write(sheet, row, at, cell)

    def _write(self, sheet: Any, row: int, at: int, cell: Any) -> None:
        """Text is never taken for a formula or a link."""
        if is_blank(cell):
            return
        if isinstance(cell, bool):
            sheet.write_string(row, at, "yes" if cell else "no")
        elif isinstance(cell, int | float) and abs(cell) < 2**53:
            sheet.write_number(row, at, _Exact(cell))
        elif isinstance(cell, date) and (day := pd.Timestamp(cell)).tz is None and day == day.normalize():
            sheet.write_datetime(row, at, day.date(), self._formats[Kind.DATE])
        else:
            sheet.write_string(row, at, str(cell))

    def _offer(self, sheet: Any, cells: tuple[int, int, int, int], column: Column) -> None:
        """A list of ids grows with the sheet that it comes from."""
        source: str | list[str] = ["yes", "no"] if column.kind is Kind.FLAG else list(column.choices)
        if target := column.refers_to or column.offers:
            letter = xl_col_to_name(self._frames[target[0]].columns.get_loc(target[1]))
            source = f"={target[0]}!${letter}$2:${letter}${_LAST_ROW + 1}"
        if source:
            sheet.data_validation(*cells, {"validate": "list", "source": source, "show_error": not column.offers})
