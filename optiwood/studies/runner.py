"""Runs tasks elsewhere. All that a task needs travels with it, and its failure is a result like any other."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from typing import Any, TypeVar
from uuid import uuid4

from optiwood.errors import InputError, Problem, SolverError
from optiwood.options import cores

K = TypeVar("K")
T = TypeVar("T")

_CONNECT_SECONDS, _WORKER_SECONDS = 10, 60


@contextmanager
def running(
    function: Callable[..., T], tasks: Mapping[K, tuple[Any, ...]], workers: int | None, scheduler: str | None
) -> Iterator[Iterator[tuple[K, T | Exception]]]:
    """The results as they come. Leaving the block ends whatever still runs."""
    if workers is not None and scheduler is not None:
        raise InputError([Problem("options", "both workers and scheduler are given", "Give one of the two.")])
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError([Problem("options", f"workers is {workers!r}", "Give a whole number from 1.")])
    results = (
        _on_dask(function, tasks, scheduler) if scheduler and tasks else _locally(function, tasks, workers or cores())
    )
    with closing(results):
        yield results


def _locally(function: Callable[..., T], tasks: Mapping[K, tuple[Any, ...]], workers: int) -> Any:
    """Each worker is a pool of its own, because a process that dies takes its whole pool with it."""
    from loky import ProcessPoolExecutor

    waiting, idle, busy = list(tasks), list[Any](), dict[Future[T], tuple[K, Any]]()
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pool = idle.pop() if idle else ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),))
                key = waiting.pop(0)
                busy[pool.submit(function, *tasks[key])] = (key, pool)
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                (key, pool), error = busy.pop(future), future.exception()
                if error:
                    pool.shutdown(kill_workers=True)
                else:
                    idle.append(pool)
                yield key, error or future.result()
    finally:
        for _, pool in busy.values():
            pool.shutdown(kill_workers=True)
        for pool in idle:
            pool.shutdown()


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_dask(function: Callable[..., T], tasks: Mapping[K, tuple[Any, ...]], scheduler: str) -> Any:
    """The scheduler gives the task of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise InputError([Problem("options", "a scheduler needs Dask", "Install optiwood[cluster].")]) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        raise InputError(
            [Problem("options", f"the scheduler {scheduler!r} cannot be reached ({error})", mend)]
        ) from None
    with client:
        # Dask searches a task's arguments for its own keys, and a user's text might pass for one.
        busy = {client.submit(_Task(function, task), key=f"optiwood-{uuid4().hex}"): key for key, task in tasks.items()}
        last_seen = time.monotonic()
        while busy:
            if client.status != "running":
                raise SolverError("The Dask scheduler was lost. What was finished is kept.")
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _WORKER_SECONDS:
                raise SolverError(
                    f"The Dask scheduler has had no worker for {_WORKER_SECONDS} s. Start one, and run again."
                )
            time.sleep(0.2)
            for future in [future for future in busy if future.done()]:
                try:
                    result: T | Exception = future.result(timeout=_WORKER_SECONDS)
                except Exception as error:
                    result = error
                yield busy.pop(future), result


class _Task:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments

    def __call__(self) -> Any:
        return self._function(*self._arguments)
