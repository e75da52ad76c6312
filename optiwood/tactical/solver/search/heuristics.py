"""Good plans early: choose sites, dive to whole runs, and then keep freeing a few sites and diving again."""

import logging
import math
from functools import partial

import numpy as np

from optiwood.arrays import Bools
from optiwood.engine.dive import Diver, Step
from optiwood.engine.problem import Mix, Relaxation
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.search.branching import AnnualProblem
from optiwood.tactical.solver.search.decisions import open_decisions
from optiwood.tactical.solver.search.holding import hold
from optiwood.tactical.solver.search.schedule import Schedule
from optiwood.tactical.solver.search.selection import Selection

log = logging.getLogger(__name__)

_SELECTION_ROUNDS = 8


class AnnualHeuristics:
    def __init__(self, problem: AnnualProblem, earlier: Mix | None, diver: Diver[Restriction]) -> None:
        """`earlier` is a valid plan that was made for another objective."""
        self._problem, self._earlier, self._diver = problem, earlier, diver
        self._sites, self._tree, self._rng = problem.forest.sites, diver.tree, diver.rng
        self._selection: Selection | None = None
        self._base: Relaxation | None = None
        self._freed = 8.0

    def begin(self, root: Step[Restriction]) -> None:
        if self._earlier:
            self._slide(root, Relaxation(math.inf, root.relaxation.duals, self._earlier))
        chosen = self._select(root)
        if not (chosen and self._dive(root, chosen, noise=0)):
            self._dive(root, root, noise=0)

    def improve(self, root: Step[Restriction], node: Step[Restriction]) -> None:
        if self._tree.record is None or self._rng.random() < 0.02:
            self._dive(root, node, noise=0.5)
        else:
            self._replan_some(root, self._tree.record)

    def _select(self, root: Step[Restriction]) -> Step[Restriction] | None:
        """The best choice of sites that a few rounds find, with its runs still open."""
        diver = self._diver
        if self._selection is None:
            self._selection = Selection(self._problem, diver.program, root.restriction)
            self._selection.learn(root.relaxation.duals)
        best: Step[Restriction] | None = None
        slack = max(diver.gap / 10, 1e-5)
        for _ in range(_SELECTION_ROUNDS):
            choice = self._selection.choose(diver.stop, slack / 2, int(self._rng.integers(2**31)))
            if choice is None:
                break
            is_cut, estimate, bound = choice
            if best and estimate - best.mix.value <= slack * abs(estimate):
                break
            restriction = root.restriction._replace(may=is_cut, must=is_cut)
            relaxation = diver.relax(restriction, root.relaxation)
            self._selection.learn(relaxation.duals)
            log.debug("selection: bound %.8g, estimate %.8g, worth %.8g", bound, estimate, relaxation.bound)
            if relaxation.mix and (best is None or relaxation.mix.value > best.mix.value):
                best = Step(restriction, relaxation, relaxation.mix)
            if best and estimate - best.mix.value <= slack * abs(estimate):
                break
        return best

    def _dive(self, root: Step[Restriction], start: Step[Restriction], noise: float, cutoff: float = -math.inf) -> bool:
        decide = partial(open_decisions, self._sites, root.restriction, self._rng, noise)
        found = self._diver.dive(start, decide, cutoff)
        log.debug("dive from %.8g to %.8g", start.mix.value, found.mix.value if found else math.nan)
        if found:
            self._tree.offer(found.mix)
            self._slide(root, found.relaxation)
        return found is not None

    def _slide(self, root: Step[Restriction], plan: Relaxation) -> None:
        nobody, value = np.zeros(len(self._sites.road), dtype=np.bool_), -math.inf
        while plan.mix:
            restriction = hold(self._sites, root.restriction, Schedule(self._sites, plan.mix), nobody, self._rng)
            step = self._diver.step(restriction, plan)
            if step is None or not Schedule(self._sites, step.mix).is_valid:
                return
            log.debug("slide to %.8g", step.mix.value)
            if self._tree.offer(step.mix):
                self._base = step.relaxation
            if step.mix.value - value <= self._diver.tolerance * abs(step.mix.value):
                return
            plan, value = step.relaxation, step.mix.value

    def _replan_some(self, root: Step[Restriction], record: Mix) -> None:
        schedule = Schedule(self._sites, record)
        start = Relaxation(math.inf, (self._base or root.relaxation).duals, record)
        restriction = hold(self._sites, root.restriction, schedule, self._pick(root, schedule), self._rng)
        cutoff = record.value + self._diver.tolerance * abs(record.value)
        step = self._diver.step(restriction, start, cutoff)
        found = step is not None and self._dive(root, step, 0.5, cutoff)
        # A neighbourhood with nothing to gain was too small, and one where the dive got lost was too large.
        self._freed *= 1.1 if step is None else 1.0 if found else 0.97
        self._freed = min(max(self._freed, 3), len(self._sites.road))
        log.debug("freed %.1f, record %.8g", self._freed, self._tree.value)

    def _pick(self, root: Step[Restriction], schedule: Schedule) -> Bools:
        """Some cut sites that are near in time to one or two periods, and some uncut ones."""
        rng, count, periods = self._rng, round(self._freed), len(self._sites.ready)
        centres = rng.integers(periods, size=(rng.integers(1, 3), 1))
        away = np.maximum(schedule.first - centres, centres - schedule.last).clip(0).min(axis=0) / periods
        cut, uncut = np.flatnonzero(schedule.is_cut), np.flatnonzero(~schedule.is_cut & root.restriction.may)
        free = np.zeros(len(away), dtype=np.bool_)
        free[cut[np.argsort(away[cut] + 0.1 * rng.random(len(cut)))[:count]]] = True
        if rng.random() < 0.7:
            wanted = Schedule(self._sites, root.mix).share[uncut]
            free[uncut[np.argsort(-wanted - 1.5 * rng.random(len(uncut)))[: count // 2 + 1]]] = True
        for site in self._problem.forest.blocks.members:
            road = self._sites.road[site]
            if free[site] and road >= 0 and (not schedule.is_cut[road] or rng.random() < 0.5):
                free[road] = True
        return free
