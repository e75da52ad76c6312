"""The linear program, by column generation over groups of units.

Large groups find the prices quickly, but split many units between schedules. So each later pass makes every unit that
was split a group of its own. That ends in a vertex, which splits no more units than there are rows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import diags_array

from optiwood.arrays import Floats, Ints
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.highs import Mip, decide
from optiwood.engine.master import FIRST_PENALTY, Master
from optiwood.engine.problem import Mix, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop, Stopped
from optiwood.errors import SolverError
from optiwood.strategic.solver.pricing import Choices, Groups, Pricer

_GROUPS, _MOST_PASSES = 200, 8
_FIRST_TOLERANCE = 1e-5
_FEW_ROWS = 100
"""With more, a cold master spends hundreds of rounds on wild duals, and a survey comes first."""
_FINER = 1e-3
"""Than the gap asked for, in the later passes. The last digits are cheap there, and make the shadow prices exact."""


@dataclass(frozen=True)
class Solution:
    value: float
    bound: float
    duals: Floats
    choices: Choices
    shares: Floats
    """Of its unit's area, for each choice."""
    variables: Floats
    is_finished: bool = True


class NoSolutionError(Exception):
    """Carries the duals that prove it."""


class UnboundedError(Exception):
    """Carries a direction in which the program's own variables gain for ever."""


def relax(
    pricer: Pricer,
    program: Program,
    gap: float,
    stop: Stop,
    tell: Callable[[float, float], None] = lambda *_: None,
    near: Floats | None = None,
) -> Solution:
    """`tell` hears the value and the bound, and `near` are duals to start from.

    Raises Stopped if the stop comes before any solution.
    """
    pool = _first_groups(pricer)
    is_alone, units_per_group = np.bincount(pool)[pool] == 1, len(pool) / (pool.max() + 1)
    start, best = Relaxation(math.inf, _safe_duals(program) if near is None else near), None
    for _ in range(_MOST_PASSES):
        is_rough = best is None and not is_alone.all()
        sized = replace(program, total_size=program.total_size * (units_per_group if is_rough else 1))
        groups = Groups(pricer, np.unique(np.where(is_alone, -1 - np.arange(len(pool)), pool), return_inverse=True)[1])
        if best:
            start = Relaxation(
                best.bound, best.duals, Mix(best.value, groups.columns(best.choices), np.empty(0), best.variables)
            )
        generation = ColumnGeneration(Master(sized, groups.block_count), groups, stop)
        generation.penalty = max(FIRST_PENALTY * (1 if is_rough else units_per_group), 2 * _largest(sized, start.duals))
        tolerance = max(gap, _FIRST_TOLERANCE) if is_rough else gap * _FINER

        def hear(bound: float, best: Solution | None = best) -> bool:
            tell(best.value if best else -math.inf, min(bound, best.bound) if best else bound)
            return True

        try:
            if is_rough and near is None and len(program.row_lower) > _FEW_ROWS:
                start = generation.survey(None, start.duals, hear, partial(_with_by_products_priced, pricer, program))
            found = generation.relax(None, start, tolerance, hear)
        except Stopped:
            return _salvage(generation, best)
        if found.bound == -math.inf and not best:
            raise NoSolutionError(found.duals)
        if found.mix is None:
            raise SolverError(
                "The problem is numerically too delicate. Bring its factors nearer to each other in size."
            )
        best = _solution(found, found.mix)
        is_split = np.bincount(best.choices.unit) > 1
        if not is_rough and not (is_split & ~is_alone).any():
            break
        is_alone |= is_split
    assert best
    return best


def _first_groups(pricer: Pricer) -> Ints:
    """Neighbours go together, since their columns then touch few mills."""
    estate = pricer.estate
    nearest = np.argsort(estate.km, axis=1)[:, :2].T[::-1]
    order = np.lexsort((*nearest, pricer.model.kind))
    group = np.empty(estate.unit_count, np.int64)
    group[order] = np.arange(len(group)) * min(_GROUPS, len(group)) // len(group)
    return group


def _safe_duals(program: Program) -> Floats:
    """Duals at which none of the program's own variables gains, so that the first bound is finite."""
    if not (program.gain > 0).any():
        return np.zeros(len(program.row_lower))
    size, count = program.variable_size, len(program.gain)
    rows = (diags_array(1 / program.row_size) @ program.on_variables @ diags_array(size)).tocsr()
    lower, upper = (np.where(np.isfinite(side), 0, side) for side in (program.row_lower, program.row_upper))
    gain = program.gain * size / (largest := np.abs(program.gain * size).max())
    ray = decide(Mip(gain, np.zeros(count), np.ones(count), np.zeros(count, np.bool_), rows, lower, upper), Stop())
    assert ray
    if gain @ ray.values > 1e-9:
        raise UnboundedError(ray.values)
    return program.signed(ray.row_duals * largest / program.row_size)


def _with_by_products_priced(pricer: Pricer, program: Program, duals: Floats) -> Floats:
    """Each by-product is worth at its mill what its best link earns. A chain of them takes a turn for each step."""
    duals, balances = duals.copy(), program.on_variables[len(pricer.model.rows) :].tocoo()
    balance, link = (at[balances.data > 0] for at in balances.coords)
    for _ in range(5):
        gain = np.full(balances.shape[0], -np.inf)
        np.maximum.at(gain, balance, program.reduced_gain(duals)[link])
        duals[len(pricer.model.rows) :] = (duals[len(pricer.model.rows) :] + gain).clip(0)
    return duals


def _largest(program: Program, duals: Floats) -> float:
    return float(np.abs(duals * program.row_size).max(initial=0)) / program.scale


def _solution(proof: Relaxation, mix: Mix) -> Solution:
    choices, went = Choices.join([column.detail for column in mix.columns]).distinct()
    shares = np.bincount(went, mix.weights.repeat([len(column.detail.unit) for column in mix.columns]))
    return Solution(mix.value, proof.bound, proof.duals, choices, shares.astype(np.float64), mix.variables.clip(0))


def _salvage(generation: ColumnGeneration[None], earlier: Solution | None) -> Solution:
    """The best that a stopped pass has."""
    proof, mix = generation.so_far, generation.master.mix() if generation.master.is_feasible else None
    if earlier and earlier.bound < proof.bound:
        proof = Relaxation(earlier.bound, earlier.duals)
    if mix and (earlier is None or mix.value > earlier.value):
        earlier = _solution(proof, mix)
    if earlier is None:
        raise Stopped
    return replace(earlier, bound=proof.bound, duals=proof.duals, is_finished=False)
