"""The machines, with identical ones pooled."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.solver.model.periods import Periods


class Rate(NamedTuple):
    method: int
    productivity_m3_h: float
    cost_per_m3: float
    max_volume_m3: float


@dataclass(frozen=True)
class Pool:
    """Machines that differ only in name. Sharing the pool's work evenly keeps each within its own limits."""

    machines: list[str]
    rates: tuple[Rate, ...]
    available: Bools
    hours: Floats
    """Of one machine, in each period."""


def make_pools(case: CleanCase, periods: Periods, methods: pd.Index) -> list[Pool]:
    machines = case["machines"]
    rates = defaultdict(list)
    for row in case["machine_rates"].fillna({"max_volume_m3": np.inf}).itertuples():
        if row.method in methods:
            rate = Rate(methods.get_loc(row.method), row.productivity_m3_h, row.cost_per_m3, row.max_volume_m3)
            rates[row.machine].append(rate)

    pools: dict[object, Pool] = {}
    for_cutting = 1 - case.settings["relocation_reserve"]
    presence = periods.inside(machines["available_from"], machines["available_to"])
    for row, available in zip(machines.itertuples(), presence, strict=True):
        if own := tuple(sorted(rates[row.machine])):
            hours = available * row.hours_per_day * for_cutting * periods.working_days(row.days_per_week)
            key = (own, available.tobytes(), hours.tobytes())
            pools.setdefault(key, Pool([], own, available, hours)).machines.append(row.machine)
    return list(pools.values())


def paces(pools: list[Pool], method_count: int, period_count: int) -> tuple[Floats, Floats]:
    """The m³ that the slowest and the fastest available machine cut, by method and period; 0 where there is none."""
    slowest, fastest = np.full((2, method_count, period_count), np.nan)
    for pool in pools:
        for rate in pool.rates:
            output = np.where(pool.available, rate.productivity_m3_h * pool.hours, np.nan)
            slowest[rate.method] = np.fmin(slowest[rate.method], output)
            fastest[rate.method] = np.fmax(fastest[rate.method], output)
    return np.nan_to_num(slowest), np.nan_to_num(fastest)
