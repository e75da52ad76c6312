"""What surrounds every solve: its deadline, Ctrl-C, and its progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from optiwood.cell import cell_progress
from optiwood.engine.colgen import ColumnGeneration, lagrangian
from optiwood.engine.dive import Diver
from optiwood.engine.master import Master
from optiwood.engine.neighbours import Drafts, Neighbourhoods, Sketch
from optiwood.engine.problem import Mix, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.search import Limits, Search
from optiwood.engine.stop import Stop, cancel_on_interrupt
from optiwood.engine.tree import Node
from optiwood.options import Options, Progress

Listener = Callable[[Progress], object]


@dataclass(frozen=True)
class Run:
    options: Options
    stop: Stop
    listener: Listener
    stage: str = "solving"
    """What a search calls itself."""
    is_brief: bool = False
    """Whether a search ends with its first solution."""

    @classmethod
    def begun(cls, options: Options, listener: Listener = lambda _: None) -> "Run":
        return cls(options, Stop(options.time_limit or math.inf), listener)

    def tell(self, stage: str, **figures: Any) -> None:
        """A figure that is not finite is not known yet."""
        known = {name: value for name, value in figures.items() if math.isfinite(value)}
        self.listener(Progress(stage, self.stop.elapsed, **known))

    def part(self, share: float) -> "Run":
        """With this share of the time that is left."""
        return replace(self, stop=self.stop.sooner(min((1 - share) * self.stop.remaining, 1e9)))

    @property
    def why_stopped(self) -> str:
        return "interrupted" if self.stop.cancelled else "time_limit"

    def search(
        self,
        program: Program,
        problem: Any,
        restriction: Any,
        first: Mix,
        sign: int = 1,
        sketch: Sketch[Any] | None = None,
    ) -> tuple[Mix, float, str]:
        """Branch and price from a first solution. Returns the best, a bound, and the status.

        `problem` is both the engine's Problem and its Guide. `sign` is -1 if users see a cost.
        """
        at_rest, began = np.zeros(len(program.row_lower)), self.stop.elapsed
        bound, _ = lagrangian(program, problem, restriction, at_rest)
        self.stop.postpone(self.stop.elapsed - began)  # The first pricing may have had to compile.
        root = Node(restriction, bound, 0, Relaxation(math.inf, at_rest, first))
        limits = Limits(self.options.gap, workers=self.options.workers, seed=self.options.seed, idle_drafts=0)

        def drafter(diver: Diver[Any], _: int) -> Drafts[Any] | None:
            generation = ColumnGeneration(Master(program, problem.block_count), problem, diver.stop)
            own = Diver(generation, diver.tree, diver.rng, diver.stop, diver.gap)
            return Drafts(problem, own, sketch) if sketch else None

        def is_enough(search: Search[Any]) -> bool:
            return search.is_closed or (self.is_brief and search.tree.record is not None)

        search = Search(program, problem, partial(Neighbourhoods, problem), root, limits, self.stop, is_enough, drafter)
        (tree := search.tree).offer(first)
        search.run(lambda: self.tell(self.stage, objective=sign * tree.value, bound=sign * tree.bound, gap=search.gap))
        otherwise = "first_plan" if self.is_brief else "stalled"
        status = "optimal" if search.is_closed else self.why_stopped if self.stop.due else otherwise
        return tree.record or first, tree.bound, status


@contextmanager
def running(options: Options, listener: Listener | None) -> Iterator[Run]:
    with cell_progress() as in_cell, cancel_on_interrupt((run := Run.begun(options, listener or in_cell)).stop):
        yield run
