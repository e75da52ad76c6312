"""Simulated annealing over the machines' sequences.

While it is hot, the three aims are traded against each other, so that whole jobs can change places. As it cools their
weights draw apart, and end in the strict order.
"""

import math
import random
import time

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.compiled import compiled
from optiwood.engine.stop import Stop
from optiwood.fleet.solver.board import Board, close_edit, gain
from optiwood.fleet.solver.clock import DAY
from optiwood.fleet.solver.edits import try_edit
from optiwood.fleet.solver.jobs import IN_RUN, Job, Score
from optiwood.fleet.solver.timing import settle
from optiwood.fleet.solver.travel import NO_WAY
from optiwood.fleet.solver.workload import Workload

_NEIGHBOURS, _BATCH = 30, 20_000
_QUENCH_PER_SITE = 100
_SLACK = 0.02
import os

P = eval(os.environ.get("P", "{}"))
_HEAT = P.get("H", (50, 25))
"""At the start and the end, in typical moves."""
_LATENESS = P.get("L", (0.1, 30))
"""What the heat is worth in work that is not on time: in typical jobs at the start, and in minutes at the end."""
_VOLUME_WEIGHT = P.get("V", (0.7, 20))


_WHOLE_SITE = P.get("W", 30)


class Annealer:
    def __init__(self, work: Workload) -> None:
        self._work, self._neighbours = work, _neighbours(work)
        self.latest, self.was_hurried = Score(0, 0, 0, 0, 0), False
        count = len(work.sites)
        moves = work.travel[:, np.arange(count)[:, None], self._neighbours].min(axis=0)
        self._move = max(float(moves[moves < NO_WAY].mean()), 1.0)
        self._rate = float(work.rate[work.rate > 0].mean()) if work.rate.any() else 1.0
        self._job = max(work.sites.volume.mean() / self._rate, 60)

    def run(self, edits: int, seed: tuple[int, int], stop: Stop) -> list[Job]:
        """It cools faster if the time would not last, and at once if it is cancelled."""
        board, seeds = Board.empty(self._work), np.random.default_rng(seed)
        batches, began, seconds = max(edits // _BATCH, 10), stop.elapsed, max(stop.remaining, 1e-9)
        for batch in range(batches):
            hurried = (stop.elapsed - began) / seconds
            if stop.due:
                break
            if hurried > (batch + 1) / batches + _SLACK:
                self.was_hurried = True
            self._try(board, _BATCH, seeds, self._weights(max(batch / batches, hurried if self.was_hurried else 0)))
        self.was_hurried |= stop.due
        frozen = 1e3 * self._weights(1)
        self._try(board, _BATCH + _QUENCH_PER_SITE * len(self._work.sites), seeds, frozen)
        return board.jobs()

    def worth(self, score: Score) -> float:
        return float(self._weights(1) @ score)

    def _try(self, board: Board, count: int, seeds: np.random.Generator, weights: Floats) -> None:
        _try_edits(self._work, board, self._neighbours, count, int(seeds.integers(2**31)), weights)
        self.latest = board.score()

    def _weights(self, cooled: float) -> Floats:
        """Of volume, volume on time and travel, in units of the heat."""

        def between(first: float, last: float) -> float:
            return first * (last / first) ** cooled

        on_time = 1 / (self._rate * between(_LATENESS[0] * self._job, _LATENESS[1]))
        travel = on_time * self._rate * between(*_HEAT)
        return np.array([volume := on_time * between(*_VOLUME_WEIGHT), volume * self._rate * _WHOLE_SITE, on_time / (IN_RUN + 1), min(volume * 0.8, on_time * P.get("S",6)), travel])


def compile_annealing(work: Workload) -> float:
    """Returns the seconds that it took."""
    began = time.monotonic()
    _try_edits(work, Board.empty(work), np.zeros((1, 1), dtype=np.int64), 0, 0, np.ones(5))
    return time.monotonic() - began


@compiled
def _try_edits(work: Workload, board: Board, neighbours: Ints, count: int, seed: int, weights: Floats) -> None:
    random.seed(seed)
    for _ in range(count):
        try_edit(work, board, neighbours)
        settle(work, board)
        close_edit(board, gain(board, weights) >= math.log(1 - random.random()))


def _neighbours(work: Workload) -> Ints:
    """For each site the nearest ones, of those first that are planned for about the same time."""
    sites, count = work.sites, len(work.sites)
    apart = np.maximum(sites.planned[:, None] - sites.due, sites.planned - sites.due[:, None])
    minutes = work.travel[:, :count, :count].min(axis=0) + float(NO_WAY) * (apart > 20 * DAY)
    return np.ascontiguousarray(np.argsort(minutes, axis=1, kind="stable")[:, :_NEIGHBOURS])
