"""The whole runs that lie nearest to a broken one."""

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.search.schedule import Schedule

WAYS = 3


def fullest_seasons(sites: Sites, schedule: Schedule, site: int) -> list[tuple[int, int]]:
    """The site's open stretches, by how much is cut in each."""
    edges = np.flatnonzero(np.diff(sites.is_open[site], prepend=False, append=False))
    first, last = edges[::2], edges[1::2] - 1
    held_m3 = _between(schedule.volume_m3[site], first, last)
    return [(first[at], last[at]) for at in np.argsort(-held_m3)[:WAYS]]


def nearest_runs(sites: Sites, restriction: Restriction, schedule: Schedule, site: int) -> list[tuple[int, int]]:
    """The run that moves the least volume, and then the best that differ from it."""
    first, last = _possible_runs(sites, restriction, schedule, site)
    volume_m3 = schedule.volume_m3[site]
    held_m3 = _between(volume_m3, first, last)
    lacking_m3 = _between(np.maximum(sites.least_m3[site] - volume_m3, 0), first + 1, last - 1)
    moved_m3 = np.maximum(sites.volume_m3[site] - held_m3, lacking_m3)
    if sites.is_road[site]:
        moved_m3 += _between(schedule.volume_m3[sites.road == site].sum(axis=0), 0 * last, sites.ready[last] - 1)
    moved_m3 += schedule.kept[site] * sites.volume_m3[site] / 2 * (first != sites.home[site])
    room_m3 = _between(sites.most_m3[site], first, last)
    moved_m3 -= 1e-3 * room_m3  # Of two equal runs, the roomier leaves the master more freedom.

    runs: list[tuple[int, int]] = []
    while len(runs) < WAYS and np.isfinite(moved_m3.min(initial=np.inf)):
        best = moved_m3.argmin()
        runs.append((first[best], last[best]))
        shared_m3 = _between(sites.most_m3[site], np.maximum(first, first[best]), np.minimum(last, last[best]))
        moved_m3[shared_m3 > 0.6 * np.minimum(room_m3, room_m3[best])] = np.inf
    return runs


def _possible_runs(sites: Sites, restriction: Restriction, schedule: Schedule, site: int) -> tuple[Ints, Ints]:
    road = sites.road[site]
    earliest = max(restriction.first[site], 0 if road == NONE else sites.ready[schedule.last[road]])
    latest = np.minimum(sites.latest_end[site], restriction.last[site])
    period = np.arange(len(latest))
    fits = (period >= sites.soonest_end[site, :, None]) & (period <= latest[:, None]) & (period[:, None] >= earliest)
    first, last = np.nonzero(fits)
    return first, last


def _between(values: Floats, first: Ints, last: Ints) -> Floats:
    """The sum over each inclusive range, which may be empty."""
    before = np.append(0, values.cumsum())
    return before[np.maximum(last + 1, first)] - before[first]
