"""Chooses the sites with a small MIP, since allowable cuts are knapsacks and a dive packs those badly.

Any duals give a linear estimate of what a choice of sites is worth. The MIP maximises the least of the estimates so
far, under the rules that concern sites alone, and each choice that is tried adds the estimate of its own duals.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, csr_array, hstack, vstack

from optiwood.arrays import Bools, Floats
from optiwood.engine.dive import Diver, Step
from optiwood.engine.highs import Mip, solve_mip
from optiwood.engine.program import Program
from optiwood.tactical.solver.model.blocks import cliques_of
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.search.branching import AnnualProblem

_MOST_ESTIMATES = 30
_NODES, _PROVING_NODES = 50, 1000
# HiGHS's bound is trusted to ten times its tolerances, and not at all on rows of a wider range than this.
_PROVING_SLACK, _WIDEST_RANGE = 1e-5, 1e7


class Choice(NamedTuple):
    is_cut: Bools
    estimate: float


class Selection:
    def __init__(self, problem: AnnualProblem, program: Program, root: Step[Restriction]) -> None:
        self._pricer, self._program = problem.pricer, program
        self._root, count = root.restriction, len(root.restriction.must)
        others = hstack([program.on_totals[:, count:], program.on_variables], format="csr")
        self._is_site_row = np.diff(others.indptr) == 0
        own = np.flatnonzero(self._is_site_row)
        structure, limit = _structure(problem)
        self._rules = vstack([program.on_totals[own][:, :count], structure])
        self._rule_lower = np.append(program.row_lower[own], np.full(len(limit), -np.inf))
        self._rule_upper = np.append(program.row_upper[own], limit)
        self._values: list[Floats] = []
        self._constants: list[float] = []
        self.learn(root.relaxation.duals, root.restriction)

    def learn(self, duals: Floats, restriction: Restriction, down_to: float = -np.inf) -> None:
        """Add the estimate of these duals, which were found under this restriction.

        Each site is valued by itself, and then docked for waiting on its road, which makes the estimate exact for the
        choice that was tried. That can be unfair to other choices, so it is docked no further than `down_to`.
        """
        constant, values = self._estimate(duals)
        losses = self._pricer.site_values(self._program.prices(duals), restriction)[1]
        if losses.sum() > 0:
            values -= losses * np.clip((constant + values @ restriction.may - down_to) / losses.sum(), 0, 1)
        self._values.append(values / self._program.scale)
        self._constants.append(constant / self._program.scale)
        if len(self._values) > _MOST_ESTIMATES:
            del self._values[1], self._constants[1]

    def choose(
        self, within: Restriction, gap: float, diver: Diver[Restriction], *, near: Bools | None = None, changes: int = 0
    ) -> Choice | None:
        """The best choice under the restriction, at most so many changes from `near`, if that is given."""
        count, estimates = len(within.must), len(self._values)
        flips, most = (np.zeros(count), 0) if near is None else (1.0 - 2 * near, changes - near.sum())
        # The variables are the sites, and then the estimate.
        rows = [
            [self._rules, None],
            [csr_array(flips[None]), None],
            [csr_array(-np.array(self._values)), csr_array(np.ones((estimates, 1)))],
        ]
        mip = Mip(
            gain=np.append(np.zeros(count), 1.0),
            lower=np.append(within.must, -np.inf),
            upper=np.append(within.may | within.must, np.inf),
            is_integer=np.arange(count + 1) < count,
            rows=block_array(rows, format="csr"),
            row_lower=np.append(self._rule_lower, np.full(estimates + 1, -np.inf)),
            row_upper=np.append(self._rule_upper, [most, *self._constants]),
        )
        is_small = near is not None or bool((within.may & ~within.must).sum() < 100)
        seed = int(diver.rng.integers(2**31))
        found = solve_mip(mip, diver.stop, gap=gap, nodes=_NODES, seed=seed, is_small=is_small)
        return Choice(found.values[:count] > 0.5, found.values[-1] * self._program.scale) if found else None

    def ceiling(self, duals: Floats, diver: Diver[Restriction]) -> float:
        """No plan is worth more than the best choice of whole sites, each in its best run at these duals."""
        (constant, values), root, scale = self._estimate(duals), self._root, self._program.scale
        entries = np.abs(self._rules.data[self._rules.data != 0])
        if not math.isfinite(constant) or entries.max(initial=1) > _WIDEST_RANGE * entries.min(initial=1):
            return math.inf
        is_integer, rules = np.ones_like(root.must), (self._rules.tocsr(), self._rule_lower, self._rule_upper)
        mip = Mip(values / scale, root.must.astype(float), root.may.astype(float), is_integer, *rules)
        found = solve_mip(mip, diver.stop, gap=0, nodes=_PROVING_NODES, seed=0, is_small=True)
        return constant + (found.bound + _PROVING_SLACK) * scale if found else math.inf

    def _estimate(self, duals: Floats) -> tuple[float, Floats]:
        """A constant and a value for each site, whose sum no plan of those sites passes."""
        kept = np.where(self._is_site_row, 0.0, duals)
        values = self._pricer.site_values(self._program.prices(kept), self._root)[0]
        return self._program.dual_value(kept), np.nan_to_num(values, neginf=0)


def _structure(problem: AnnualProblem) -> tuple[csr_array, Floats]:
    """R6 and R7 as rows over the sites, with their upper limits."""
    road, sites = problem.sites.road, range(len(problem.sites.road))
    rows = [(dict.fromkeys(clique, 1.0), 1.0) for clique in cliques_of(problem.adjacency)]
    rows += [({site: 1.0, road[site]: -1.0}, 0.0) for site in sites if road[site] != NONE]
    for site in np.flatnonzero(problem.sites.needs_user).tolist():
        rows.append(({site: 1.0} | dict.fromkeys(np.flatnonzero(road == site).tolist(), -1.0), 0.0))
    entries = np.array([(at, *entry) for at, (row, _) in enumerate(rows) for entry in row.items()]).reshape(-1, 3)
    matrix = csr_array((entries[:, 2], entries[:, :2].T.astype(np.int32)), shape=(len(rows), len(sites)))
    return matrix, np.array([limit for _, limit in rows])
