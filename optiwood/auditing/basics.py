"""The verdict, and plain rows and figures to reach it with."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from optiwood.errors import SolverError

SLACK = 0.01
"""Rounding that is let pass, in m³ or hours, on top of one part in a million."""


class Span(NamedTuple):
    start: date
    end: date

    @classmethod
    def of(cls, start: date | None, end: date | None) -> "Span":
        return cls(start or date.min, end or date.max)

    def holds(self, other: "Span") -> bool:
        return self.start <= other.start and other.end <= self.end

    def days(self) -> list[date]:
        return [date.fromordinal(day) for day in range(self.start.toordinal(), self.end.toordinal() + 1)]


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as plain Python, with None for a blank."""
    names, columns = list(frame.columns), []
    for _, values in frame.items():
        cells = values.to_numpy().astype("datetime64[D]") if values.dtype.kind == "M" else values.to_numpy()
        cells = cells.astype(object)
        cells[values.isna().to_numpy()] = None
        columns.append(cells.tolist())
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def exceeds(amount: float, limit: float | None) -> bool:
    return limit is not None and amount > limit + SLACK + 1e-6 * abs(limit)


def differs(one: float, other: float) -> bool:
    return exceeds(one, other) or exceeds(other, one)


@dataclass(frozen=True)
class Audit:
    violations: tuple[str, ...]
    """Each begins with the rule that it breaks."""
    profit: float | None = None
    """Of an annual plan or a calendar, worked out from its tables."""
    delivered_m3: dict[int, float] = field(default_factory=dict)
    """Likewise, by priority."""

    @property
    def passed(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.passed


def require_passed(subject: str, audit: Audit) -> None:
    if not audit:
        raise SolverError("\n  ".join([f"The {subject} failed its audit, so it is withheld:", *audit.violations[:20]]))
