"""Chooses the sites with a small MIP, since allowable cuts are knapsacks and a dive packs those badly.

Any duals give a linear estimate of what a choice of sites is worth, never too low. The MIP maximises the least of
the estimates so far, under the rules that concern sites alone. Its own bound is thus a bound on every plan.
"""

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from optiwood.arrays import Bools, Floats
from optiwood.engine.highs import Mip, solve_mip
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop
from optiwood.tactical.solver.model.blocks import cliques_of
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.search.branching import AnnualProblem

_NODES = 200


class Selection:
    def __init__(self, problem: AnnualProblem, program: Program, root: Restriction) -> None:
        self._pricer, self._program, self._root = problem.pricer, program, root
        count = len(root.must)
        others = hstack([program.on_totals[:, count:], program.on_variables], format="csr")
        self._is_site_row = np.diff(others.indptr) == 0
        own = np.flatnonzero(self._is_site_row)
        structure, limit = _structure(problem)
        self._rows = vstack([program.on_totals[own][:, :count], structure])
        self._row_lower = np.append(program.row_lower[own], np.full(len(limit), -np.inf))
        self._row_upper = np.append(program.row_upper[own], limit)
        self._values: list[Floats] = []
        self._constants: list[float] = []
        self._possible = root.may.copy()

    def learn(self, duals: Floats) -> None:
        duals = np.where(self._is_site_row, 0.0, duals)
        values = self._pricer.site_values(self._program.prices(duals), self._root)
        self._possible &= np.isfinite(values)
        self._values.append(np.where(np.isfinite(values), values, 0.0) / self._program.scale)
        self._constants.append(self._program.dual_value(duals) / self._program.scale)

    def choose(self, stop: Stop, gap: float, seed: int) -> tuple[Bools, float, float] | None:
        """The sites to cut, their estimate, and the bound."""
        count, estimates = len(self._possible), len(self._values)
        rules = hstack([self._rows, csr_array((self._rows.shape[0], 1))])
        mip = Mip(
            gain=np.append(np.zeros(count), 1.0),
            lower=np.append(self._root.must & self._possible, -np.inf),
            upper=np.append(self._possible, np.inf),
            is_integer=np.arange(count + 1) < count,
            rows=vstack([rules, csr_array(np.column_stack([-np.array(self._values), np.ones(estimates)]))], "csr"),
            row_lower=np.append(self._row_lower, np.full(estimates, -np.inf)),
            row_upper=np.append(self._row_upper, self._constants),
        )
        result = solve_mip(mip, stop, gap=gap, nodes=_NODES, seed=seed)
        if result is None:
            return None
        return result.values[:count] > 0.5, result.value * self._program.scale, result.bound * self._program.scale


def _structure(problem: AnnualProblem) -> tuple[csr_array, Floats]:
    """R6 and R7 as rows over the sites, with their upper limits."""
    forest = problem.forest
    road, sites = forest.sites.road, range(len(forest.sites.road))
    rows = [(dict.fromkeys(clique, 1.0), 1.0) for clique in cliques_of(forest.adjacency)]
    rows += [({site: 1.0, road[site]: -1.0}, 0.0) for site in sites if road[site] != NONE]
    for site in np.flatnonzero(forest.sites.needs_user).tolist():
        rows.append(({site: 1.0} | dict.fromkeys(np.flatnonzero(road == site).tolist(), -1.0), 0.0))
    entries = np.array([(at, *entry) for at, (row, _) in enumerate(rows) for entry in row.items()]).reshape(-1, 3)
    matrix = csr_array((entries[:, 2], entries[:, :2].T.astype(np.int32)), shape=(len(rows), len(sites)))
    return matrix, np.array([limit for _, limit in rows])
