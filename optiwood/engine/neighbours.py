"""Heuristics for any planner that can say what is still open in a mix, and how to hold part of a solution."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, Protocol

import numpy as np

from optiwood.engine.dive import Decision, Diver, Step
from optiwood.engine.problem import Mix, R


class Guide(Protocol[R]):
    def decide(self, step: Step[R], rng: np.random.Generator) -> Sequence[Decision[R]]:
        """The open decisions, the surest first. None, if the step's mix is a solution."""

    def near(self, record: Mix, node: Step[R], share: float, rng: np.random.Generator) -> R:
        """A restriction that holds the record, but for about this share of it."""


class Neighbourhoods(Generic[R]):
    """Dives from the root, and then again and again with most of the record held."""

    def __init__(self, guide: Guide[R], diver: Diver[R], root: Step[R]) -> None:
        self._guide, self._diver, self._root, self._share = guide, diver, root, 0.3

    def begin(self, worker: int) -> None:
        self._dive(self._root, 0.01 * abs(self._root.mix.value))

    def adopt(self, solution: Mix) -> None:
        self._diver.tree.offer(solution)

    def ceiling(self) -> float:
        return np.inf

    def improve(self, node: Step[R]) -> None:
        diver, record = self._diver, self._diver.tree.record
        if record is None or diver.rng.random() < 0.1:
            return self._dive(node, max(node.mix.value - diver.tree.value, 0) if record else 0.01 * abs(node.mix.value))
        restriction = self._guide.near(record, node, self._share * diver.rng.uniform(0.5, 1.5), diver.rng)
        step = diver.step(restriction, replace(node.relaxation, mix=record), self._cutoff)
        # The share settles where some neighbourhoods have no room for a gain, and the others are worth a dive.
        self._share = float(np.clip(self._share * (0.97 if step else 1.15), 0.03, 0.6))
        return self._dive(step, step.mix.value - record.value) if step else None

    @property
    def _cutoff(self) -> float:
        value = self._diver.tree.value
        return value + 1e-6 * abs(value) if np.isfinite(value) else value

    def _dive(self, step: Step[R], budget: float) -> None:
        def decide(own: Step[R]) -> tuple[R, Sequence[Decision[R]]]:
            return own.restriction, self._guide.decide(own, self._diver.rng)

        if found := self._diver.dive(step, decide, budget, self._cutoff):
            self._diver.tree.offer(found.mix)
