"""How a solve is steered, and what it tells while it runs."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real

from optiwood.errors import InputError, Problem

MOST_WORKERS = 256


@dataclass(frozen=True)
class Progress:
    """The state of a solve. A figure that is not known yet is None."""

    stage: str
    """Such as `building`, `priority 1`, `profit` or `auditing`. docs/python.md lists them."""
    seconds: float
    profit: float | None = None
    """Of the best plan so far."""
    delivered_m3: float | None = None
    """By the best plan so far, at the priority being solved."""
    bound: float | None = None
    """On what this stage maximises: m³ for a priority, and otherwise profit."""
    gap: float | None = None
    scheduled_m3: float | None = None
    relocation_hours: float | None = None
    objective: float | None = None
    """Of the best plan so far, for the planners whose aim is not the profit."""

    def __str__(self) -> str:
        figures = [
            ("profit {:,.0f}", self.profit),
            ("objective {:,.0f}", self.objective),
            ("delivered {:,.0f} m³", self.delivered_m3),
            ("bound {:,.0f} m³" if self.stage.startswith("priority") else "bound {:,.0f}", self.bound),
            ("gap {:.2%}", self.gap),
            ("scheduled {:,.0f} m³", self.scheduled_m3),
            ("relocation {:,.0f} h", self.relocation_hours),
        ]
        known = (form.format(value) for form, value in figures if value is not None)
        return "  ".join([f"{self.seconds:5.0f} s", f"{self.stage:11}", *known]).rstrip()


@dataclass(frozen=True)
class Options:
    gap: float
    time_limit: float | None
    max_depth: int | None
    workers: int
    seed: int
    min_period_days: int

    def named(self, *names: str) -> dict[str, object]:
        return {name: getattr(self, name) for name in names}


def make_options(
    *,
    time_limit: float | None,
    workers: int | None = 1,
    seed: int = 0,
    gap: float = 0,
    max_depth: int | None = None,
    min_period_days: int = 1,
) -> Options:
    def is_count(value: object, least: int, most: float = math.inf) -> bool:
        return isinstance(value, Integral) and least <= int(value) <= most

    workers = min(cores(), 4) if workers is None else workers
    is_time = time_limit is None or (isinstance(time_limit, Real) and time_limit > 0)
    tests = [
        ("gap", gap, isinstance(gap, Real) and 0 <= gap < 1, "a share from 0 up to 1, such as 0.005 for 0.5%"),
        ("time_limit", time_limit, is_time, "a number of seconds above 0"),
        ("max_depth", max_depth, max_depth is None or is_count(max_depth, 0), "a whole number from 0"),
        ("workers", workers, is_count(workers, 1, MOST_WORKERS), f"a whole number from 1 to {MOST_WORKERS}"),
        ("seed", seed, is_count(seed, 0), "a whole number from 0"),
        ("min_period_days", min_period_days, is_count(min_period_days, 1, 31), "a whole number from 1 to 31"),
    ]
    require_options(tests)
    seconds = None if time_limit is None or math.isinf(time_limit) else float(time_limit)
    depth = None if max_depth is None else int(max_depth)
    return Options(float(gap), seconds, depth, int(workers), int(seed), int(min_period_days))


def require_options(tests: Iterable[tuple[str, object, bool, str]]) -> None:
    """Each test is a name, its value, whether that is right, and what to give."""
    if wrong := [
        Problem("options", f"{name} is {value!r}", f"Give {hint}.") for name, value, ok, hint in tests if not ok
    ]:
        raise InputError(wrong)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
