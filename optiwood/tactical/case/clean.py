"""The clean form: every place a node, roads as a graph, and adjacency written out."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from optiwood.geography.places import resolve_places
from optiwood.roads.courses import Courses
from optiwood.tables.case import Clean
from optiwood.tables.layers import is_layer
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings
from optiwood.tactical.case.schema import PLACES, SCHEMA
from optiwood.tactical.case.terms import Terms


@dataclass(frozen=True, kw_only=True)
class CleanCase(Clean):
    site_shapes: Any = None
    """A GeoSeries, if the sites are drawn. This and `courses` serve only maps, and are not written."""
    courses: Courses | None = None
    terms: Terms = field(default_factory=Terms)

    @property
    def given(self) -> "CleanCase":
        return self.terms.given or self


def make_clean(settings: dict[str, Any], given: Frames, findings: Findings) -> CleanCase:
    placed, courses = resolve_places(PLACES, settings, given, findings)
    frames = given | placed
    if settings["adjacent_methods"] and is_layer(given["sites"]):
        from optiwood.tactical.case.borders import shared_borders

        sites = given["sites"][given["sites"]["method"].isin(settings["adjacent_methods"].split())]
        pairs = pd.concat([given["adjacency"], shared_borders(sites)], ignore_index=True)
        frames["adjacency"] = pairs.drop_duplicates(["site", "neighbour"], ignore_index=True)
    shapes = given["sites"].geometry.copy() if is_layer(given["sites"]) else None
    spent = {"adjacent_methods": None}
    return CleanCase.of(SCHEMA, settings | spent, frames, findings, site_shapes=shapes, courses=courses)
