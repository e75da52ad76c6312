"""What a dive decides: each partly cut site goes in or out, and each broken run is made whole."""

from functools import cache, partial

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.dive import Decision, Step
from optiwood.tactical.solver.model.restriction import NEVER, Restriction
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.search.schedule import Schedule

RUNS_TRIED = 3


def open_decisions(
    sites: Sites, root: Restriction, rng: np.random.Generator, noise: float, step: Step[Restriction]
) -> list[Decision[Restriction]]:
    """Sites before runs. Among runs, roads first and then the largest, while the machines' hours are still free."""
    schedule = Schedule(sites, step.mix)
    jitter = np.exp(noise * rng.standard_normal(len(sites.road)))
    if (partial_sites := np.flatnonzero(schedule.is_partial)).size:
        surest_first = np.argsort(-(schedule.share * jitter)[partial_sites])
        return [_in_or_out(site, schedule.share[site]) for site in partial_sites[surest_first]]

    is_broken = schedule.pauses.sum(axis=1) > 0
    is_broken[sites.road[schedule.is_early]] = True
    broken = np.flatnonzero(is_broken & ~(is_broken[sites.road] & (sites.road != NONE)))
    broken = broken[np.lexsort((-(sites.volume_m3 * jitter)[broken], ~sites.is_road[broken]))]
    return [_whole_runs(sites, root, step.restriction, schedule, site) for site in broken.tolist()]


def _in_or_out(site: int, share: float) -> Decision[Restriction]:
    ways = [partial(Restriction.changed, sites=site, must=True), partial(Restriction.without, site=site)]
    return ways if share >= 0.5 else ways[::-1]


def _whole_runs(
    sites: Sites, root: Restriction, restriction: Restriction, schedule: Schedule, site: int
) -> Decision[Restriction]:
    runs = cache(partial(_nearest_runs, sites, restriction, schedule, site))

    def fix(rank: int, so_far: Restriction) -> Restriction | None:
        if rank >= len(runs()):
            return None
        first, last = runs()[rank]
        behind = sites.road == site
        waiting = np.maximum(so_far.first[behind], sites.ready[last])
        return so_far.in_run(site, first, last).changed(behind, first=waiting)

    def drop(so_far: Restriction) -> Restriction | None:
        if root.must[site]:
            return None
        so_far, road = so_far.without(site), sites.road[site]
        while road != NONE and not (root.must[road] or so_far.must[sites.road == road].any()):
            so_far, road = so_far.changed(road, must=False, paced_first=NEVER, paced_last=NONE), sites.road[road]
        return so_far

    return [*(partial(fix, rank) for rank in range(RUNS_TRIED)), drop]


def _nearest_runs(sites: Sites, restriction: Restriction, schedule: Schedule, site: int) -> list[tuple[int, int]]:
    """The run that moves the least volume, and then the best that differ from it."""
    first, last = _possible_runs(sites, restriction, schedule, site)
    volume_m3 = schedule.volume_m3[site]
    held_m3 = _between(volume_m3, first, last)
    lacking_m3 = _between(np.maximum(sites.least_m3[site] - volume_m3, 0), first + 1, last - 1)
    moved_m3 = np.maximum(sites.volume_m3[site] - held_m3, lacking_m3)
    if sites.is_road[site]:
        moved_m3 += _between(schedule.volume_m3[sites.road == site].sum(axis=0), 0 * last, sites.ready[last] - 1)
    room_m3 = _between(sites.most_m3[site], first, last)
    moved_m3 -= 1e-3 * room_m3  # Of two equal runs, the roomier leaves the master more freedom.

    runs: list[tuple[int, int]] = []
    while len(runs) < RUNS_TRIED and np.isfinite(moved_m3.min(initial=np.inf)):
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
