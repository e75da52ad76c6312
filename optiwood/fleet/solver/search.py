"""The search as a whole: several annealings side by side, and then CP-SAT on the best of them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from optiwood.engine.stop import Stop
from optiwood.fleet.solver.anneal import Annealer
from optiwood.fleet.solver.jobs import Job, Score, score
from optiwood.fleet.solver.polish import is_small, polish, solve_whole
from optiwood.fleet.solver.workload import Workload

_EDITS_PER_SITE, _MOST_EDITS = 100_000, 40_000_000
_PARTS = 20
_POLISH_SHARE = 0.1


def search(
    work: Workload, workers: int, seed: int, stop: Stop, tell: Callable[[Score], None]
) -> tuple[list[Job], bool]:
    """The jobs, and whether the search had all the time that it wanted. `tell` is called on this thread."""
    if not (len(work.sites) and work.rate.any()):
        return [], True
    annealer, sooner = Annealer(work), stop.sooner(min(_POLISH_SHARE * stop.remaining, 10))
    edits, weights = min(_EDITS_PER_SITE * len(work.sites), _MOST_EDITS), annealer.weights()
    with ThreadPoolExecutor(workers, thread_name_prefix="optiwood") as pool:
        runs = [pool.submit(annealer.run, edits, (seed, number), sooner) for number in range(workers)]
        try:
            while wait(runs, timeout=0.5).not_done:
                tell(annealer.latest)
        finally:
            sooner.cancel()
    jobs = max((run.result() for run in runs), key=lambda jobs: float(weights @ score(work, jobs)))
    jobs = solve_whole(work, jobs, stop) if is_small(work) else polish(work, jobs, weights, _PARTS, seed, stop)
    return jobs, not (annealer.was_hurried or stop.due)
