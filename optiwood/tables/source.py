"""Tables as they arrive, and the findings about them in the terms of their source."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from optiwood.errors import InputError, Problem, problem_lines

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RawTable:
    """Cells not yet typed. The frame's index holds the row numbers that the user sees."""

    frame: pd.DataFrame
    source: str | None = None
    header_limit: int | None = None
    """The length to which the format cuts column names."""
    dialect: str | None = None
    """A text file's separator, or `sheet`. Tables of one dialect are likely to write their numbers alike."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """The user's header for each column that we know by another name."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, names: Collection[str]) -> "RawTable":
        """A user's frame, without its empty rows. An index named after one of the columns stands in for it."""
        levels = [name for name in frame.index.names if name in names and name not in list(frame.columns)]
        frame = frame.assign(**{name: frame.index.get_level_values(name) for name in levels})
        is_filled = frame.notna().any(axis="columns").to_numpy()
        return cls(frame if is_filled.all() else frame[is_filled])

    @classmethod
    def from_text(cls, text: str) -> "RawTable":
        lines = re.split(r"\r\n?|\n", text.rstrip())
        return cls(pd.DataFrame({"line": lines}, index=pd.RangeIndex(1, len(lines) + 1), dtype=object))


@dataclass
class Findings:
    """Collects every error and warning, so that the user gets them in one go."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    raw: dict[str, RawTable] = field(default_factory=dict)
    _faulty: set[tuple[str, int | None, str | None]] = field(default_factory=set)

    def error(self, table: str, message: str, mend: str, *, at: int | None = None, column: str | None = None) -> None:
        """Record an error in the row at position `at`, unless an earlier one already explains that cell."""
        if at is None or not self.is_faulty(table, at, column):
            self._faulty.add((table, at, column))
            self.errors.append(self.locate(table, message, mend, at, column))

    def warn(self, table: str, message: str, mend: str, *, at: int | None = None, column: str | None = None) -> None:
        self.warnings.append(self.locate(table, message, mend, at, column))

    def unreadable(self, table: str, source: str, message: str, mend: str, row: int | None = None) -> None:
        """Record that a whole file cannot be used."""
        self.condemn(table)
        self.errors.append(Problem(table, message, mend, row=row, source=source))

    def condemn(self, table: str, column: str | None = None) -> None:
        """Take it that an error already recorded explains all of this table, or of this column."""
        self._faulty.add((table, None, column))

    def is_faulty(self, table: str, at: int | None = None, column: str | None = None) -> bool:
        """Whether this cell, its column or its whole table has an error already."""
        return not self._faulty.isdisjoint({(table, None, None), (table, None, column), (table, at, column)})

    def raise_errors(self) -> None:
        """The warnings so far are logged first, since one of them may be the cause."""
        if self.errors:
            self.log_warnings()
            tables = list(dict.fromkeys(problem.table for problem in self.errors))
            raise InputError(
                sorted(self.errors, key=lambda p: (tables.index(p.table), p.row if isinstance(p.row, int) else -1))
            )

    def log_warnings(self) -> None:
        for line in problem_lines(self.warnings):
            log.warning("%s", line)

    def emptied(self) -> "Findings":
        """Only what it takes to name a row later."""
        return Findings(
            raw={name: replace(raw, frame=pd.DataFrame(index=raw.frame.index)) for name, raw in self.raw.items()}
        )

    def row_label(self, table: str, at: int) -> int | str:
        index = self.raw[table].frame.index
        label = "/".join(map(str, index[at])) if isinstance(index[at], tuple) else index[at]
        if not index.is_unique:
            return f"{label} (position {at})"
        return int(label) if pd.api.types.is_integer(label) else str(label)

    def locate(self, table: str, message: str, mend: str, at: int | None, column: str | None) -> Problem:
        row = None if at is None else self.row_label(table, at)
        if raw := self.raw.get(table):
            return Problem(table, message, mend, row, column and raw.headers.get(column, column), raw.source)
        return Problem(table, message, mend, row, column)
