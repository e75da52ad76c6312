"""A case of stems as users hold it."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from optiwood.bucking.case.profiles import Profiles, curves, make_profiles, require_tree, species_key
from optiwood.bucking.case.report import read_report
from optiwood.bucking.case.schema import PRODUCTS, SCHEMA, SETTINGS, TABLES
from optiwood.tables.case import Clean, TableCase
from optiwood.tables.checks import require_rows, rows_where
from optiwood.tables.parse import Frames, parse_input
from optiwood.tables.read import read_input, read_one, table_names
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import closest, listed

_MOST_GRADES, _LIKE_CENTIMETRES, _LIKE_METRES = 60, 40, 30
_SAWLOGS = {"pine": (150, 72), "spruce": (160, 78), "birch": (180, 62)}


@dataclass(frozen=True, kw_only=True)
class CleanCase(Clean):
    shapes: Profiles

    @property
    def is_measured(self) -> bool:
        return len(self["profiles"]) > 0


def synthetic_products() -> pd.DataFrame:
    """Sawlogs whose price rises with length and diameter, and pulpwood of any species."""
    sawlogs = [
        (f"{species}_sawlog", species, length, None, 5, top + more, top + less, price + more / 10 + (length - 370) / 60)
        for species, (top, price) in _SAWLOGS.items()
        for length in range(370, 551, 30)
        for more, less in ((0, 49), (50, 119), (120, 500))
    ]
    names = "product species length_cm max_length_cm trim_cm min_top_mm max_top_mm price_per_m3"
    return pd.DataFrame([*sawlogs, ("pulpwood", None, 270, 550, 0, 60, 650, 32)], columns=names.split())


def _validate(findings: Findings) -> tuple[dict[str, Any], CleanCase]:
    if "products" not in findings.raw and not findings.is_faulty("products"):
        findings.warn("products", "there are none, so a synthetic price list is used", "Give your own products.")
        findings.raw["products"] = RawTable(synthetic_products())
    settings, frames = parse_input(TABLES, SETTINGS, findings)
    del frames["settings"]
    stems, points, known = frames["stems"], frames["profiles"], curves(frames["taper"], findings)
    if stems["stem"].isna().all():
        stems["stem"] = pd.RangeIndex(1, len(stems) + 1).astype("str")
    for at, _ in rows_where(stems, stems["stem"].isna()):
        findings.error("stems", "the cell is blank", "Name every stem, or none.", at=at, column="stem")
    require_rows(frames, findings, "stems", "products")
    if not findings.is_faulty("stems"):
        mend = "Give species, dbh_cm and height_m, or the stem's rows in profiles."
        require_tree("stems", stems, ~stems["stem"].isin(points["stem"].unique()), known, mend, findings)
    starts = points.groupby("stem")["position_cm"].transform("min")
    for at, point in rows_where(points, (starts > 0) & (points["position_cm"] == starts)):
        message = f"the profile of {point.stem!r} does not begin at 0"
        findings.error("profiles", message, "Add the diameter at the butt.", at=at, column="position_cm")
    if frames["grades"]["grade"].nunique() > _MOST_GRADES:
        findings.error("grades", f"there are more than {_MOST_GRADES} grades", "Merge some.", column="grade")
    findings.raise_errors()
    _advise(frames, findings)
    measured = points.assign(at=pd.Index(stems["stem"]).get_indexer(points["stem"]))
    shapes = make_profiles(stems, known, settings["stump_cm"], measured)
    _check_cuts(frames, shapes, findings)
    findings.raise_errors()
    return {"settings": settings} | frames, CleanCase.of(SCHEMA, settings, frames, findings, shapes=shapes)


def _advise(frames: Frames, findings: Findings) -> None:
    stems, products = frames["stems"], frames["products"]
    named = {species_key(name): name for name in products["species"].dropna().unique()}
    grown = {species_key(name): name for name in stems["species"].fillna("").unique()}
    if named and (lacking := [repr(name) for key, name in grown.items() if key not in named]):
        message = f"{listed(lacking)} can only give the products that have no species"
        findings.warn("stems", message, "If that is wrong, spell the species as in products.", column="species")
    for key in named.keys() - grown.keys():
        if similar := closest(key, grown):
            findings.warn(
                "products", f"no stem is {named[key]!r}", f"Did you mean {grown[similar]!r}?", column="species"
            )
    permitted = set(" ".join(products["grades"].dropna().unique()).split())
    if permitted and (lacking := [repr(own) for own in frames["grades"]["grade"].unique() if own not in permitted]):
        mend = "If that is wrong, spell them alike, with spaces between a product's grades."
        findings.warn("grades", f"no product names the grades {listed(lacking)}", mend, column="grade")
    for name in products.columns.difference(PRODUCTS.names):
        findings.warn(
            "products", "this column is not read", f"The columns are {', '.join(PRODUCTS.names)}.", column=name
        )
    if products["length_cm"].max() < _LIKE_METRES:
        findings.warn("products", "these look like metres", "Give centimetres.", column="length_cm")
    if products[["under_bark", "volume_under_bark"]].any(axis=None) and not stems[["bark_mm", "bark_share"]].any(
        axis=None
    ):
        findings.warn("stems", "a product is under bark, and no stem has any", "Give bark_mm or bark_share.")
    if 0 < products["min_top_mm"].max() < _LIKE_CENTIMETRES:
        findings.warn("products", "these look like centimetres", "Give millimetres.", column="min_top_mm")


def _check_cuts(frames: Frames, shapes: Profiles, findings: Findings) -> None:
    cuts = frames["cuts"].sort_values("start_cm", kind="stable")
    end_cm = cuts["start_cm"] + cuts["length_cm"]
    length_cm = shapes.length_cm[pd.Index(frames["stems"]["stem"]).get_indexer(cuts["stem"])]
    for at in cuts.index[(end_cm > length_cm) | (cuts["start_cm"] < end_cm.groupby(cuts["stem"]).shift())]:
        findings.error(
            "cuts", "the log overlaps another, or passes the stem's end", "Check it.", at=at, column="start_cm"
        )


class Case(TableCase):
    """Validated stems and products, from one DataFrame per table. Raises InputError with every error that it finds."""

    stems: pd.DataFrame
    products: pd.DataFrame
    taper: pd.DataFrame
    profiles: pd.DataFrame
    grades: pd.DataFrame
    cuts: pd.DataFrame

    _SCHEMA, _COUNTED = SCHEMA, ("stems",)
    __slots__ = tuple(TABLES.keys() - {"settings"})
    _validate = staticmethod(_validate)


def read_case(path: str | PathLike[str], *, products: str | PathLike[str] | None = None) -> Case:
    """Read a StanForD 2010 report, a table of stems, or a folder or workbook of tables. `products` replaces its own."""
    if (path := Path(path)).suffix.casefold() in (".hpr", ".xml"):
        findings = read_report(path)
    elif path.is_dir() or (path.suffix.casefold() in (".xlsx", ".zip") and "stems" in table_names(path)):
        findings = read_input(path, TABLES)
    else:
        findings = read_one(path, TABLES["stems"], None)
    if products is not None:
        own = read_one(Path(products), replace(PRODUCTS, required=True), None)
        own.raise_errors()
        findings.warnings += own.warnings
        findings.raw["products"] = own.raw.get("products", RawTable(pd.DataFrame()))
    return Case._from(findings, path)


def clean_form(case: Case) -> CleanCase:
    return Case._clean_form(case)
