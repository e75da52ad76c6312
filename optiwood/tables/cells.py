"""One cell's value, from text or from whatever a DataFrame or a GIS layer holds."""

import math
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from optiwood.tables.schema import Column, Kind

LARGEST = 1e15
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)([ T]00:00(:00(\.0+)?)?(Z|[+-]\d\d:\d\d)?)?")
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes"), True) | dict.fromkeys(("0", "0.0", "false", "no"), False)


class BadCellError(ValueError):
    def __init__(self, message: str, mend: str) -> None:
        super().__init__(message)
        self.message, self.mend = message, mend


def is_blank(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True or pd.isna(cell) is np.True_


def parse_cell(cell: object, column: Column) -> Any:
    """The typed value, or the column's default for a blank."""
    if is_blank(cell):
        if column.required:
            raise BadCellError("the cell is blank", f"Fill it in: {column.meaning}")
        return column.default
    value = _PARSERS[column.kind](cell)
    if column.at_least is not None and value < column.at_least:
        raise BadCellError(f"{text(cell)} is below {column.at_least:g}", f"Give {column.at_least:g} or more.")
    if column.above is not None and value <= column.above:
        raise BadCellError(f"{text(cell)} is not above {column.above:g}", f"Give more than {column.above:g}.")
    if column.at_most is not None and value > column.at_most:
        raise BadCellError(f"{text(cell)} is above {column.at_most:g}", f"Give {column.at_most:g} or less.")
    return value


def text(cell: object) -> str:
    # pandas and GIS tools hold a column of whole-number ids as floats once it has a blank.
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    # Ids that look the same must be the same, whichever program wrote their accents, spaces and line breaks.
    return unicodedata.normalize("NFC", str(cell)).replace("\N{NO-BREAK SPACE}", " ").replace("\r", "").strip()


def _number(cell: object) -> float:
    if not (isinstance(cell, float) or _NUMBER.fullmatch(text(cell))):
        raise BadCellError(f"{text(cell)!r} is not a number", "Write digits with a decimal point, such as 1250.5.")
    value = cell if isinstance(cell, float) else float(text(cell))
    if not math.isfinite(value) or abs(value) > LARGEST:
        raise BadCellError(f"{cell} is too large", "Give a real amount. A limit that does not apply is left blank.")
    return value


def _integer(cell: object) -> int:
    value = _number(cell)
    if not value.is_integer():
        raise BadCellError(f"{text(cell)} is not a whole number", "Round it.")
    return int(value)


def _day(cell: object) -> date:
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if isinstance(cell, datetime):
        if cell.time() != time():
            raise BadCellError(f"{cell} has a time of day", "Give the day alone.")
        return cell.date()
    if isinstance(cell, date):
        return cell
    match = _ISO_DAY.fullmatch(text(cell))
    if not match:
        raise BadCellError(f"{text(cell)!r} is not a date", "Write it as year-month-day, such as 2027-03-31.")
    try:
        return date.fromisoformat(match[1])
    except ValueError:
        raise BadCellError(f"there is no such day as {match[1]}", "Check the month and the day.") from None


def _flag(cell: object) -> bool:
    try:
        return _FLAGS[text(cell).casefold()]
    except KeyError:
        raise BadCellError(f"{text(cell)!r} is neither yes nor no", "Write yes or no, or 1 or 0.") from None


_PARSERS: dict[Kind, Callable[[object], Any]] = {
    Kind.TEXT: text,
    Kind.NUMBER: _number,
    Kind.INTEGER: _integer,
    Kind.DATE: _day,
    Kind.FLAG: _flag,
}
