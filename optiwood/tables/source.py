"""Tables as they arrive, and the findings about them in the terms of their source."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import pandas as pd

from optiwood.errors import InputError, Problem


@dataclass(frozen=True)
class RawTable:
    """Cells not yet typed. The frame's index holds the row numbers that the user sees."""

    frame: pd.DataFrame
    source: str | None = None
    header_limit: int | None = None
    """The length to which the format cuts column names."""

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, names: Collection[str]) -> "RawTable":
        """A user's frame, without its empty rows. An index named after one of the columns stands in for it."""
        levels = [name for name in frame.index.names if name in names and name not in list(frame.columns)]
        frame = frame.assign(**{name: frame.index.get_level_values(name) for name in levels})
        return cls(frame[frame.notna().to_numpy().any(axis=1)])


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
            self.errors.append(self._locate(table, message, mend, at, column))

    def warn(self, table: str, message: str, mend: str, *, at: int | None = None, column: str | None = None) -> None:
        self.warnings.append(self._locate(table, message, mend, at, column))

    def unreadable(self, table: str, source: str, message: str, mend: str, row: int | None = None) -> None:
        """Record that a whole file cannot be used."""
        self._faulty.add((table, None, None))
        self.errors.append(Problem(table, message, mend, row=row, source=source))

    def is_faulty(self, table: str, at: int | None = None, column: str | None = None) -> bool:
        """Whether this cell, its column or its whole table has an error already."""
        return not self._faulty.isdisjoint({(table, None, None), (table, None, column), (table, at, column)})

    def raise_errors(self) -> None:
        if self.errors:
            tables = list(dict.fromkeys(problem.table for problem in self.errors))
            raise InputError(
                sorted(self.errors, key=lambda p: (tables.index(p.table), p.row if isinstance(p.row, int) else -1))
            )

    def row_label(self, table: str, at: int) -> int | str:
        index = self.raw[table].frame.index
        label = "/".join(map(str, index[at])) if isinstance(index[at], tuple) else index[at]
        if not index.is_unique:
            return f"{label} (position {at})"
        return int(label) if pd.api.types.is_integer(label) else str(label)

    def _locate(self, table: str, message: str, mend: str, at: int | None, column: str | None) -> Problem:
        source = self.raw[table].source if table in self.raw else None
        return Problem(table, message, mend, None if at is None else self.row_label(table, at), column, source)


def closest(word: str, known: Iterable[str], likeness: float = 0.75) -> str | None:
    """The known word that `word` may be a slip for."""
    by_folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """A mend that leads with the likeliest intended word, if there is one."""
    match = closest(word, known)
    return f"Did you mean {match!r}? {otherwise}" if match else otherwise


def listed(names: Sequence[str], most: int = 10) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
