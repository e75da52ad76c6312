"""The restricted master: one HiGHS model that keeps its basis while columns come and go."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import highspy
import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array

from optiwood.arrays import Bools, Floats
from optiwood.engine.highs import add_columns, checked, new_maximiser, set_options
from optiwood.engine.problem import Column, Mix
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop
from optiwood.engine.tolerances import FEASIBLE, LP_FEASIBLE
from optiwood.errors import SolverError

FIRST_PENALTY = 10.0
_OPTIONS: dict[str, float | str] = {
    "solver": "simplex",
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": LP_FEASIBLE,
}
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1
# HiGHS can call back on every pivot, but each call waits for the GIL. Solving in slices is cheaper, and repeats.
_SLICE_PIVOTS = 3000
_LARGE_ROWS, _MANY_CHANGES, _DENSE_ENTRIES = 1000, 700, 30
_ENTRIES_PER_WORK = 20_000
_Status = highspy.HighsModelStatus


@dataclass(frozen=True)
class MasterSolution:
    value: float
    """With the penalties of any rows that it breaks."""
    duals: Floats
    block_duals: Floats
    is_feasible: bool
    pivots: int


class Master:
    """Always solvable: where columns are lacking, artificial ones fill in at a penalty.

    The LP's columns are the program's variables, the artificials, and then the generated columns. Its rows are the
    program's, and then one per block.
    """

    def __init__(self, program: Program, block_count: int) -> None:
        self.program, self.block_count = program, block_count
        self.columns: list[Column] = []
        self.work = 0.0
        """A count of the work done that repeats from run to run, unlike time."""
        self.is_feasible = False
        """Whether the last solution is."""
        self._enabled = np.empty(0, dtype=np.bool_)
        self._last_useful = np.empty(0, dtype=np.int64)
        self._values = np.empty(0)
        self._value = 0.0
        self._solves = 0
        self._changes = 0
        """The columns added, and those in use that were barred, since the last solve."""
        self._bounds_changed = False

        # The LP is scaled so that an ordinary column has entries near 1. HiGHS cannot do that as well, because it
        # chooses its scales before the columns have come.
        ones, shrink = np.ones(block_count), diags_array(1 / program.row_size)
        row_lower, row_upper = np.append(shrink @ program.row_lower, ones), np.append(shrink @ program.row_upper, ones)
        self._highs = new_maximiser(row_lower, row_upper, **_OPTIONS)
        size = program.variable_size
        entries = (diags_array(size) @ program.by_variable @ shrink).tocsr()
        add_columns(
            self._highs, program.gain * size / program.scale, program.lower / size, program.upper / size, entries
        )

        at_rest = np.append(shrink @ program.on_variables @ np.clip(0, program.lower, program.upper), 0 * ones)
        push = (at_rest < row_lower).astype(float) - (at_rest > row_upper)
        artificials, count = diags_array(push).tocsr()[push != 0], np.count_nonzero(push)
        add_columns(self._highs, np.full(count, -FIRST_PENALTY), np.zeros(count), np.full(count, np.inf), artificials)
        self._penalty = FIRST_PENALTY
        self._artificials = slice(len(size), len(size) + count)
        self._first = self._artificials.stop

        # A column is its totals and a mark for its block; this takes that to its entries in the LP.
        self._to_entries = block_diag([program.by_total @ shrink, eye_array(block_count)], format="csr")
        self._room = len(push) + 2 * block_count + 50

    def add(self, columns: Sequence[Column]) -> None:
        if not columns:
            return
        count, total_count = len(columns), len(self.program.total_size)
        index = np.concatenate([part for c in columns for part in (c.totals, (total_count + c.block,))])
        amounts = np.concatenate([part for c in columns for part in (c.amounts, (1.0,))])
        starts = np.cumsum([0, *(len(column.totals) + 1 for column in columns)])
        points = csr_array((amounts, index, starts), shape=(count, total_count + self.block_count))
        gain = points @ np.append(self.program.total_gain, np.zeros(self.block_count)) / self.program.scale
        add_columns(self._highs, gain, np.zeros(count), np.full(count, np.inf), points @ self._to_entries)
        self.columns += columns
        self._changes += count
        self._enabled = np.append(self._enabled, np.ones(count, dtype=np.bool_))
        self._last_useful = np.append(self._last_useful, np.full(count, self._solves))

    def restrict(self, admits: Callable[[Sequence[Column]], Bools], wanted: Sequence[Column]) -> None:
        """Use only the columns that `admits` passes, and take in those of `wanted` that it passes too."""
        held = set(self.columns)
        lacking = [column for column in wanted if column not in held]
        enabled, welcome = np.split(admits(self.columns + lacking), [len(self.columns)])
        changed = np.flatnonzero(enabled != self._enabled)
        upper = np.where(enabled[changed], np.inf, 0.0)
        checked(self._highs.changeColsBounds(len(changed), self._first + changed, np.zeros(len(changed)), upper))
        self._changes += int((self._last_useful[~enabled & self._enabled] == self._solves).sum())
        self._enabled, self._bounds_changed = enabled, True
        self.add(list(compress(lacking, welcome)))

    def best_by_block(self, prices: Floats) -> Floats:
        """The value of the best column that each block has here."""
        best = np.full(self.block_count, -np.inf)
        if columns := list(compress(self.columns, self._enabled)):
            owner = np.repeat(np.arange(len(columns)), [len(column.totals) for column in columns])
            worth = prices[np.concatenate([c.totals for c in columns])] * np.concatenate([c.amounts for c in columns])
            np.maximum.at(best, [c.block for c in columns], np.bincount(owner, worth, len(columns)))
        return best

    def set_penalty(self, penalty: float) -> None:
        if penalty != self._penalty:
            index = np.arange(self._artificials.start, self._artificials.stop, dtype=np.int32)
            checked(self._highs.changeColsCost(len(index), index, np.full(len(index), -penalty)))
            self._penalty = penalty

    def solve(self, stop: Stop) -> MasterSolution:
        entries = self._highs.getNumNz()
        is_heavy = self._highs.getNumRow() >= _LARGE_ROWS and entries >= _DENSE_ENTRIES * len(self.columns)
        is_far = not self._solves or self._changes >= _MANY_CHANGES
        pivots = (self._solve_afresh(stop) if is_heavy and is_far else 0) + self._run(stop)
        self._changes = 0
        solution, scale = self._highs.getSolution(), self.program.scale
        self._values = np.array(solution.col_value)
        self._value = self._highs.getObjectiveValue() * scale + self.program.offset
        duals, block_duals = np.split(np.array(solution.row_dual) * scale, [len(self.program.row_lower)])
        duals = self.program.signed(duals / self.program.row_size)
        self._solves += 1
        self.work += (50 + pivots) * (1 + entries / _ENTRIES_PER_WORK)
        self._age(np.array(solution.col_dual)[self._first :])
        self.is_feasible = bool(self._values[self._artificials].max(initial=0) <= FEASIBLE)
        return MasterSolution(self._value, duals, block_duals, self.is_feasible, pivots)

    def mix(self) -> Mix:
        """The last solution."""
        weights = self._values[self._first :]
        used = np.flatnonzero((weights > 1e-9) & self._enabled[: len(weights)])
        variables = self._values[: self._artificials.start] * self.program.variable_size
        columns = [self.columns[at] for at in used]
        block = [column.block for column in columns]
        return Mix(self._value, columns, weights[used] / np.bincount(block, weights[used])[block], variables)

    def _solve_afresh(self, stop: Stop) -> int:
        """Interior point beats simplex on a large, dense LP whose basis is far off. Returns its work, in pivots.

        It leaves a basis, from which simplex confirms the result, or mends a failure.
        """
        self._highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(stop.due))
        set_options(self._highs, solver="ipx", time_limit=self._highs.getRunTime() + stop.remaining)
        self._highs.run()
        self._highs.cbIpmInterrupt.clear()
        set_options(self._highs, solver="simplex")
        return self._highs.getNumRow()

    def _run(self, stop: Stop) -> int:
        # New columns leave the basis primal feasible, and new bounds leave it nearly dual feasible.
        strategy = _DUAL_SIMPLEX if self._bounds_changed else _PRIMAL_SIMPLEX
        self._bounds_changed = False
        pivots, most, failures = 0, _SLICE_PIVOTS, 0
        while True:
            stop.check()
            # Perturbation costs a third more pivots, so it waits until a solve is long enough to be stalling.
            set_options(self._highs, primal_simplex_bound_perturbation_multiplier=float(pivots > 2 * len(self._values)))
            # HiGHS counts its time limit over all the runs of one model.
            limit = self._highs.getRunTime() + stop.remaining
            set_options(self._highs, simplex_strategy=strategy, simplex_iteration_limit=most, time_limit=limit)
            failed = self._highs.run() == highspy.HighsStatus.kError
            pivots += max(int(self._highs.getInfoValue("simplex_iteration_count")[1]), 0)
            status = self._highs.getModelStatus()
            if not failed and status == _Status.kOptimal:
                return pivots
            if not failed and status in (_Status.kIterationLimit, _Status.kTimeLimit):
                most += most // 4
            elif (failures := failures + 1) <= 2:
                checked(self._highs.clearSolver())
                strategy = (_DUAL_SIMPLEX, _PRIMAL_SIMPLEX)[failures - 1]
            else:
                raise SolverError(f"HiGHS could not solve the master: {self._highs.modelStatusToString(status)}")

    def _age(self, reduced_gain: Floats) -> None:
        """Once there are too many columns, drop those that have been useless longest."""
        may_be_basic = np.abs(reduced_gain) < 1e-9
        self._last_useful[may_be_basic & self._enabled] = self._solves
        if len(self.columns) <= 1.5 * self._room:
            return
        idle = np.flatnonzero(~may_be_basic & (self._values[self._first :] == 0))
        worst_first = idle[np.lexsort((reduced_gain[idle], self._last_useful[idle]))]
        dropped = np.sort(worst_first[: len(self.columns) - self._room])
        checked(self._highs.deleteCols(len(dropped), self._first + dropped))
        kept = np.ones(len(self.columns), dtype=np.bool_)
        kept[dropped] = False
        self.columns = list(compress(self.columns, kept))
        self._enabled, self._last_useful = self._enabled[kept], self._last_useful[kept]
        self._values = np.delete(self._values, self._first + dropped)
