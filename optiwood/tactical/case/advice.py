"""Warnings about what is legal but surely unmeant."""

from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.tables.checks import is_among, mender, rows_where
from optiwood.tables.layers import has_shape
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings
from optiwood.tables.words import listed, outline, suggest
from optiwood.tactical.case.prospects import advise_on_prospects
from optiwood.tactical.case.schema import CUT_FIELDS, TABLES


def advise(settings: dict[str, Any], frames: Frames, findings: Findings) -> None:
    def unmatched(table: str, column: str, known: Iterable[str], effect: str, mend: str) -> None:
        values, known = frames[table][column], set(known)
        mend_for = mender(() if column == "site" else known, mend)
        for at, value in rows_where(values, values.notna() & ~values.isin(known) & ~values.duplicated()):
            findings.warn(table, effect.format(repr(value)), mend_for(value), at=at, column=column)

    sites, volumes, orders = frames["sites"], frames["site_volumes"], frames["orders"]
    standing = volumes[volumes["volume_m3"] > 0]
    named = {*volumes["assortment"].unique(), *orders["assortment"]}
    spelling = "Check the spelling."
    methods, classes = frames["machine_rates"]["method"], frames["roads"]["road_class"].dropna().unique()
    unmatched(
        "sites", "site", standing["site"].unique(), "{} has no volume, so it is not cut", "Add it to site_volumes."
    )
    unmatched("sites", "method", methods, "no machine does {}, so its sites are not cut", "Add it to machine_rates.")
    unmatched(
        "orders",
        "assortment",
        standing["assortment"].unique(),
        "no site yields {}, so its orders get nothing",
        spelling,
    )
    unmatched("tariffs", "assortment", named, "no site or order has {}, so its rows are not used", spelling)
    unmatched("assortments", "assortment", named, "no site or order has {}, so its price is not used", spelling)
    unmatched("actual_stock", "assortment", named, "no site or order has {}, so it cannot be sold", spelling)
    unmatched("road_closures", "road_class", classes, "no road is of class {}, so nothing is closed", spelling)
    if len(frames["tariffs"]) and frames["tariffs"]["assortment"].notna().all():
        mend = "Add it to tariffs, or add a row there with a blank assortment."
        unmatched(
            "orders", "assortment", frames["tariffs"]["assortment"], "{} has no tariff, so it is not hauled", mend
        )

    tariffs = frames["tariffs"]
    unread = [name for name in tariffs if name not in TABLES["tariffs"].names]
    if unread and len(tariffs) and not tariffs[["per_m3", "per_m3_km"]].any(axis=None):
        message = f"every haul is free, and these columns are not read: {listed(unread)}"
        findings.warn("tariffs", message, "Give the costs as per_m3 and per_m3_km.")

    closures, limits = frames["road_closures"], frames["allowable_cut"]
    for at, row in rows_where(closures, closures["road"].notna() & closures["road_class"].notna()):
        mend = "To close the whole class, give it a row with a blank road."
        findings.warn("road_closures", f"only road {row.road!r} is closed", mend, at=at, column="road_class")
    for at, row in rows_where(limits[list(CUT_FIELDS)], ~matching_sites(limits, sites).any(axis=1)):
        known = {field: set(sites[field].dropna().unique()) for field in CUT_FIELDS}
        field = next((k for k, value in row._asdict().items() if pd.notna(value) and value not in known[k]), None)
        mend = suggest(getattr(row, field), sorted(known[field]), spelling) if field else "Check its fields."
        message = f"no site has {limit_names(limits[at : at + 1])[0]}, so this row limits nothing"
        findings.warn("allowable_cut", message, mend, at=at, column=field)
    for name, effect in (("orders", "nothing is sold"), ("tariffs", "nothing can be hauled")):
        if frames[name].empty:
            findings.warn(name, f"the table has no rows, so {effect}", "Check the export that wrote it.")
    for field in CUT_FIELDS:
        _advise_on_spelling("sites", sites[field], "allowable_cut", limits[field], findings)
    _advise_on_spelling("roads", frames["roads"]["road_class"], "road_closures", closures["road_class"], findings)
    _advise_on_borders(settings, sites, findings)
    _advise_on_graph(frames, findings)
    advise_on_prospects(settings, frames, findings)


def matching_sites(limits: pd.DataFrame, sites: pd.DataFrame) -> NDArray[np.bool_]:
    """For each allowable-cut row, the sites that it covers."""
    matches = np.ones((len(limits), len(sites)), dtype=np.bool_)
    for field in CUT_FIELDS:
        codes, _ = pd.factorize(pd.concat([limits[field], sites[field]]))
        wanted, given = codes[: len(limits), None], codes[len(limits) :]
        matches &= (wanted < 0) | (wanted == given)
    return matches


def limit_names(limits: pd.DataFrame) -> list[str]:
    """Each allowable-cut row in words."""
    rows = limits[list(CUT_FIELDS)].to_dict("records")
    return [", ".join(f"{k} {v}" for k, v in row.items() if pd.notna(v)) or "the whole forest" for row in rows]


def _advise_on_spelling(table: str, values: pd.Series, rules: str, named: pd.Series, findings: Findings) -> None:
    """Name the values that escape a rule though they look the same as what it names."""
    by_outline = {outline(word): word for word in named.dropna()}
    for at, value in rows_where(values, values.notna() & ~values.isin(named) & ~values.duplicated()):
        if meant := by_outline.get(outline(value)):
            message = f"{value!r} is not {meant!r}, so the rows of {rules} for that do not apply"
            findings.warn(
                table, message, suggest(value, [meant], "Spell the two alike."), at=at, column=str(values.name)
            )


def _advise_on_borders(settings: dict[str, Any], sites: pd.DataFrame, findings: Findings) -> None:
    methods = (settings["adjacent_methods"] or "").split()
    for method in sorted(set(methods) - set(sites["method"])):
        mend = suggest(method, sites["method"].unique(), "Separate the methods with spaces.")
        findings.warn("settings", f"adjacent_methods names {method!r}, which no site has", mend, column="value")
    has_border = sites.geom_type.str.endswith("Polygon", na=False) if has_shape(sites).any() else has_shape(sites)
    if bare := sites.loc[sites["method"].isin(methods) & ~has_border, "site"].tolist():
        message = f"adjacent_methods cannot find the neighbours of sites that have no polygon: {listed(bare)}"
        findings.warn("sites", message, "Give their polygons, or list their neighbours in adjacency.")


def _advise_on_graph(frames: Frames, findings: Findings) -> None:
    """Name the places whose node is cut off. Those that come as coordinates are left to snapping."""
    roads = frames["roads"].dropna(subset=["from_node", "to_node"])
    if roads.empty:
        return
    graph = nx.Graph(list(zip(roads["from_node"].tolist(), roads["to_node"].tolist(), strict=True)))
    graph.add_nodes_from(frames["nodes"]["node"])
    mend, sites, customers = "Check its node, or add the road.", frames["sites"], frames["customers"]
    pieces = list(nx.connected_components(graph))
    sources = {*sites["node"], *frames["storages"]["node"]}
    is_known = all(node in graph for node in sources)
    barren = [n for piece in pieces if piece.isdisjoint(sources) and (is_known or len(piece) == 1) for n in piece]
    for at, name in rows_where(customers["customer"], is_among(customers["node"], barren)):
        message = f"no road leads from a site to {name!r}, so its orders get nothing"
        findings.warn("customers", message, mend, at=at, column="node")
    if (targets := set(customers["node"])) and all(node in graph for node in targets):
        cut_off = [node for piece in pieces if piece.isdisjoint(targets) for node in piece]
        for at, name in rows_where(sites["site"], is_among(sites["node"], cut_off)):
            message = f"no road leads from {name!r} to a customer, so it can ship nothing"
            findings.warn("sites", message, mend, at=at, column="node")
