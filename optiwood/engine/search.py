"""Branch and price: best bound first, on several threads, with the planner's heuristics between the nodes.

Threads suffice because HiGHS and compiled pricing both release the GIL.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Generic, Protocol

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.dive import Diver, Step
from optiwood.engine.master import Master
from optiwood.engine.problem import Mix, Problem, R, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.root import Root
from optiwood.engine.stop import Stop, Stopped
from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import Node, Tree, relative_gap

_POLL_SECONDS = 0.05
# The root is solved once so many surveys have not settled.
_MOST_SURVEYS = 3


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
    idle_drafts: int = 4
    """The root is solved once so many drafts in a row have gained little."""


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
        self.root = Root(root, self.tree, program)
        self.has_tried = False
        """Whether the drafts or the heuristics have had their first chance."""
        self.has_begun = False
        """Whether the heuristics have."""
        self._program, self._problem, self._heuristics, self._limits = program, problem, heuristics, limits
        self._is_enough = is_enough or (lambda search: search.is_closed)
        self._stop = Stop(parent=stop)
        self._drafter = drafter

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
            self.root.surveyed.set()
            self.root.solved.set()

    def _work(self, number: int) -> None:
        # The tree and the heuristics visit different places, so each keeps its own basis.
        branching, diving = self._new_generation(), self._new_generation()
        rng = np.random.default_rng([self._limits.seed, number])
        diver = Diver(diving, self.tree, rng, self._stop, self._limits.gap)
        drafter = self._lead_root(diver, diving) if number == 0 else self._follow_root(diver, number)
        if (relaxation := self.root.relaxation).mix is None:
            return
        branching.penalty = diving.penalty = relaxation.penalty
        latest = Step(self.root.node.restriction, relaxation, relaxation.mix)
        heuristics = self._heuristics(diver, latest)
        if not self._is_enough(self):
            if drafter is None:
                heuristics.begin(number)
            elif number == 0 and self.tree.record:
                heuristics.adopt(self.tree.record)
        if number == 0:
            self.has_tried = self.has_begun = True
            if not self._is_enough(self):
                self.tree.ceiling = heuristics.ceiling()
        head_start = diver.work

        while not (self._is_enough(self) or (self.has_begun and self.tree.is_exhausted)):
            if drafter and drafter.work < diver.work + branching.master.work:
                drafter.draft(relaxation.duals)
            elif diver.work - head_start < branching.master.work:
                head_start -= 1  # An attempt that solves no LP must still count, or the tree would never get a turn.
                heuristics.improve(latest)
            elif node := self.tree.take():
                latest = self._solve(node, branching) or latest
            else:
                self._stop.check()
                time.sleep(_POLL_SECONDS / 10)

    def _new_generation(self) -> ColumnGeneration[R]:
        return ColumnGeneration(Master(self._program, self._problem.block_count), self._problem, self._stop)

    def _lead_root(self, diver: Diver[R], generation: ColumnGeneration[R]) -> Drafter | None:
        """Survey and draft by turns while the drafts gain, and then solve. Returns the drafter, if drafts did gain."""
        given, idle, surveys = self.tree.record, 0, 1
        self.tree.take()
        is_unsure = self.root.survey(generation)
        self.root.surveyed.set()
        drafter = self._drafter(diver, 0)
        while drafter and self.root.duals is not None and not self.has_tried:
            idle = 0 if self._draft(drafter, self.root.duals) else idle + 1
            self.has_tried = idle >= self._limits.idle_drafts or (is_unsure and surveys == _MOST_SURVEYS)
            if is_unsure and not self.has_tried:
                is_unsure, surveys = self.root.survey(generation), surveys + 1
        has_gained = self.tree.record is not given
        self.root.solve(generation, self._limits.gap)
        self._settle(self.root.node, self.root.relaxation)
        self.root.solved.set()
        return drafter if has_gained else None

    def _follow_root(self, diver: Diver[R], number: int) -> Drafter | None:
        """Draft, or else wait, until the root is solved. Returns the drafter, if drafts did gain."""
        given = self.tree.record
        self.root.surveyed.wait()
        drafter = self._drafter(diver, number)
        while drafter and (duals := self.root.duals) is not None and not self.root.solved.is_set():
            self._draft(drafter, duals)
        self.root.solved.wait()
        return drafter if self.tree.record is not given else None

    def _draft(self, drafter: Drafter, duals: Floats) -> bool:
        """Whether the gap closed noticeably meanwhile. If that is enough, the search ends with its root unsolved."""
        before = self.tree.value
        if not self._is_enough(self):
            drafter.draft(duals)
        if self._is_enough(self):
            raise Stopped
        return self.tree.value - before > (self.tree.bound - self.tree.value) / 20

    def _solve(self, node: Node[R], generation: ColumnGeneration[R]) -> Step[R] | None:
        # This is asked after every round, so a record found by any worker ends the node at once.
        is_wanted = partial(self._is_wanted, node)
        return self._settle(node, generation.relax(node.restriction, node.start, self._limits.gap / 20, is_wanted))

    def _is_wanted(self, node: Node[R], bound: float) -> bool:
        node.bound = min(node.bound, bound)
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
