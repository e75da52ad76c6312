"""That every road and every place is fully given."""

import pandas as pd

from optiwood.geography.plausibility import check_plausibility
from optiwood.geography.schema import Places
from optiwood.tables.checks import check_known, rows_where
from optiwood.tables.layers import has_shape, is_layer
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings


def check_geography(places: Places, frames: Frames, findings: Findings) -> None:
    _check_roads(frames["roads"], findings)
    _check_places(places, frames, findings)
    check_plausibility(places, frames, findings)


def _check_roads(roads: pd.DataFrame, findings: Findings) -> None:
    if not findings.is_faulty("roads", column="geometry"):
        drawn = has_shape(roads)
        is_graph = not is_layer(roads) or roads[["from_node", "to_node"]].notna().any(axis=None)
        needs = {"from_node": is_graph, "to_node": is_graph, "length_km": is_graph & ~drawn}
        mend = "Give every road from_node, to_node and length_km, or give the roads as lines without nodes."
        for column, needed in needs.items():
            blank = roads[column].isna() & needed
            if len(roads) > 1 and blank.all():
                findings.error("roads", "the column is missing or blank", mend, column=column)
            for at, _ in rows_where(roads, blank):
                findings.error("roads", "the cell is blank", mend, at=at, column=column)
        for at, _ in rows_where(roads, ~drawn & (not is_graph)):
            findings.error("roads", "the road has no line", "Draw it, or remove it.", at=at, column="geometry")


def _check_places(places: Places, frames: Frames, findings: Findings) -> None:
    roads, nodes = frames["roads"], frames["nodes"]
    known = {*nodes["node"].dropna(), *roads["from_node"].dropna(), *roads["to_node"].dropna()}
    sources = [("nodes", "node"), ("roads", "from_node"), ("roads", "to_node")]
    for name in (*places.tables, "nodes"):
        frame = frames[name]
        if findings.is_faulty(name, column="geometry"):
            continue
        given = frame["lon"].notna() | frame["lat"].notna()
        for column in ("lon", "lat"):
            for at, _ in rows_where(frame, frame[column].isna() & (given | (name == "nodes") & ~has_shape(frame))):
                findings.error(name, "the cell is blank", "Give both lon and lat.", at=at, column=column)
        by_node = ~given & ~has_shape(frame)
        if name not in (*places.optional, "nodes"):
            _report_placeless(name, by_node & frame["node"].isna(), findings)
        if not any(findings.is_faulty(table, column=column) for table, column in sources):
            check_known(name, frame["node"].where(by_node), known, "roads or nodes", findings)


def _report_placeless(name: str, placeless: pd.Series, findings: Findings) -> None:
    mend = "Give a node, or lon and lat, or a geometry."
    rows = [
        at
        for at, _ in rows_where(placeless, placeless)
        if not any(findings.is_faulty(name, at, column) for column in ("lon", "lat", "geometry"))
    ]
    if len(rows) == len(placeless) > 1:
        findings.error(name, "no row has a place", mend, column="node")
    for at in rows:
        findings.error(name, "the row has no place", mend, at=at, column="node")
