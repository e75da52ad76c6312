"""The commands for bucking and procurement."""

from pathlib import Path
from typing import Annotated

import typer

import optiwood as ow
from optiwood.cli import planners
from optiwood.cli.app import CasePath, Format, Gap, LogFormat, Out, Seed, TimeLimit, WithReport, app, require_folder

Threads = Annotated[int, typer.Option(help="Threads.")]


@app.command()
def buck(
    stems: Annotated[Path, typer.Argument(metavar="STEMS", help="An .hpr report, a table of stems, or a folder.")],
    out: Out,
    products: Annotated[Path | None, typer.Option(metavar="TABLE", help="The products and their prices.")] = None,
    step_cm: Annotated[int | None, typer.Option(help="By default 1 for measured stems, and otherwise 10.")] = None,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Find the most valuable logs of each stem."""
    require_folder(out, stems)
    ow.bucking.Plan._FORMAT.require_room(out, stems)
    planners.finish(ow.bucking.solve(ow.bucking.read_case(stems, products=products), step_cm=step_cm), out, with_report)


@app.command()
def procure(
    case: CasePath,
    out: Out,
    gap: Gap = 0.001,
    time_limit: TimeLimit = 300,
    workers: Threads = 1,
    seed: Seed = 0,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Meet the mills' demands for logs from stands, with the bucking and sorting that it takes."""
    planners.run("procurement", case, out, with_report, gap=gap, time_limit=time_limit, workers=workers, seed=seed)
