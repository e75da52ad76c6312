"""Simulated annealing over the machines' sequences.

While it is hot, the aims are traded freely, so that whole jobs can change places. As it cools, volume comes to outweigh
the others. The weights stay finite: a strict order would send a machine across the region for a last cubic metre.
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

_NEIGHBOURS, _BATCH, _LEAST_BATCHES = 30, 20_000, 50
_QUENCH_PER_SITE = 100
_SLACK = 0.02

# Each pair holds at the start and at the end.
_HEAT_JOBS, _HEAT_MINUTES = 0.1, 30
"""The heat, as work that is not on time: a share of a typical job at the start, and minutes at the end."""
_TRAVEL = (50, 25)
"""What a minute of travel weighs, in minutes of work that is not on time."""
_VOLUME = (0.7, 20)
"""What a cubic metre that is left weighs, in cubic metres that are not on time."""
_WHOLE_SITE = 30
"""What it weighs to finish a site, in minutes of work."""
_STRANDED = 6
"""What a cubic metre with no way out weighs, in cubic metres that are not on time."""


class Annealer:
    def __init__(self, work: Workload) -> None:
        self._work, self._neighbours = work, _neighbours(work)
        self.latest, self.was_hurried = Score(0, 0, 0, 0, 0), False
        self._rate = float(work.rate[work.rate > 0].mean())
        self._job_minutes = max(work.sites.volume.mean() / self._rate, 60)

    def run(self, edits: int, seed: tuple[int, int], stop: Stop) -> list[Job]:
        """It cools faster if the time would not last, and at once if it is cancelled."""
        board, seeds = Board.empty(self._work), np.random.default_rng(seed)
        batches, began, seconds = max(edits // _BATCH, _LEAST_BATCHES), stop.elapsed, max(stop.remaining, 1e-9)
        for batch in range(batches):
            if stop.due:
                break
            time_used = (stop.elapsed - began) / seconds
            self.was_hurried |= time_used > (batch + 1) / batches + _SLACK
            cooled = max(batch / batches, time_used if self.was_hurried else 0)
            self._try(board, edits // batches, seeds, self.weights(cooled))
        self.was_hurried |= stop.due
        self._try(board, _BATCH + _QUENCH_PER_SITE * len(self._work.sites), seeds, 1e3 * self.weights())
        return board.jobs()

    def weights(self, cooled: float = 1) -> Floats:
        """Of the fields of a score, in units of the heat."""

        def between(first: float, last: float) -> float:
            return first * (last / first) ** cooled

        on_time = 1 / (self._rate * between(_HEAT_JOBS * self._job_minutes, _HEAT_MINUTES))
        volume, travel = on_time * between(*_VOLUME), on_time * self._rate * between(*_TRAVEL)
        stranded = min(0.8 * volume, _STRANDED * on_time)
        return np.array([volume, volume * self._rate * _WHOLE_SITE, on_time / (IN_RUN + 1), stranded, travel])

    def _try(self, board: Board, count: int, seeds: np.random.Generator, weights: Floats) -> None:
        _try_edits(self._work, board, self._neighbours, count, int(seeds.integers(2**31)), weights)
        self.latest = board.score()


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
