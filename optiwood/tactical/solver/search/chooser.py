"""The search for a good choice of sites, with their runs left open: the MIP proposes, and the master judges."""

import logging
import math

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.engine.dive import Diver, Step
from optiwood.engine.problem import Relaxation
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.search.branching import AnnualProblem
from optiwood.tactical.solver.search.regret import regrets
from optiwood.tactical.solver.search.schedule import WHOLE, Schedule
from optiwood.tactical.solver.search.selection import Choice, Selection

log = logging.getLogger(__name__)

_ROUNDS, _MOST_MISSES = 3, 4
# How many of the most doubtful sites the MIP may turn, at first and later.
_OPEN_AT_FIRST, _OPEN_LATER = 250, 50
_FINEST = 2e-4


class Chooser:
    def __init__(self, problem: AnnualProblem, diver: Diver[Restriction], root: Step[Restriction]) -> None:
        self._sites, self._diver, self._rng, self._root = problem.sites, diver, diver.rng, root
        self.selection = Selection(problem, diver.program, root)
        self._share = Schedule.of(self._sites, root.mix).share
        prices = diver.program.prices(root.relaxation.duals)
        self.regret: Floats = regrets(problem, prices, root.restriction, self._share > 0.5, diver.program.scale)
        self._best: Step[Restriction] | None = None
        self._changes = 4.0

    def first(self, cutoff: float) -> Step[Restriction] | None:
        is_partial = (self._share > WHOLE) & (self._share < 1 - WHOLE)
        within = self._doubtful(self._share > 0.5, _OPEN_AT_FIRST, is_partial)
        self._best = self._choose(within, self._root.relaxation, cutoff)
        return self._best

    def among(self, start: Step[Restriction], cutoff: float) -> Step[Restriction] | None:
        """A choice among the sites that this step leaves open."""
        self.selection.learn(start.relaxation.duals, start.restriction)
        return self._choose(start.restriction, start.relaxation, cutoff)

    def improve(self, record: Relaxation) -> Step[Restriction] | None:
        """Climb from the best choice so far by a few changes at a time, within which the estimates can be trusted.

        Returns a choice that is worth diving from, if there is one.
        """
        assert record.mix
        if self._best is None or self._best.mix.value < record.mix.value:
            is_cut = Schedule.of(self._sites, record.mix).is_cut
            self._best = self._judge(
                Choice(is_cut, record.mix.value), self._root.restriction, record, -math.inf, _FINEST
            )
        before, misses = self._best, 0
        while self._best and misses < _MOST_MISSES:
            best, is_cut = self._best, self._best.restriction.must
            cutoff = best.mix.value + self._diver.tolerance * abs(best.mix.value)
            within = self._doubtful(is_cut, _OPEN_LATER, np.zeros_like(is_cut))
            choice = self.selection.choose(within, _FINEST / 2, self._diver, near=is_cut, changes=round(self._changes))
            misses += 1
            if choice is None or choice.estimate <= cutoff or np.array_equal(choice.is_cut, is_cut):
                self._changes += 1
            elif (
                step := self._judge(choice, within, best.relaxation, cutoff, _FINEST)
            ) and step.mix.value > best.mix.value:
                self._best, misses = step, 0
            else:
                self._changes = max(0.93 * self._changes, 2)
        # Another dive from the same choice may be luckier.
        return self._best if self._best is not before or self._rng.random() < 0.2 else None

    def _choose(self, within: Restriction, start: Relaxation, cutoff: float) -> Step[Restriction] | None:
        """The best choice above the cutoff that a few rounds find."""
        best, tried, slack = None, np.empty(0, dtype=np.bool_), max(self._diver.gap / 4, _FINEST)
        for _ in range(_ROUNDS):
            choice = self.selection.choose(within, slack / 2, self._diver)
            if choice is None or choice.estimate <= cutoff or np.array_equal(choice.is_cut, tried):
                break
            tried = choice.is_cut
            if step := self._judge(choice, within, start, cutoff, slack / 2):
                best, cutoff = step, step.mix.value + slack * abs(choice.estimate)
                if choice.estimate <= cutoff:
                    break
        return best

    def _judge(
        self, choice: Choice, within: Restriction, start: Relaxation, cutoff: float, tolerance: float
    ) -> Step[Restriction] | None:
        restriction = within._replace(may=choice.is_cut, must=choice.is_cut)
        relaxation = self._diver.relax(restriction, start, cutoff, tolerance)
        log.debug("choice of sites: estimate %.8g, bound %.8g", choice.estimate, relaxation.bound)
        self.selection.learn(relaxation.duals, restriction, down_to=cutoff - 2 * tolerance * abs(choice.estimate))
        return Step(restriction, relaxation, relaxation.mix) if relaxation.mix else None

    def _doubtful(self, is_cut: Bools, count: int, is_open: Bools) -> Restriction:
        """Fix every site as in `is_cut`, but for the roads, `is_open`, and so many of the most doubtful."""
        root = self._root.restriction
        regret = self.regret * (np.abs(self._share - is_cut) < WHOLE)
        typical = np.sort(self.regret)[min(count, len(regret) - 1)] / 2 + 1e-9
        sureness = (regret + typical) * np.exp(0.7 * self._rng.standard_normal(len(regret)))
        is_open = is_open | self._sites.needs_user
        is_open[np.argsort(np.where(root.may & ~root.must, sureness, np.inf))[:count]] = True
        return root._replace(must=root.must | (is_cut & ~is_open), may=root.may & (is_cut | is_open))
