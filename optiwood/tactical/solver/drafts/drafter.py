"""One draft: make a timetable for a few hundred sites while the others stay, send the wood, and learn from that."""

import logging
import math
from typing import TypeVar

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.dive import Diver, Step
from optiwood.engine.master import Master
from optiwood.engine.problem import Mix, Problem, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.tree import Node, Tree
from optiwood.tactical.solver.drafts.estimates import Appraiser
from optiwood.tactical.solver.drafts.haulage import Haulage
from optiwood.tactical.solver.drafts.timetable import Timetable
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.search.heuristics import AnnualHeuristics
from optiwood.tactical.solver.search.regret import regrets
from optiwood.tactical.solver.search.schedule import Schedule

log = logging.getLogger(__name__)

R = TypeVar("R")

LARGE_SITES = 400
_FREE_SITES = 300
_MOST_ESTIMATES = 6
_ATTEMPTS = 4
_TOLERANCE = 2e-5
_OVERSHOOT = 0.5


class AnnualDrafter:
    def __init__(self, forest: Forest, root: Restriction, diver: Diver[Restriction], duals: Floats) -> None:
        self._forest, self._sites, self._root, self._duals = forest, forest.sites, root, duals
        self._program, self._tree, self._rng, self._stop = diver.program, diver.tree, diver.rng, diver.stop
        self._appraiser = Appraiser(forest, root, diver.program)
        self._estimates = [self._appraiser.estimate(duals)]
        self._given = self._tree.record
        self._regret = np.zeros(len(root.must))
        self.work = 0.0

    def draft(self) -> None:
        self.work += 1
        record = self._tree.record
        is_fresh = record is None or record is self._given
        schedule = self._relaxed() if record is None or is_fresh else Schedule.of(self._sites, record)
        if schedule is not None and (volume_m3 := self._retimed(schedule, is_fresh)) is not None:
            self._send(volume_m3)

    def _relaxed(self) -> Schedule | None:
        everything = np.ones_like(self._root.must)
        timetable = self._timetable(everything, np.zeros(self._sites.is_open.shape))
        diver = self._diver(timetable.program, timetable.problem, timetable.root, _TOLERANCE)
        step = diver.step(timetable.root, self._start())
        self.work += diver.work
        if step is None:
            return None
        log.debug("relaxed timetable: %.8g", step.mix.value)
        schedule, prices = Schedule.of(self._sites, step.mix), timetable.program.prices(step.relaxation.duals)
        self._regret = regrets(timetable.problem, prices, self._root, schedule.share > 0.5, timetable.program.scale)
        return schedule

    def _retimed(self, schedule: Schedule, is_fresh: bool) -> Floats | None:
        is_free = self._pick(schedule, _FREE_SITES * (1 if is_fresh else 2 ** self._rng.uniform(-1, 1)))
        timetable = self._timetable(is_free, schedule.volume_m3)
        diver = self._diver(timetable.program, timetable.problem, timetable.root, _TOLERANCE)
        if root := diver.step(timetable.root, self._start()):
            sites = timetable.problem.sites
            heuristics = AnnualHeuristics(timetable.problem, None, diver, root)
            if is_fresh:
                heuristics.begin(0)
            else:
                heuristics.start_from(Schedule(sites, schedule.volume_m3[is_free], schedule.share[is_free]))
            first = diver.tree.value
            for _ in range(0 if is_fresh else _ATTEMPTS):
                heuristics.improve(root)
            log.debug(
                "timetable of %d sites: bound %.8g, first %.8g, then %.8g",
                is_free.sum(),
                root.mix.value,
                first,
                diver.tree.value,
            )
        self.work += diver.work
        record = diver.tree.record
        return None if record is None else timetable.volumes(Schedule.of(timetable.problem.sites, record).volume_m3)

    def _send(self, volume_m3: Floats) -> None:
        haulage = Haulage(self._forest, self._program, volume_m3)
        diver = self._diver(haulage.program, haulage, None, _TOLERANCE)
        relaxation = diver.relax(None, Relaxation(math.inf, self._duals))
        self.work += diver.work
        log.debug("haulage: %.8g", relaxation.bound)
        estimate = self._appraiser.estimate(relaxation.duals)
        if relaxation.mix is None:
            shortfall = self._estimates[0].of(volume_m3) - estimate.of(volume_m3)
            estimate = estimate._replace(constant=estimate.constant - _OVERSHOOT * shortfall)
        elif relaxation.mix.value > self._tree.value:
            self._tree.offer(haulage.plan(relaxation.mix))
        self._estimates.append(estimate)
        if len(self._estimates) > _MOST_ESTIMATES:
            del self._estimates[1]

    def _pick(self, schedule: Schedule, size: float) -> Bools:
        block_of = self._forest.blocks.block_of
        is_faulty = schedule.is_partial | schedule.pauses.any(axis=1) | schedule.is_early
        rank = self._regret.argsort().argsort() + 30.0
        sureness = np.where(is_faulty, 0, rank * np.exp(1.5 * self._rng.standard_normal(len(rank))))
        by_block = np.full(block_of.max() + 1, np.inf)
        np.minimum.at(by_block, block_of, np.where(self._root.may, sureness, np.inf))
        order = np.argsort(by_block)
        faulty = int((by_block == 0).sum())
        count = faulty + np.searchsorted(np.bincount(block_of)[order[faulty:]].cumsum(), size) + 1
        return np.isin(block_of, order[:count])

    def _timetable(self, is_free: Bools, volume_m3: Floats) -> Timetable:
        return Timetable(self._forest, self._root, self._appraiser.rest, self._estimates, is_free, volume_m3)

    def _start(self) -> Relaxation:
        duals = self._duals[~self._appraiser.is_market_row]
        return Relaxation(math.inf, np.append(duals, np.zeros(len(self._estimates) - 1)))

    def _diver(self, program: Program, problem: Problem[R], root: R, tolerance: float) -> Diver[R]:
        generation = ColumnGeneration(Master(program, problem.block_count), problem, self._stop)
        return Diver(generation, Tree(Node(root, math.inf, 0, None)), self._rng, self._stop, 50 * tolerance)
