"""A plan that is given as volumes and sales, as columns that the master can start from."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.problem import Mix, Offers
from optiwood.engine.program import Program
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.pricing.pricer import Cells, Harvest
from optiwood.tactical.solver.pricing.routes import Sales


def as_mix(forest: Forest, program: Program, volume_m3: Floats, sales: Sales, variables: Floats) -> Mix:
    """`volume_m3` is by site and period."""
    block_of, cells = forest.blocks.block_of, Cells.of(forest.blocks, volume_m3)
    count, index = len(cells.start) - 1, cells.site * len(forest.periods) + cells.t
    sales = sales.only(np.argsort(block_of[sales.site], kind="stable"))
    sold_from = np.searchsorted(block_of[sales.site], np.arange(count + 1))

    is_kept = _credited(forest, cells)

    def detail(block: int) -> Harvest:
        own, sold = slice(*cells.start[block : block + 2]), sales.only(slice(*sold_from[block : block + 2]))
        return Harvest(index[own], cells.volume_m3[own], cells.site[own][is_kept[own]], sales=sold)

    offers = Offers(harvest_totals(forest, cells) + sales_totals(forest, sales, block_of[sales.site], count), detail)
    return Mix(0.0, [offers.column(block) for block in range(count)], np.ones(count), variables).valued_by(program)


def harvest_totals(forest: Forest, cells: Cells) -> csr_array:
    """What cutting these whole sites adds to the totals, in a row per block."""
    block_of, sites = forest.blocks.block_of, np.unique(cells.site)
    cut = forest.layout.cut + forest.sites.method[cells.site] * len(forest.periods) + cells.t
    kept = block_of[cells.site[_credited(forest, cells)]]
    entries = [
        (block_of[sites], sites, np.ones(len(sites))),
        (block_of[cells.site], cut, cells.volume_m3),
        (kept, np.full(len(kept), forest.layout.kept), np.ones(len(kept))),
    ]
    return summed(entries, (len(cells.start) - 1, forest.layout.size))


def _credited(forest: Forest, cells: Cells) -> Bools:
    return forest.sites.keeps(cells.site, cells.t, cells.volume_m3) & (forest.case.terms.change_cost > 0)


def sales_totals(forest: Forest, sales: Sales, row: Ints, count: int) -> csr_array:
    """What these sales add to the totals, each in its `row` of `count`."""
    layout, at = forest.layout, np.flatnonzero(sales.leaves != NONE)
    stock = forest.market.storage[sales.site[at]] * len(forest.periods)
    entries = [
        (row, layout.delivered + sales.order, sales.m3),
        (row[at], layout.stored + stock + sales.t[at], sales.m3[at]),
        (row[at], layout.retrieved + stock + sales.leaves[at], sales.m3[at]),
        (np.arange(count), np.full(count, layout.haul_cost), np.bincount(row, sales.m3 * sales.haul_cost, count)),
    ]
    return summed(entries, (count, layout.size))


def summed(entries: Sequence[tuple[Ints, Ints, NDArray[Any]]], shape: tuple[int, int]) -> csr_array:
    """A matrix from lists of rows, columns and amounts."""
    rows, columns, amounts = map(np.concatenate, zip(*entries, strict=True))
    return coo_array((amounts, (rows, columns)), shape, dtype=np.float64).tocsr()
