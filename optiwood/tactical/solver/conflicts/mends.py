"""The changes that would let a workload fit. Each is made on a copy of the case, and tested there."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from optiwood.engine.stop import Stop, Stopped
from optiwood.tables.words import count, listed
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.windows import DAY
from optiwood.tactical.solver.conflicts.fit import fits, has_the_hours
from optiwood.tactical.solver.conflicts.workload import Workload

_MOST_MENDS, _TEST_SECONDS = 4, 3
_MOST_DAYS, _HOUR_STEP = 366, 0.25


class Lever(NamedTuple):
    """A change that comes in steps."""

    steps: int
    pulled: Callable[[int], CleanCase]
    words: Callable[[int], str]


def least_mends(part: Workload, load: Workload, stop: Stop) -> tuple[str, ...]:
    """Changes to what concerns `part` that make all of `load` fit. The quick test goes first, for every lever."""
    floors = []
    for lever in _levers(part):
        with suppress(Stopped):
            if steps := _least(1, lever.steps, partial(_passes, has_the_hours, load, lever, stop)):
                floors.append((lever, steps))
    mends, unsure = list[str](), list[str]()
    for lever, steps in floors:
        if len(mends) == _MOST_MENDS:
            break
        failed: list[int] = []
        try:
            least = _least(steps, lever.steps, partial(_passes, fits, load, lever, stop, failed=failed))
            mends += [lever.words(least)] if least else []
        except Stopped:
            if (steps := max([steps - 1, *failed]) + 1) <= lever.steps:
                unsure.append(f"{lever.words(steps)} Less cannot work, and it may take more.")
    return (*mends, *unsure)[:_MOST_MENDS]


def _passes(
    test: Callable[[Workload, Stop], bool],
    load: Workload,
    lever: Lever,
    stop: Stop,
    steps: int,
    failed: list[int] | None = None,
) -> bool:
    stop.check()
    if not (passes := test(load.under(lever.pulled(steps)), Stop(_TEST_SECONDS, stop))) and failed is not None:
        failed.append(steps)
    return passes


def _least(low: int, high: int, works: Callable[[int], bool]) -> int | None:
    """The least that works, which is mostly at or near `low`."""
    if low > high:
        return None
    if works(low):
        return low
    if not works(high):
        return None
    first = low
    while high - low > 1:
        middle = min((low + high) // 2, low + 3 * (low - first) + 1)
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def _levers(load: Workload) -> Iterator[Lever]:
    """Those that cost a company least come first."""
    case, settings = load.case, load.case.settings
    sites, windows, machines, rates = (case[name] for name in ("sites", "site_windows", "machines", "machine_rates"))
    is_site, is_window = sites["site"].isin(load.ids), windows["site"].isin(load.ids)
    is_rate = rates["method"].isin(load.table["method"])
    is_machine = machines["machine"].isin(rates.loc[is_rate, "machine"])
    first, last = (pd.Timestamp(settings[key]) for key in ("start", "end"))

    def moving(
        table: str, column: str, rows: pd.Series, step: Any, steps: int, verb: str, by: Callable[[int], str]
    ) -> Lever:
        frame = case[table]
        rows = rows & frame[column].notna()
        whose = listed(frame.loc[rows, "machine" if "machine" in table else "site"].unique().tolist())

        def pulled(n: int) -> CleanCase:
            moved = frame[column].mask(rows, frame[column] + n * step)
            return replace(case, frames=case.frames | {table: frame.assign(**{column: moved})})

        return Lever(steps if rows.any() else 0, pulled, lambda n: f"{verb} of {whose} {by(n)}.")

    def later(table: str, column: str, rows: pd.Series, noun: str) -> Lever:
        rows = rows & (case[table][column] < last)
        return moving(table, column, rows, DAY, _MOST_DAYS, f"Move {noun}", lambda days: f"{count(days, 'day')} later")

    def earlier(table: str, column: str, rows: pd.Series, noun: str) -> Lever:
        rows = rows & (case[table][column] > first)
        return moving(
            table, column, rows, -DAY, _MOST_DAYS, f"Move {noun}", lambda days: f"{count(days, 'day')} earlier"
        )

    def raising(table: str, column: str, rows: pd.Series, step: float, most: float) -> Lever:
        rows = rows & (case[table][column] + step <= most)
        steps = int((most - case[table].loc[rows, column].max()) / step) if rows.any() else 0
        return moving(table, column, rows, step, steps, f"Raise {column}", lambda n: f"by {n * step:,.10g}")

    def setting(key: str, steps: int, value: Callable[[int], Any]) -> Lever:
        return Lever(
            steps,
            lambda n: replace(case, settings=settings | {key: value(n)}),
            lambda n: f"Set {key} to {value(n)} in settings.",
        )

    volume_m3 = float(load.sites.volume_m3.sum())
    for method in load.table["method"].unique():
        is_capped = (rates["method"] == method) & (rates["max_volume_m3"] < volume_m3)
        verb = f"Raise the {method} max_volume_m3"
        yield moving("machine_rates", "max_volume_m3", is_capped, 1, math.ceil(volume_m3), verb, "by {:,} m³".format)
    yield later("site_windows", "end", is_window, "the end of each window")
    yield earlier("site_windows", "start", is_window, "the start of each window")
    yield earlier("sites", "earliest_start", is_site, "earliest_start")
    if load.table["requires"].notna().any():
        yield setting("road_lead_days", settings["road_lead_days"], lambda n: settings["road_lead_days"] - n)
    yield later("machines", "available_to", is_machine, "available_to")
    yield earlier("machines", "available_from", is_machine, "available_from")
    yield raising("sites", "max_machines", is_site, 1, int(is_machine.sum()))
    yield raising("machines", "hours_per_day", is_machine, _HOUR_STEP, 24)
    yield raising("machines", "days_per_week", is_machine, 1, 7)
    yield setting(
        "end",
        min(_MOST_DAYS, (settings["end"].max - settings["end"]).days),
        lambda n: settings["end"] + timedelta(n),
    )
