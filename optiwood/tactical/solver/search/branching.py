"""The annual plan as the engine's problem: pricing, which columns a node admits, and how it branches."""

from collections.abc import Sequence

import networkx as nx
import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.engine.problem import Column, Mix, Offers
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.pricing.pricer import Pricer
from optiwood.tactical.solver.search.schedule import SHORT_M3, Schedule, gather, gather_kept


class AnnualProblem:
    def __init__(self, pricer: Pricer, adjacency: nx.Graph) -> None:
        self.pricer, self.sites, self.blocks, self.adjacency = pricer, pricer.sites, pricer.blocks, adjacency
        self.block_count = len(self.blocks.member_from) - 1

    def price(self, prices: Floats, restriction: Restriction) -> Offers | None:
        return self.pricer.price(prices, restriction)

    def admits(self, restriction: Restriction, columns: Sequence[Column]) -> Bools:
        """A column must keep to the allowed cells, cut every site of its block that must be, and keep every pace."""
        sites, block_of, period = self.sites, self.blocks.block_of, np.arange(len(self.sites.ready))
        paced = (period >= restriction.paced_first[:, None]) & (period <= restriction.paced_last[:, None])
        paced &= sites.least_m3 > 0
        block, (owner, cells, volume_m3) = [column.block for column in columns], gather(columns)
        site = cells // len(period)

        def per_column(amounts: Floats | Bools) -> Floats:
            return np.bincount(owner, amounts, len(columns)).astype(np.float64).round()

        keeps_pace = paced.ravel()[cells] & (volume_m3 >= sites.least_m3.ravel()[cells] - SHORT_M3 / 100)
        must_share = restriction.must[site] * volume_m3 / sites.volume_m3[site]
        keeper, kept = gather_kept(columns)
        return (
            (np.bincount(keeper, ~restriction.may_keep[kept], len(columns)) == 0)
            & (per_column(~restriction.allows(sites).ravel()[cells]) == 0)
            & (per_column(must_share) == np.bincount(block_of, restriction.must)[block])
            & (per_column(keeps_pace) == np.bincount(block_of, paced.sum(axis=1))[block])
        )

    def branch(self, restriction: Restriction, mix: Mix) -> Sequence[Restriction]:
        """Settle which sites are cut first, and then when."""
        schedule = Schedule.of(self.sites, mix)
        if schedule.is_partial.any():
            return self._on_site(restriction, schedule)
        if schedule.pauses.any():
            return self._on_pause(restriction, schedule)
        if schedule.is_early.any():
            return self._on_road(restriction, schedule)
        if schedule.is_overpaid.any():
            return restriction.kept_or_moved(self.sites, int(np.argmax(schedule.kept * schedule.is_overpaid)))
        return []

    def _on_site(self, restriction: Restriction, schedule: Schedule) -> list[Restriction]:
        doubt_m3 = schedule.share * (1 - schedule.share) * self.sites.volume_m3
        site = int(np.argmax(np.where(schedule.is_partial, doubt_m3, -1)))
        return [restriction.changed(site, may=False), restriction.changed(site, must=True)]

    def _on_pause(self, restriction: Restriction, schedule: Schedule) -> list[Restriction]:
        """The run ends by the pause, or starts from it, or passes through it at pace."""
        so_far_m3 = schedule.volume_m3.cumsum(axis=1)
        lesser_side_m3 = np.minimum(so_far_m3 - schedule.volume_m3, so_far_m3[:, -1:] - so_far_m3)
        least_m3 = np.where(self.sites.is_open, self.sites.least_m3, np.inf)
        moved_m3 = np.minimum(lesser_side_m3, least_m3 - schedule.volume_m3) + lesser_side_m3
        site, t = divmod(int(np.argmax(np.where(schedule.pauses, moved_m3, -1))), so_far_m3.shape[1])
        children = [restriction.changed(site, last=t), restriction.changed(site, first=t)]
        if self.sites.is_open[site, t]:
            paced_first, paced_last = min(restriction.paced_first[site], t), max(restriction.paced_last[site], t)
            children.append(restriction.changed(site, must=True, paced_first=paced_first, paced_last=paced_last))
        return children

    def _on_road(self, restriction: Restriction, schedule: Schedule) -> list[Restriction]:
        """The road ends before some period, or all the sites behind it wait as if it ended then."""
        sites = self.sites
        site = int(np.argmax(np.where(schedule.is_early, sites.volume_m3, -1)))
        road = int(sites.road[site])
        too_late = int(np.searchsorted(sites.ready, schedule.first[site], side="right"))
        end = (too_late + int(schedule.last[road]) + 1) // 2
        behind = sites.road == road
        waiting = np.maximum(restriction.first[behind], sites.ready[end])
        return [restriction.changed(behind, first=waiting), restriction.changed(road, last=end - 1)]
