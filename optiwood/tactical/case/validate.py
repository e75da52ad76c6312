"""Raw tables to typed ones, with every error that the rules of a case imply."""

import re
from dataclasses import replace
from typing import Any

import networkx as nx
import pandas as pd

from optiwood.geography.checks import check_geography
from optiwood.tables import limits
from optiwood.tables.cells.cell import text
from optiwood.tables.checks import is_among, rows_where
from optiwood.tables.columns import volume
from optiwood.tables.layers import attributes
from optiwood.tables.parse import Frames, parse_input
from optiwood.tables.schema import Table
from optiwood.tables.source import Findings
from optiwood.tables.words import closest, squash
from optiwood.tactical.case.locks import check_locks
from optiwood.tactical.case.schema import PLACES, SETTINGS, TABLES

LONGEST_HORIZON_DAYS = 3660
# What spreadsheets, pandas and GIS tools leave beside the volumes. Read as an assortment, it would add wood.
_NO_ASSORTMENT = re.compile(
    r"(column|unnamed)\d+|index|fid|objectid|shape(area|length)|areaha"
    r"|((grand)?total|totalgénéral|sum|summa|somme|yhteensä|итого|общийитог|всего|сумма)([mм]3)?"
)


def validate(findings: Findings) -> tuple[dict[str, Any], Frames]:
    """The settings and the other tables. Raises InputError if anything is wrong."""
    tables = TABLES | {"site_volumes": _volumes_schema(findings)}
    if "sites" in findings.raw and not len(findings.raw["sites"].frame) and not findings.is_faulty("sites"):
        findings.error("sites", "the table has no rows", "List the sites that may be cut.")
    settings, frames = parse_input(tables, SETTINGS, findings)
    if tables["site_volumes"] is not TABLES["site_volumes"]:
        frames["site_volumes"] = _lengthen(frames["site_volumes"], findings)
    _check_horizon(settings, frames.pop("settings"), findings)
    _check_sites(frames, findings)
    check_locks(frames, findings)
    _check_closures(frames["road_closures"], findings)
    check_geography(PLACES, frames, findings)
    findings.raise_errors()
    return settings, frames


def _volumes_schema(findings: Findings) -> Table:
    """The long schema, or for a wide table one with a column for each of its assortments."""
    long, raw = TABLES["site_volumes"], findings.raw.get("site_volumes")
    headers = list(dict.fromkeys(map(text, attributes(raw.frame).columns))) if raw else []
    others = [header for header in headers if squash(header) != "site"]
    if len(others) in (0, len(headers)) or any(
        closest(squash(name), map(squash, others), 0.8) for name in long.names[1:]
    ):
        return long
    for header in others:
        if _NO_ASSORTMENT.fullmatch(squash(header)):
            mend = "In a wide table every column but site is one. Remove it, or leave it out in the table columns."
            findings.error("site_volumes", "this is not an assortment", mend, column=header)
    assortments = (volume(name, meaning="") for name in others)
    return replace(long, columns=(long.columns[0], *assortments), key=("site",))


def _lengthen(wide: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    volumes = wide.set_index("site").rename_axis(columns="assortment").stack().dropna()
    if excess := limits.excess(len(volumes) + 1, 1):
        findings.error("site_volumes", f"with a row for each volume it has {excess}", "Leave the zeros blank.")
    return volumes.rename("volume_m3").reset_index()


def _check_horizon(settings: dict[str, Any], table: pd.DataFrame, findings: Findings) -> None:
    start, end = settings["start"], settings["end"]
    if start and end and not 0 <= (end - start).days < LONGEST_HORIZON_DAYS:
        fault = "before" if end < start else f"more than {LONGEST_HORIZON_DAYS:,} days after"
        at = table["key"].tolist().index("end")
        findings.error(
            "settings", f"end, {end}, is {fault} start, {start}", "Check their years.", at=at, column="value"
        )


def _check_sites(frames: Frames, findings: Findings) -> None:
    sites, pairs, volumes = frames["sites"], frames["adjacency"], frames["site_volumes"]
    for at, pair in rows_where(pairs, pairs["site"] == pairs["neighbour"]):
        findings.error("adjacency", f"{pair.site!r} is its own neighbour", "Remove the row.", at=at, column="neighbour")

    position = {site: at for at, site in enumerate(sites["site"])}
    for cycle in nx.simple_cycles(nx.DiGraph(sites[["site", "requires"]].dropna().to_numpy().tolist())):
        shown = cycle if len(cycle) <= 10 else [*cycle[:9], f"a chain of {len(cycle) - 9:,} more, which"]
        message = f"the roads form a ring: {' requires '.join([*shown, cycle[0]])}"
        findings.error("sites", message, "Clear it on the first to be cut.", at=position[cycle[0]], column="requires")

    if not any(problem.table == "site_volumes" for problem in findings.errors):
        needed = sites["mandatory"] | sites["site"].isin(sites["requires"].dropna())
        bare = sites["site"].notna() & ~is_among(sites["site"], volumes.loc[volumes["volume_m3"] > 0, "site"])
        for at, site in rows_where(sites["site"], needed & bare):
            message = f"{site!r} is mandatory or required, but has no volume to cut"
            findings.error("sites", message, "Give it a volume in site_volumes, however small.", at=at, column="site")


def _check_closures(closures: pd.DataFrame, findings: Findings) -> None:
    for at, _ in rows_where(closures, closures["road"].isna() & closures["road_class"].isna()):
        findings.error("road_closures", "the row closes nothing", "Give road or road_class.", at=at, column="road")
