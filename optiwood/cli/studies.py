"""The commands that test a plan against what may change."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

import optiwood as ow
from optiwood.cli.app import (
    CasePath,
    Format,
    GridDays,
    LogFormat,
    Out,
    PlanPath,
    Seed,
    TimeLimit,
    require_folder,
)
from optiwood.cli.display import show_risk, show_scenarios
from optiwood.cli.planners import planner_of, read_case

Processes = Annotated[int | None, typer.Option(help="Local processes. By default the cores.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of local processes.")
]


def scenarios(
    case: CasePath,
    changes: Annotated[Path, typer.Argument(metavar="CHANGES", help="A table of changes, as CSV or a workbook.")],
    out: Out,
    workers: Processes = None,
    scheduler: Scheduler = None,
    gap: Annotated[float | None, typer.Option(help="By default that of plan, or of strategic.")] = None,
    time_limit: TimeLimit = 300,
    seed: Seed = 0,
    min_period_days: GridDays = 1,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Plan the case as it is and as each scenario changes it, and compare."""
    require_folder(out, case)
    logging.getLogger("optiwood.studies").setLevel(logging.INFO)
    options: dict[str, Any] = {"gap": gap, "time_limit": time_limit, "seed": seed, "min_period_days": min_period_days}
    given = planner_of(case).read_case(case)
    study = ow.scenarios(given, changes, out, workers=workers, scheduler=scheduler, **options)
    show_scenarios(study, out)
    statuses = set(study.table["status"])
    raise typer.Exit(1 if "failed" in statuses else 2 if "invalid" in statuses else 0)


def stress(
    case: CasePath,
    plan: PlanPath,
    out: Out,
    volume_cv: Annotated[float, typer.Option(help="How much a site's true volume varies, as a share of it.")] = 0.15,
    draws: Annotated[int, typer.Option(help="How many forests to draw.")] = 200,
    seed: Seed = 0,
    workers: Processes = None,
    scheduler: Scheduler = None,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Say which contracts are at risk if the inventory is wrong."""
    require_folder(out, case)
    given, made = read_case(case), ow.read_plan(plan)
    risk = ow.stress(given, made, volume_cv=volume_cv, draws=draws, seed=seed, workers=workers, scheduler=scheduler)
    risk.write(out)
    show_risk(risk, out)
