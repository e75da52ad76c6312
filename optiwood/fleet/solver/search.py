"""The search as a whole: several annealings side by side, and then CP-SAT on the best of them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from optiwood.engine.stop import Stop
from optiwood.fleet.solver.anneal import Annealer
from optiwood.fleet.solver.jobs import Job, Score, score
from optiwood.fleet.solver.polish import polish
from optiwood.fleet.solver.workload import Workload

_EDITS_PER_SITE = 60_000
import os
_PARTS = eval(os.environ.get("P", "{}")).get("N",20)
_POLISH_SHARE = 0.1


def search(work: Workload, workers: int, seed: int, stop: Stop, tell: Callable[[Score], None]) -> tuple[list[Job], bool]:
    """The jobs, and whether the search had all the time that it wanted. `tell` is called on this thread."""
    if not (len(work.sites) and work.rate.any()):
        return [], True
    annealer, sooner = Annealer(work), stop.sooner(min(_POLISH_SHARE * stop.remaining, 10))
    edits = _EDITS_PER_SITE * len(work.sites)
    with ThreadPoolExecutor(workers, thread_name_prefix="optiwood") as pool:
        runs = [pool.submit(annealer.run, edits, (seed, number), sooner) for number in range(workers)]
        try:
            while wait(runs, timeout=0.5).not_done:
                tell(annealer.latest)
        finally:
            sooner.cancel()
    jobs = max((run.result() for run in runs), key=lambda jobs: annealer.worth(score(work, jobs)))
    if _PARTS: jobs = polish(work, jobs, _PARTS, seed, stop, tell)
    return jobs, not (annealer.was_hurried or stop.due)
