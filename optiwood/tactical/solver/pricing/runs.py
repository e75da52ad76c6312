"""The value of every run of every site: give each period what it must get, then fill the best periods first."""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.compiled import compiled
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE, ROUNDING_M3, Sites


class Runs(NamedTuple):
    """Site s has the runs from `start[s]` up to `start[s + 1]`."""

    start: Ints
    first: Ints
    last: Ints
    first_m3: Floats
    """The least that its first period gets."""
    value: Floats


def most_runs(sites: Sites) -> int:
    ends = np.maximum(sites.latest_end - sites.soonest_end + 1, 0)
    return int(np.where(sites.is_road[:, None], ends * (1 + (sites.home != NONE)[:, None]), ends > 0).sum())


def value_runs(
    sites: Sites, restriction: Restriction, value_m3: Floats, site_price: Floats, credit: float, room: int
) -> Runs:
    """Every run of a road, whose end matters to other sites. Of the other sites, the best run from each period.

    A run that keeps its start earns `credit`.
    """
    first, last = np.empty((2, room), np.int64)
    runs = Runs(np.zeros(len(site_price) + 1, np.int64), first, last, *np.empty((2, room)))
    _value_runs(sites, restriction, value_m3, site_price, credit, runs, np.empty(value_m3.shape[1], np.int64))
    return runs


def fill_runs(sites: Sites, restriction: Restriction, value_m3: Floats, runs: Runs, chosen: Ints) -> Floats:
    """The volume by site and period of each site's chosen run, if it has one."""
    volume_m3 = np.zeros(value_m3.shape)
    _fill_runs(sites, restriction, value_m3, runs, chosen, volume_m3)
    return volume_m3


@compiled
def _value_runs(
    sites: Sites,
    restriction: Restriction,
    value_m3: Floats,
    site_price: Floats,
    credit: float,
    runs: Runs,
    ranked: Ints,
) -> None:
    count = 0
    for s in range(len(site_price)):
        paced_first, paced_last = restriction.paced_first[s], restriction.paced_last[s]
        # A paced period in which nothing need be cut does not have to be in the run.
        while paced_first <= paced_last and sites.least_m3[s, paced_first] == 0:
            paced_first += 1
        while paced_first <= paced_last and sites.least_m3[s, paced_last] == 0:
            paced_last -= 1
        if paced_first > paced_last:
            paced_first, paced_last = restriction.last[s], -1
        latest_first = min(paced_first, restriction.last[s]) if restriction.may[s] else -1

        for first in range(restriction.first[s], latest_first + 1):
            soonest = max(sites.soonest_end[s, first], paced_last)
            latest = min(sites.latest_end[s, first], restriction.last[s])
            if soonest > latest:
                continue
            first_run = count
            paced_m3 = sites.least_m3[s, first] if paced_first <= first <= paced_last else 0.0
            is_paid = first == sites.home[s] and restriction.may_keep[s] and credit > 0
            for keeps in range(int(sites.is_pinned[s]), 1 + int(is_paid or sites.is_pinned[s])):
                first_m3, price = max(paced_m3, keeps * sites.home_m3[s]), site_price[s] + keeps * is_paid * credit
                inner_m3, inner_value = 0.0, 0.0
                for last in range(first, latest + 1):
                    at = last - first
                    while at and value_m3[s, ranked[at - 1]] < value_m3[s, last]:
                        ranked[at] = ranked[at - 1]
                        at -= 1
                    ranked[at] = last
                    if last > first + 1:
                        inner_m3 += sites.least_m3[s, last - 1]
                        inner_value += sites.least_m3[s, last - 1] * value_m3[s, last - 1]
                    last_m3 = sites.least_m3[s, last] if first < last <= paced_last else 0.0
                    left_m3 = sites.volume_m3[s] - first_m3 - inner_m3 - last_m3
                    if last < soonest or left_m3 < -ROUNDING_M3:
                        continue

                    value = price + inner_value + first_m3 * value_m3[s, first] + last_m3 * value_m3[s, last]
                    for at in range(last - first + 1):
                        t = ranked[at]
                        given_m3 = first_m3 if t == first else last_m3 if t == last else sites.least_m3[s, t]
                        more_m3 = min(sites.most_m3[s, t] - given_m3, left_m3)
                        value += more_m3 * value_m3[s, t]
                        left_m3 -= more_m3
                        if left_m3 <= 0:
                            break
                    if sites.is_road[s] or count == first_run:
                        count += 1
                    elif value <= runs.value[count - 1]:
                        continue
                    runs.first[count - 1], runs.last[count - 1], runs.value[count - 1] = first, last, value
                    runs.first_m3[count - 1] = first_m3
        runs.start[s + 1] = count


@compiled
def _fill_runs(
    sites: Sites, restriction: Restriction, value_m3: Floats, runs: Runs, chosen: Ints, volume_m3: Floats
) -> None:
    for s in range(len(chosen)):
        if chosen[s] < 0:
            continue
        first, last, left_m3 = runs.first[chosen[s]], runs.last[chosen[s]], sites.volume_m3[s]
        for t in range(first, last + 1):
            if first < t < last or restriction.paced_first[s] <= t <= restriction.paced_last[s]:
                volume_m3[s, t] = sites.least_m3[s, t]
                left_m3 -= sites.least_m3[s, t]
        left_m3 -= runs.first_m3[chosen[s]] - volume_m3[s, first]
        volume_m3[s, first] = runs.first_m3[chosen[s]]
        while left_m3 > ROUNDING_M3 / 2:
            best = -1
            for t in range(first, last + 1):
                if volume_m3[s, t] < sites.most_m3[s, t] and (best < 0 or value_m3[s, t] > value_m3[s, best]):
                    best = t
            if best < 0:
                break
            before_m3 = volume_m3[s, best]
            volume_m3[s, best] = min(sites.most_m3[s, best], before_m3 + left_m3)
            left_m3 -= sites.most_m3[s, best] - before_m3
