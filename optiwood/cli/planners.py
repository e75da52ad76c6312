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
    from optiwood.tactical.case.schema import TABLES

    is_stems = case.suffix.casefold() in (".hpr", ".csv") and case.stem.casefold() not in TABLES
    names = {"stems"} if is_stems else table_names(case)
    package = next((package for table, package in _TELLING_TABLES.items() if table in names), "")
    return getattr(ow, package) if package else ow


def read_case(path: Path, planner: Any = ow) -> Any:
    """Another planner's case gets one error, and not one for each table that it lacks."""
    try:
        return planner.read_case(path)
    except ow.InputError:
        if path.suffix.casefold() == ".csv" or (own := planner_of(path)) in (planner, ow):
            raise
    mend = f"Give it to `optiwood {own.Plan._FORMAT.command}`."
    raise ow.InputError([ow.Problem(str(path), "this is another planner's case", mend)])


def run(package: str, case: Path, out: Path, with_report: bool, **options: Any) -> None:
    require_folder(out, case)
    with loading():
        planner = getattr(ow, package)
    planner.Plan._FORMAT.require_room(out, case)
    given = read_case(case, planner)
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
