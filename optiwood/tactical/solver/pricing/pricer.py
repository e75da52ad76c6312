"""Prices to columns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Floats, Ints
from optiwood.engine.problem import Offers
from optiwood.tactical.solver.model.blocks import Blocks
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.pricing.choice import choose_runs
from optiwood.tactical.solver.pricing.routes import Sales
from optiwood.tactical.solver.pricing.runs import Runs, fill_runs, most_runs, value_runs


@dataclass(frozen=True, slots=True)
class Harvest:
    """The detail of a column."""

    cells: Ints
    """site × periods + period."""
    volume_m3: Floats
    kept: Ints
    """The sites whose start it is credited with keeping."""
    prices: Floats | None = None
    """The flows of a priced column follow from these, and are worked out again only for the final plan."""
    sales: Sales | None = None
    """The flows of any other column."""


class Cells(NamedTuple):
    """What is cut where and when. Block b has the cells from `start[b]` up to `start[b + 1]`."""

    start: Ints
    site: Ints
    t: Ints
    volume_m3: Floats

    @classmethod
    def of(cls, blocks: Blocks, volume_m3: Floats) -> "Cells":
        """From a volume for each site and period."""
        member, t = np.divmod(np.flatnonzero(volume_m3[blocks.members]), volume_m3.shape[1])
        site = blocks.members[member]
        return cls(np.searchsorted(member, blocks.member_from), site, t, volume_m3[site, t])


class Pricer(ABC):
    """Finds each block's best runs. The totals begin with whether each site is cut, and end with the kept starts."""

    def __init__(self, sites: Sites, blocks: Blocks) -> None:
        self.sites, self.blocks, self._room = sites, blocks, most_runs(sites)

    @abstractmethod
    def worth(self, prices: Floats, restriction: Restriction) -> Floats:
        """What a m³ earns, by site and period, wherever the restriction allows one to be cut."""

    @abstractmethod
    def _totals(self, prices: Floats, cells: Cells) -> csr_array:
        """A row per block."""

    def price(self, prices: Floats, restriction: Restriction) -> Offers | None:
        value_m3, runs = self._value(prices, restriction)
        chosen = choose_runs(self.sites, self.blocks, restriction.must, runs)
        if chosen is None:
            return None
        cells = Cells.of(self.blocks, fill_runs(self.sites, restriction, value_m3, runs, chosen))
        index = cells.site * len(self.sites.ready) + cells.t
        totals, is_kept = self._totals(prices, cells), np.zeros(len(index), dtype=np.bool_)
        if prices[-1] > 0:
            is_kept = self.sites.keeps(cells.site, cells.t, cells.volume_m3) & restriction.may_keep[cells.site]
            blocks = self.blocks.block_of[cells.site[is_kept]]
            totals = totals + csr_array((np.ones(len(blocks)), (blocks, 0 * blocks + len(prices) - 1)), totals.shape)

        def detail(block: int) -> Harvest:
            own = slice(cells.start[block], cells.start[block + 1])
            return Harvest(index[own].copy(), cells.volume_m3[own].copy(), cells.site[own][is_kept[own]], prices)

        return Offers(totals, detail)

    def site_values(self, prices: Floats, restriction: Restriction) -> tuple[Floats, Floats]:
        """The value of each site's best run, and how much of that it loses to its roads in its block's best column."""
        _, runs = self._value(prices, restriction)
        values, losses = np.full(len(runs.start) - 1, -np.inf), np.zeros(len(runs.start) - 1)
        np.maximum.at(values, np.repeat(np.arange(len(values)), np.diff(runs.start)), runs.value[: runs.start[-1]])
        if (chosen := choose_runs(self.sites, self.blocks, restriction.must, runs)) is not None:
            is_cut = chosen != NONE
            losses[is_cut] = values[is_cut] - runs.value[chosen[is_cut]]
        return values, losses

    def _value(self, prices: Floats, restriction: Restriction) -> tuple[Floats, Runs]:
        value_m3 = self.worth(prices, restriction)
        return value_m3, value_runs(self.sites, restriction, value_m3, prices[: len(value_m3)], prices[-1], self._room)
