"""One schedule for each unit, near the optimum of the linear program.

A small MIP chooses among the schedules that are all but tied. The wood is then sent again. In both, a row may be broken
at a high price, since equal rows and tight mills seldom leave any whole choice that meets them.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from optiwood.arrays import Floats, Ints
from optiwood.engine.highs import Mip, solve_mip
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop, Stopped
from optiwood.strategic.solver.master import elastic
from optiwood.strategic.solver.pricing import Choices, Pricer
from optiwood.strategic.solver.relax import Solution, relax

_NUDGES, _ALTERNATIVES, _NODES = np.geomspace(0.003, 1, 24), 300, 100
_CHOOSING, _SENDING = 10, 1000
"""What it costs to break a row by an ordinary unit's part in it, in the worth of such a unit."""


def rounded(pricer: Pricer, relaxed: Solution, gap: float, stop: Stop) -> tuple[Pricer, Solution]:
    """The solution, with the pricer of the estate that is left. The stop ends only the choosing."""
    program, count = pricer.model.program, len(pricer.model.rows)

    def softened(factor: float) -> Program:
        return elastic(program, (factor * program.scale / program.row_size + 2 * np.abs(relaxed.duals))[:count])

    schedules = _heaviest(relaxed.choices, relaxed.shares)
    if (schedules[relaxed.choices.unit] != relaxed.choices.schedule).any():
        with suppress(Stopped):
            stop.check()
            schedules = _choose(pricer, softened(_CHOOSING), relaxed, schedules, stop)
    left = Pricer(pricer.estate.only(schedules), pricer.model)
    sent = relax(left, softened(_SENDING), gap, Stop(), near=relaxed.duals)
    return left, replace(sent, variables=sent.variables[: len(program.gain)])


def _heaviest(choices: Choices, shares: Floats) -> Ints:
    schedules, one, went = np.unique(choices.schedule, return_index=True, return_inverse=True)
    order, best = np.argsort(np.bincount(went, shares)), np.zeros(choices.unit.max() + 1, np.int64)
    best[choices.unit[one][order]] = schedules[order]
    return best


def _alternatives(pricer: Pricer, relaxed: Solution) -> Choices:
    """The choices that win when the duals are nudged, and that lose least at the true ones."""
    program, random = pricer.model.program, np.random.default_rng(0)
    usual, worth = pricer.best(prices := program.prices(relaxed.duals))
    found = []
    for nudge in _NUDGES:
        noise = random.normal(0, nudge, len(relaxed.duals))
        duals = relaxed.duals + noise * (np.abs(relaxed.duals) + 0.05 * program.scale / program.row_size)
        choices, _ = pricer.best(program.prices(program.signed(duals)))
        found.append(choices.take(choices.schedule != usual.schedule))
    choices, _ = Choices.join(found).distinct()
    each = np.arange(len(choices.unit))
    loss = (worth * pricer.estate.area_ha)[choices.unit] - pricer.totals(choices, each, len(each)) @ prices
    return choices.take(np.argsort(loss)[:_ALTERNATIVES])


def _choose(pricer: Pricer, program: Program, relaxed: Solution, otherwise: Ints, stop: Stop) -> Ints:
    """The MIP's variables are the program's, a share for each choice, and a binary for each schedule."""
    choices, _ = Choices.join([relaxed.choices, _alternatives(pricer, relaxed)]).distinct()
    is_free = np.bincount(choices.unit)[choices.unit] > 1
    fixed, free = choices.take(~is_free), choices.take(is_free)
    program = program.given(pricer.totals(fixed, 0 * fixed.unit, 1).toarray()[0])
    totals = pricer.totals(free, each := np.arange(len(free.unit)), len(each))
    schedules, one, schedule = np.unique(free.schedule, return_index=True, return_inverse=True)
    _, unit = np.unique(free.unit[one], return_inverse=True)
    shrink, size = diags_array(1 / program.row_size), program.variable_size
    rows = block_array(
        [
            [shrink @ program.on_variables @ diags_array(size), shrink @ program.on_totals @ totals.T, None],
            [None, _sums(schedule), -eye_array(len(one))],
            [None, None, _sums(unit)],
        ],
        format="csr",
    )
    sides, own = np.append(np.zeros(len(one)), np.ones(unit.max() + 1)), len(size) + len(each)
    mip = Mip(
        gain=np.concatenate([program.gain * size, totals @ program.total_gain, np.zeros(len(one))]) / program.scale,
        lower=np.zeros(rows.shape[1]),
        upper=np.append(program.upper, np.ones(len(each) + len(one))),
        is_integer=np.arange(rows.shape[1]) >= own,
        rows=rows,
        row_lower=np.append(shrink @ program.row_lower, sides),
        row_upper=np.append(shrink @ program.row_upper, sides),
    )
    chosen = otherwise.copy()
    if solution := solve_mip(mip, stop, gap=1e-5, nodes=_NODES, seed=0, is_small=False):
        is_taken = solution.values[own:] > 0.5
        chosen[free.unit[one][is_taken]] = schedules[is_taken]
    return chosen


def _sums(owner: Ints) -> csr_array:
    return csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
