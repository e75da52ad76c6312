"""The horizon, cut into periods within which nothing changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.arrays import Bools, Ints
from optiwood.tactical.case.clean import CleanCase

DAY = np.timedelta64(1, "D")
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

    def frame(self) -> pd.DataFrame:
        days = {"start": self.start.astype("datetime64[s]"), "end": self.end.astype("datetime64[s]")}
        return pd.DataFrame({"period": np.arange(1, len(self) + 1)} | days)


def make_periods(case: CleanCase) -> Periods:
    first, last = np.datetime64(case.settings["start"]), np.datetime64(case.settings["end"])
    months = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 1).astype("datetime64[D]")
    starts = np.concatenate(
        [
            [first],
            months,
            *(_days(case[table][column]) for table, column in _FIRST_DAYS),
            *(_days(case[table][column]) + DAY for table, column in _LAST_DAYS),
        ]
    )
    starts = starts[starts >= first]
    if case["sites"]["requires"].notna().any():
        starts = np.append(starts, starts + case.settings["road_lead_days"] * DAY)
    starts = np.unique(starts[starts <= last])
    return Periods(starts, np.append(starts[1:] - DAY, last))


def _days(dates: pd.Series) -> NDArray[np.datetime64]:
    return dates.to_numpy().astype("datetime64[D]")
