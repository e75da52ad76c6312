"""The horizon, cut into periods within which nothing changes."""

import logging
from bisect import bisect
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.arrays import Bools, Ints
from optiwood.errors import InputError, Problem
from optiwood.tables.words import listed
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.case.windows import DAY

log = logging.getLogger(__name__)

MOST_PERIODS = 1000
_FIRST_DAYS = (
    ("site_windows", "start"),
    ("orders", "start"),
    ("sites", "earliest_start"),
    ("roads", "opens"),
    ("road_closures", "start"),
    ("machines", "available_from"),
)
_LAST_DAYS = (
    ("site_windows", "end"),
    ("orders", "end"),
    ("road_closures", "end"),
    ("storages", "closes"),
    ("machines", "available_to"),
)


@dataclass(frozen=True)
class Periods:
    start: NDArray[np.datetime64]
    end: NDArray[np.datetime64]
    """Inclusive."""

    def __len__(self) -> int:
        return len(self.start)

    def inside(self, first: pd.Series | None = None, last: pd.Series | None = None) -> Bools:
        """For each window, the periods that lie wholly in it. A blank end is open."""
        too_early = False if first is None else self.start < _days(first)[:, None]
        too_late = False if last is None else self.end > _days(last)[:, None]
        return ~np.logical_or(too_early, too_late)

    def working_days(self, days_per_week: int) -> Ints:
        if days_per_week == 0:
            return np.zeros(len(self), dtype=np.int64)
        return np.busday_count(self.start, self.end + DAY, [int(day < days_per_week) for day in range(7)])

    def first_after(self, lead_days: int) -> Ints:
        """For each period, the first that starts at least so many whole days after its end; len(self) if none."""
        return np.searchsorted(self.start, self.end + (1 + lead_days) * DAY)

    def in_words(self, chosen: Bools) -> str:
        edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
        return listed([f"{self.start[first]} to {self.end[last - 1]}" for first, last in edges], 4)

    def frame(self) -> pd.DataFrame:
        days = {"start": self.start.astype("datetime64[s]"), "end": self.end.astype("datetime64[s]")}
        return pd.DataFrame({"period": np.arange(1, len(self) + 1)} | days)


def make_periods(case: CleanCase, min_days: int = 1) -> Periods:
    """With `min_days` above 1, some changes fall inside a period, and `Periods.inside` rounds their windows inward."""
    if case.terms.past:
        # A re-plan keeps the year's periods, in which the earlier plan's runs are valid.
        year, as_of = make_periods(with_locks(case.given), min_days), np.datetime64(case.terms.past.as_of)
        return Periods(np.maximum(year.start, as_of)[year.end >= as_of], year.end[year.end >= as_of])
    first, last = np.datetime64(case.settings["start"]), np.datetime64(case.settings["end"])
    months = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 1).astype("datetime64[D]")
    fixed = np.append(first, months[1:])
    changes = np.concatenate(
        [
            fixed,
            *(_days(case[table][column]) for table, column in _FIRST_DAYS),
            *(_days(case[table][column]) + DAY for table, column in _LAST_DAYS),
        ]
    )
    changes = changes[changes >= first]
    if case["sites"]["requires"].notna().any():
        changes = np.append(changes, changes + case.settings["road_lead_days"] * DAY)

    # The days on which most things change have the first claim to begin a period.
    days, counts = np.unique(changes[changes <= last], return_counts=True)
    edges = [*fixed, last + DAY]
    for day in days[np.argsort(-counts, kind="stable")]:
        at = bisect(edges, day)
        if min(day - edges[at - 1], edges[at] - day) >= min_days * DAY:
            edges.insert(at, day)
    starts = np.array(edges[:-1], dtype="datetime64[D]")
    return Periods(starts, np.append(starts[1:] - DAY, last))


def require_few(periods: Periods) -> None:
    """Memory grows with sites times periods."""
    if len(periods) > MOST_PERIODS:
        message = f"the case's dates make {len(periods):,} periods, and the limit is {MOST_PERIODS:,}"
        mend = "Shorten the horizon, or plan on a coarser grid with --min-period-days 7."
        raise InputError([Problem("settings", message, mend)])


def warn_of_rounding(case: CleanCase, coarse: Periods) -> bool:
    """Say what a coarser grid gives up. False if it is the full grid after all."""
    full, orders, windows = make_periods(case), case["orders"], case["site_windows"]
    if len(coarse) == len(full):
        return False
    message = (
        "The grid has %d periods in place of %d. Windows are rounded inward, and the bound is for this grid alone."
    )
    log.warning(message, len(coarse), len(full))
    for kind, table, key in (("orders", orders, "order"), ("sites' windows", windows, "site")):
        had, has = (grid.inside(table["start"], table["end"]).any(axis=1) for grid in (full, coarse))
        if lost := table.loc[had & ~has, key].unique().tolist():
            log.warning("These %s hold no whole period of it: %s.", kind, listed(lost))
    return True


def _days(dates: pd.Series) -> NDArray[np.datetime64]:
    return dates.to_numpy().astype("datetime64[D]")
