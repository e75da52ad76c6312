"""The rules that keep a site out of a plan."""

from collections.abc import Iterator
from functools import cache, cached_property, partial

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.tables.words import listed
from optiwood.tactical.case.advice import limit_names
from optiwood.tactical.explain.addition import Addition
from optiwood.tactical.explain.explanation import ESTIMATE, Cause
from optiwood.tactical.explain.margins import Outlook
from optiwood.tactical.explain.review import Review
from optiwood.tactical.explain.room import Spare, most_in_one_run
from optiwood.tactical.plan.plan import grid_days
from optiwood.tactical.solver.conflicts.arithmetic import NOISE_M3, lone_obstacles
from optiwood.tactical.solver.conflicts.workload import Workload, figures
from optiwood.tactical.solver.model.sites import NONE

Weighed = tuple[float, Cause]
"""A cause, and about what it would cost to overcome."""


class Hindrances:
    def __init__(self, review: Review, outlook: Outlook) -> None:
        forest, case = review.forest, review.case
        self._review, self._outlook = review, outlook
        self._sites, self._ids, self._money = forest.sites, review.site_ids, review.money
        self._load = Workload(case, 1, forest.periods, case["sites"], forest.methods, forest.pools, forest.sites)
        self._obstacles = lone_obstacles(self._load)
        self._spare = cache(partial(Spare.of, review))
        self._limits = limit_names(case["allowable_cut"])
        self._limit_m3, self._used_m3 = review["allowable_cut_use"][["max_volume_m3", "cut_m3"]].to_numpy().T
        self.of = cache(self._find)

    def addition(self, site: int) -> Addition:
        return Addition(
            self._review, self._outlook, self._spare(self._review.forest.methods[self._sites.method[site]]), site
        )

    def bar(self, site: int) -> Cause | None:
        """What keeps the site out of every plan."""
        if self._outlook.root.may[site]:
            return None
        if bar := self._review.case.terms.barred.get(self._ids[site]):
            return Cause(bar[0], f"It {bar[1]}.")
        if not (volume_m3 := self._sites.volume_m3[site]):
            return Cause("no_volume", "It has no volume in site_volumes.")
        if obstacle := self._obstacles.get(site):
            grid = " The plan's coarser grid rounds windows inward." * (grid_days(self._review.plan) > 1)
            return Cause(
                obstacle.kind, f"It {obstacle.fact}.{grid}", {"needed_m3": volume_m3, "free_m3": obstacle.most_m3}
            )
        for row in np.flatnonzero(self._review.forest.limited[:, site] & (self._limit_m3 < volume_m3)):
            held, allowed = figures(volume_m3, self._limit_m3[row])
            message = f"It holds {held}, and the whole allowable cut of {self._limits[row]} is {allowed}."
            return Cause("allowable_cut", message, {"needed_m3": volume_m3, "free_m3": self._limit_m3[row]})
        return Cause("roads", f"It requires {self._ids[self._sites.road[site]]}, which no plan can cut.")

    def _find(self, site: int) -> list[Weighed]:
        """The rules that stand in the way of adding the site, with its roads, to the plan as it is."""
        group = [site, *self.uncut_roads(site)]
        return [*self._neighbours(group), *self._allowable_cut(group), *self._machines(group)]

    def uncut_roads(self, site: int) -> Iterator[int]:
        while (site := self._sites.road[site]) != NONE and not self._review.is_cut[site]:
            yield site

    def _neighbours(self, group: list[int]) -> Iterator[Weighed]:
        adjacency, review = self._review.forest.adjacency, self._review
        for site in group:
            if cut := [other for other in adjacency.adj.get(site, ()) if review.is_cut[other]]:
                margin, best = float(review.site_margins[cut].sum()), float(self._outlook.alone.net[site])
                subject = "It" if site == group[0] else f"Its road site {self._ids[site]}"
                is_forced = self._outlook.root.must[cut].any()
                message = (
                    f"{subject} is adjacent to {listed([self._ids[other] for other in cut])}, which "
                    f"{'must be' if is_forced else 'is' if len(cut) == 1 else 'are'} cut, and neighbours may not both "
                    f"be. That earns {self._money(margin)} in the plan; {self._ids[site]} would earn at most "
                    f"{self._money(best)}."
                )
                yield np.inf, Cause("neighbour", message, {"neighbour_margin": margin, "best_margin": best})

    def _allowable_cut(self, group: list[int]) -> Iterator[Weighed]:
        needed_m3 = self._review.forest.limited[:, group] @ self._sites.volume_m3[group]
        for row in np.flatnonzero((needed_m3 > 0) & (self._used_m3 + needed_m3 > self._limit_m3 + NOISE_M3)):
            free_m3, price = max(self._limit_m3[row] - self._used_m3[row], 0), self._limit_prices[row]
            needed, free = figures(needed_m3[row], free_m3)
            message = (
                f"The allowable cut of {self._limits[row]} has {free} left of {self._limit_m3[row]:,.0f} m³, "
                f"and it needs {needed}{' with its road' * (len(group) > 1)}."
            )
            message += f" One more m³ there is worth about {self._money(price, 2)} ({ESTIMATE})." * self._matters(price)
            numbers = {"needed_m3": needed_m3[row], "free_m3": free_m3, "shadow_price": price}
            yield price * needed_m3[row], Cause("allowable_cut", message, numbers)

    def _machines(self, group: list[int]) -> Iterator[Weighed]:
        """From the first road on, each site as soon as the spare hours allow."""
        sites, periods, road = self._sites, np.arange(len(self._review.periods)), self._sites.road[group[-1]]
        ended = None if road == NONE else int(np.flatnonzero(self._review.cut_m3[road])[-1])
        for site in reversed(group):
            is_open = self._outlook.is_workable[site] | (sites.is_open[site] & (sites.most_m3[site] == 0))
            is_open = is_open & (periods >= (0 if ended is None else sites.ready[ended]))
            subject = "It" if site == group[0] else f"Its road site {self._ids[site]}"
            if most_in_one_run(sites.most_m3[site], is_open, sites.least_m3[site]) < sites.volume_m3[site] - NOISE_M3:
                message = (
                    f"{subject} requires {self._ids[sites.road[site]]}, which is not finished until "
                    f"{self._review.periods.end[ended]}. That leaves too little time while it is open "
                    f"({self._review.periods.in_words(sites.is_open[site])})."
                )
                yield 0, Cause("roads", message)
                return
            if shortage := self._shortage(site, is_open, subject):
                yield shortage
                return
            ended = self._soonest_end(site, is_open) if site != group[0] else None

    def _free_m3(self, site: int) -> Floats:
        spare = self._spare(self._review.forest.methods[self._sites.method[site]])
        return np.minimum(spare.by_period_m3(), self._sites.most_m3[site])

    def _soonest_end(self, site: int, is_open: Bools) -> int:
        free_m3, least_m3, needed_m3 = self._free_m3(site), self._sites.least_m3[site], self._sites.volume_m3[site]
        yields_m3 = (most_in_one_run(free_m3[:t], is_open[:t], least_m3[:t]) for t in range(1, len(free_m3) + 1))
        return next(t for t, m3 in enumerate(yields_m3) if m3 >= needed_m3 - NOISE_M3)

    def _shortage(self, site: int, is_open: Bools, subject: str) -> Weighed | None:
        method, sites = self._review.forest.methods[self._sites.method[site]], self._sites
        spare, needed_m3, least_m3 = self._spare(method), sites.volume_m3[site], sites.least_m3[site]
        free_m3 = min(most_in_one_run(self._free_m3(site), is_open, least_m3), spare.within_limits_m3(is_open))
        if free_m3 >= needed_m3 - NOISE_M3:
            return None
        (needed, free), numbers = figures(needed_m3, free_m3), {"needed_m3": needed_m3, "free_m3": free_m3}
        by_hours_m3 = np.minimum(spare.volume_m3.sum(axis=0), sites.most_m3[site])
        if (uncapped_m3 := most_in_one_run(by_hours_m3, is_open, least_m3)) >= needed_m3 - NOISE_M3:
            message = f"{subject} holds {needed}, and max_volume_m3 leaves the machines for {method} room for {free}."
            return needed_m3 * self._volume_price(method), Cause("machine_volume", message, numbers)
        hours, price = spare.hours[:, is_open].sum(), spare.price_per_m3[is_open].min()
        days = self._review.periods.in_words(is_open)
        message = (
            f"{subject} holds {needed}. While it can be cut ({days}) the machines for {method} "
            f"have {hours:,.0f} hours free, enough for {free} in one run"
            f"{' within max_volume_m3' * bool(uncapped_m3 > free_m3 + 1)}."
        )
        message += f" Their time is worth about {self._money(price, 2)} per m³ ({ESTIMATE})." * self._matters(price)
        return price * needed_m3, Cause("machine_hours", message, numbers | {"shadow_price": price})

    def _matters(self, price_per_m3: float) -> bool:
        return bool(price_per_m3 > self._review.negligible_per_m3)

    def _volume_price(self, method: str) -> float:
        prices = self._review.shadow_prices("machine_volume")
        return min(prices.loc[prices["name"].str.endswith(f", {method}"), "value"], default=0.0)

    @cached_property
    def _limit_prices(self) -> Floats:
        prices = self._review.shadow_prices("allowable_cut")["value"].to_numpy()
        return prices if len(prices) == len(self._limits) else np.zeros(len(self._limits))
