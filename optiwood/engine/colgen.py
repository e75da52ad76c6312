"""Column generation, with smoothed duals and a Lagrangian bound that is valid after every round."""

import logging
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Generic

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.descent import Descent
from optiwood.engine.master import FIRST_PENALTY, Master, MasterSolution
from optiwood.engine.problem import Column, Offers, Problem, R, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop
from optiwood.engine.tolerances import PROVEN_INFEASIBLE, WORTHWHILE

log = logging.getLogger(__name__)

# The weight of the best duals so far against the master's. Each is tried if the one before finds no column.
SMOOTHING = (0.75, 0.4, 0.0)
_SURVEY_ROUNDS, _SAMPLED_ROUNDS = 200, range(0, 70, 7)
_PENALTY_STEP, _LAST_PENALTY = 30.0, 1e7


def lagrangian(program: Program, problem: Problem[R], restriction: R, duals: Floats) -> tuple[float, Offers | None]:
    """An upper bound from any signed duals, and the columns that attain it."""
    prices = program.prices(duals)
    offers = problem.price(prices, restriction)
    if offers is None:
        return -math.inf, None
    return program.dual_value(duals) + float((offers.totals @ prices).sum()), offers


class ColumnGeneration(Generic[R]):
    """Solves the relaxation under one restriction after another, each warm from the last."""

    def __init__(self, master: Master, problem: Problem[R], stop: Stop) -> None:
        self.master, self._problem, self._stop = master, problem, stop
        self._program = master.program
        self.penalty = FIRST_PENALTY
        """The penalty on artificial columns that each relaxation starts from."""
        self._bound, self._centre = math.inf, np.zeros(len(self._program.row_lower))
        self._samples: list[Offers] = []

    def survey(
        self,
        restriction: R,
        duals: Floats,
        is_wanted: Callable[[float], bool],
        mend: Callable[[Floats], Floats] = lambda duals: duals,
    ) -> Relaxation:
        """Near-optimal duals with no LP. The next call of `relax` starts from the columns that were seen on the way.

        `mend` moves duals to where no variable without a limit gains, as a finite bound needs.
        """
        offers, rounds = self._begin(restriction, duals), min(self._problem.block_count * 2, _SURVEY_ROUNDS)
        descent, self._samples = Descent(self._program, self._centre, rounds), []
        for left in reversed(range(rounds)):
            if offers is None or not is_wanted(self._bound):
                break
            self._stop.check()
            descent.move(offers)
            offers = self._price(descent.duals if left else mend(descent.average))
            if offers and left in _SAMPLED_ROUNDS:
                self._samples.append(offers)
        if self._proves_infeasible(self._centre):
            self._bound = -math.inf
        return self.so_far

    def relax(
        self, restriction: R, start: Relaxation | None, tolerance: float, is_wanted: Callable[[float], bool]
    ) -> Relaxation:
        """Work until the master is within a relative `tolerance` of the bound.

        `start` lends its duals and columns. `is_wanted` hears each new bound, and ends the work by saying no.
        """
        offers = self._begin(restriction, start.duals if start else np.zeros(len(self._program.row_lower)))
        if offers is None or not is_wanted(self._bound):
            return self.so_far
        self._prime(offers, [*(start.mix.columns if start and start.mix else ()), *self._take_samples()])

        penalty = self.penalty
        while is_wanted(self._bound):
            self.master.set_penalty(penalty)
            solution = self._generate(tolerance, is_wanted)
            if solution is None:
                break
            if solution.is_feasible:
                return Relaxation(self._bound, self._centre, self.master.mix(), penalty)
            if self._proves_infeasible(solution.duals):
                self._bound, self._centre = -math.inf, solution.duals
                break
            if penalty >= _LAST_PENALTY:
                break
            penalty *= _PENALTY_STEP
        return self.so_far

    @property
    def so_far(self) -> Relaxation:
        """What the last call had proven, for when it was stopped."""
        return Relaxation(self._bound, self._centre)

    def _begin(self, restriction: R, duals: Floats) -> Offers | None:
        self._restriction, self._bound, self._centre = restriction, math.inf, self._program.signed(duals)
        self._stop.check()
        return self._price(self._centre)

    def _take_samples(self) -> list[Column]:
        """Their distinct columns."""
        samples, self._samples = self._samples, []
        probe = np.random.default_rng(0).random(len(self._program.total_size) if samples else 0)
        seen = {mark: offers for offers in samples for mark in enumerate((offers.totals @ probe).tolist())}
        return [offers.column(block) for (block, _), offers in seen.items()]

    def _prime(self, offers: Offers, lent: list[Column]) -> None:
        """Give every block a column as good as the best at the starting duals."""
        self.master.restrict(partial(self._problem.admits, self._restriction), lent)
        prices = self._program.prices(self._centre)
        self.master.add(self._better(offers, prices, self.master.best_by_block(prices)))

    def _generate(self, tolerance: float, is_wanted: Callable[[float], bool]) -> MasterSolution | None:
        """The master's solution once no column is worth adding, or None if it is no longer wanted."""
        added = 0
        while True:
            began = time.perf_counter()
            solution = self.master.solve(self._stop)
            solved = time.perf_counter()
            if added and not solution.pivots:
                log.debug("the master ignored its new columns, and would be offered them for ever")
                return solution
            columns: list[Column] = []
            for weight in SMOOTHING:
                if columns or self._is_close(solution, tolerance):
                    break
                offers = self._price(weight * self._centre + (1 - weight) * solution.duals)
                if offers is None or not is_wanted(self._bound):
                    return None
                columns = self._better(offers, self._program.prices(solution.duals), solution.block_duals)
            log.debug(
                "master %.8g, bound %.8g, %d + %d columns, %d pivots in %.3f s, pricing %.3f s",
                *(solution.value, self._bound, len(self.master.columns), len(columns), solution.pivots),
                *(solved - began, time.perf_counter() - solved),
            )
            if not columns or self._is_close(solution, tolerance):
                return solution
            self.master.add(columns)
            added = len(columns)

    def _is_close(self, solution: MasterSolution, tolerance: float) -> bool:
        return self._bound - solution.value <= tolerance * abs(self._bound) < math.inf

    def _price(self, duals: Floats) -> Offers | None:
        bound, offers = lagrangian(self._program, self._problem, self._restriction, duals)
        if bound < self._bound:
            self._bound, self._centre = bound, duals
        return offers

    def _better(self, offers: Offers, prices: Floats, to_beat: Floats) -> list[Column]:
        to_beat = to_beat + WORTHWHILE * self._program.scale
        best = [offers.column(block) for block in np.flatnonzero(offers.totals @ prices > to_beat).tolist()]
        others = offers.runners_up() if best else ()
        return best + [own for own in others if prices[own.totals] @ own.amounts > to_beat[own.block]]

    def _proves_infeasible(self, duals: Floats) -> bool:
        """Farkas's test: with no objective every solution is worth 0, so a negative bound shows that there is none.

        A penalty that is merely too low can never pass it.
        """
        size = float(np.abs(duals * self._program.row_size).max(initial=0))
        bound, _ = lagrangian(self._program.without_objective, self._problem, self._restriction, duals / (size or 1))
        return bound < -PROVEN_INFEASIBLE
