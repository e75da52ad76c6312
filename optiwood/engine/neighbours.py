"""Heuristics for any planner that can say what is still open in a mix, and how to hold part of a solution."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, Protocol

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.dive import Decision, Diver, Step
from optiwood.engine.problem import Column, Mix, R, Relaxation

Sketch = Callable[[Floats, Diver[R]], tuple[R, Sequence[Column]]]
"""From the prices of the totals: a restriction that leaves little open, and some columns to begin with."""

_SKETCH_WORK = 5000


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
        step = diver.step(restriction, replace(node.relaxation, mix=record), _cutoff(diver))
        # The share settles where some neighbourhoods have no room for a gain, and the others are worth a dive.
        self._share = float(np.clip(self._share * (0.97 if step else 1.15), 0.03, 0.6))
        return self._dive(step, step.mix.value - record.value) if step else None

    def _dive(self, step: Step[R], budget: float) -> None:
        _dive(self._guide, self._diver, step, budget)


class Drafts(Generic[R]):
    """Finishes sketches, on a diver whose master sees nothing else."""

    def __init__(self, guide: Guide[R], diver: Diver[R], sketch: Sketch[R]) -> None:
        self._guide, self._diver, self._sketch, self._count = guide, diver, sketch, 0

    @property
    def work(self) -> float:
        return self._diver.work + _SKETCH_WORK * self._count

    def draft(self, duals: Floats) -> None:
        diver, self._count = self._diver, self._count + 1
        restriction, columns = self._sketch(diver.program.prices(duals), diver)
        start = Relaxation(np.inf, duals, Mix(-np.inf, columns, np.empty(0), np.empty(0)))
        if step := diver.step(restriction, start, _cutoff(diver), diver.gap / 10):
            _dive(self._guide, diver, step, diver.gap / 2 * abs(step.mix.value))


def _cutoff(diver: Diver[R]) -> float:
    value = diver.tree.value
    return value + 1e-6 * abs(value) if np.isfinite(value) else value


def _dive(guide: Guide[R], diver: Diver[R], step: Step[R], budget: float) -> None:
    if found := diver.dive(step, lambda own: (own.restriction, guide.decide(own, diver.rng)), budget, _cutoff(diver)):
        diver.tree.offer(found.mix)
