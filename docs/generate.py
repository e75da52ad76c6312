"""Rewrites the reference part of the pages from the schemas. A test fails when they are stale."""

from pathlib import Path

from optiwood.fleet import schema as calendar
from optiwood.tables import aliases
from optiwood.tables.reference import column_reference, table_reference
from optiwood.tactical.case import schema as case
from optiwood.tactical.plan import schema as plan

MARK = "<!-- Below this line, `python docs/generate.py` writes the page from the schema. -->\n"


def pages() -> dict[Path, str]:
    keys = ["## Settings keys\n", column_reference(case.SETTINGS, "key")]
    parts = {
        "case.md": ["## Tables\n", *map(table_reference, [*case.TABLES.values(), aliases.TABLE]), *keys],
        "plan.md": ["## Tables\n", *map(table_reference, plan.TABLES.values())],
        "calendars.md": ["## Tables\n", *map(table_reference, calendar.TABLES.values())],
    }
    paths = {Path(__file__).with_name(name): sections for name, sections in parts.items()}
    return {
        path: "\n".join([path.read_text(encoding="utf-8").partition(MARK)[0] + MARK, *sections])
        for path, sections in paths.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
