"""Rewrites the reference part of the pages from the schemas. A test fails when they are stale."""

from pathlib import Path

from optiwood.bucking import plan as bucking_plan
from optiwood.bucking.case import schema as bucking
from optiwood.crews import plan as crews_plan
from optiwood.crews import schema as crews
from optiwood.fleet import schema as calendar
from optiwood.geography import schema as geography
from optiwood.procurement import plan as procurement_plan
from optiwood.procurement import schema as procurement
from optiwood.strategic import plan as strategic_plan
from optiwood.strategic.case import schema as strategic
from optiwood.tables import aliases
from optiwood.tables.reference import column_reference, table_reference
from optiwood.tables.results import Format
from optiwood.tables.schema import Schema
from optiwood.tables.settings import READING
from optiwood.tactical.case import schema as case
from optiwood.tactical.plan import schema as plan

MARK = "<!-- Below this line, `python docs/generate.py` writes the page from the schema. -->\n"


def reference(schema: Schema, plan: Format) -> list[str]:
    """Of a planner that has one page. The tables that every case has are described once, in case.md."""
    own = [table for name, table in schema.tables.items() if name not in ("settings", "tariffs", "roads", "nodes")]
    keys = [key for key in schema.settings if key not in (*geography.SETTINGS, *READING)]
    shared = "Settings for reading, and any tables and settings for hauls, are [as in an annual case](case.md).\n"
    return [
        *("## Tables of the case\n", shared, *map(table_reference, own)),
        *("### Settings keys\n", column_reference(keys, "key")),
        *("## Tables of the plan\n", *(table_reference(table, is_input=False) for table in plan.tables.values())),
    ]


def pages() -> dict[Path, str]:
    keys = ["## Settings keys\n", column_reference(case.SETTINGS, "key")]
    parts = {
        "case.md": ["## Tables\n", *map(table_reference, [*case.TABLES.values(), aliases.TABLE]), *keys],
        "plan.md": ["## Tables\n", *map(table_reference, plan.TABLES.values())],
        "calendars.md": ["## Tables\n", *map(table_reference, calendar.TABLES.values())],
        "strategic.md": reference(strategic.SCHEMA, strategic_plan.FORMAT),
        "bucking.md": reference(bucking.SCHEMA, bucking_plan.FORMAT),
        "procurement.md": reference(procurement.SCHEMA, procurement_plan.FORMAT),
        "crews.md": reference(crews.SCHEMA, crews_plan.FORMAT),
    }
    paths = {Path(__file__).with_name(name): sections for name, sections in parts.items()}
    return {
        path: "\n".join([path.read_text(encoding="utf-8").partition(MARK)[0] + MARK, *sections])
        for path, sections in paths.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
