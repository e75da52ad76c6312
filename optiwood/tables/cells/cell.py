"""One cell's value, from text or from whatever a sheet, a DataFrame or a GIS layer holds."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optiwood.tables.cells.dates import date_readings
from optiwood.tables.cells.numbers import number_readings
from optiwood.tables.schema import Column, Kind
from optiwood.tables.words import listed, squash

LARGEST = 1e15
YEARS = range(1901, 10000)
UNCALCULATED = "#FORMULA!"
"""Stands for a formula that was saved without its result."""

_SPREADSHEET_ERROR = re.compile(r"#(N/A|Н/Д|NV|[A-ZÄÖА-Я]{3}[A-ZÄÖА-Я/0]*[!?])|Err:\d{3}")
_TIMED = re.compile(r"(.*?)(?:[T ](\d\d?)[:.]([0-5]\d)(?:[:.]([0-5]\d))?)?", re.DOTALL)
_UNSEEN = dict.fromkeys(map(ord, "\0\u200b\ufeff")) | dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f"), " ")
_YES = "yes y true t x + да д истина kyllä kylla k tosi oui o vrai ja j wahr"
_NO = "no n false f - нет н ложь ei e epätosi non faux nein nej falsch"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


class BadCellError(ValueError):
    def __init__(self, message: str, mend: str) -> None:
        super().__init__(message)
        self.message, self.mend = message, mend


class AmbiguousCellError(BadCellError):
    """The cell can be read in two ways, and nothing settles which."""


class Doubt(NamedTuple):
    """A cell that can be read in two ways."""

    setting: str
    written: str
    readings: dict[str, str]
    """For each value of the setting, what the cell would then mean."""


Settle = Callable[[Doubt], str | None]
"""Gives the value of the setting that holds for a doubtful cell, if that is known."""


@dataclass(frozen=True)
class Merged:
    """A cell of a sheet that is merged with the one above."""

    cell: object


def is_blank(cell: object) -> bool:
    return not text(cell) if isinstance(cell, str) else pd.isna(cell) is True or pd.isna(cell) is np.True_


def parse_cell(cell: object, column: Column, settle: Settle = lambda _: None) -> Any:
    """The typed value, or the column's default for a blank."""
    if is_blank(cell):
        if column.required:
            raise BadCellError("the cell is blank", f"Fill it in: {column.meaning}")
        return column.default
    if column.kind is Kind.ANY:
        return cell
    if isinstance(cell, Merged):
        if column.kind is Kind.NUMBER:
            message = f"{text(cell)} is merged over several rows, so it may be their total or hold for each"
            raise BadCellError(message, "Unmerge the cells, and give each row its own number.")
        cell = cell.cell
    if cell is UNCALCULATED:
        raise BadCellError("the formula was saved without its result", "Recalculate the workbook, and save it.")
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell.strip()):
        raise BadCellError(f"the cell holds the error {cell.strip()}", "Mend its formula, or type the value.")
    return _within_limits(_PARSERS[column.kind](cell, settle), column)


def text(cell: object) -> str:
    if isinstance(cell, str):
        if cell.isascii() and cell.isprintable():
            return cell.strip()
        # Ids that look the same must be the same, whichever program wrote their accents, spaces and line breaks.
        return unicodedata.normalize("NFC", re.sub("\r\n?", "\n", cell)).translate(_UNSEEN).strip()
    # Sheets, pandas and GIS tools hold whole-number ids as floats.
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return text(cell.cell if isinstance(cell, Merged) else str(cell))


def _within_limits(value: Any, column: Column) -> Any:
    def refuse(fault: str, mend: str) -> BadCellError:
        return BadCellError(f"{text(value)} is {fault}", column.range_mend or mend)

    if column.at_least is not None and value < column.at_least:
        raise refuse(f"below {column.at_least:g}", f"Give {column.at_least:g} or more.")
    if column.above is not None and value <= column.above:
        raise refuse(f"not above {column.above:g}", f"Give more than {column.above:g}.")
    if column.at_most is not None and value > column.at_most:
        raise refuse(f"above {column.at_most:g}", f"Give {column.at_most:g} or less.")
    if column.choices:
        for choice in column.choices:
            if squash(choice) == squash(value):
                return choice
        raise BadCellError(f"{value!r} is not a choice", f"The choices are {listed(column.choices, 20)}.")
    return value


def _choose(setting: str, written: str, readings: dict[str, Any], show: Callable[[Any], str], settle: Settle) -> Any:
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    doubt = Doubt(setting, written, {answer: show(value) for answer, value in readings.items()})
    if answer := settle(doubt):
        return readings[answer]
    ways = " or ".join(f"{answer} for {meaning}" for answer, meaning in doubt.readings.items())
    message = f"{written!r} can be {' or '.join(doubt.readings.values())}, and nothing settles which"
    raise AmbiguousCellError(message, f"In settings, set {setting} to {ways}.")


def _number(cell: object, settle: Settle) -> float:
    if isinstance(cell, float | np.floating):
        value = cell if isinstance(cell, float) else float(str(cell))
    elif isinstance(cell, date):
        mend = "A spreadsheet may have turned it into one. Format the column as numbers, and type it again."
        raise BadCellError(f"{cell} is a date, not a number", mend)
    elif not (readings := number_readings(text(cell))):
        raise BadCellError(f"{text(cell)!r} is not a number", "Write the number alone, such as 1250.5, or nothing.")
    else:
        value = _choose(
            "decimal_mark", text(cell), readings, text, settle if isinstance(cell, str) else lambda _: "point"
        )
    if not math.isfinite(value) or abs(value) > LARGEST:
        raise BadCellError(f"{cell} is too large", "Give a real amount. A limit that does not apply is left blank.")
    return value


def _integer(cell: object, settle: Settle) -> int:
    value = _number(cell, settle)
    if not value.is_integer():
        raise BadCellError(f"{text(cell)} is not a whole number", "Round it.")
    return int(value)


def _day(cell: Any, settle: Settle) -> date:
    if isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    if isinstance(cell, datetime) and cell.time() != time():
        raise BadCellError(f"{cell} has a time of day", "Give the day alone.")
    if isinstance(cell, date):
        year, month, day = cell.year, cell.month, cell.day
    elif readings := date_readings(text(cell)):
        year, month, day = _choose("date_order", text(cell), readings, "{0[0]}-{0[1]:02}-{0[2]:02}".format, settle)
    else:
        raise BadCellError(f"{text(cell)!r} is not a date", "Write the day alone, such as 2027-03-31 or 31.03.2027.")
    if year not in YEARS:
        raise BadCellError(f"{text(cell)} is in the year {year}", "Check the year. An open end is left blank.")
    try:
        return date(year, month, day)
    except ValueError:
        raise BadCellError(f"there is no such day as {text(cell)}", "Check the month and the day.") from None


def _moment(cell: Any, settle: Settle) -> datetime:
    if isinstance(cell, datetime):
        return cell
    day, hour, minute, second = _TIMED.fullmatch(text(cell)).groups(0)  # type: ignore[union-attr]
    if int(hour) > 23:
        raise BadCellError(f"{text(cell)!r} has no time of day", "Write it as 2027-03-31T14:30.")
    return datetime.combine(_day(day, settle), time(int(hour), int(minute), int(second)))


def _flag(cell: object, _: Settle) -> bool:
    word = text(cell).casefold()
    if digit := re.fullmatch(r"([01])([.,]0+)?", word):
        return digit[1] == "1"
    if word not in _FLAGS:
        raise BadCellError(f"{text(cell)!r} is neither yes nor no", "Write yes or no, or 1 or 0.")
    return _FLAGS[word]


_PARSERS: dict[Kind, Callable[[object, Settle], Any]] = {
    Kind.TEXT: lambda cell, _: text(cell),
    Kind.NUMBER: _number,
    Kind.INTEGER: _integer,
    Kind.DATE: _day,
    Kind.MOMENT: _moment,
    Kind.FLAG: _flag,
}
