"""The commands for bucking, procurement and crews."""

from pathlib import Path
from typing import Annotated

import typer

import optiwood as ow
from optiwood.cli import planners
from optiwood.cli.app import (
    CasePath,
    Format,
    Gap,
    LogFormat,
    Out,
    Products,
    Seed,
    Threads,
    TimeLimit,
    WithReport,
    require_folder,
)


def buck(
    stems: Annotated[Path, typer.Argument(metavar="STEMS", help="An .hpr report, a table of stems, or a folder.")],
    out: Out,
    products: Products = None,
    step_cm: Annotated[int | None, typer.Option(help="Logs begin at its multiples. By default 1 to 10.")] = None,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Find the most valuable logs of each stem."""
    require_folder(out, stems)
    ow.bucking.Plan._FORMAT.require_room(out, stems)
    planners.finish(ow.bucking.solve(ow.bucking.read_case(stems, products=products), step_cm=step_cm), out, with_report)


def procure(
    case: CasePath,
    out: Out,
    gap: Gap = 0.001,
    time_limit: TimeLimit = 300,
    workers: Annotated[int, typer.Option(help="Threads.")] = 1,
    seed: Seed = 0,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Meet the mills' demands for logs from stands, with the bucking and sorting that it takes."""
    planners.run("procurement", case, out, with_report, gap=gap, time_limit=time_limit, workers=workers, seed=seed)


def crews(
    case: CasePath,
    out: Out,
    gap: Gap = 0.01,
    time_limit: TimeLimit = 300,
    workers: Threads = None,
    seed: Seed = 0,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Schedule the next weeks: where each crew works, by which strategy, and who gets the logs."""
    planners.run("crews", case, out, with_report, gap=gap, time_limit=time_limit, workers=workers, seed=seed)
