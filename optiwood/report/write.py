"""The three files of a report."""

from os import PathLike
from pathlib import Path

from optiwood.fleet.calendar import Calendar
from optiwood.report.layers import geopackage_bytes
from optiwood.report.listings import details, overviews
from optiwood.report.page import page_text
from optiwood.report.study import Study
from optiwood.report.workbook import workbook_bytes
from optiwood.tables.folder import replace_files, require_own
from optiwood.tables.store import require_apart
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.plan.plan import REPORT_FILES, Plan


def write_report(case: Case, plan: Plan, folder: str | PathLike[str], *, calendar: Calendar | None = None) -> None:
    """Audit the plan and any calendar, and write report.html, plan.xlsx and plan.gpkg. Other files are left alone."""
    require_apart(folder := Path(folder), REPORT_FILES, (clean := clean_form(case)).source)
    require_own(folder, REPORT_FILES)
    study = Study(clean, plan, calendar)
    listings = overviews(study)
    contents = (page_text(study, listings), workbook_bytes(study, listings | details(study)), geopackage_bytes(study))
    replace_files(folder, dict(zip(REPORT_FILES, contents, strict=True)))
