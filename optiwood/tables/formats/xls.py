"""Excel's old workbooks, through xlrd, which unlike calamine tells an error from a blank."""

import io
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import xlrd

from optiwood.tables.formats.part import require_size
from optiwood.tables.formats.sheet import PADDED, Sheet, Span, padded


def open_xls(path: Path) -> dict[str, Callable[[], Sheet]]:
    book = xlrd.open_workbook(
        file_contents=path.read_bytes(), logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    return {name: partial(_read, book, name) for name in book.sheet_names()}


def _read(book: Any, name: str) -> Sheet:
    source = book.sheet_by_name(name)
    sheet, width = Sheet(spans=[Span(first + 1, last, column) for first, last, column, _ in source.merged_cells]), 0
    for row in range(source.nrows):
        for column, kind in enumerate(source.row_types(row)):
            if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                sheet.put(row + 1, column, _value(book, source.cell(row, column)))
                width = max(width, column + 1)
        require_size(len(sheet.rows), width)
    book.unload_sheet(name)
    return sheet


def _value(book: Any, cell: Any) -> object:
    match cell.ctype:
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_DATE:
            with suppress(OverflowError):
                moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return moment if cell.value % 1 else moment.date()
        case xlrd.XL_CELL_NUMBER:
            form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            if form and PADDED.fullmatch(form.format_str or ""):
                return padded(float(cell.value), len(form.format_str))
    return cell.value
