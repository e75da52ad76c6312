"""A procurement case as users hold it, and the checks of its rules."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats
from optiwood.bucking.case.profiles import Profiles, curves, make_profiles, require_tree, species_key
from optiwood.geography.checks import check_geography
from optiwood.geography.places import resolve_places
from optiwood.procurement.schema import MOST_LOG_TYPES, PLACES, SCHEMA, SETTINGS, TABLES
from optiwood.tables.case import Clean, TableCase
from optiwood.tables.checks import check_known, require_rows, rows_where
from optiwood.tables.parse import Frames, parse_input
from optiwood.tables.source import Findings

_SHARE_SLACK = 0.011


@dataclass(frozen=True, kw_only=True)
class CleanCase(Clean):
    shapes: Profiles
    """Of each tree class."""
    reach_m: Floats
    """By tree class and log type."""


def _validate(findings: Findings) -> tuple[dict[str, Any], CleanCase]:
    settings, frames = parse_input(TABLES, SETTINGS, findings)
    del frames["settings"]
    require_rows(frames, findings, "stands", "log_types", "demands", "tariffs")
    types, known = frames["log_types"], curves(frames["taper"], findings)
    for at, name in rows_where(types["log_type"], types["log_type"].str.contains(r"\s")):
        findings.error(
            "log_types",
            f"{name!r} holds a space, which in a pattern parts two logs",
            "Use _.",
            at=at,
            column="log_type",
        )
    if len(types) > MOST_LOG_TYPES:
        findings.error("log_types", f"there are more than {MOST_LOG_TYPES}", "Merge some.")
    check_known("tariffs", frames["tariffs"]["assortment"], set(types["log_type"]), "log_types", findings)
    check_geography(PLACES, frames, findings)
    findings.raise_errors()

    _check_stands(frames, findings)
    classes, reach_m = frames["tree_classes"], _given_reach(frames, findings)
    reach_m[~_suits(classes, types)] = 0
    needs_taper = (np.isnan(reach_m) | ((reach_m > 0) & types["volume_m3"].isna().to_numpy())).any(axis=1)
    mend = "Give species, dbh_cm and height_m. Or give a reach for every log type, and a volume_m3 in log_types."
    require_tree("tree_classes", classes, pd.Series(needs_taper), known, mend, findings)
    findings.raise_errors()

    shapes = make_profiles(classes, known, settings["stump_cm"])
    for at in np.flatnonzero(needs_taper).tolist():
        cm, mm = shapes.of(at)
        by_taper = np.interp(-10 * types["min_top_cm"], -np.minimum.accumulate(mm), cm / 100)
        reach_m[at] = np.where(np.isnan(reach_m[at]), by_taper, reach_m[at])
        reach_m[at] = np.where(types["volume_m3"].isna(), np.minimum(reach_m[at], cm[-1] / 100), reach_m[at])
    placed, _ = resolve_places(PLACES, settings, frames, findings)
    clean = CleanCase.of(SCHEMA, settings, frames | placed, findings, shapes=shapes, reach_m=reach_m)
    return {"settings": settings} | frames, clean


def _suits(classes: pd.DataFrame, types: pd.DataFrame) -> Bools:
    grown, wanted = (np.array([*map(species_key, table["species"].fillna(""))], object) for table in (classes, types))
    return (grown[:, None] == wanted) | (wanted == "") | (grown[:, None] == "")


def _given_reach(frames: Frames, findings: Findings) -> Floats:
    classes, reach, keys = frames["tree_classes"], frames["reach"], ["stand", "tree_class"]
    which = pd.MultiIndex.from_frame(classes[keys]).get_indexer(pd.MultiIndex.from_frame(reach[keys]))
    for at, row in rows_where(reach, which < 0):
        message = f"stand {row.stand!r} has no class {row.tree_class!r}"
        findings.error("reach", message, "Correct it, or add it to tree_classes.", at=at, column="tree_class")
    findings.raise_errors()
    reach_m = np.full((len(classes), len(frames["log_types"])), np.nan)
    reach_m[which, pd.Index(frames["log_types"]["log_type"]).get_indexer(reach["log_type"])] = reach["height_m"]
    return reach_m


def _check_stands(frames: Frames, findings: Findings) -> None:
    stands, costs = frames["stands"]["stand"], frames["sorting_costs"].query("log_types > 0").sort_values("log_types")
    shares = frames["tree_classes"].groupby("stand")["share"].sum().reindex(stands, fill_value=0)
    for at, share in rows_where(shares, abs(shares - 1) > _SHARE_SLACK):
        report = findings.warn if 0 < share < 1 else findings.error
        message = f"the shares of {stands[at]!r} in tree_classes add up to {share:g}"
        report("stands", message, "Make them add up to 1. Trees of no class yield nothing.", at=at, column="stand")
    for at, stand in rows_where(stands, ~stands.isin(costs["stand"])):
        findings.error("stands", f"{stand!r} is not in sorting_costs", "Add its rows there.", at=at, column="stand")
    by_stand = costs.groupby("stand")
    for at, before in (costs["log_types"] - 1)[
        costs["log_types"].sub(by_stand["log_types"].shift(fill_value=0)) > 1
    ].items():
        findings.error("sorting_costs", f"the stand has no row for {before}", "Add it.", at=at, column="log_types")
    for at in costs.index[by_stand["cost_per_m3"].diff() < 0]:
        message = "it is cheaper than with one log type fewer"
        findings.error("sorting_costs", message, "Give at least the same cost.", at=at, column="cost_per_m3")
    grown, types = set(map(species_key, frames["tree_classes"]["species"].fillna(""))), frames["log_types"]
    for at, species in rows_where(types["species"], types["species"].notna()):
        if species_key(species) not in grown:
            effect = "any class without a species may give it" if "" in grown else "it is never cut"
            findings.warn(
                "log_types", f"no tree class is {species!r}, so {effect}", "Check it.", at=at, column="species"
            )


class Case(TableCase):
    """A validated procurement case, from one DataFrame per table. Raises InputError with every error that it finds."""

    stands: pd.DataFrame
    tree_classes: pd.DataFrame
    log_types: pd.DataFrame
    reach: pd.DataFrame
    sorting_costs: pd.DataFrame
    mills: pd.DataFrame
    demands: pd.DataFrame
    taper: pd.DataFrame
    tariffs: pd.DataFrame
    roads: pd.DataFrame
    nodes: pd.DataFrame

    _SCHEMA, _COUNTED = SCHEMA, ("stands", "log_types", "mills")
    __slots__ = tuple(TABLES.keys() - {"settings"})
    _validate = staticmethod(_validate)


def read_case(path: str | PathLike[str]) -> Case:
    """Read and validate a folder, a workbook, a GeoPackage or a zip."""
    return Case._read(path)


def clean_form(case: Case) -> CleanCase:
    return Case._clean_form(case)
