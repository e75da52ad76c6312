"""Good plans early: choose sites, dive to whole runs, and then keep changing a little and diving again."""

import logging
import math

import networkx as nx
import numpy as np

from optiwood.arrays import Bools
from optiwood.engine.dive import Diver, Step
from optiwood.engine.problem import Mix, Relaxation
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.search.branching import AnnualProblem
from optiwood.tactical.solver.search.chooser import Chooser
from optiwood.tactical.solver.search.decisions import Decider
from optiwood.tactical.solver.search.holding import hold
from optiwood.tactical.solver.search.schedule import Schedule

log = logging.getLogger(__name__)

# A dive may lose this share in haste, the first and a later one. Sliding the runs wins most of it back.
_FIRST_DIVE_LOSS, _LATER_DIVE_LOSS = 0.01, 0.003
_FEWEST_FREED = 5


class AnnualHeuristics:
    def __init__(
        self, problem: AnnualProblem, earlier: Mix | None, diver: Diver[Restriction], root: Step[Restriction]
    ) -> None:
        """`earlier` is a valid plan that was not made for this objective."""
        self._problem, self._sites, self._earlier = problem, problem.sites, earlier
        self._diver, self._tree, self._rng, self._root = diver, diver.tree, diver.rng, root
        self._chooser = Chooser(problem, diver, root)
        self._duals = root.relaxation.duals
        """Of this worker's best plan, to start its neighbours from."""
        self._freed = 8.0

    def begin(self, worker: int) -> None:
        """Every other worker lets the dive choose the sites, which is better where orders bind more than the cut."""
        root, budget, noise = self._root, _FIRST_DIVE_LOSS * abs(self._root.mix.value), 0.5 * (worker > 1)
        chosen = None if worker % 2 else self._chooser.first(cutoff=root.mix.value - 2 * budget)
        if not (chosen and self._dive(chosen, root.restriction.may, budget, noise=noise)):
            self._dive(root, root.restriction.may, budget, noise=noise)
        if self._earlier and self._tree.value <= self._earlier.valued_by(self._diver.program).value:
            self.adopt(self._earlier)

    def adopt(self, solution: Mix) -> None:
        self._slide(Relaxation(math.inf, self._duals, solution))

    def start_from(self, schedule: Schedule) -> None:
        """Begin from these whole runs, which have no columns yet."""
        held = self._holding(schedule, free=np.zeros_like(schedule.is_cut))
        if (step := self._diver.step(held, self._root.relaxation)) and Schedule.of(self._sites, step.mix).is_valid:
            self._tree.offer(step.mix)
            self._slide(step.relaxation)

    def ceiling(self) -> float:
        return self._chooser.selection.ceiling(self._root.relaxation.duals, self._diver)

    def improve(self, node: Step[Restriction]) -> None:
        """Replan a few sites, or look for a better choice of sites, or start afresh from the tree's node."""
        record, spare, luck = self._tree.record, self._root.restriction.may, self._rng.random()
        if record is None:
            self._dive(node, spare, _FIRST_DIVE_LOSS * abs(node.mix.value))
        elif luck < 0.4:
            self._replan_some(record)
        else:
            start = self._chooser.improve(Relaxation(math.inf, self._duals, record)) if luck < 0.9 else node
            if start and (room := start.mix.value - record.value) > 0:
                budget = max(room, _LATER_DIVE_LOSS * abs(record.value))
                self._dive(start, spare, budget, cutoff=record.value - budget)

    def _dive(
        self, start: Step[Restriction], spare: Bools, budget: float, cutoff: float = -math.inf, noise: float = 0.5
    ) -> bool:
        decider = Decider(self._sites, self._root.restriction, spare, self._rng, noise)
        found = self._diver.dive(start, decider, budget, cutoff)
        log.debug("dive from %.8g to %.8g", start.mix.value, found.mix.value if found else math.nan)
        if found:
            self._tree.offer(found.mix)
            self._slide(found.relaxation)
        return found is not None

    def _slide(self, plan: Relaxation) -> None:
        """Hold the plan's runs and solve again, for as long as that gains enough to matter."""
        value = -math.inf
        while plan.mix:
            schedule = Schedule.of(self._sites, plan.mix)
            step = self._diver.step(self._holding(schedule, free=np.zeros_like(schedule.is_cut)), plan)
            if step is None or not Schedule.of(self._sites, step.mix).is_valid:
                return
            log.debug("slide to %.8g", step.mix.value)
            if self._tree.offer(step.mix):
                self._duals = step.relaxation.duals
            enough = max(self._diver.tolerance * abs(step.mix.value), (self._tree.value - step.mix.value) / 5)
            if step.mix.value - value <= enough:
                return
            plan, value = step.relaxation, step.mix.value

    def _replan_some(self, record: Mix) -> None:
        schedule, cutoff = Schedule.of(self._sites, record), record.value + self._diver.tolerance * abs(record.value)
        free = self._pick(schedule)
        step = start = self._diver.step(
            self._holding(schedule, free), Relaxation(math.inf, self._duals, record), cutoff
        )
        if step and self._rng.random() < 0.5 and Schedule.of(self._sites, step.mix).is_partial.any():
            start = self._chooser.among(step, cutoff)
        if start and (room := start.mix.value - record.value) > 0:
            self._dive(start, free & self._root.restriction.may, room, cutoff)
        # A neighbourhood with nothing to gain was too small, and one where the dive got lost was too large.
        self._freed *= 1.1 if step is None else 0.97 if self._tree.record is record else 1.0
        self._freed = max(min(self._freed, len(free)), _FEWEST_FREED)

    def _holding(self, schedule: Schedule, free: Bools) -> Restriction:
        base = self._root.restriction.changed(~schedule.is_cut & ~free, may=False)
        return hold(self._sites, base, schedule, np.flatnonzero(schedule.is_cut & ~free), self._rng)

    def _pick(self, schedule: Schedule) -> Bools:
        """Some cut sites that are near in time to one or two periods, and usually some that could replace them."""
        rng, periods = self._rng, len(self._sites.ready)
        count = round(self._freed * 2 ** rng.uniform(-1, 1))
        centres = rng.integers(periods, size=(rng.integers(1, 3), 1))
        away = np.maximum(schedule.first - centres, centres - schedule.last).clip(0).min(axis=0) / periods
        free, cut = np.zeros_like(schedule.is_cut), np.flatnonzero(schedule.is_cut)
        free[cut[np.argsort(away[cut] + 0.1 * rng.random(len(cut)))[:count]]] = True
        if rng.random() < 0.8:
            is_spare = self._root.restriction.may & ~schedule.is_cut
            held = np.flatnonzero(schedule.is_cut & ~free).tolist()
            is_spare[list(nx.node_boundary(self._problem.adjacency, held))] = False
            spare = np.flatnonzero(is_spare)
            rank = self._chooser.regret[spare].argsort().argsort() + 1
            free[spare[np.argsort(rank * np.exp(1.5 * rng.standard_normal(len(spare))))[: 2 * count]]] = True
        for site in self._problem.blocks.members:
            road = self._sites.road[site]
            if free[site] and road != NONE and (not schedule.is_cut[road] or rng.random() < 0.5):
                free[road] = True
        return free
