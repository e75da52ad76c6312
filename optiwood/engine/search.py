"""Branch and price: best bound first, on several threads, with the planner's heuristics between the nodes.

Threads suffice because HiGHS and compiled pricing both release the GIL.
"""

import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Protocol

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.dive import Diver, Step
from optiwood.engine.master import Master
from optiwood.engine.problem import Mix, Problem, R, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop, Stopped
from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import Node, Tree, relative_gap
from optiwood.errors import SolverError

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
# The root is solved once so many drafts in a row have gained little.
_IDLE_DRAFTS = 4
# A survey that lowers the bound by more than this share is followed by another.
_SURVEY_GAIN = 2e-4


class Heuristics(Protocol[R]):
    """One worker's ways of finding solutions, which it offers to its diver's tree."""

    def begin(self, worker: int) -> None:
        """Make a first good solution. Workers should each go about it in their own way."""

    def adopt(self, solution: Mix) -> None:
        """Begin from a drafted solution instead."""

    def ceiling(self) -> float:
        """A proven bound from some relaxation other than the master, or infinity."""

    def improve(self, node: Step[R]) -> None:
        """Make one short attempt at a better one. `node` is the last that this worker solved."""


class Drafter(Protocol):
    """One worker's way of finding solutions from the duals alone, for a problem whose master is slow to solve."""

    @property
    def work(self) -> float: ...

    def draft(self, duals: Floats) -> None:
        """Make one attempt at a better solution. `duals` are the root's best so far."""


@dataclass(frozen=True)
class Limits:
    gap: float
    max_depth: float = math.inf
    workers: int = 1
    seed: int = 0


class Search(Generic[R]):
    """Ends when the gap is closed, when no node is left within the depth limit, or when `stop` is due."""

    def __init__(
        self,
        program: Program,
        problem: Problem[R],
        heuristics: Callable[[Diver[R], Step[R]], Heuristics[R]],
        root: Node[R],
        limits: Limits,
        stop: Stop,
        is_enough: Callable[["Search[R]"], bool] | None = None,
        drafter: Callable[[Diver[R], int], Drafter | None] = lambda *_: None,
    ) -> None:
        """`is_enough` replaces the test of the gap. It is asked between pieces of work, never by the clock.

        `drafter` is asked for each worker, by its number.
        """
        self.tree = Tree(root)
        self.root: Relaxation | None = None
        self.duals: Floats | None = None
        """The root's, once they are near the optimum."""
        self.has_tried = False
        """Whether the drafts or the heuristics have had their first chance."""
        self.has_begun = False
        """Whether the heuristics have."""
        self._program, self._problem, self._heuristics, self._limits = program, problem, heuristics, limits
        self._is_enough = is_enough or (lambda search: search.is_closed)
        self._stop = Stop(parent=stop)
        self._root_node, self._drafter = root, drafter
        self._surveyed, self._root_solved = threading.Event(), threading.Event()

    @property
    def gap(self) -> float:
        return relative_gap(self.tree.bound, self.tree.value)

    @property
    def is_closed(self) -> bool:
        """Whether the gap asked for is met, or what is left of it is too small for the master to see."""
        is_noise = self.tree.is_exhausted and self.tree.bound - self.tree.value <= GAP_NOISE * 10 * self._program.scale
        return self.gap <= self._limits.gap + GAP_NOISE or is_noise

    def run(self, on_poll: Callable[[], None]) -> None:
        """Search, calling `on_poll` on this thread every so often."""
        with ThreadPoolExecutor(self._limits.workers, thread_name_prefix="optiwood") as pool:
            try:
                workers = [pool.submit(self._run_worker, number) for number in range(self._limits.workers)]
                while wait(workers, _POLL_SECONDS, FIRST_EXCEPTION).not_done and not self._stop.due:
                    on_poll()
            finally:
                self._stop.cancel()
        for worker in workers:
            worker.result()

    def _run_worker(self, number: int) -> None:
        try:
            with suppress(Stopped):
                self._work(number)
        finally:
            self._stop.cancel()
            self._surveyed.set()
            self._root_solved.set()

    def _work(self, number: int) -> None:
        # The tree and the heuristics visit different places, so each keeps its own basis.
        branching, diving = self._new_generation(), self._new_generation()
        rng = np.random.default_rng([self._limits.seed, number])
        diver = Diver(diving, self.tree, rng, self._stop, self._limits.gap)
        if number == 0:
            self.tree.take()
            self._survey(diving)
            self._surveyed.set()
        self._surveyed.wait()
        self._stop.check()
        drafter = None if self.duals is None else self._drafter(diver, number)
        has_drafted = drafter is not None and self._draft_first(drafter, diving if number == 0 else None)
        if number == 0:
            self._solve_root(diving)
        self._root_solved.wait()
        if not (self.root and self.root.mix):
            return
        branching.penalty = diving.penalty = self.root.penalty
        root = latest = Step(self._root_node.restriction, self.root, self.root.mix)
        heuristics = self._heuristics(diver, root)
        if not self._is_enough(self):
            if not has_drafted:
                heuristics.begin(number)
            elif number == 0 and self.tree.record:
                heuristics.adopt(self.tree.record)
        if number == 0:
            self.has_tried = self.has_begun = True
            if not self._is_enough(self):
                self.tree.ceiling = heuristics.ceiling()
        head_start = diver.work

        while not (self._is_enough(self) or (self.has_begun and self.tree.is_exhausted)):
            if drafter and has_drafted and drafter.work < diver.work + branching.master.work:
                drafter.draft(self.root.duals)
            elif diver.work - head_start < branching.master.work:
                head_start -= 1  # An attempt that solves no LP must still count, or the tree would never get a turn.
                heuristics.improve(latest)
            elif node := self.tree.take():
                latest = self._settle(node, self._relax(branching, node, 0.05)) or latest
            else:
                self._stop.check()
                time.sleep(_POLL_SECONDS / 10)

    def _new_generation(self) -> ColumnGeneration[R]:
        return ColumnGeneration(Master(self._program, self._problem.block_count), self._problem, self._stop)

    def _survey(self, generation: ColumnGeneration[R]) -> bool:
        """Bound the root, from its best duals so far. True if that gained enough to be worth doing again."""
        root, before = self._root_node, self._root_node.bound
        duals = np.zeros(len(self._program.row_lower)) if self.duals is None else self.duals
        try:
            generation.survey(root.restriction, duals, partial(self._is_wanted, root))
        finally:
            self.root = generation.so_far
        self._is_wanted(root, self.root.bound)
        root.start = replace(self.root, mix=root.start.mix if root.start else None)
        self.duals = self.root.duals if math.isfinite(self.root.bound) else None
        log.info("The root is surveyed: bound %.8g.", self.root.bound)
        return self.duals is not None and relative_gap(before, root.bound) > _SURVEY_GAIN

    def _draft_first(self, drafter: Drafter, surveyor: ColumnGeneration[R] | None) -> bool:
        """Draft until the root is solved. True if a record came meanwhile.

        The worker that will solve the root surveys between its drafts, and ends once they gain little.
        """
        first, idle, is_unsure = self.tree.record, 0, True
        while not self._root_solved.is_set() and (duals := self.duals) is not None:
            before = self.tree.value
            self._end_if_enough()
            drafter.draft(duals)
            self._end_if_enough()
            idle = 0 if self.tree.value - before > (self.tree.bound - self.tree.value) / 20 else idle + 1
            if surveyor and idle >= _IDLE_DRAFTS:
                self.has_tried = True
                break
            if surveyor and is_unsure:
                is_unsure = self._survey(surveyor)
        return self.tree.record is not first

    def _end_if_enough(self) -> None:
        if self._is_enough(self):
            raise Stopped

    def _solve_root(self, generation: ColumnGeneration[R]) -> None:
        root = self._root_node
        if root.bound > -math.inf:
            # The last digits are worth more at the root, and cost more in a large master.
            self.root = self._relax(generation, root, np.clip(len(self._program.row_lower) / 2e4, 0.01, 0.1))
            self.duals = self.root.duals if self.root.mix else None
            log.info("The root is solved: bound %.8g.", self.root.bound)
        assert self.root
        self._settle(root, self.root)
        self._root_solved.set()

    def _relax(self, generation: ColumnGeneration[R], node: Node[R], share_of_gap: float) -> Relaxation:
        tolerance = share_of_gap * self._limits.gap
        return generation.relax(node.restriction, node.start, tolerance, partial(self._is_wanted, node))

    def _is_wanted(self, node: Node[R], bound: float) -> bool:
        """Asked after every round, so a record found by any worker ends this node at once.

        The root goes on regardless, because its duals are the shadow prices.
        """
        node.bound = min(node.bound, bound)
        if node.depth == 0 and self.tree.value - bound > GAP_NOISE * (abs(self.tree.value) + self._program.scale):
            raise SolverError("The bound is below a known solution, so the case is numerically too delicate.")
        return node.depth == 0 or self.tree.can_improve(node.bound)

    def _settle(self, node: Node[R], relaxation: Relaxation) -> Step[R] | None:
        """Close the node, or split it."""
        if not self._is_wanted(node, relaxation.bound) or relaxation.mix is None:
            self.tree.close(node)
            return None
        children = self._problem.branch(node.restriction, relaxation.mix)
        if not children:
            self.tree.offer(relaxation.mix)
        if children and node.depth < self._limits.max_depth:
            self.tree.split(node, children, relaxation)
        else:
            self.tree.close(node)
        return Step(node.restriction, relaxation, relaxation.mix)
