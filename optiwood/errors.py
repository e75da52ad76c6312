"""What can go wrong, as exceptions that carry their facts."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what it is, and how to mend it."""

    table: str
    message: str
    mend: str
    row: int | str | None = None
    column: str | None = None
    source: str | None = None
    """The file that the table came from, if any."""

    def __str__(self) -> str:
        place = [self.source or self.table]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.message}. {self.mend}"


class OptiwoodError(Exception):
    """The base of every error that optiwood raises on purpose."""


class InputError(OptiwoodError, ValueError):
    """The input is wrong. `problems` lists everything that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        count = len(self.problems)
        return "\n  ".join([f"{count} error{'s' * (count != 1)} in the input:", *map(str, self.problems)])


class InfeasibleError(OptiwoodError):
    """It is proven that no plan obeys the rules."""


class NoPlanError(OptiwoodError):
    """The search was stopped before it found a plan. One may still exist."""


class SolverError(OptiwoodError):
    """The solver failed, or its plan failed the audit. This is a fault in optiwood, not in the case."""
