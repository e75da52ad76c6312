"""One draft: make a timetable for a few hundred sites while the others stay, send the wood, and learn from that."""

import logging
import math

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.dive import Diver, Step
from optiwood.engine.master import Master
from optiwood.engine.problem import Relaxation
from optiwood.engine.tree import Node, Tree, relative_gap
from optiwood.errors import SolverError
from optiwood.tactical.solver.drafts.estimates import Appraiser, Estimate
from optiwood.tactical.solver.drafts.haulage import TOLERANCE, Haulage
from optiwood.tactical.solver.drafts.timetable import Timetable
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.search.heuristics import AnnualHeuristics
from optiwood.tactical.solver.search.regret import regrets
from optiwood.tactical.solver.search.schedule import Schedule

log = logging.getLogger(__name__)

_MANY_SITES, _MANY_CELLS = 400, 15_000
_FREE_SITES, _ATTEMPTS, _MOST_LESSONS = 300, 4, 6
# While the record is this far from the bound, every other draft starts from nothing.
_FAR = 0.02
# A cut whose wood cannot meet the rules teaches the next to stay clear by this share of its shortfall.
_MARGIN = 0.5


class AnnualDrafter:
    def __init__(self, forest: Forest, root: Restriction, diver: Diver[Restriction]) -> None:
        self._forest, self._sites, self._root = forest, forest.sites, root
        self._program, self._tree, self._rng, self._stop = diver.program, diver.tree, diver.rng, diver.stop
        self._appraiser = Appraiser(forest, root, diver.program)
        self._lessons: list[Estimate] = []
        """What the duals of the last few haulages say."""
        self._duals = np.zeros(len(diver.program.row_lower))
        self._regret = np.zeros(len(root.must))
        self._was_fresh = False
        self.work = 0.0

    def draft(self, duals: Floats) -> None:
        self._duals = duals
        try:
            self._draft()
        except SolverError as error:  # No bound rests on a draft, so the search can do without this one.
            log.info("A draft is given up: %s.", error)
            self._lessons = []

    def _draft(self) -> None:
        record = self._tree.record
        if record is None or (relative_gap(self._tree.bound, record.value) > _FAR and not self._was_fresh):
            schedule, self._was_fresh = self._relaxed(), True
        else:
            schedule, self._was_fresh = Schedule.of(self._sites, record), False
        if schedule is not None and (volume_m3 := self._retimed(schedule)) is not None:
            self._send(volume_m3)

    def _relaxed(self) -> Schedule | None:
        """The relaxed timetable of all the sites. As a vertex of an LP with few rows, it has few faults."""
        timetable, diver, root = self._open(np.ones_like(self._root.must), np.zeros(self._sites.is_open.shape))
        self.work += diver.work
        if root is None:
            return None
        schedule, prices = Schedule.of(self._sites, root.mix), timetable.program.prices(root.relaxation.duals)
        self._regret = regrets(timetable.problem, prices, self._root, schedule.share > 0.5, timetable.program.scale)
        return schedule

    def _retimed(self, schedule: Schedule) -> Floats | None:
        """A valid cut that differs from the schedule in some blocks."""
        is_free = self._pick(schedule)
        timetable, diver, root = self._open(is_free, schedule.volume_m3)
        if root:
            heuristics = AnnualHeuristics(timetable.problem, None, diver, root)
            if self._was_fresh:
                heuristics.begin(worker=0)
            else:
                heuristics.start_from(schedule.only(timetable.problem.sites, is_free))
                for _ in range(_ATTEMPTS):
                    heuristics.improve(root)
            log.debug("timetable of %d sites: %.8g of %.8g", is_free.sum(), diver.tree.value, root.mix.value)
        self.work += diver.work
        best = diver.tree.record
        return timetable.volumes(Schedule.of(timetable.problem.sites, best).volume_m3) if best else None

    def _send(self, volume_m3: Floats) -> None:
        haulage = Haulage(self._forest, self._program, volume_m3)
        relaxation = haulage.solve(self._duals, self._stop)
        self.work += haulage.work
        log.debug("haulage: %.8g", relaxation.bound)
        lesson = self._appraiser.estimate(relaxation.duals)
        if relaxation.mix is None:
            shortfall = max(self._appraiser.estimate(self._duals).of(volume_m3) - lesson.of(volume_m3), 0)
            lesson = lesson._replace(constant=lesson.constant - _MARGIN * shortfall)
        elif relaxation.mix.value > self._tree.value:
            self._tree.offer(haulage.plan(relaxation.mix))
        self._lessons = [*self._lessons, lesson][-_MOST_LESSONS:]

    def _pick(self, schedule: Schedule) -> Bools:
        """The blocks that have a fault, and some others. Those with a doubtful site have the best chance."""
        block_of, rng = self._forest.blocks.block_of, self._rng
        is_faulty = schedule.is_partial | schedule.pauses.any(axis=1) | schedule.is_early | schedule.is_overpaid
        rank = self._regret.argsort().argsort() + _FREE_SITES / 10
        sureness = np.where(self._root.may, rank * np.exp(1.5 * rng.standard_normal(len(rank))), np.inf)
        by_block = np.full(block_of.max() + 1, np.inf)
        np.minimum.at(by_block, block_of, np.where(is_faulty, 0, sureness))
        order, wanted = np.argsort(by_block), _FREE_SITES * (1 if self._was_fresh else 2 ** rng.uniform(-1, 1))
        taken = (np.bincount(block_of) * (by_block > 0))[order].cumsum()
        return np.isin(block_of, order[: np.searchsorted(taken, wanted) + 1])

    def _open(
        self, is_free: Bools, volume_m3: Floats
    ) -> tuple[Timetable, Diver[Restriction], Step[Restriction] | None]:
        """A timetable for these sites, with a diver of its own and its relaxation."""
        estimates, stop = [self._appraiser.estimate(self._duals), *self._lessons], self._stop
        timetable = Timetable(self._forest, self._root, self._appraiser.rest, estimates, is_free, volume_m3)
        generation = ColumnGeneration(Master(timetable.program, timetable.problem.block_count), timetable.problem, stop)
        diver = Diver(generation, Tree(Node(timetable.root, math.inf, 0, None)), self._rng, stop, gap=50 * TOLERANCE)
        duals = np.append(self._duals[~self._appraiser.is_market_row], np.zeros(len(self._lessons)))
        self.work += 1
        return timetable, diver, diver.step(timetable.root, Relaxation(math.inf, duals))


def drafter_for(forest: Forest, root: Restriction, diver: Diver[Restriction], worker: int) -> AnnualDrafter | None:
    """With many sites, drafts beat dives on the whole master. With many periods they only give a plan sooner."""
    sites = root.may.sum()
    is_worthwhile = sites >= _MANY_SITES or (worker == 1 and sites * len(forest.periods) >= _MANY_CELLS)
    return AnnualDrafter(forest, root, diver) if is_worthwhile else None
