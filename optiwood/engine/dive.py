"""Diving: taking decisions one batch after another, to reach a solution long before the tree does."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.problem import Mix, R, Relaxation
from optiwood.engine.stop import Stop
from optiwood.engine.tree import Tree

log = logging.getLogger(__name__)

Decision = Callable[[R], Iterable[R]]
"""The ways to settle one open question, the most promising first. They need not cover every solution."""

_RETREATS = 3


@dataclass(frozen=True)
class Step(Generic[R]):
    restriction: R
    relaxation: Relaxation
    mix: Mix


Decide = Callable[[Step[R]], tuple[R, Sequence[Decision[R]]]]
"""Gives the restriction to go on from, which must admit the step's mix, and the decisions still open."""


class Diver(Generic[R]):
    """What a planner's heuristics work with: a master of their own, the tree's record, and seeded randomness."""

    def __init__(
        self, generation: ColumnGeneration[R], tree: Tree[R], rng: np.random.Generator, stop: Stop, gap: float
    ) -> None:
        self.tree, self.rng, self.stop, self.gap = tree, rng, stop, gap
        self.program = generation.master.program
        self._generation = generation
        self.tolerance = max(gap / 50, 1e-6)

    @property
    def work(self) -> float:
        return self._generation.master.work

    def step(
        self, restriction: R, start: Relaxation | None, cutoff: float = -math.inf, tolerance: float = 0
    ) -> Step[R] | None:
        """The relaxation under this restriction, unless it is infeasible or no better than `cutoff`."""
        relaxation = self.relax(restriction, start, cutoff, tolerance)
        return Step(restriction, relaxation, relaxation.mix) if relaxation.mix else None

    def relax(
        self, restriction: R, start: Relaxation | None, cutoff: float = -math.inf, tolerance: float = 0
    ) -> Relaxation:
        tolerance = max(tolerance, self.tolerance)
        return self._generation.relax(restriction, start, tolerance, lambda bound: bound > cutoff)

    def dive(self, step: Step[R], decide: Decide[R], budget: float, cutoff: float = -math.inf) -> Step[R] | None:
        """Take the decisions that `decide` finds open until there are none, which must mean a solution.

        `budget` is the loss that the whole dive hopes to stay within. A batch that keeps to its share is followed by
        a larger one, and one that does not is halved. A single costly decision has all its ways tried. At a dead end
        the dive goes back to the latest way not taken.
        """
        base, decisions = decide(step)
        size, allowance = len(decisions), budget / (len(decisions) + 4)
        tolerance = budget / 10 / max(abs(step.mix.value), 1)
        untaken: list[Step[R]] = []
        dead_ends = 0
        # Decisions may undo each other, so the number of steps is capped.
        for _ in range(50 + len(step.mix.columns)):
            if not decisions:
                return step
            batch = decisions[: min(size, math.ceil(len(decisions) / 2))]
            if len(batch) > 1:
                least = max(cutoff, step.mix.value - len(batch) * allowance)
                after = self._try_batch(step, base, batch, least, tolerance)
                size = max(size, len(batch) * 3 // 2) if after else len(batch) // 2
                if after is None:
                    continue
            else:
                ways = self._try_ways(
                    step, decisions[0](base), allowance, max(cutoff, step.mix.value - 10 * budget), tolerance
                )
                untaken += ways
                dead_ends += not ways
                if not untaken or dead_ends > _RETREATS:
                    return None
                after = untaken.pop()
                if step.mix.value - after.mix.value <= allowance:
                    size = max(size, 2)
                else:
                    size, allowance = 1, 1.2 * allowance
            log.debug("dive: %.8g with %d decisions open", after.mix.value, len(decisions))
            step = after
            base, decisions = decide(step)
        return None

    def _try_batch(
        self, step: Step[R], base: R, batch: Sequence[Decision[R]], cutoff: float, tolerance: float
    ) -> Step[R] | None:
        """Take the first way of each decision."""
        restriction = base
        for ways in batch:
            restriction = next(iter(ways(restriction)), restriction)
        return None if restriction is base else self.step(restriction, step.relaxation, cutoff, tolerance)

    def _try_ways(
        self, step: Step[R], ways: Iterable[R], allowance: float, cutoff: float, tolerance: float
    ) -> list[Step[R]]:
        """The feasible ways up to the first cheap one, the best last."""
        found = []
        for restriction in ways:
            if after := self.step(restriction, step.relaxation, cutoff, tolerance):
                found.append(after)
                if step.mix.value - after.mix.value <= allowance:
                    break
        return sorted(found, key=lambda after: after.mix.value)
