"""The most that each site could earn. Every figure errs on the high side, so that a loss is a proven one."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import root_restriction
from optiwood.tactical.solver.model.sites import NONE, by_depth


class Margins(NamedTuple):
    """By site."""

    revenue: Floats
    hauls: Floats
    """With storage handling."""
    cutting: Floats
    """The site's own cost and the cheapest machine's."""
    road: Floats

    @property
    def net(self) -> Floats:
        return self.revenue - self.hauls - self.cutting - self.road


class Outlook:
    def __init__(self, forest: Forest) -> None:
        self.forest, self.root = forest, root_restriction(forest)
        orders, sites = forest.case["orders"], forest.sites
        self.assortment = forest.assortments.get_indexer(orders["assortment"])
        """By order."""
        self.is_due = forest.periods.inside(orders["start"], orders["end"])
        """By order and period."""
        self.is_workable = self.root.allows(sites) & (sites.most_m3 > 0)
        """By site and period."""
        self.standing_m3 = forest.market.share * sites.volume_m3[:, None]

    def haul_costs(self, order: int, sites: Ints, by_storage: bool = True) -> Floats:
        """Per m³ to this order, direct or through storage, by site and period of cutting. Infinite if it cannot go."""
        market, case = self.forest.market, self.forest.case
        costs, customer = market.haul_cost[:, :, market.tariff[self.assortment[order]]], market.customer[order]
        direct = np.where(self.is_due[order], costs[:, sites, customer][market.road_state].T, np.inf)
        if by_storage and len(has := np.flatnonzero((storage := market.storage[sites]) != NONE)):
            is_open = market.storage_is_open & self.is_due[order]
            leaving = np.where(is_open, costs[:, len(market.storage) :, customer][market.road_state].T, np.inf)
            onward = np.minimum.accumulate(leaving[:, ::-1], axis=1)[:, ::-1]
            onward = onward + case["storages"]["handling_cost_per_m3"].to_numpy()[:, None]
            there = costs[:, sites[has], len(case["customers"]) + storage[has]][market.road_state].T
            direct[has] = np.minimum(direct[has], there + onward[storage[has]])
        return direct

    @cached_property
    def least_haul(self) -> Floats:
        """Per m³, by site and order, in the best of the periods in which the site can be worked."""
        least = np.full((len(self.standing_m3), len(self.assortment)), np.inf)
        for order in np.flatnonzero(self.assortment != NONE).tolist():
            sites = np.flatnonzero(self.standing_m3[:, self.assortment[order]])
            least[sites, order] = self.haul_costs(order, sites).min(1, initial=np.inf, where=self.is_workable[sites])
        return least

    @cached_property
    def alone(self) -> Margins:
        """If the site had every order to itself."""
        orders = self.forest.case["orders"]
        return self.margins(orders["price_per_m3"].to_numpy(), orders["volume_m3"].to_numpy())

    def margins(self, price: Floats, room_m3: Floats) -> Margins:
        """Each assortment fills the best-paying orders first."""
        forest = self.forest
        revenue, hauls = self.standing_m3 @ forest.surplus_price, np.zeros(len(self.standing_m3))
        for a, surplus_price in enumerate(forest.surplus_price):
            orders = np.flatnonzero(self.assortment == a)
            net = price[orders] - surplus_price - self.least_haul[:, orders]
            ranked = orders[np.argsort(-net, axis=1)]
            haul = np.take_along_axis(self.least_haul, ranked, axis=1)
            pays = price[ranked] - surplus_price > haul
            filled_m3 = np.minimum((room_m3[ranked] * pays).cumsum(axis=1), self.standing_m3[:, [a]])
            sold_m3 = np.diff(filled_m3, prepend=0)
            revenue += (sold_m3 * (price[ranked] - surplus_price)).sum(axis=1)
            hauls += (sold_m3 * np.where(pays, haul, 0)).sum(axis=1)
        sites = forest.case["sites"]
        cutting = sites["harvest_cost"].to_numpy() + forest.sites.volume_m3 * self._least_machine_cost
        return Margins(revenue, hauls, cutting, sites["road_cost"].to_numpy())

    @cached_property
    def best_case(self) -> Floats:
        """What a site can add at most, counting the sites that it opens up and the roads that it needs."""
        road, must, levels = self.forest.sites.road, self.root.must, by_depth(self.forest.sites.road)
        branch = np.where(self.root.may, self.alone.net, -np.inf)
        for level in reversed(levels[1:]):
            np.add.at(branch, road[level], branch[level].clip(0))
        # Infrastructure whose own wood pays may be cut only if some site needs it, and that site gets the credit.
        best, credit = branch.copy(), np.zeros(len(road))
        for level in levels[1:]:
            level = level[~must[road[level]]]
            own = road[level]
            credit[level] = self.forest.sites.needs_user[own] * (self.alone.net[own] + credit[own]).clip(0)
            best[level] = np.minimum(branch[level] + credit[level], best[own] + branch[level].clip(max=0))
        return best

    @cached_property
    def cannot_pay(self) -> Bools:
        return self.root.may & (self.best_case < -0.005)

    def loss_table(self) -> pd.DataFrame:
        sites, alone = self.forest.case["sites"], self.alone
        with_roads = np.where(self.cannot_pay, self.best_case, 0) - alone.net
        table = sites[["site", "method", "lease", "mandatory"]].assign(
            volume_m3=self.forest.sites.volume_m3,
            revenue=alone.revenue,
            haul_cost=alone.hauls,
            cutting_cost=alone.cutting,
            road_cost=alone.road,
            other_sites=with_roads,
            best_margin=self.best_case,
        )
        return table[self.cannot_pay].round(2).sort_values("best_margin", kind="stable", ignore_index=True)

    @cached_property
    def _least_machine_cost(self) -> Floats:
        forest = self.forest
        least = np.full((len(forest.methods), len(forest.periods)), np.inf)
        for pool in forest.pools:
            for rate in pool.rates:
                least[rate.method] = np.minimum(least[rate.method], np.where(pool.hours > 0, rate.cost_per_m3, np.inf))
        by_site = least[forest.sites.method].min(1, initial=np.inf, where=self.is_workable)
        return np.where(np.isfinite(by_site), by_site, 0)
