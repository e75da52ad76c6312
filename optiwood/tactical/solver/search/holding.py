"""Holds the sites of a valid plan near their runs, so that the master can improve it but not break it."""

import numpy as np

from optiwood.arrays import Ints
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.search.schedule import SHORT_M3, WHOLE, Schedule


def hold(sites: Sites, base: Restriction, schedule: Schedule, held: Ints, rng: np.random.Generator) -> Restriction:
    """Keep each of these sites in its run, which must be whole.

    An end period that is at full pace could as well be inside the run, so the run is let grow past it. An end that
    the master then empties drops away. Holding again and again thus slides every run towards its best place.
    """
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

    behind = np.flatnonzero(sites.road != NONE)
    road = sites.road[behind]
    blocking = road[schedule.is_cut[behind] & (schedule.first[behind] < sites.ready[last[road]])]
    last[blocking] = schedule.last[blocking]
    ready = np.zeros_like(first)
    ready[behind] = sites.ready[last[road]]
    first = np.maximum(first, np.minimum(ready, schedule.first))
    first = np.where(schedule.kept > WHOLE, np.maximum(first, sites.home), first)
    base = base.changed(held, may_keep=first[held] >= sites.home[held])
    waiting = np.isin(sites.road, held)
    ready = np.where(base.is_in_run, ready, np.maximum(ready, base.first))
    return base.changed(waiting, first=ready[waiting]).in_run(held, first[held], last[held])


def _next_working(sites: Sites, site: int, end: int, direction: int) -> int:
    """One open period past this end, and on over any that a run may skip."""
    t = end
    while 0 <= t + direction < len(sites.ready) and sites.is_open[site, t + direction]:
        t += direction
        if sites.least_m3[site, t] > 0:
            break
    return t
