"""What a dive decides: first which sites are cut, then in which season, and then in which run."""

from collections.abc import Iterator

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.engine.dive import Decision, Step
from optiwood.tactical.solver.model.restriction import NEVER, Restriction
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.search.holding import hold
from optiwood.tactical.solver.search.nearest import fullest_seasons, nearest_runs
from optiwood.tactical.solver.search.schedule import Schedule

# Where seasons are alike, settling one site only splits another. After so many steps the runs stop waiting for that.
_MOST_SEASON_STEPS = 20


class Decider:
    """Serves one dive."""

    def __init__(self, sites: Sites, root: Restriction, spare: Bools, rng: np.random.Generator, noise: float) -> None:
        """`spare` sites may stand in for one that does not fit. `noise` shuffles the order of the decisions."""
        self._sites, self._root, self._spare, self._rng = sites, root, spare.copy(), rng
        self._season_steps = 0
        self._jitter = np.exp(noise * rng.standard_normal(len(spare)))

    def __call__(self, step: Step[Restriction]) -> tuple[Restriction, list[Decision[Restriction]]]:
        sites, schedule = self._sites, Schedule.of(self._sites, step.mix)
        is_broken = schedule.pauses.sum(axis=1) > 0
        is_broken[sites.road[schedule.is_early]] = True
        # The runs that are already fixed slide as the dive goes on, which makes room for the rest at no extra solve.
        is_held = step.restriction.is_in_run & ~is_broken & ~schedule.is_overpaid
        base = hold(sites, step.restriction, schedule, np.flatnonzero(is_held), self._rng)
        if partial := self._in_order(schedule.is_partial, schedule.share):
            return base, [self._in_or_out(site, schedule.share[site]) for site in partial]

        # Each kind of decision is frozen once it is settled. Left open, the master would keep undoing it for other
        # sites, until the last of them had nowhere to go.
        base = base._replace(must=schedule.is_cut, may=schedule.is_cut)
        if overpaid := self._in_order(schedule.is_overpaid, schedule.kept):
            return base, [self._kept_or_moved(site, schedule.kept[site]) for site in overpaid]
        # The largest go first, while the machines' hours are still free, and a road before the sites behind it.
        weight = sites.volume_m3 + 100 * sites.is_road * sites.volume_m3.max()
        is_split = (schedule.pauses & ~sites.is_open).sum(axis=1) > 0
        is_broken &= ~is_split & (~is_broken[sites.road] | (sites.road == NONE))
        seasons = [self._season(site, schedule) for site in self._in_order(is_split, weight)]
        runs = [self._run(site, schedule) for site in self._in_order(is_broken, weight)]
        if not seasons:
            return self._in_seasons(base, schedule), runs
        self._season_steps += 1
        return base, seasons if self._season_steps <= _MOST_SEASON_STEPS else seasons + runs

    def _in_seasons(self, base: Restriction, schedule: Schedule) -> Restriction:
        """Confine every site to the open stretch that it is cut in."""
        is_closed, t = ~self._sites.is_open, np.arange(len(self._sites.ready))
        first = np.where(is_closed & (t < schedule.first[:, None]), t + 1, base.first[:, None]).max(axis=1)
        last = np.where(is_closed & (t > schedule.last[:, None]), t - 1, base.last[:, None]).min(axis=1)
        return base.changed(schedule.is_cut, first=first[schedule.is_cut], last=last[schedule.is_cut])

    def _in_order(self, is_open: Bools, weight: Floats) -> list[int]:
        sites = np.flatnonzero(is_open)
        return sites[np.argsort(-(weight * self._jitter)[sites])].tolist()

    def _in_or_out(self, site: int, share: float) -> Decision[Restriction]:
        def ways(so_far: Restriction) -> list[Restriction]:
            both = [so_far.changed(site, must=True), so_far.without(site)]
            return both if share >= 0.5 else both[::-1]

        return ways

    def _kept_or_moved(self, site: int, kept: float) -> Decision[Restriction]:
        return lambda so_far: so_far.kept_or_moved(self._sites, site)[:: 1 if kept >= 0.5 else -1]

    def _season(self, site: int, schedule: Schedule) -> Decision[Restriction]:
        def ways(so_far: Restriction) -> Iterator[Restriction]:
            for first, last in fullest_seasons(self._sites, schedule, site):
                yield so_far.changed(site, first=max(first, so_far.first[site]), last=min(last, so_far.last[site]))

        return self._with_last_resorts(site, ways)

    def _run(self, site: int, schedule: Schedule) -> Decision[Restriction]:
        def ways(so_far: Restriction) -> Iterator[Restriction]:
            behind = self._sites.road == site
            for first, last in nearest_runs(self._sites, so_far, schedule, site):
                waiting = np.maximum(so_far.first[behind], self._sites.ready[last])
                yield so_far.in_run(site, first, last).changed(behind, first=waiting)

        return self._with_last_resorts(site, ways)

    def _with_last_resorts(self, site: int, usual: Decision[Restriction]) -> Decision[Restriction]:
        """If the site fits nowhere, open the choice of sites again: with the site in its best place, or without it."""

        def ways(so_far: Restriction) -> Iterator[Restriction]:
            yield from usual(so_far)
            self._spare[site] = False
            must = self._root.must | so_far.is_in_run
            reopened = so_far._replace(
                must=must | (so_far.paced_first <= so_far.paced_last), may=so_far.may | self._spare
            )
            if best := next(iter(usual(reopened)), None):
                yield best.changed(site, must=True)
            if not self._root.must[site]:
                yield self._drop(site, reopened)

        return ways

    def _drop(self, site: int, so_far: Restriction) -> Restriction:
        """Give the site up, and let go of the roads that only it needed."""
        so_far, road = so_far.without(site), self._sites.road[site]
        while road != NONE and not (self._root.must[road] or so_far.must[self._sites.road == road].any()):
            so_far, road = so_far.changed(road, must=False, paced_first=NEVER, paced_last=NONE), self._sites.road[road]
        return so_far
