"""The commands of the strategic planner."""

import math
from pathlib import Path
from typing import Annotated

import typer

import optiwood as ow
from optiwood.cli import planners
from optiwood.cli.app import CasePath, Format, Gap, LogFormat, Out, TimeLimit, WithReport
from optiwood.cli.cases import CaseOut, Overwrite
from optiwood.cli.log import say


def strategic(
    case: CasePath,
    out: Out,
    gap: Gap = 1e-6,
    integer: Annotated[bool, typer.Option("--integer", help="One schedule for each unit.")] = False,
    time_limit: TimeLimit = math.inf,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Choose among treatment schedules over decades, with mills and chips."""
    planners.run("strategic", case, out, with_report, gap=gap, integer=integer, time_limit=time_limit)


def import_j(
    c_file: Annotated[Path, typer.Argument(metavar="C_FILE", help="A record for each unit, as text or binary.")],
    x_file: Annotated[Path, typer.Argument(metavar="X_FILE", help="A record for each schedule.")],
    unit_vars: Annotated[str, typer.Option(metavar="NAMES", help="The c-file's fields in order, such as ns,site.")],
    schedule_vars: Annotated[str, typer.Option(metavar="NAMES", help="The x-file's fields in order.")],
    out: CaseOut,
    overwrite: Overwrite = False,
) -> None:
    """Turn the data files of the J program into a strategic case."""
    case = ow.strategic.import_j(c_file, x_file, unit_vars.split(","), schedule_vars.split(","))
    case.write(out, overwrite=overwrite)
    area = "" if "area_ha" in unit_vars else " Each unit is 1 ha."
    say(f"Written to {out}: {case._sizes()}.{area} Now write your objective and rows in its problem.")
