"""A calendar as the searches hand it to each other, and what it is worth."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from optiwood.arrays import Ints
from optiwood.fleet.solver.clock import DAY, clock
from optiwood.fleet.solver.travel import NO_WAY
from optiwood.fleet.solver.workload import Workload

IN_RUN = 3
"""How much more it counts that wood is cut within its site's planned run, than that it keeps the run's pace."""


class Job(NamedTuple):
    """Sorted, jobs are by machine and then in order."""

    machine: int
    start: int
    end: int
    site: int
    volume: int


class Score(NamedTuple):
    """More is better in each."""

    volume: int
    whole_sites: int
    timely: int
    """IN_RUN times the volume within its site's planned run, plus that within its period's planned volume."""
    minus_stranded: int
    """The volume that is cut off the plan, when no road leads away from its site."""
    minus_travel: int

    @property
    def strict(self) -> tuple[int, ...]:
        return self.volume, self.timely, self.minus_stranded, self.minus_travel


class Passage(NamedTuple):
    """A move of so many minutes that can be made between two readings of a machine's clock."""

    minutes: int
    opens: int
    closes: int


class Move(NamedTuple):
    origin: int
    leaves: int
    """On the machine's clock."""
    passage: Passage


def passages(work: Workload, machine: int, here: int, there: int) -> Iterator[Passage]:
    """A move may run on from one season into the next if it takes as long in both."""
    edges, season = work.season_clock[machine].tolist(), 0
    for minutes, alike in groupby(work.travel[work.state, here, there].tolist()):
        after = season + len(list(alike))
        if minutes != NO_WAY and edges[season] + minutes <= edges[after]:
            yield Passage(minutes, edges[season], edges[after])
        season = after


def moves(work: Workload, jobs: Iterable[Job]) -> Iterator[tuple[Job, Move]]:
    """Each job, in order, with the quickest move that fits before it, made as late as it can be."""
    for number, own in groupby(sorted(jobs), key=lambda job: job.machine):
        machine = work.machines[number]
        place, free = machine.place, clock(machine, machine.arrives)
        for job in own:
            start = clock(machine, job.start)
            ways = (
                Move(place, min(start, way.closes) - way.minutes, way)
                for way in passages(work, number, place, job.site)
            )
            fitting = [move for move in ways if move.leaves >= max(free, move.passage.opens)]
            yield job, min(fitting, key=lambda move: (move.passage.minutes, -move.leaves))
            place, free = job.site, clock(machine, job.end)


def joined(work: Workload, jobs: Iterable[Job]) -> list[Job]:
    """In order, with an unbroken stay as one job. At midnight a window may end, so a cut there is kept."""
    found: list[Job] = []
    for job in sorted(jobs):
        last, machine = found[-1] if found else job, work.machines[job.machine]
        minutes = clock(machine, last.end) - clock(machine, last.start)
        is_full = last.volume == minutes * work.rate[job.machine, work.sites[job.site].method]
        if (
            found
            and is_full
            and job.start % DAY
            and (last.machine, last.site, last.end) == (job.machine, job.site, job.start)
        ):
            job = found.pop()._replace(end=job.end, volume=last.volume + job.volume)
        found.append(job)
    return found


def yields(work: Workload, jobs: Iterable[Job]) -> Ints:
    """The volume by site and period. A job works at its full rate from its start."""
    volume = np.zeros_like(work.planned)
    for job in jobs:
        minutes = work.period_clock[job.machine] - clock(work.machines[job.machine], job.start)
        volume[job.site] += np.diff((minutes * work.rate[job.machine, work.sites[job.site].method]).clip(0, job.volume))
    return volume


def score(work: Workload, jobs: Sequence[Job]) -> Score:
    cut, period = yields(work, jobs), np.arange(work.planned.shape[1])
    in_run = (work.sites.first_edge[:, None] <= period) & (period < work.sites.last_edge[:, None])
    timely = (IN_RUN * cut * in_run + np.minimum(cut, work.planned)).sum()
    travel = sum(move.passage.minutes for _, move in moves(work, jobs))
    sites = np.repeat(np.arange(len(cut)), np.diff(work.cut_off_from))
    stranded = sum(cut[site, first:last].sum() for site, (first, last) in zip(sites, work.cut_off, strict=True))
    return Score(*map(int, (cut.sum(), (cut.sum(axis=1) == work.sites.volume).sum(), timely, -stranded, -travel)))
