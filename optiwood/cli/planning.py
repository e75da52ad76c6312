"""The commands that make a plan."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import optiwood as ow
from optiwood.cli.app import (
    CasePath,
    Format,
    Gap,
    GridDays,
    LogFormat,
    Out,
    Seed,
    Threads,
    TimeLimit,
    WithReport,
    loading,
    require_folder,
)
from optiwood.cli.display import show_diff, show_plan
from optiwood.cli.log import live_progress, say
from optiwood.cli.planners import read_case
from optiwood.engine.stop import Stop, cancel_on_interrupt
from optiwood.options import Options, make_options
from optiwood.tables.words import listed

if TYPE_CHECKING:
    from optiwood.running import Run

CONTRACT_SHORT = 5

MaxDepth = Annotated[int | None, typer.Option(help="Do not branch below this depth.")]
Required = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Exit 5 if a contract of this priority or above falls short.")
]


def plan(
    case: CasePath,
    out: Out,
    gap: Gap = 0.005,
    time_limit: TimeLimit = 300,
    max_depth: MaxDepth = None,
    workers: Threads = None,
    seed: Seed = 0,
    min_period_days: GridDays = 1,
    with_report: WithReport = False,
    require_priority: Required = None,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Make the annual plan. Ctrl-C or SIGTERM stops the search and writes the best plan so far."""
    options = make_options(
        gap=gap, time_limit=time_limit, max_depth=max_depth, workers=workers, seed=seed, min_period_days=min_period_days
    )
    require_folder(out, case)
    stop = Stop(time_limit)
    with loading():
        from optiwood.tactical.case.case import clean_form
        from optiwood.tactical.solve import solve_clean
    given = read_case(case)
    result = _deliver(partial(solve_clean, clean_form(given)), given, out, options, stop, with_report)
    _require(result, require_priority)


def replan(
    case: CasePath,
    previous: Annotated[Path, typer.Option(metavar="PLAN", help="The plan that the crews follow now.")],
    as_of: Annotated[str, typer.Option(metavar="DATE", help="The new plan's first day. The actuals end before it.")],
    out: Out,
    freeze_days: Annotated[int, typer.Option(help="Hold the runs that begin within so many days.")] = 0,
    gap: Gap = 0.005,
    time_limit: TimeLimit = 300,
    max_depth: MaxDepth = None,
    workers: Threads = None,
    seed: Seed = 0,
    min_period_days: Annotated[int | None, typer.Option(help="By default the previous plan's grid.")] = None,
    with_report: WithReport = False,
    require_priority: Required = None,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Plan the rest of the year from the actuals, changing the previous plan only where that pays."""
    require_folder(out, case)
    stop = Stop(time_limit)
    with loading():
        from optiwood.tactical.case.case import clean_form
        from optiwood.tactical.plan.plan import grid_days
        from optiwood.tactical.replan.replan import plan_the_rest
    old = ow.read_plan(previous)
    days = grid_days(old) if min_period_days is None else min_period_days
    options = make_options(
        gap=gap, time_limit=time_limit, max_depth=max_depth, workers=workers, seed=seed, min_period_days=days
    )
    given = read_case(case)
    solve = partial(plan_the_rest, clean_form(given), old, as_of, freeze_days)
    result = _deliver(solve, given, out, options, stop, with_report)
    show_diff(ow.diff(old, result), most=20)
    _require(result, require_priority)


def _deliver(
    solve: Callable[["Run"], "ow.Plan"],
    case: "ow.Case",
    out: Path,
    options: Options,
    stop: Stop,
    with_report: bool,
) -> "ow.Plan":
    """A first signal cannot stop the writing, and no other run can come between the plan and its report."""
    from optiwood.running import Run
    from optiwood.tables.folder import locked, require_own
    from optiwood.tactical.case.case import clean_form
    from optiwood.tactical.plan.plan import FORMAT, REPORT_FILES

    FORMAT.require_room(out, clean_form(case).source)
    require_own(out, REPORT_FILES if with_report else ())
    with cancel_on_interrupt(stop):
        with live_progress() as progress:
            result = solve(Run(options, stop, progress))
        with locked(out):
            result.write(out)
            show_plan(result, out)
            if with_report:
                ow.write_report(case, result, out)
    return result


def _require(result: "ow.Plan", priority: int | None) -> None:
    from optiwood.tactical.explain.orders import SHORT_M3

    orders = result.by_order
    if priority and len(short := orders[(orders["priority"] >= priority) & (orders["short_m3"] >= SHORT_M3)]):
        names = listed([f"{row.order} by {row.short_m3:,.1f} m³" for row in short.itertuples()])
        say(f"Contracts of priority {priority} or above fall short: {names}.", "error", orders=short["order"].tolist())
        raise typer.Exit(CONTRACT_SHORT)
