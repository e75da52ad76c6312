"""Compares calendars with first-free dispatch: python -m benchmarks.calendars [CASE ...].

A CASE is a folder, or an example with a seed, as in karelia:1. Each step is a process of its own.
"""

import tempfile
from pathlib import Path
from typing import Any

import optiwood as ow
from benchmarks.steps import cost, print_table, serve, step

CASES = ("karelia:0", "karelia:1", "karelia:2", "region:0", "holding:0")
HEADS = ("case", "process", "memory", "volume", "on time", "profit", "relocation", "against dispatch", "its volume")


def prepare(name: str, path: str) -> dict[str, Any]:
    from benchmarks.dispatch import dispatch
    from optiwood.fleet.solver.anneal import compile_annealing
    from optiwood.fleet.solver.workload import UNITS_PER_M3, make_workload
    from optiwood.tactical.case.case import clean_form
    from optiwood.tactical.explain.review import Review

    (example, _, seed), folder = name.partition(":"), Path(path)
    (ow.example(example, seed=int(seed)) if seed else ow.read_case(name)).write(folder / "case")
    (plan := ow.solve(case := ow.read_case(folder / "case"))).write(folder / "plan")
    work, _ = make_workload(Review(clean_form(case), plan))
    compile_annealing(work)
    jobs, hours = dispatch(work)
    return {"hours": hours, "m3": sum(job.volume for job in jobs) / UNITS_PER_M3}


def schedule(folder: str) -> dict[str, Any]:
    calendar = ow.schedule(ow.read_case(Path(folder, "case")), ow.read_plan(Path(folder, "plan")), workers=2)
    calendar.write(Path(folder, "calendar"))
    return calendar.summary


def compare(name: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        rule, ours = step(prepare, name, folder), step(schedule, folder)
    return [
        Path(name).name,
        *cost(ours),
        *(f"{ours[key] / ours['planned_m3']:.2%}" for key in ("scheduled_m3", "on_time_m3")),
        f"{ours['profit_as_scheduled'] / ours['planned_profit']:.1%}",
        f"{ours['relocation_hours']:,.0f} h",
        f"{ours['relocation_hours'] / rule['hours'] - 1:+.0%}",
        f"{rule['m3'] / ours['planned_m3']:.1%}",
    ]


if __name__ == "__main__":
    serve(lambda *names: print_table(HEADS, map(compare, names or CASES)))
