"""The market, priced out of the master: at any duals of its rows, what a cut earns is linear in the volumes."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array
from scipy.sparse.csgraph import connected_components

from optiwood.arrays import Floats
from optiwood.engine.program import Program
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.pricing.market import MarketPricer


class Estimate(NamedTuple):
    """No way of selling a cut earns more than this says. It leaves out the cost of the machines."""

    constant: float
    value_m3: Floats
    """By site and period."""

    def of(self, volume_m3: Floats) -> float:
        return self.constant + float((self.value_m3 * volume_m3).sum())


class Appraiser:
    """Splits the master in two: the rows that the wood's way touches, however indirectly, and the rest."""

    def __init__(self, forest: Forest, root: Restriction, program: Program) -> None:
        self._root, self._pricer, layout = root, MarketPricer(forest), forest.layout
        flows = np.r_[layout.delivered : layout.cut, layout.stored : layout.size]
        links = block_array([[None, program.on_variables], [program.by_variable, None]])
        by_row, by_variable = np.split(connected_components(links)[1], [len(program.row_lower)])
        of_market = by_row[np.diff(program.on_totals[:, flows].indptr) > 0]
        self.is_market_row, is_market_variable = np.isin(by_row, of_market), np.isin(by_variable, of_market)
        self._market = program.part(self.is_market_row, is_market_variable)
        self.rest = program.part(~self.is_market_row, ~is_market_variable)

    def estimate(self, duals: Floats) -> Estimate:
        """`duals` are for all the master's rows."""
        duals, volume_m3 = duals[self.is_market_row], self._pricer.sites.volume_m3
        prices = self._market.prices(duals)
        fixed_m3 = prices[: len(volume_m3)] / np.where(volume_m3 > 0, volume_m3, 1)
        return Estimate(self._market.dual_value(duals), self._pricer.worth(prices, self._root) + fixed_m3[:, None])
