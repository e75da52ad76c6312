"""The previous plan, as it stands on the morning of a re-plan."""

from datetime import date

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.rest import Done
from optiwood.tactical.case.windows import DAY
from optiwood.tactical.plan.diff import first_periods
from optiwood.tactical.plan.plan import Plan


class Previous:
    def __init__(self, case: CleanCase, plan: Plan, as_of: date) -> None:
        self.case, self.plan, self.as_of, self.done = case, plan, as_of, Done(case, as_of)
        days = plan.periods.set_index("period").sort_index()
        self._first, self._after = (
            day.to_numpy().astype("datetime64[D]") for day in (days["start"], days["end"] + DAY)
        )
        self._week = [int(day < case["machines"]["days_per_week"].to_numpy().max(initial=1)) for day in range(7)]
        self.to_come = pd.Series(self.overlap(np.array([np.datetime64(as_of)]), self._after[-1:])[:, 0], days.index)
        """The share of each of its periods that is left."""
        starts, is_waiting = first_periods(plan), ~self.done.is_begun & ~self.done.is_finished
        self.starts = starts[starts.index.isin(is_waiting.index[is_waiting])]
        """The first periods of its sites that have not begun."""

    def overlap(self, first: np.ndarray, after: np.ndarray) -> Floats:
        """By the plan's period and these spans, the share of the period's working days that lies in the span."""
        low, high = np.maximum(self._first[:, None], first), np.minimum(self._after[:, None], after)
        days, whole = (
            np.busday_count(*span, self._week) for span in ((low, np.maximum(low, high)), (self._first, self._after))
        )
        calendar = np.maximum(high - low, 0 * DAY) / (self._after - self._first)[:, None]
        return np.where(whole[:, None] > 0, days / np.maximum(whole, 1)[:, None], calendar)
