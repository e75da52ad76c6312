"""The sites, and the runs in which each can be cut (R1, R3, R4 and R7)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.windows import open_stretches
from optiwood.tactical.solver.model.fleet import Pool, paces
from optiwood.tactical.solver.model.periods import Periods

NONE = -1
ROUNDING_M3 = 1e-7
_KEPT_WITHIN_M3 = 5e-3


class Sites(NamedTuple):
    """Arrays by site, or by site and period, in the form that compiled pricing takes."""

    volume_m3: Floats
    method: Ints
    road: Ints
    """The site that it requires, or NONE."""
    is_road: Bools
    needs_user: Bools
    """Infrastructure that may be cut only for a site that requires it."""
    is_open: Bools
    least_m3: Floats
    """What a period inside a run must get."""
    most_m3: Floats
    soonest_end: Ints
    """A run from period `first` may end in any period from soonest_end[site, first] to latest_end[site, first]."""
    latest_end: Ints
    home: Ints
    """The period in which an earlier plan has it start or go on, or NONE."""
    home_m3: Floats
    """What that period must get for the start to be kept."""
    is_pinned: Bools
    """The start must be kept."""
    ready: Ints
    """By period: when the sites behind a road that ends then may start."""

    def only(self, kept: Ints) -> "Sites":
        """These sites, in rising order and with all their roads among them, numbered afresh."""
        part = Sites._make(values if values is self.ready else values[kept] for values in self)
        return part._replace(road=np.where(part.road == NONE, NONE, np.searchsorted(kept, part.road)))

    def keeps(self, site: Ints, t: Ints, volume_m3: Floats) -> Bools:
        """Which of these cells, each site's together and in order, keep a start."""
        is_first = np.diff(site, prepend=NONE) != 0
        return is_first & (t == self.home[site]) & (volume_m3 >= self.home_m3[site] - _KEPT_WITHIN_M3)

    def soonest_runs(self) -> tuple[Ints, Ints, Bools]:
        """When each site's road lets it start, when it can then be done, and whether it can at all."""
        first, done = np.zeros((2, len(self.road)), dtype=np.int64)
        has_run, waiting = np.zeros(len(self.road), dtype=np.bool_), self.road == NONE
        while waiting.any():
            for site in np.flatnonzero(waiting):
                first[site] = 0 if self.road[site] == NONE else self.ready[done[self.road[site]]]
                soonest, latest = self.soonest_end[site, first[site] :], self.latest_end[site, first[site] :]
                ends = soonest[soonest <= latest]
                has_run[site], done[site] = len(ends) > 0, ends.min(initial=len(self.ready) - 1)
            waiting = waiting[self.road] & (self.road != NONE)
        return first, done, has_run


def with_roads(road: Ints, chosen: Bools) -> Bools:
    """The chosen sites, and all the road sites that they need."""
    chosen = chosen.copy()
    while len(more := road[chosen & (road != NONE) & ~chosen[road]]):
        chosen[more] = True
    return chosen


def with_users(road: Ints, chosen: Bools) -> Bools:
    """The chosen sites, and all that lie behind them."""
    while (more := ~chosen & (road != NONE) & chosen[road]).any():
        chosen = chosen | more
    return chosen


def by_depth(road: Ints) -> list[Ints]:
    """The sites that need no road, then those right behind them, and so on."""
    levels = [np.flatnonzero(road == NONE)]
    while len(deeper := np.flatnonzero(np.isin(road, levels[-1]))):
        levels.append(deeper)
    return levels


def make_sites(case: CleanCase, periods: Periods, methods: pd.Index, pools: list[Pool], volume_m3: Floats) -> Sites:
    table = case["sites"]
    ids = pd.Index(table["site"])
    method = methods.get_indexer(table["method"])
    slowest, fastest = paces(pools, len(methods), len(periods))
    least_m3, most_m3 = slowest[method], fastest[method] * table["max_machines"].to_numpy()[:, None]
    is_open = _open_periods(case, periods)
    home, home_m3, is_pinned = _homes(case, periods, volume_m3, is_open, least_m3, most_m3)
    ends = [_run_ends(*site) for site in zip(volume_m3, is_open, least_m3, most_m3, strict=True)]
    is_elsewhere = is_pinned[:, None] & (np.arange(len(periods)) != home[:, None])
    return Sites(
        volume_m3=volume_m3,
        method=method,
        road=ids.get_indexer(table["requires"]),
        is_road=ids.isin(table["requires"].dropna()),
        needs_user=table["infrastructure"].to_numpy() & ~table["mandatory"].to_numpy(),
        is_open=is_open,
        least_m3=least_m3,
        most_m3=most_m3,
        soonest_end=np.array([soonest for soonest, _ in ends]),
        latest_end=np.where(is_elsewhere, NONE, [latest for _, latest in ends]),
        home=home,
        home_m3=home_m3,
        is_pinned=is_pinned,
        ready=periods.first_after(case.settings["road_lead_days"]),
    )


def _open_periods(case: CleanCase, periods: Periods) -> Bools:
    stretches = open_stretches(case.settings, case["sites"], case["site_windows"])
    is_open = np.zeros((len(case["sites"]), len(periods)), dtype=np.bool_)
    np.logical_or.at(is_open, stretches["at"].to_numpy(), periods.inside(stretches["start"], stretches["end"]))
    return is_open & ~case["sites"]["site"].isin(case.terms.barred).to_numpy()[:, None]


def _homes(
    case: CleanCase, periods: Periods, volume_m3: Floats, is_open: Bools, least_m3: Floats, most_m3: Floats
) -> tuple[Ints, Floats, Bools]:
    """The fields of that name. A started site that cannot end before it closes is let wait until it opens again.

    For such a site the last three arguments are changed, so that a closure is a time in which nothing is cut.
    """
    terms, count = case.terms, len(volume_m3)
    home, home_m3, is_pinned = np.full(count, NONE), np.zeros(count), np.zeros(count, dtype=np.bool_)
    if (past := terms.past) is None:
        return home, home_m3, is_pinned
    for site, name in enumerate(case["sites"]["site"].tolist()):
        if terms.duties.get(name) == "started":
            paces_m3, works = least_m3[site] * is_open[site], is_open[site] & (most_m3[site] > 0)
            paces_m3[0] *= name not in past.fresh
            # It goes on by the first period that asks a pace of it, or sooner if that was planned.
            planned = np.datetime64(terms.starts[name].day if name in terms.starts else past.as_of)
            home[site] = t = ((paces_m3 > 0) | (works & (periods.end >= planned))).argmax()
            home_m3[site], is_pinned[site] = max(paces_m3[t], 1), name not in past.paused
            soonest, latest = _run_ends(volume_m3[site], is_open[site], least_m3[site], most_m3[site])
            if is_open[site].any() and (soonest[t] > latest[t] or not is_pinned[site]):
                least_m3[site], most_m3[site] = least_m3[site] * is_open[site], most_m3[site] * is_open[site]
                is_open[site, t:] = True
        elif (start := terms.starts.get(name)) and (terms.change_cost or start.is_frozen):
            home[site] = min(np.searchsorted(periods.end, np.datetime64(start.day)), len(periods) - 1)
            home_m3[site], is_pinned[site] = start.volume_m3, start.is_frozen
    return home, np.minimum(home_m3, np.minimum(volume_m3, most_m3[np.arange(count), home])), is_pinned


def _run_ends(volume_m3: float, is_open: Bools, least_m3: Floats, most_m3: Floats) -> tuple[Ints, Ints]:
    """A run must be long enough at the fastest pace, short enough at the slowest, and stop before a closure."""
    count = len(is_open)
    most, least = np.cumsum(most_m3), np.cumsum(least_m3)
    soonest = np.maximum(np.searchsorted(most, most - most_m3 + volume_m3 - ROUNDING_M3), np.arange(count))
    latest = np.searchsorted(least, least + volume_m3 + ROUNDING_M3, side="right")
    next_closed = np.minimum.accumulate(np.where(is_open, count, np.arange(count))[::-1])[::-1]
    return soonest, np.where((most_m3 > 0) & (volume_m3 > 0), np.minimum(latest, next_closed - 1), NONE)
