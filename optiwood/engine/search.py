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
from dataclasses import dataclass
from typing import Generic, Protocol

import numpy as np

from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.dive import Diver, Step
from optiwood.engine.master import Master
from optiwood.engine.problem import Problem, R, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop, Stopped
from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import Node, Tree, relative_gap
from optiwood.errors import SolverError

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.05


class Heuristics(Protocol[R]):
    """One worker's ways of finding solutions, which it offers to its diver's tree."""

    def begin(self, worker: int) -> None:
        """Make a first good solution. Workers should each go about it in their own way."""

    def improve(self, node: Step[R]) -> None:
        """Make one short attempt at a better one. `node` is the last that this worker solved."""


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
    ) -> None:
        """`is_enough` replaces the test of the gap. It is asked between pieces of work, never by the clock."""
        self.tree = Tree(root)
        self.root: Relaxation | None = None
        self.has_begun = False
        """Whether the heuristics have made their first attempt."""
        self._program, self._problem, self._heuristics, self._limits = program, problem, heuristics, limits
        self._is_enough = is_enough or (lambda search: search.is_closed)
        self._stop = Stop(parent=stop)
        self._root_node = root
        self._root_solved = threading.Event()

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
            self._root_solved.set()

    def _work(self, number: int) -> None:
        # The tree and the heuristics visit different places, so each keeps its own basis.
        branching, diving = self._new_generation(), self._new_generation()
        rng = np.random.default_rng([self._limits.seed, number])
        diver = Diver(diving, self.tree, rng, self._stop, self._limits.gap)
        if number == 0:
            self._solve_next(diving)
            self._root_solved.set()
        self._root_solved.wait()
        if not (self.root and self.root.mix):
            return
        if number == 0:
            log.info("The root is solved: bound %.8g.", self.root.bound)
        branching.penalty = diving.penalty = self.root.penalty
        root = latest = Step(self._root_node.restriction, self.root, self.root.mix)
        heuristics = self._heuristics(diver, root)
        if not self._is_enough(self):
            heuristics.begin(number)
        if number == 0:
            self.has_begun = True
        head_start = diver.work

        while not (self._is_enough(self) or (self.has_begun and self.tree.is_exhausted)):
            if diver.work - head_start < branching.master.work:
                head_start -= 1  # An attempt that solves no LP must still count, or the tree would never get a turn.
                heuristics.improve(latest)
            elif solved := self._solve_next(branching):
                latest = solved
            elif self.tree.is_idle:
                self._stop.check()
                time.sleep(_POLL_SECONDS / 10)

    def _new_generation(self) -> ColumnGeneration[R]:
        return ColumnGeneration(Master(self._program, self._problem.block_count), self._problem, self._stop)

    def _solve_next(self, generation: ColumnGeneration[R]) -> Step[R] | None:
        node = self.tree.take()
        if node is None:
            return None

        def is_wanted(bound: float) -> bool:
            # Asked after every round, so a record found by any worker ends this node at once.
            # The root goes on regardless, because its duals are the shadow prices.
            node.bound = min(node.bound, bound)
            return node.depth == 0 or self.tree.can_improve(node.bound)

        # The last digits are worth more at the root, and cost more in a large master.
        tolerance = self._limits.gap * (0.05 if node.depth else np.clip(len(self._program.row_lower) / 2e4, 0.01, 0.1))
        try:
            relaxation = generation.relax(node.restriction, node.start, tolerance, is_wanted, is_cold=node.depth == 0)
        except Stopped:
            self.root = self.root or generation.so_far
            raise
        if node.depth == 0:
            self.root = relaxation
            if self.tree.value - relaxation.bound > GAP_NOISE * (abs(self.tree.value) + self._program.scale):
                raise SolverError("The bound is below a known solution, so the case is numerically too delicate.")
        if not is_wanted(relaxation.bound) or relaxation.mix is None:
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
