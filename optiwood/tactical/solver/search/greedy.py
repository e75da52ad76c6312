"""A valid plan in moments and with no LP, so that a run which is stopped early has something to return.

Sites are taken by their margin per m³. Each gets its best run in the hours that are left, and sends its wood straight
to the orders that still have room: contracts first, and then those that pay best.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.engine.problem import Mix
from optiwood.engine.program import Program
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE, ROUNDING_M3
from optiwood.tactical.solver.pricing.routes import Router, Sales
from optiwood.tactical.solver.search.bookings import as_mix

# The ranking of the sites goes stale as orders fill, so it is made afresh this many times.
_ROUNDS = 25
# Contracts mostly fill by the way, so they steer the ranking only once this share of the sites is booked.
_FREE_CHOICE = 1 / 3


class _Booking(NamedTuple):
    volume_m3: Floats
    """By period."""
    sales: list[tuple[int, int, int, int, int, float, float]]
    """The fields of Sales."""

    @property
    def last(self) -> int:
        return int(np.flatnonzero(self.volume_m3)[-1])


@dataclass(frozen=True)
class _Left:
    """What is still free. A site is booked on a copy, which is kept only if the site pays."""

    allowed_m3: Floats
    ordered_m3: Floats
    work_m3: Floats
    """Booked, by pool, method and period."""

    def copy(self) -> "_Left":
        return replace(self, **{name: array.copy() for name, array in vars(self).items()})


class Greedy:
    def __init__(self, forest: Forest, master: MasterModel, profit: Program, root: Restriction) -> None:
        self._forest, self._sites, self._master, self._profit, self._root = forest, forest.sites, master, profit, root
        layout, orders = forest.layout, forest.case["orders"]
        shape = (len(forest.pools), len(forest.methods))
        self._productivity, self._cost, self._limit_m3 = np.zeros((3, *shape))
        for number, pool in enumerate(forest.pools):
            for rate in pool.rates:
                at = number, rate.method
                self._productivity[at], self._cost[at] = rate.productivity_m3_h, rate.cost_per_m3
                self._limit_m3[at] = rate.max_volume_m3 * len(pool.machines)
        self._hours = np.array([pool.hours * len(pool.machines) for pool in forest.pools]).reshape(
            -1, len(forest.periods)
        )

        self._prices = profit.total_gain.copy()
        """With a bonus that puts each priority before all those below it."""
        rank = np.searchsorted(np.unique([0, *orders["priority"]]), orders["priority"])
        self._prices[layout.delivered : layout.cut] += 10.0 * rank**2 * profit.scale / profit.total_size[layout.cut]
        allowed_m3 = forest.case["allowable_cut"]["max_volume_m3"].to_numpy(copy=True)
        ordered_m3 = orders["volume_m3"].to_numpy() - np.bincount(
            forest.opening.order, forest.opening.sure_m3, len(orders)
        )
        self._left = _Left(allowed_m3, ordered_m3.clip(0), np.zeros((*shape, len(forest.periods))))
        self._booked: dict[int, _Booking] = {}

    def plan(self) -> Mix | None:
        """None if a mandatory site does not fit."""
        sites, root = self._sites, self._root
        value_m3 = self._values(root.must, self._prices)
        for site in sorted(
            np.flatnonzero(root.must & ~sites.is_road).tolist(),
            key=lambda s: (~sites.is_pinned[s], sites.is_open[s].sum()),
        ):
            self._book(site, value_m3)
        for site in np.flatnonzero(root.must & ~sites.needs_user).tolist():
            if site not in self._booked and not self._book(site, value_m3):
                return None

        untried = root.may & ~root.must & ~sites.needs_user
        users = np.bincount(sites.road + 1, minlength=len(untried) + 1)[sites.road + 1]
        gain = self._prices[: len(untried)]
        fixed_gain = gain + np.where(sites.road == NONE, 0, gain[sites.road] / users)
        batch = len(untried) // _ROUNDS + 1
        while untried.any():
            prices = self._prices if len(self._booked) > _FREE_CHOICE * len(untried) else self._profit.total_gain
            value_m3, waiting = self._values(untried, prices), np.flatnonzero(untried)
            margin_m3 = value_m3[waiting].max(axis=1) + fixed_gain[waiting] / sites.volume_m3[waiting]
            for site in waiting[np.argsort(-margin_m3, kind="stable")[:batch]].tolist():
                untried[site] = False
                if site not in self._booked:
                    self._book(site, value_m3, road_share=1 / users[site])
        return self._as_mix()

    def _as_mix(self) -> Mix:
        volume_m3, variables = np.zeros(self._sites.is_open.shape), self._master.selling_stock(self._forest)
        for site, booking in self._booked.items():
            volume_m3[site] = booking.volume_m3
        for (pool, method, period), work in self._master.model.rules.work_m3.items():
            variables[self._profit.variable_index(work)] = self._left.work_m3[pool, method, period - 1]
        lots = np.array([sale for booking in self._booked.values() for sale in booking.sales]).reshape(-1, 7).T
        sales = Sales(*lots[:5].astype(np.int64), *lots[5:])
        return as_mix(self._forest, self._profit, volume_m3, sales, variables)

    def _values(self, wanted: Bools, prices: Floats) -> Floats:
        """What a m³ of these sites earns in each period, from the orders that still have room."""
        layout, periods, prices = self._forest.layout, len(self._sites.ready), prices.copy()
        prices[layout.delivered + np.flatnonzero(self._left.ordered_m3 <= ROUNDING_M3)] = -np.inf
        prices[layout.stored : layout.retrieved] = -np.inf
        value_m3 = np.zeros(self._sites.is_open.shape)
        cells = np.flatnonzero(self._sites.is_open & wanted[:, None])
        value_m3.ravel()[cells] = Router(self._forest.market, layout, prices).values(*np.divmod(cells, periods))
        return value_m3

    def _book(self, site: int, value_m3: Floats, road_share: float = 1) -> bool:
        """Book the site and the roads that it lacks, if they fit and either must be cut or pay."""
        chain = [site]
        while (road := int(self._sites.road[chain[0]])) != NONE and road not in self._booked:
            chain.insert(0, road)
        earliest = 0 if road == NONE else self._sites.ready[self._booked[road].last]
        left, bookings, gain = self._left.copy(), {}, 0.0
        for link in chain:
            neighbours = self._forest.adjacency.adj.get(link, ())
            left.allowed_m3[self._forest.limited[:, link]] -= self._sites.volume_m3[link]
            if any(other in self._booked or other in chain for other in neighbours) or (left.allowed_m3 < 0).any():
                return False
            # A road is built as early as it can be, to leave the most time to the sites behind it.
            worth = -np.arange(len(self._sites.ready), dtype=float) if self._sites.is_road[link] else value_m3[link]
            volume_m3 = self._best_run(link, earliest, worth, left)
            cost = None if volume_m3 is None else self._assign_machines(link, volume_m3, left)
            if volume_m3 is None or cost is None:
                return False
            bookings[link], sales = self._sell(link, volume_m3, left)
            gain += (self._prices[link] + sales - cost) * (1 if link == site else road_share)
            earliest = self._sites.ready[bookings[link].last]
        if gain <= 0 and not self._root.must[site]:
            return False
        self._left = left
        self._booked |= bookings
        return True

    def _free_m3(self, method: int, left: _Left) -> Floats:
        """By pool and period."""
        hours_m3 = np.divide(1, self._productivity, out=np.zeros_like(self._cost), where=self._productivity > 0)
        free_hours = self._hours - (left.work_m3 * hours_m3[:, :, None]).sum(axis=1)
        within_m3 = self._limit_m3[:, method] - left.work_m3[:, method].sum(axis=1)
        return np.minimum(free_hours * self._productivity[:, method, None], within_m3[:, None]).clip(0)

    def _best_run(self, site: int, earliest: int, value_m3: Floats, left: _Left) -> Floats | None:
        """The best of the runs that go as fast as the free hours allow, as a volume for each period."""
        sites, period = self._sites, np.arange(len(value_m3))
        is_open = sites.is_open[site] & (period >= earliest)
        pace_m3 = np.minimum(sites.most_m3[site], self._free_m3(sites.method[site], left).sum(axis=0)) * is_open
        pace_m3[pace_m3 < 0.01] = 0
        before_m3 = pace_m3.cumsum() - pace_m3
        runs_m3 = np.triu(np.clip(sites.volume_m3[site] - (before_m3 - before_m3[:, None]), 0, pace_m3))
        still_m3 = sites.volume_m3[site] - runs_m3.cumsum(axis=1)
        pauses = np.triu((still_m3 > ROUNDING_M3) & (~is_open | (runs_m3 < sites.least_m3[site] - ROUNDING_M3)), 1)
        fits = (still_m3[:, -1] <= ROUNDING_M3) & ~pauses.any(axis=1) & (pace_m3 > 0)
        if sites.is_pinned[site]:
            fits &= (period == sites.home[site]) & (runs_m3.diagonal() >= sites.home_m3[site])
        return runs_m3[np.argmax(np.where(fits, runs_m3 @ value_m3, -np.inf))] if fits.any() else None

    def _assign_machines(self, site: int, volume_m3: Floats, left: _Left) -> float | None:
        """Give the work to the cheapest machines first, and return its cost. None if their volume limits run out."""
        method, todo_m3, cost = self._sites.method[site], volume_m3.copy(), 0.0
        free_m3 = self._free_m3(method, left)
        for pool in np.argsort(self._cost[:, method], kind="stable"):
            within_m3 = max(self._limit_m3[pool, method] - left.work_m3[pool, method].sum(), 0)
            work_m3 = np.diff(np.minimum(np.minimum(todo_m3, free_m3[pool]).cumsum(), within_m3), prepend=0)
            left.work_m3[pool, method] += work_m3
            todo_m3 -= work_m3
            cost += work_m3.sum() * self._cost[pool, method]
        return cost if todo_m3.sum() <= ROUNDING_M3 else None

    def _sell(self, site: int, volume_m3: Floats, left: _Left) -> tuple[_Booking, float]:
        market, layout = self._forest.market, self._forest.layout
        count, sales, earned = market.share.shape[1], [], 0.0
        for t in np.flatnonzero(volume_m3).tolist():
            starts = market.open_from[t * count : (t + 1) * count + 1]
            order, assortment = market.open_orders[starts[0] : starts[-1]], np.repeat(np.arange(count), np.diff(starts))
            cost = market.haul_cost[market.road_state[t], site, market.tariff[assortment], market.customer[order]]
            net, wood_m3 = self._prices[layout.delivered + order] - cost, volume_m3[t] * market.share[site]
            useful = np.flatnonzero((net > 0) & (wood_m3[assortment] > 0) & (left.ordered_m3[order] > 0))
            for at in useful[np.argsort(-net[useful], kind="stable")].tolist():
                if m3 := min(wood_m3[assortment[at]], left.ordered_m3[order[at]]):
                    wood_m3[assortment[at]] -= m3
                    left.ordered_m3[order[at]] -= m3
                    earned += m3 * net[at]
                    sales.append((site, t, assortment[at], order[at], NONE, m3, cost[at]))
        return _Booking(volume_m3, sales), earned
