"""Deadlines and cancellation."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(Exception):
    """Raised inside a computation whose Stop is due."""


class Stop:
    """Due once its seconds have passed, once it is cancelled, or once its parent is due."""

    def __init__(self, seconds: float = math.inf, parent: "Stop | None" = None) -> None:
        self._began = time.monotonic()
        self._deadline: float = min(self._began + seconds, parent._deadline if parent else math.inf)
        self._parent, self._cancelled = parent, False

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._parent is not None and self._parent.cancelled)

    @property
    def due(self) -> bool:
        return self.cancelled or self.remaining == 0

    def sooner(self, seconds: float) -> "Stop":
        """A child on the same clock that is due so much earlier."""
        child = Stop(parent=self)
        child._began, child._deadline = self._began, self._deadline - seconds
        return child

    def postpone(self, seconds: float) -> None:
        """Children that exist already keep their deadlines."""
        self._deadline += seconds

    def cancel(self) -> None:
        self._cancelled = True

    def check(self) -> None:
        if self.due:
            raise Stopped


@contextmanager
def cancel_on_interrupt(stop: Stop) -> Iterator[None]:
    """Let the first Ctrl-C cancel `stop`, and a second raise as usual. A program's own handler is left alone.

    SIGTERM counts as Ctrl-C if it has been given the same handler.
    """
    is_main = threading.current_thread() is threading.main_thread()
    usual = signal.default_int_handler
    taken = [number for number in (signal.SIGINT, signal.SIGTERM) if is_main and signal.getsignal(number) is usual]

    def cancel(number: int, _: object) -> None:
        stop.cancel()
        if number == signal.SIGINT:
            signal.signal(number, usual)

    for number in taken:
        signal.signal(number, cancel)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, usual)
