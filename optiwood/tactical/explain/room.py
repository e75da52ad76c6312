"""Whether the machines have room for one more site, while the rest of the plan stays as it is."""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.tactical.explain.review import Review


class Spare(NamedTuple):
    """Of the machines that do one method, by machine and period."""

    hours: Floats
    volume_m3: Floats
    left_m3: Floats
    """Of each machine's max_volume_m3."""
    price_per_m3: Floats
    """The shadow price of the cheapest machine's hours, by period."""
    cost_per_m3: Floats
    """By machine."""

    @classmethod
    def of(cls, review: Review, method: str) -> "Spare":
        rates, work = review.case["machine_rates"], review["machine_work"]
        rates = rates[rates["method"] == method]
        machines, speed = review.rows("machines", rates["machine"]), rates["productivity_m3_h"].to_numpy()[:, None]
        hours = (review.hours - review.worked_hours)[machines].clip(0)
        done_m3 = work[work["method"] == method].groupby("machine")["volume_m3"].sum()
        left_m3 = rates["max_volume_m3"].fillna(np.inf) - rates["machine"].map(done_m3).astype(float).fillna(0)
        given, prices = review.shadow_prices("machine_hours"), np.zeros(review.hours.shape)
        prices[review.rows("machines", given["name"]), given["period"].to_numpy(dtype=int) - 1] = given["value"]
        price = (prices[machines] / speed).min(axis=0, initial=np.inf, where=review.hours[machines] > 0)
        return cls(hours, hours * speed, left_m3.to_numpy().clip(0), price, rates["cost_per_m3"].to_numpy())

    def within_limits_m3(self, is_open: Bools) -> float:
        return float(np.minimum(self.volume_m3[:, is_open].sum(axis=1), self.left_m3).sum())

    def by_period_m3(self) -> Floats:
        return np.minimum(self.volume_m3, self.left_m3[:, None]).sum(axis=0)


def most_in_one_run(free_m3: Floats, is_open: Bools, least_m3: Floats) -> float:
    """A period with less than the slowest pace can only begin or end a run."""
    best = carried = 0.0
    for m3, is_usable, pace_m3 in zip(free_m3.tolist(), is_open.tolist(), least_m3.tolist(), strict=True):
        best = max(best, carried + m3) if is_usable else best
        carried = 0.0 if not is_usable else carried + m3 if m3 >= pace_m3 - 1e-3 else m3
    return best
