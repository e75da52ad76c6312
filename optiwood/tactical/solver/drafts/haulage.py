"""Where the wood goes once it is known what is cut when.

Assortments and periods then meet only in the master's rows, so each assortment of each period can be a block. Its
columns touch a handful of orders where a site's touch hundreds, which makes this master far faster.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.master import Master
from optiwood.engine.problem import Column, Mix, Offers, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.pricing.pricer import Cells
from optiwood.tactical.solver.pricing.routes import Router, Sales
from optiwood.tactical.solver.search.bookings import as_mix, harvest_totals, sales_totals

TOLERANCE = 2e-5


class Haulage:
    """A problem for the engine with nothing to branch on. A column's detail is the prices that it was made at."""

    def __init__(self, forest: Forest, whole: Program, volume_m3: Floats) -> None:
        """`volume_m3` is a valid cut, by site and period."""
        self._forest, self._whole, self._volume_m3 = forest, whole, volume_m3
        self._cells = Cells.of(forest.blocks, volume_m3)
        self.program = whole.given(harvest_totals(forest, self._cells).sum(axis=0))
        self.block_count = len(forest.periods) * len(forest.assortments)
        self._master = Master(self.program, self.block_count)

    @property
    def work(self) -> float:
        return self._master.work

    def solve(self, duals: Floats, stop: Stop) -> Relaxation:
        """The best flows, starting from these duals."""
        generation = ColumnGeneration(self._master, self, stop)
        return generation.relax(None, Relaxation(math.inf, duals), TOLERANCE, lambda _: True)

    def price(self, prices: Floats, restriction: None) -> Offers:
        sales = self._sales(prices)
        return Offers(sales_totals(self._forest, sales, self._blocks(sales), self.block_count), lambda _: prices)

    def admits(self, restriction: None, columns: Sequence[Column]) -> Bools:
        return np.ones(len(columns), dtype=np.bool_)

    def branch(self, restriction: None, mix: Mix) -> Sequence[None]:
        return []

    def plan(self, mix: Mix) -> Mix:
        """A solution of this problem as one of the whole."""
        prices = {id(column.detail): column.detail for column in mix.columns}
        weights: dict[int, Floats] = defaultdict(lambda: np.zeros(self.block_count))
        for column, weight in zip(mix.columns, mix.weights, strict=True):
            weights[id(column.detail)][column.block] += weight
        parts = []
        for key, by_block in weights.items():
            sales = self._sales(prices[key])
            m3 = sales.m3 * by_block[self._blocks(sales)]
            parts.append(sales._replace(m3=m3).only(np.flatnonzero(m3)))
        return as_mix(self._forest, self._whole, self._volume_m3, Sales.joined(parts), mix.variables)

    def _sales(self, prices: Floats) -> Sales:
        router = Router(self._forest.market, self._forest.layout, prices)
        return router.sales(self._cells.site, self._cells.t, self._cells.volume_m3)

    def _blocks(self, sales: Sales) -> Ints:
        return sales.t * len(self._forest.assortments) + sales.assortment
