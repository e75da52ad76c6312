"""What surrounds every solve: its deadline, Ctrl-C, and its progress."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from optiwood.cell import cell_progress
from optiwood.engine.stop import Stop, cancel_on_interrupt
from optiwood.options import Options, Progress

Listener = Callable[[Progress], object]


@dataclass(frozen=True)
class Run:
    options: Options
    stop: Stop
    listener: Listener

    def tell(self, stage: str, **figures: Any) -> None:
        """A figure that is not finite is not known yet."""
        known = {name: value for name, value in figures.items() if math.isfinite(value)}
        self.listener(Progress(stage, self.stop.elapsed, **known))

    @property
    def why_stopped(self) -> str:
        return "interrupted" if self.stop.cancelled else "time_limit"


@contextmanager
def running(options: Options, listener: Listener | None) -> Iterator[Run]:
    stop = Stop(options.time_limit or math.inf)
    with cell_progress() as in_cell, cancel_on_interrupt(stop):
        yield Run(options, stop, listener or in_cell)
