"""Prices to columns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.problem import Offers
from optiwood.tactical.solver.model.forest import Forest, Layout
from optiwood.tactical.solver.model.market import Market
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.pricing.choice import choose_runs
from optiwood.tactical.solver.pricing.compiled import compiled
from optiwood.tactical.solver.pricing.routes import Router, Routes
from optiwood.tactical.solver.pricing.runs import Runs, fill_runs, most_runs, value_runs

SALE = np.dtype(
    [*((name, np.int64) for name in ("site", "t", "assortment", "order")), ("m3", float), ("haul_cost", float)]
)


@dataclass(frozen=True, slots=True)
class Harvest:
    """The detail of a column."""

    cells: Ints
    """site × periods + period."""
    volume_m3: Floats
    prices: Floats | None = None
    """The flows of a priced column follow from these, and are worked out again only for the final plan."""
    sales: NDArray[np.void] | None = None
    """The flows of any other column, each a SALE."""


def allowed_cells(forest: Forest, restriction: Restriction) -> Bools:
    """By site and period."""
    period = np.arange(len(forest.periods))
    within = (period >= restriction.first[:, None]) & (period <= restriction.last[:, None])
    return within & restriction.may[:, None] & forest.sites.is_open


class Pricer:
    def __init__(self, forest: Forest) -> None:
        self._forest, self._room = forest, most_runs(forest.sites)

    def price(self, prices: Floats, restriction: Restriction) -> Offers | None:
        forest = self._forest
        router = Router(forest.market, forest.layout, prices)
        value_m3, runs = self._value(router, prices, restriction)
        chosen = choose_runs(forest.sites, forest.blocks, restriction.must, runs)
        if chosen is None:
            return None

        members = forest.blocks.members
        volume_m3 = fill_runs(forest.sites, restriction, value_m3, runs, chosen)[members]
        member, period = np.divmod(np.flatnonzero(volume_m3), len(forest.periods))
        site, volume_m3 = members[member], volume_m3[member, period]
        cell_from = np.searchsorted(member, forest.blocks.member_from)
        cells = site * len(forest.periods) + period

        def detail(block: int) -> Harvest:
            own = slice(cell_from[block], cell_from[block + 1])
            return Harvest(cells[own].copy(), volume_m3[own].copy(), prices)

        return Offers(self._totals(site, period, volume_m3, cell_from, router.routes(site, period)), detail)

    def site_values(self, prices: Floats, restriction: Restriction) -> tuple[Floats, Floats]:
        """The value of each site's best run, and how much of that it loses to its roads in its block's best column."""
        forest = self._forest
        _, runs = self._value(Router(forest.market, forest.layout, prices), prices, restriction)
        values, losses = np.full(len(runs.start) - 1, -np.inf), np.zeros(len(runs.start) - 1)
        np.maximum.at(values, np.repeat(np.arange(len(values)), np.diff(runs.start)), runs.value[: runs.start[-1]])
        if (chosen := choose_runs(forest.sites, forest.blocks, restriction.must, runs)) is not None:
            is_cut = chosen != NONE
            losses[is_cut] = values[is_cut] - runs.value[chosen[is_cut]]
        return values, losses

    def _value(self, router: Router, prices: Floats, restriction: Restriction) -> tuple[Floats, Runs]:
        sites, layout, periods = self._forest.sites, self._forest.layout, len(self._forest.periods)
        cells = np.flatnonzero(allowed_cells(self._forest, restriction))
        value_m3 = prices[layout.cut : layout.stored].reshape(-1, periods)[sites.method]
        value_m3.ravel()[cells] += router.values(*np.divmod(cells, periods))
        return value_m3, value_runs(sites, restriction, value_m3, prices[: layout.delivered], self._room)

    def _totals(self, site: Ints, period: Ints, volume_m3: Floats, cell_from: Ints, routes: Routes) -> csr_array:
        forest = self._forest
        room = 3 * routes.order.size + 3 * len(site)
        starts, totals, amounts = np.zeros(len(cell_from), np.int64), np.empty(room, np.int64), np.empty(room)
        cut = forest.layout.cut + forest.sites.method[site] * len(forest.periods) + period
        place = np.full(forest.layout.size, NONE)
        cells = (site, period, cut, volume_m3, cell_from)
        _tally(forest.market, forest.layout, *cells, routes, place, starts, totals, amounts)
        return csr_array((amounts[: starts[-1]], totals[: starts[-1]], starts), (len(starts) - 1, forest.layout.size))


@compiled
def _add(total: int, amount: float, start: int, end: int, place: Ints, totals: Ints, amounts: Floats) -> int:
    """Add to a total of the column that lies from `start` to `end`, and return its new end."""
    if place[total] < start:
        place[total], totals[end], amounts[end] = end, total, 0.0
        end += 1
    amounts[place[total]] += amount
    return end


@compiled
def _tally(
    market: Market,
    layout: Layout,
    site: Ints,
    period: Ints,
    cut: Ints,
    volume_m3: Floats,
    cell_from: Ints,
    routes: Routes,
    place: Ints,
    starts: Ints,
    totals: Ints,
    amounts: Floats,
) -> None:
    """Sum each block's cells into one sparse row of totals."""
    periods = len(market.road_state)
    for block in range(len(cell_from) - 1):
        start = end = starts[block]
        for cell in range(cell_from[block], cell_from[block + 1]):
            s, haul_cost = site[cell], 0.0
            if place[s] < start:
                end = _add(s, np.float64(1), start, end, place, totals, amounts)
            end = _add(cut[cell], volume_m3[cell], start, end, place, totals, amounts)
            for a in range(routes.order.shape[1]):
                if routes.order[cell, a] == NONE:
                    continue
                m3, stock = volume_m3[cell] * market.share[s, a], market.storage[s] * periods
                haul_cost += m3 * routes.haul_cost[cell, a]
                end = _add(layout.delivered + routes.order[cell, a], m3, start, end, place, totals, amounts)
                if routes.leaves[cell, a] != NONE:
                    end = _add(layout.stored + stock + period[cell], m3, start, end, place, totals, amounts)
                    end = _add(
                        layout.retrieved + stock + routes.leaves[cell, a], m3, start, end, place, totals, amounts
                    )
            end = _add(layout.haul_cost, haul_cost, start, end, place, totals, amounts)
        starts[block + 1] = end
