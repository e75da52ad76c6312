"""Workbooks from lists of rows, written by libraries that optiwood does not read with."""

from datetime import date
from typing import NamedTuple

import openpyxl
import xlwt
from odf import opendocument, table, text

SUFFIXES = ("xlsx", "xls", "ods")
NOT_AVAILABLE = object()


class Padded(NamedTuple):
    """A number that is shown with four digits."""

    number: int


class Tall(NamedTuple):
    """A cell that is merged with the one below."""

    cell: object


def save_book(path, sheets):
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets)
    return path


def _cells(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None)


def _xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, c, cell in _cells(rows):
            value = cell[0] if isinstance(cell, tuple) else "#N/A" if cell is NOT_AVAILABLE else cell
            written = sheet.cell(r + 1, c + 1, value)
            if isinstance(cell, Padded):
                written.number_format = "0000"
            elif isinstance(cell, Tall):
                sheet.merge_cells(start_row=r + 1, end_row=r + 2, start_column=c + 1, end_column=c + 1)
    book.save(path)


def _xls(path, sheets):
    book, day, padded = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD.MM.YYYY"), xlwt.easyxf(num_format_str="0000")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, c, cell in _cells(rows):
            if cell is NOT_AVAILABLE:
                sheet.row(r).set_cell_error(c, 0x2A)
            elif isinstance(cell, Tall):
                sheet.write_merge(r, r + 1, c, c, cell.cell)
            elif isinstance(cell, Padded):
                sheet.write(r, c, cell.number, padded)
            else:
                sheet.write(r, c, cell, *[day] * isinstance(cell, date))
    book.save(str(path))


def _ods(path, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row:
                line.addElement(_ods_cell(cell))
            line.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
        rest.addElement(table.TableCell(numbercolumnsrepeated=16_384))
    book.save(str(path))


def _ods_cell(cell):
    if cell is None:
        return table.TableCell()
    value = cell[0] if isinstance(cell, tuple) else "#N/A" if cell is NOT_AVAILABLE else cell
    if isinstance(value, bool):
        attributes = {"valuetype": "boolean", "booleanvalue": str(value).lower()}
    elif isinstance(value, date):
        attributes = {"valuetype": "date", "datevalue": value.isoformat()}
    elif isinstance(value, str):
        attributes = {"valuetype": "string"} | ({"stringvalue": ""} if cell is NOT_AVAILABLE else {})
    else:
        attributes = {"valuetype": "float", "value": repr(value)}
    element = table.TableCell(numberrowsspanned=1 + isinstance(cell, Tall), **attributes)
    element.addElement(text.P(text=f"{value:04}" if isinstance(cell, Padded) else str(value)))
    return element
