"""The logging year in southern Karelia."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

ROAD_LEAD_DAYS = 14


class Window(NamedTuple):
    """A run of days, both ends included."""

    start: date
    end: date

    def workdays(self) -> int:
        """Mondays to Fridays; none if the window ends before it starts."""
        return max(0, int(np.busday_count(self.start, self.end + timedelta(days=1))))

    def overlap(self, other: "Window") -> "Window":
        return Window(max(self.start, other.start), min(self.end, other.end))


def month_start(month: int) -> date:
    return date(2027, month, 1)


def months(first: int, last: int) -> Window:
    following = (month_start(last) + timedelta(days=31)).replace(day=1)
    return Window(month_start(first), following - timedelta(days=1))


YEAR = months(1, 12)
QUARTERS = (months(1, 3), months(4, 6), months(7, 9), months(10, 12))
THAW = Window(date(2027, 4, 10), date(2027, 5, 20))
CLOSURES = {"forest": THAW, "winter": months(4, 11)}


@dataclass(frozen=True)
class Ground:
    """When the ground of a block carries machines, and when roads are built on it."""

    windows: tuple[Window, ...]
    road_window: Window
    road_class: str


FIRM = Ground(windows=(YEAR,), road_window=months(6, 9), road_class="forest")
WET = Ground(windows=(months(1, 3), months(12, 12)), road_window=months(1, 1), road_class="winter")
STONY = Ground(windows=(months(6, 10),), road_window=months(6, 7), road_class="forest")

# The first of two roads in a row, on firm ground, is done early enough for the second.
APPROACH_ROAD_WINDOW = months(6, 7)


def after_road(built: Window) -> Window:
    """The rest of the year in which a road carries trucks, even if it is finished on its last day."""
    return Window(built.end + timedelta(days=ROAD_LEAD_DAYS + 1), YEAR.end)


def after_thaw(window: Window) -> Window:
    """The window itself, or its later part if the thaw interrupts it."""
    interrupted = window.overlap(THAW).workdays() > 0
    return Window(THAW.end + timedelta(days=1), window.end) if interrupted else window
