"""Compares an ordinary night's re-plan with a cold solve of the same case: python -m benchmarks.nights [CASE].

The crews follow the plan up to the night. Then a machine breaks down, or a contract arrives, or nothing happens.
"""

import argparse
import logging
import time
from collections.abc import Callable
from functools import partial

import pandas as pd

import optiwood as ow
from tests.tactical.nights import Year

REPEATS = 3


def timed(solve: Callable[[], ow.Plan]) -> tuple[float, ow.Plan]:
    began, plan = time.perf_counter(), solve()
    return time.perf_counter() - began, plan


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
    first = ow.solve(case)
    print("| night | cold solve | " + " | ".join(events(case, pd.Timestamp(0))) + " |\n" + "|---" * 5 + "|")
    for day in pd.date_range(case.settings["start"], case.settings["end"], freq="MS")[2::4]:
        (year := Year(case, first)).go_on_to(day)
        runs = [
            partial(ow.solve, case),
            *(partial(ow.replan, own, first, as_of=day) for own in events(year.case, day).values()),
        ]
        # The runs take turns, so that a slow spell of the machine falls on all alike.
        turns = [[timed(run) for run in runs] for _ in range(REPEATS)]
        (cold, _), *nights = (min(own, key=lambda result: result[0]) for own in zip(*turns, strict=True))
        cells = (f"{seconds / cold:.2f}×, {len(ow.diff(first, plan).sites)} sites" for seconds, plan in nights)
        print(f"| {day:%d %B} | {cold:.1f} s | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
