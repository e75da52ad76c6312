"""A machine's working hours, counted day by day. A shift is whole minutes."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from optiwood.auditing.basics import Span

HOUR, MINUTE = timedelta(hours=1), timedelta(minutes=1)


def midnight(day: date) -> datetime:
    return datetime.combine(day, time())


class Shifts:
    def __init__(self, machine: dict[str, Any], horizon: Span) -> None:
        there = Span.of(machine["available_from"], machine["available_to"])
        length = int(machine["hours_per_day"] * 60 + 1e-6) * MINUTE
        begins = min(int(machine["shift_start_hour"] * 60 + 0.5) * MINUTE, 24 * HOUR - length)
        self._shifts = {
            day: (midnight(day) + begins, midnight(day) + begins + length)
            for day in horizon.days()
            if there.start <= day <= there.end and day.weekday() < machine["days_per_week"]
        }
        self._horizon = horizon
        self.total_hours = machine["hours_per_day"] * len(self._shifts)

    def holds(self, moment: datetime) -> bool:
        days = (moment.date(), moment.date() - timedelta(1))
        return any(self._shifts[day][0] <= moment <= self._shifts[day][1] for day in days if day in self._shifts)

    def spend(self, hours: float, since: datetime, until: datetime) -> Iterator[tuple[date, float]]:
        """The hours worked on each day, from `since` until they are all spent or `until` comes."""
        for day in Span(max(since.date(), self._horizon.start), min(until.date(), self._horizon.end)).days():
            if day in self._shifts:
                begins, ends = self._shifts[day]
                if (spent := min((min(ends, until) - max(begins, since)) / HOUR, hours)) > 1e-5:
                    yield day, spent
                    hours -= spent
