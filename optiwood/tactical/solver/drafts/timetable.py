"""Which sites to cut and when, with estimates in place of the market.

What is left of the master is the machines, the allowable cut and adjacency, and a column has a few entries per site.
"""

from collections.abc import Sequence
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.program import Program
from optiwood.tactical.solver.drafts.estimates import Estimate
from optiwood.tactical.solver.model.blocks import Blocks, make_blocks
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import Sites
from optiwood.tactical.solver.pricing.pricer import Cells, Pricer
from optiwood.tactical.solver.search.bookings import harvest_totals, summed
from optiwood.tactical.solver.search.branching import AnnualProblem


class Timetable:
    """The problem of some whole blocks, while the other sites keep their volumes. It earns the least estimate."""

    def __init__(
        self,
        forest: Forest,
        root: Restriction,
        rest: Program,
        estimates: Sequence[Estimate],
        is_free: Bools,
        volume_m3: Floats,
    ) -> None:
        """`rest` is the master without the market."""
        self._free, self._kept_m3 = np.flatnonzero(is_free), volume_m3 * ~is_free[:, None]
        sites, layout = forest.sites.only(self._free), forest.layout
        if is_free.all():
            blocks, adjacency = forest.blocks, forest.adjacency
        else:
            number = {site: at for at, site in enumerate(self._free.tolist())}
            adjacency = nx.Graph([(number[a], number[b]) for a, b in forest.adjacency.subgraph(number).edges])
            blocks = make_blocks(sites.road, adjacency)[0]

        # The first estimate is the objective. The others count by how far they fall short of it.
        first, *others = (Estimate(e.of(self._kept_m3), e.value_m3[self._free]) for e in estimates)
        shortfalls = [Estimate(first.constant - e.constant, first.value_m3 - e.value_m3) for e in others]
        value_m3 = np.array([estimate.value_m3 for estimate in (first, *shortfalls)])
        self.problem = AnnualProblem(_Pricer(sites, blocks, value_m3, len(forest.methods)), adjacency)
        self.root = Restriction._make(values[self._free] for values in root)

        credit = rest.total_gain[layout.kept]
        rest = replace(rest, total_gain=0 * rest.total_gain, offset=first.constant)
        rest = rest.given(harvest_totals(forest, Cells.of(forest.blocks, self._kept_m3)).sum(axis=0))
        site_values = np.abs(value_m3 * self.root.allows(sites)).max(axis=2) * sites.volume_m3
        totals, constants = np.r_[self._free, layout.cut : layout.stored], np.array([e.constant for e in shortfalls])
        self.program = _with_estimates(rest, totals, constants, site_values, credit)

    def volumes(self, own_m3: Floats) -> Floats:
        """Of all the sites, from those of the free ones."""
        volume_m3 = self._kept_m3.copy()
        volume_m3[self._free] = own_m3
        return volume_m3


def _with_estimates(rest: Program, totals: Ints, constants: Floats, site_values: Floats, credit: float) -> Program:
    """Keep these totals, and add one per estimate, the kept starts, and a variable for the largest shortfall.

    `constants` are the shortfalls'. `site_values` has a row for the objective, and then one for each shortfall.
    """
    count, size = len(constants), site_values.mean(axis=1)
    # A shortfall may not depend on the free sites at all, and its row must still be of a size that HiGHS can bear.
    size = np.maximum(size, max(1e-3 * size[0], 1e-6 * np.abs(constants).max(initial=0), 1e-3))
    most = max(constants + site_values[1:].sum(axis=1), default=0.0)
    return replace(
        rest,
        on_totals=block_diag([rest.on_totals[:, totals], eye_array(count, count + 2, k=1)], format="csr"),
        on_variables=block_diag([rest.on_variables, csr_array(-np.ones((count, 1)))], format="csr"),
        row_lower=np.append(rest.row_lower, np.full(count, -np.inf)),
        row_upper=np.append(rest.row_upper, -constants),
        lower=np.append(rest.lower, 0),
        upper=np.append(rest.upper, max(most, 0)),
        total_gain=np.r_[np.zeros(len(totals)), 1, np.zeros(count), credit],
        gain=np.append(rest.gain, -1),
        total_size=np.r_[rest.total_size[totals], size, 1],
    )


class _Pricer(Pricer):
    """The totals are the sites, the cut by method and period, each layer of `value_m3`, and the kept starts."""

    def __init__(self, sites: Sites, blocks: Blocks, value_m3: Floats, method_count: int) -> None:
        super().__init__(sites, blocks)
        self._value_m3, self._first_value = value_m3, len(sites.road) + method_count * len(sites.ready)

    def worth(self, prices: Floats, restriction: Restriction) -> Floats:
        cut = prices[len(self.sites.road) : self._first_value].reshape(-1, len(self.sites.ready))
        return cut[self.sites.method] + np.einsum("k,kst->st", prices[self._first_value : -1], self._value_m3)

    def _totals(self, prices: Floats, cells: Cells) -> csr_array:
        block_of, sites, count = self.blocks.block_of, np.unique(cells.site), len(self._value_m3)
        block = block_of[cells.site]
        cut = len(block_of) + self.sites.method[cells.site] * len(self.sites.ready) + cells.t
        values = self._value_m3[:, cells.site, cells.t] * cells.volume_m3
        entries = [
            (block_of[sites], sites, np.ones(len(sites))),
            (block, cut, cells.volume_m3),
            (np.tile(block, count), self._first_value + np.arange(count).repeat(len(block)), values.ravel()),
        ]
        return summed(entries, (len(cells.start) - 1, self._first_value + count + 1))
