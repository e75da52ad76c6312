"""Diving: taking decisions one batch after another, to reach a solution long before the tree does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Generic

import numpy as np

from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.problem import Mix, R, Relaxation
from optiwood.engine.stop import Stop
from optiwood.engine.tree import Tree

Move = Callable[[R], R | None]
"""Gives None where it turns out not to apply."""
Decision = Sequence[Move[R]]
"""The ways to settle one open question, the most promising first. They need not cover every solution."""


@dataclass(frozen=True)
class Step(Generic[R]):
    restriction: R
    relaxation: Relaxation
    mix: Mix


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

    def step(self, restriction: R, start: Relaxation | None, cutoff: float = -math.inf) -> Step[R] | None:
        """The relaxation under this restriction, unless it is infeasible or no better than `cutoff`."""
        relaxation = self.relax(restriction, start, cutoff)
        return Step(restriction, relaxation, relaxation.mix) if relaxation.mix else None

    def relax(self, restriction: R, start: Relaxation | None, cutoff: float = -math.inf) -> Relaxation:
        return self._generation.relax(restriction, start, self.tolerance, lambda bound: bound > cutoff)

    def dive(
        self,
        step: Step[R],
        decide: Callable[[Step[R]], Sequence[Decision[R]]],
        cutoff: float = -math.inf,
        retreats: int = 5,
    ) -> Step[R] | None:
        """Take the decisions that `decide` finds open until there are none, which must mean a solution.

        A batch that costs little is followed by a larger one, and one that costs much is halved. A single costly
        decision has all its ways tried. At a dead end the dive goes back to the latest way not taken.
        """
        untaken: list[Step[R]] = []
        decisions = decide(step)
        size = max(len(decisions) // 4, 1)
        allowance = max(self.gap, 1e-4) * abs(step.mix.value) / (4 * len(decisions) + 8)
        while decisions:
            size = min(size, len(decisions))
            if size > 1:
                restriction = reduce(lambda so_far, ways: ways[0](so_far) or so_far, decisions[:size], step.restriction)
                after = self.step(restriction, step.relaxation, max(cutoff, step.mix.value - size * allowance))
                if after is None or restriction is step.restriction:
                    size //= 2
                    continue
                size += size // 2
            elif ways := self._try_ways(step, decisions[0], cutoff, allowance):
                after = ways.pop()
                untaken += ways
                loss = step.mix.value - after.mix.value
                size = 2 if loss <= allowance else 1
                allowance += max(min(loss, 3 * allowance) - allowance, 0) / 8
            elif untaken and retreats:
                after, retreats = untaken.pop(), retreats - 1
            else:
                return None
            step, decisions = after, decide(after)
        return step

    def _try_ways(self, step: Step[R], ways: Decision[R], cutoff: float, allowance: float) -> list[Step[R]]:
        """The feasible ways up to the first cheap one, the best last."""
        found = []
        for move in ways:
            restriction = move(step.restriction)
            if restriction and (after := self.step(restriction, step.relaxation, cutoff)):
                found.append(after)
                if step.mix.value - after.mix.value <= allowance:
                    break
        return sorted(found, key=lambda after: after.mix.value)
