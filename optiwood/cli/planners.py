"""What the commands of the strategic and the weekly planners have in common."""

from pathlib import Path
from typing import Any

import optiwood as ow
from optiwood.cli.app import loading, require_folder
from optiwood.cli.display import show_headlines
from optiwood.cli.log import live_progress, say

_TELLING_TABLES = {
    "sites": "",
    "schedules": "strategic",
    "treeclasses": "procurement",
    "crews": "crews",
    "stems": "bucking",
}


def planner_of(case: Path) -> Any:
    """The package that reads this kind of case. If nothing tells, that of the annual plan."""
    from optiwood.tables.read import table_names

    names = {"stems"} if case.suffix.casefold() in (".hpr", ".csv") else table_names(case)
    package = next((package for table, package in _TELLING_TABLES.items() if table in names), "")
    return getattr(ow, package) if package else ow


def run(package: str, case: Path, out: Path, with_report: bool, **options: Any) -> None:
    require_folder(out, case)
    with loading():
        planner = getattr(ow, package)
    planner.Plan._FORMAT.require_room(out, case)
    given = planner.read_case(case)
    with live_progress() as progress:
        plan = planner.solve(given, progress=progress, **options)
    finish(plan, out, with_report)


def finish(result: Any, out: Path, with_report: bool) -> None:
    from optiwood.tables.results import PAGE

    extras = {}
    if with_report:
        from optiwood.report.page import figure_page

        notes = [f"{name}: {words}" for name, words in result._headlines().items()]
        extras[PAGE] = figure_page(f"optiwood {result._FORMAT.command}", notes, result.plot._page())
    result._FORMAT.write(out, result, result._source, extras)
    show_headlines(result)
    say(f"Written to {out}", **result.summary)
