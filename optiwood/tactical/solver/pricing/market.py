"""Pricing with the whole market: a column says where its wood goes."""

import numpy as np
from numba.core.event import install_timer
from scipy.sparse import csr_array

from optiwood.arrays import Floats, Ints
from optiwood.engine.compiled import compiled
from optiwood.tactical.solver.model.forest import Forest, Layout
from optiwood.tactical.solver.model.market import Market
from optiwood.tactical.solver.model.restriction import Restriction, root_restriction
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.pricing.pricer import Cells, Pricer
from optiwood.tactical.solver.pricing.routes import Router, Routes


class MarketPricer(Pricer):
    def __init__(self, forest: Forest) -> None:
        super().__init__(forest.sites, forest.blocks)
        self._market, self._layout = forest.market, forest.layout

    def worth(self, prices: Floats, restriction: Restriction) -> Floats:
        layout, periods = self._layout, len(self.sites.ready)
        cells = np.flatnonzero(restriction.allows(self.sites))
        value_m3 = prices[layout.cut : layout.stored].reshape(-1, periods)[self.sites.method]
        value_m3.ravel()[cells] += Router(self._market, layout, prices).values(*np.divmod(cells, periods))
        return value_m3

    def _totals(self, prices: Floats, cells: Cells) -> csr_array:
        layout, blocks = self._layout, len(cells.start) - 1
        routes = Router(self._market, layout, prices).routes(cells.site, cells.t)
        room = 3 * routes.order.size + 3 * len(cells.site)
        starts, totals, amounts = np.zeros(blocks + 1, np.int64), np.empty(room, np.int64), np.empty(room)
        cut = layout.cut + self.sites.method[cells.site] * len(self.sites.ready) + cells.t
        _tally(self._market, layout, cells, cut, routes, np.full(layout.size, NONE), starts, totals, amounts)
        return csr_array((amounts[: starts[-1]], totals[: starts[-1]], starts), (blocks, layout.size))


def compile_pricing(forest: Forest) -> float:
    """Have the pricing loops ready. Returns the seconds of compiling, which are 0 once they are cached."""
    seconds: list[float] = []
    with install_timer("numba:compile", seconds.append):
        root = root_restriction(forest)
        MarketPricer(forest).price(np.zeros(forest.layout.size), root._replace(must=np.zeros_like(root.must)))
    return sum(seconds)


@compiled
def _tally(
    market: Market,
    layout: Layout,
    cells: Cells,
    cut: Ints,
    routes: Routes,
    place: Ints,
    starts: Ints,
    totals: Ints,
    amounts: Floats,
) -> None:
    """Sum each block's cells into one sparse row of totals."""

    def add(total: int, amount: float, start: int, end: int) -> int:
        """Add to a total of the row that lies from `start` to `end`, and return its new end."""
        is_new = place[total] < start
        at = end if is_new else place[total]
        place[total], totals[at], amounts[at] = at, total, amount + (0.0 if is_new else amounts[at])
        return end + is_new

    periods = len(market.road_state)
    for block in range(len(cells.start) - 1):
        start = end = starts[block]
        for cell in range(cells.start[block], cells.start[block + 1]):
            s, volume_m3, haul_cost = cells.site[cell], cells.volume_m3[cell], 0.0
            stock, stored_m3 = market.storage[s] * periods, 0.0
            if place[s] < start:
                end = add(s, 1.0, start, end)
            end = add(cut[cell], volume_m3, start, end)
            for a in range(routes.order.shape[1]):
                if routes.order[cell, a] == NONE:
                    continue
                m3 = volume_m3 * market.share[s, a]
                haul_cost += m3 * routes.haul_cost[cell, a]
                end = add(layout.delivered + routes.order[cell, a], m3, start, end)
                if routes.leaves[cell, a] != NONE:
                    stored_m3 += m3
                    end = add(layout.retrieved + stock + routes.leaves[cell, a], m3, start, end)
            if stored_m3:
                end = add(layout.stored + stock + cells.t[cell], stored_m3, start, end)
            end = add(layout.haul_cost, haul_cost, start, end)
        starts[block + 1] = end
