"""Settles a cell that can be read in two ways, by what the cells around it show or by a setting."""

from collections.abc import Mapping
from functools import cache

import pandas as pd

from optiwood.tables.cells.cell import Doubt, text
from optiwood.tables.cells.dates import date_readings
from optiwood.tables.cells.numbers import number_readings
from optiwood.tables.schema import Kind, Table
from optiwood.tables.source import Findings

# What is asked is the meaning of one sign. A decimal point elsewhere does not show that `1,250` is over a thousand:
# someone may have typed a decimal comma into the file.
_POINT, _COMMA, _DATE = ".", ",", "date"

Witnesses = dict[str, str]
"""For each answer that some cell shows, one such cell."""


class Notation:
    def __init__(self, tables: Mapping[str, Table], declared: Mapping[str, str | None], findings: Findings) -> None:
        """The raw tables' columns must have our names already. `declared` are the user's settings."""
        self._tables, self._declared, self._findings = tables, declared, findings
        self._cells = {name: raw.frame for name, raw in findings.raw.items() if name in tables}
        self._in_column = cache(self._scan)
        self._answers: dict[tuple[str, str, str], str | None] = {}

    def settle(self, table: str, column: str, doubt: Doubt) -> str | None:
        """The value of the doubt's setting that holds in this column, if anything tells."""
        sign = _DATE if doubt.setting == "date_order" else _POINT if _POINT in doubt.written else _COMMA
        if (table, column, sign) not in self._answers:
            answer, remark = self._weigh(table, column, sign, doubt.setting)
            if answer and remark:
                message = f"{doubt.written!r} is read as {doubt.readings[answer]}, {remark}"
                mend = f"If that is right, set {doubt.setting} to {answer} in settings."
                if self._declared.get(doubt.setting):
                    mend = "Check that this is right, or write it in a way that leaves no doubt."
                self._findings.warn(table, message, mend, column=column)
            self._answers[table, column, sign] = answer
        return self._answers[table, column, sign]

    def _weigh(self, table: str, column: str, sign: str, setting: str) -> tuple[str | None, str | None]:
        """The answer, and a remark if the user should know how it came about. The nearest evidence counts most."""
        declared, dialect = self._declared.get(setting), self._findings.raw[table].dialect
        own = self._in_column(table, column, sign) or self._in_table(table, sign)
        if len(own) == 1:
            ((answer, cell),) = own.items()
            return answer, None if declared in (None, answer) else f"like {cell!r} and against the setting {setting}"
        peers = [other for other in self._cells if sign == _DATE or self._findings.raw[other].dialect == dialect]
        is_plain = sign == _POINT and dialect in (",", None) and not any(map(self._shows_comma, peers))
        if declared:
            return declared, f"by the setting {setting}" if is_plain and declared == "comma" else None
        if is_plain or own:
            return "point" if is_plain else None, None
        elsewhere = {
            answer: f"like {cell!r} in {self._findings.raw[other].source or other}"
            for other in peers
            for answer, cell in self._in_table(other, sign).items()
        }
        return next(iter(elsewhere.items())) if len(elsewhere) == 1 else (None, None)

    def _shows_comma(self, table: str) -> bool:
        return any("comma" in self._in_table(table, sign) for sign in (_POINT, _COMMA))

    def _in_table(self, table: str, sign: str) -> Witnesses:
        kinds = (Kind.ANY, Kind.DATE) if sign == _DATE else (Kind.ANY, Kind.NUMBER, Kind.INTEGER)
        columns = [c.name for c in self._tables[table].columns if c.kind in kinds and c.name in self._cells[table]]
        return {answer: cell for name in columns for answer, cell in self._in_column(table, name, sign).items()}

    def _scan(self, table: str, column: str, sign: str) -> Witnesses:
        found: Witnesses = {}
        cells = self._cells[table].get(column, pd.Series())
        for cell in dict.fromkeys(cell for cell in (cells if cells.dtype.kind == "O" else ()) if isinstance(cell, str)):
            if sign == _DATE or sign in cell:
                answers = list(date_readings(text(cell)) if sign == _DATE else number_readings(text(cell)))
                if len(answers) == 1:
                    found.setdefault(answers[0], text(cell))
        return found
