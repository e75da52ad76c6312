"""Time, in whole minutes from a Monday's midnight, and on a machine's own clock, which runs only during its shifts."""

from typing import Any

from optiwood.engine.compiled import lean

DAY, WEEK = 1440, 7 * 1440
NEVER = 2**40


@lean
def clock(machine: Any, time: int) -> int:
    """The machine's working minutes before this time."""
    weekday = time % WEEK // DAY
    days = time // WEEK * machine.days + min(weekday, machine.days)
    today = min(max(time % DAY - machine.shift, 0), machine.daily) if weekday < machine.days else 0
    return days * machine.daily + today


@lean
def starting(machine: Any, minute: int) -> int:
    """The time at which work starts when the clock shows this."""
    day = minute // machine.daily
    return day // machine.days * WEEK + day % machine.days * DAY + machine.shift + minute % machine.daily


@lean
def ending(machine: Any, minute: int) -> int:
    """The time at which work ends when the clock shows this: that evening, and not the next morning."""
    return starting(machine, minute - 1) + 1


@lean
def ready_after(end: int, lead_days: int) -> int:
    """When the sites behind a road that ends at this time may start."""
    return ((end - 1) // DAY + 1 + lead_days) * DAY
