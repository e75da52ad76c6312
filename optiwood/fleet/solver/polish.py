"""Improves a calendar with CP-SAT: a small one whole, and a large one part by part."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from ortools.sat.python.cp_model import FEASIBLE, OPTIMAL, CpModel, CpSolver, LinearExpr

from optiwood.arrays import Floats
from optiwood.engine.stop import Stop
from optiwood.fleet.solver.clock import DAY, NEVER
from optiwood.fleet.solver.exact import Part, PartModel
from optiwood.fleet.solver.jobs import Job, score, yields
from optiwood.fleet.solver.workload import Workload

_WHOLE_PAIRS = 12
"""Up to so many pairs of a machine and a site, the calendar is one part."""
_WHOLE_EFFORT, _PART_EFFORT = 1.0, 0.1
"""In CP-SAT's deterministic seconds, so that a run repeats."""
_PART_JOBS = 4


def is_small(work: Workload) -> bool:
    return len(work.machines) * len(work.sites) <= _WHOLE_PAIRS


def solve_whole(work: Workload, jobs: list[Job], stop: Stop) -> list[Job]:
    """One aim after the other, each kept as the next is improved."""
    stated = PartModel(work, jobs, Part(range(len(work.machines)), 0, NEVER, range(len(work.sites)), visits=2))
    for aim in stated.score.strict:
        if not (solver := _maximise(stated.model, aim, _WHOLE_EFFORT, stop)):
            break
        jobs = max(jobs, stated.jobs(solver), key=lambda own: score(work, own).strict)
        stated.model.add(aim >= solver.value(aim))
        stated.model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            stated.model.add_hint(stated.model.get_int_var_from_proto_index(index), value)
    return jobs


def polish(work: Workload, jobs: list[Job], weights: Floats, parts: int, seed: int, stop: Stop) -> list[Job]:
    best, random = weights @ score(work, jobs), np.random.default_rng(seed)
    for _ in range(parts):
        if stop.due:
            break
        stated = PartModel(work, jobs, _draw_part(work, jobs, random))
        solver = _maximise(stated.model, LinearExpr.weighted_sum(stated.score, weights.tolist()), _PART_EFFORT, stop)
        if solver and (worth := weights @ score(work, new := stated.jobs(solver))) > best:
            best, jobs = worth, new
    return jobs


def _maximise(model: CpModel, aim: Any, effort: float, stop: Stop) -> CpSolver | None:
    model.maximize(aim)
    solver = CpSolver()
    # With its own handler in place, the next Ctrl-C after a solve would kill the interpreter.
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, effort
    solver.parameters.max_time_in_seconds = stop.remaining
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_probing_level, solver.parameters.max_presolve_iterations = 0, 1
    with ThreadPoolExecutor(1) as pool:
        solving, is_over = pool.submit(solver.solve, model), threading.Event()
        solving.add_done_callback(lambda _: is_over.set())
        while not is_over.wait(0.05):
            if stop.due:
                solver.stop_search()
    return solver if solving.result() in (OPTIMAL, FEASIBLE) else None


def _draw_part(work: Workload, jobs: list[Job], random: np.random.Generator) -> Part:
    """A few jobs of two or three machines, around a site that falls short if there is one."""
    cut = yields(work, jobs)
    short = np.flatnonzero(cut.sum(axis=1) < work.sites.volume).tolist()
    site = int(random.choice((random.random() < 0.6 and short) or len(cut)))
    own = [job for job in jobs if job.site == site]
    time = random.choice([job.start for job in own] or [work.sites[site].planned])
    machine, start, end, other, _ = np.array(jobs, dtype=np.int64).reshape(-1, 5).T
    away = work.travel[:, site, other].min(axis=0) * random.lognormal(0, 1, len(jobs))
    away += np.maximum(start - time, time - end).clip(0) / DAY * 10
    machines = [*dict.fromkeys([*machine[np.argsort(away)].tolist(), *random.permutation(len(work.machines)).tolist()])]
    machines = machines[: random.integers(2, 4)]
    starts = start[np.isin(machine, machines)]
    starts = starts[np.argsort(abs(starts - time))][:_PART_JOBS]
    return Part(machines, min(starts, default=time), max(starts, default=time) + 1, [site])
