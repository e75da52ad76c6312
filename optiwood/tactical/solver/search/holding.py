"""Holds the sites of a valid plan near their runs, so that the master can improve it but not break it."""

import numpy as np

from optiwood.arrays import Bools
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.search.schedule import SHORT_M3, Schedule


def hold(sites: Sites, root: Restriction, schedule: Schedule, free: Bools, rng: np.random.Generator) -> Restriction:
    """Every site but the free ones stays in or out, and in its run.

    An end period that is at full pace could as well be inside the run, so the run is let grow past it. An end that
    the master then empties drops away. Holding again and again thus slides every run towards its best place.
    """
    held = np.flatnonzero(schedule.is_cut & ~free)
    first, last = schedule.first.copy(), schedule.last.copy()
    for site, coins in zip(held.tolist(), rng.random((len(held), 2)) < 0.5, strict=True):
        spare_m3 = schedule.volume_m3[site] - sites.least_m3[site]
        grows = [
            spare_m3[end] > SHORT_M3 or (coin and spare_m3[end] > -SHORT_M3 / 100)
            for end, coin in zip((first[site], last[site]), coins, strict=True)
        ]
        if first[site] == last[site] and not all(grows):
            grows = [coins[0], not coins[0]]
        if grows[0]:
            first[site] = _next_working(sites, site, first[site], -1)
        if grows[1]:
            last[site] = _next_working(sites, site, last[site], 1)

    behind = held[(sites.road[held] != NONE) & ~free[sites.road[held]]]
    road = sites.road[behind]
    blocking = road[schedule.first[behind] < sites.ready[last[road]]]
    last[blocking] = schedule.last[blocking]
    first[behind] = np.maximum(first[behind], sites.ready[last[road]])
    return root.changed(~schedule.is_cut & ~free, may=False).in_run(held, first[held], last[held])


def _next_working(sites: Sites, site: int, end: int, direction: int) -> int:
    """One open period past this end, and on over any that a run may skip."""
    t = end
    while 0 <= t + direction < len(sites.ready) and sites.is_open[site, t + direction]:
        t += direction
        if sites.least_m3[site, t] > 0:
            break
    return t
