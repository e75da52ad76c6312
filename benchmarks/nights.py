"""Compares an ordinary night's re-plan with a cold solve of the same case: python -m benchmarks.nights [CASE].

The crews follow the plan up to the night. Then a machine breaks down, or a contract arrives, or nothing happens.
"""

import argparse
import logging
import statistics
import time
from collections.abc import Callable
from functools import partial

import pandas as pd

import optiwood as ow
from tests.tactical.nights import Year

REPEATS = 3


def timed(solve: Callable[[], ow.Plan]) -> tuple[float, ow.Plan]:
    seconds = []
    for _ in range(REPEATS):
        began, plan = time.perf_counter(), solve()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), plan


def events(case: ow.Case, day: pd.Timestamp) -> dict[str, ow.Case]:
    last_day = case.machines["available_to"].mask(case.machines.index == 0, day - pd.Timedelta(days=1))
    contract = case.orders[:1].assign(order="new", start=day, end=pd.NaT, priority=1, volume_m3=1500)
    return {
        "all to plan": case,
        "a breakdown": case.replace(machines=case.machines.assign(available_to=last_day)),
        "a new contract": case.replace(orders=pd.concat([case.orders, contract])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", help="by default the example region")
    path = parser.parse_args().case
    logging.disable(logging.WARNING)
    case = ow.read_case(path) if path else ow.example("region")
    cold, first = timed(partial(ow.solve, case))
    print(
        f"A cold solve takes {cold:.1f} s.\n\n| night | event | against the cold solve | sites changed |\n"
        + "|---" * 4
        + "|"
    )
    for day in pd.date_range(case.settings["start"], case.settings["end"], freq="MS")[2::4]:
        (year := Year(case, first)).go_on_to(day)
        for event, changed in events(year.case, day).items():
            seconds, plan = timed(partial(ow.replan, changed, first, as_of=day))
            print(f"| {day:%d %B} | {event} | {seconds / cold:.2f}× | {len(ow.diff(first, plan).sites)} |", flush=True)


if __name__ == "__main__":
    main()
