"""The clean form: every place a node, roads as a graph, and adjacency written out."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from optiwood.errors import Problem
from optiwood.roads.courses import Courses
from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.layers import is_layer
from optiwood.tables.parse import Frames
from optiwood.tables.settings import READING
from optiwood.tables.source import Findings
from optiwood.tables.write import csv_text
from optiwood.tactical.case.places import resolve_places
from optiwood.tactical.case.schema import ACTUALS, CALENDAR_ONLY, PLACED, SETTINGS, TABLES
from optiwood.tactical.case.terms import Terms


@dataclass(frozen=True)
class CleanCase:
    """What the solver and the audit read. Nothing may change it."""

    settings: dict[str, Any]
    frames: Frames
    site_shapes: Any = None
    """A GeoSeries, if the sites are drawn. This and `courses` serve only maps, and are not written."""
    courses: Courses | None = None
    source: Path | None = None
    """Where it was read from."""
    origins: Findings = field(default_factory=Findings)
    terms: Terms = field(default_factory=Terms)

    @property
    def given(self) -> "CleanCase":
        return self.terms.given or self

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.frames[table]

    def problem(self, table: str, at: int, column: str, message: str, mend: str) -> Problem:
        return self.origins.locate(table, message, mend, at, column)

    def files(self) -> dict[str, str]:
        """The text of each CSV file. An empty table still gets its header, as a form to fill in."""
        frames = {"settings": settings_frame(self.settings)} | self.frames
        for name in PLACED:
            frames[name] = frames[name].drop(columns=["lon", "lat"])
        return {f"{name}.csv": csv_text(frame) for name, frame in frames.items()}

    def workbook(self) -> bytes:
        """The same tables as a template, which also has the settings and the coordinates that are left blank."""
        from optiwood.tables.template import workbook_bytes

        meanings = {key.name: key.meaning for key in SETTINGS}
        rows = [(key, value, meanings.get(key)) for key, value in self.settings.items()]
        frames = {"settings": pd.DataFrame(rows, columns=["key", "value", "meaning"], dtype=object)} | self.frames
        return workbook_bytes(TABLES, frames, SETTINGS)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what a plan depends on. It skips defaults, so a later column with one leaves it unchanged."""
        keys = [key for key in SETTINGS if key.name not in CALENDAR_ONLY]
        changed = {key.name: self.settings[key.name] for key in keys if self.settings[key.name] != key.default}
        digest = hashlib.sha256(csv_text(settings_frame(dict(sorted(changed.items())))).encode())
        for name, frame in sorted(self.frames.items()):
            columns = [column for column in TABLES[name].columns if column.name not in CALENDAR_ONLY]
            used = sorted(c.name for c in columns if (frame[c.name].notna() & (frame[c.name] != c.default)).any())
            if len(frame) and name not in ACTUALS:
                digest.update(f"{name}\n{csv_text(frame[used])}".encode())
        return digest.hexdigest()


def settings_frame(settings: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([(k, text(v)) for k, v in settings.items() if not is_blank(v)], columns=["key", "value"])


def make_clean(settings: dict[str, Any], given: Frames, findings: Findings) -> CleanCase:
    placed, courses = resolve_places(settings, given, findings)
    frames = given | placed
    if settings["adjacent_methods"] and is_layer(given["sites"]):
        from optiwood.tactical.case.borders import shared_borders

        sites = given["sites"][given["sites"]["method"].isin(settings["adjacent_methods"].split())]
        pairs = pd.concat([given["adjacency"], shared_borders(sites)], ignore_index=True)
        frames["adjacency"] = pairs.drop_duplicates(["site", "neighbour"], ignore_index=True)
    spent = dict.fromkeys(["adjacent_methods", *(key.name for key in READING)])
    shapes = given["sites"].geometry.copy() if is_layer(given["sites"]) else None
    return CleanCase(
        settings | spent,
        {name: frame.copy() for name, frame in frames.items()},
        shapes,
        courses,
        origins=findings.emptied(),
    )
