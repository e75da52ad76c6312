"""What can go wrong, as exceptions that carry their facts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

MOST_SHOWN = 50
"""Of the problems in one column. A file with more than this has one cause for them."""
MOST_CONFLICTS_SHOWN = 5
"""Of each kind."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what it is, and how to mend it."""

    table: str
    message: str
    mend: str
    row: int | str | None = None
    column: str | None = None
    source: str | None = None
    """The file, and its sheet or layer, that the table came from, if any."""

    def __str__(self) -> str:
        place = [self.source or self.table]
        if self.row is not None:
            place.append(f"{'line' if self.table == 'problem' else 'row'} {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.message}. {self.mend}"


def problem_lines(problems: Iterable[Problem]) -> Iterator[str]:
    """A line for each problem, up to a point in each column, and then how many are left."""
    seen: Counter[tuple[str, str | None]] = Counter()
    for problem in problems:
        place = (problem.source or problem.table, problem.column)
        seen[place] += 1
        if seen[place] <= MOST_SHOWN:
            yield str(problem)
    for (source, column), count in seen.items():
        if count > MOST_SHOWN:
            yield f"{source}{f', column {column}' if column else ''}: {count - MOST_SHOWN:,} more are not shown."


@dataclass(frozen=True, kw_only=True)
class Conflict:
    """Facts of a case that cannot all hold, and the changes that would each settle that."""

    kind: str
    message: str
    mends: tuple[str, ...]
    involves: Mapping[str, tuple[str, ...]]
    """By table, the ids of what takes part."""
    needed: float | None = None
    available: float | None = None
    """What the facts ask for and what they allow, where two figures can say it."""

    def __str__(self) -> str:
        mends = (f"{'Or' if at else 'Mend'}: {mend}" for at, mend in enumerate(self.mends))
        return "\n    ".join([self.message, *mends])


class OptiwoodError(Exception):
    """The base of every error that optiwood raises on purpose."""


class InputError(OptiwoodError, ValueError):
    """The input is wrong. `problems` lists everything that was found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        count = len(self.problems)
        return "\n  ".join([f"{count:,} error{'s' * (count != 1)} in the input:", *problem_lines(self.problems)])


class InfeasibleError(OptiwoodError):
    """It is proven that no plan obeys the rules. `conflicts` say why.

    `release` are the fewest sites that must cease to be mandatory for a plan to exist, if those are known.
    """

    def __init__(self, conflicts: Iterable[Conflict], release: Iterable[str] = ()) -> None:
        self.conflicts, self.release = tuple(conflicts), tuple(release)
        super().__init__(self.conflicts, self.release)

    def __str__(self) -> str:
        lines = ["No plan obeys the rules:"]
        for kind in dict.fromkeys(conflict.kind for conflict in self.conflicts):
            own = [conflict for conflict in self.conflicts if conflict.kind == kind]
            lines += map(str, own[:MOST_CONFLICTS_SHOWN])
            if hidden := own[MOST_CONFLICTS_SHOWN:]:
                lines.append(f"Not shown: {len(hidden):,} more of this kind.")
        if self.release:
            sites = ", ".join(self.release)
            lines.append(
                f"To settle it all by letting sites go, the least is to clear mandatory or the lock on {sites}."
            )
        return "\n  ".join(lines)


class NoPlanError(OptiwoodError):
    """The search was stopped before it found a plan. One may still exist."""


class SolverError(OptiwoodError):
    """The solver failed, or its plan failed the audit. This is a fault in optiwood, not in the case."""
