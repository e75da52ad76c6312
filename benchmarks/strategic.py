"""Times the strategic planner, and the same problem as one LP: python -m benchmarks.strategic [sizes] [full]."""

import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import optiwood as ow
from benchmarks.steps import cost, print_table, serve, step

LP_SECONDS = 600


def prepare(name: str, times: str, folder: str) -> dict[str, Any]:
    from optiwood.examples.decades import REGIONS, Region, generate

    own = REGIONS[name]
    region = Region(round(own.units * float(times)), round(own.schedules * float(times)), own.has_species)
    ow.strategic.Case(**generate(region, 0)).write(Path(folder, "case"))
    ow.strategic.solve(ow.strategic.Case(**generate(Region(5, 20), 0)))  # So that no run pays for compiling.
    return {"units": region.units, "schedules": region.schedules}


def solve(folder: str) -> dict[str, Any]:
    plan = ow.strategic.solve(ow.strategic.read_case(Path(folder, "case")))
    plan.write(Path(folder, "plan"))
    return plan.summary | {"solving": plan.summary["seconds"]}


def solve_whole(times: str, method: str) -> dict[str, Any]:
    """Only HiGHS's own time counts."""
    from optiwood.engine.highs import add_columns, new_maximiser
    from optiwood.examples.decades import REGIONS, Region, generate
    from tests.oracle.full_lp import full_lp

    own = REGIONS["north-savo"]
    tables = generate(Region(round(own.units * float(times)), round(own.schedules * float(times))), 0)
    statement = (case := ow.strategic.Case(**tables))._clean_form(case).statement
    rows = [(row.terms, row.lower, row.upper, None) for row in (statement.objective, *statement.rows)]
    gain, constraints = full_lp(tables, rows)
    highs = new_maximiser(constraints.lb, constraints.ub, solver=method, time_limit=LP_SECONDS)
    add_columns(highs, gain, 0 * gain, 0 * gain + math.inf, constraints.A.T.tocsr())
    began, _ = time.perf_counter(), highs.run()
    is_done = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    return {"solving": time.perf_counter() - began, "objective": highs.getObjectiveValue() if is_done else None}


def ours(name: str, times: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return step(prepare, name, times, folder) | step(solve, folder)


def sizes() -> Iterator[list[str]]:
    for name, times in (("north-savo", 1), ("north-savo", 10), ("north-karelia", 1)):
        run = ours(name, times)
        yield [
            name,
            f"{run['units']:,}",
            f"{run['schedules']:,}",
            *cost(run),
            f"{run['solving']:.1f} s",
            f"{run['gap']:.0e}",
        ]


def against_the_full_lp(methods: tuple[str, ...] = ("choose", "ipm")) -> Iterator[list[str]]:
    """The size doubles until HiGHS does not finish, by its default method and then by interior point."""
    for method in methods:
        for times in (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1):
            run, whole = ours("north-savo", times), step(solve_whole, times, method)
            row = [f"{run['schedules']:,}", method, f"{run['solving']:.1f} s", f"{whole['solving']:.0f} s"]
            if whole["objective"] is None:
                yield [*row, "not finished", ""]
                break
            yield [
                *row,
                f"{whole['solving'] / run['solving']:.0f}×",
                f"{run['objective'] / whole['objective'] - 1:.0e}",
            ]


def main(*parts: str) -> None:
    if "sizes" in parts or not parts:
        print_table(("case", "units", "schedules", "process", "memory", "solving", "gap"), sizes())
    if "full" in parts or not parts:
        print_table(
            ("schedules", "HiGHS's method", "optiwood", "full LP", "ratio", "difference"), against_the_full_lp()
        )


if __name__ == "__main__":
    serve(main)
