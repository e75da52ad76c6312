"""Gives every place a node, and ties the places that came as coordinates to the roads."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.geography.schema import Places
from optiwood.roads.courses import Courses
from optiwood.tables.checks import is_among, rows_where
from optiwood.tables.layers import attributes, has_shape, is_layer
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings
from optiwood.tables.words import listed


class _Names:
    """Makes node ids that the case does not use."""

    def __init__(self, kinds: Places, frames: Frames) -> None:
        columns = [frames[name]["node"] for name in (*kinds.tables, "nodes")]
        self._taken = set(pd.concat([*columns, frames["roads"]["from_node"], frames["roads"]["to_node"]]).dropna())

    def __call__(self, name: str) -> str:
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name


def resolve_places(
    kinds: Places, settings: dict[str, Any], frames: Frames, findings: Findings
) -> tuple[Frames, Courses | None]:
    """The clean form of the tables of places, of `nodes` and of `roads`, and the roads' courses if they are drawn."""
    new_name, roads = _Names(kinds, frames), frames["roads"]
    on_road = {*roads["from_node"].dropna(), *roads["to_node"].dropna()}
    nodes = attributes(frames["nodes"]).assign(**_coordinates(frames["nodes"]))
    joins_lines = roads["from_node"].isna().any()
    clean: Frames = {}
    loose: dict[str, pd.Series] = {}
    for name in kinds.tables:
        frame, key = attributes(frames[name]), frames[name].columns[0]
        place = _coordinates(frames[name]).assign(node=frame["node"])
        unnamed = place["node"].isna() & place["lon"].notna()
        place.loc[unnamed, "node"] = [new_name(f"{key}:{label}") for label in frame.loc[unnamed, key]]
        fresh = place["lon"].notna() & ~is_among(place["node"], nodes["node"])
        moved = fresh & place.duplicated("node") & ~place.duplicated()
        for at, node in rows_where(place["node"], moved):
            message = f"an earlier row puts {node!r} elsewhere, so this row's coordinates are not used"
            findings.warn(name, message, "Give each place its own node, or none.", at=at, column="node")
        if fresh.any():
            nodes = pd.concat([nodes, place[fresh].drop_duplicates("node")], ignore_index=True)
        clean[name] = frame.assign(node=place["node"], lon=np.nan, lat=np.nan)
        # A node of a graph stays where the graph puts it, on a road or not. Lines have no nodes to name.
        loose[name] = place["node"].notna() & ~is_among(place["node"], on_road) & (fresh | joins_lines)

    courses = None
    if len(roads) and (is_layer(roads) or any(mask.any() for mask in loose.values())):
        roads, nodes, courses = _snap(kinds, settings, roads, nodes, clean, loose, new_name, findings)
    return clean | {"roads": roads, "nodes": nodes}, courses


def _coordinates(frame: pd.DataFrame) -> pd.DataFrame:
    """A row's lon and lat, or else its geometry's centre, moved inside if it falls outside."""
    place = pd.DataFrame(frame[["lon", "lat"]])
    drawn = has_shape(frame) & place["lon"].isna()
    if drawn.any():
        import shapely

        shapes = shapely.make_valid(frame.geometry.to_numpy()[drawn])
        centres = shapely.centroid(shapes)
        points = np.where(shapely.intersects(shapes, centres), centres, shapely.point_on_surface(shapes))
        place.loc[drawn] = shapely.get_coordinates(points).round(7)
    return place


def _snap(
    kinds: Places,
    settings: dict[str, Any],
    roads: pd.DataFrame,
    nodes: pd.DataFrame,
    places: Frames,
    loose: dict[str, pd.Series],
    new_name: _Names,
    findings: Findings,
) -> tuple[pd.DataFrame, pd.DataFrame, Courses | None]:
    from optiwood.roads.linework import Linework

    lon_lat = nodes.set_index("node")[["lon", "lat"]]
    shapes = _road_shapes(roads, lon_lat)
    if pd.isna(shapes).any():
        at = int(np.flatnonzero(pd.isna(shapes))[0])
        which = [
            f"{places[name].columns[0]} {key!r}"
            for name in kinds.tables
            for key in places[name].iloc[:, 0][loose[name]]
        ]
        message = "the road has no line, and its ends have no coordinates"
        message += f", so these places cannot snap to it: {listed(which, 3)}" if which else ""
        mend = "List every road's ends in nodes, or give each place a node that the roads have."
        findings.error("roads", message, mend, at=at, column="from_node")
        findings.raise_errors()

    linework = Linework(attributes(roads), shapes, lon_lat, settings["join_tolerance_m"], new_name)
    targets = kinds.tables[0]
    limit_km, customers = settings["max_snap_km"], set(places[targets]["node"])
    away_km: dict[str, float] = {}
    for name in kinds.tables:
        frame = places[name]
        todo = [node for node in frame.loc[loose[name], "node"].unique() if node not in away_km]
        reaching = customers if customers and name != targets else None
        found_km = linework.snap(
            todo, lon_lat.loc[todo].to_numpy(), reaching, limit_km if name == kinds.sources else np.inf
        )
        away_km.update(zip(todo, found_km, strict=True))
        for at, row in rows_where(frame, loose[name] & (frame["node"].map(away_km).astype(float) > limit_km)):
            effect = "so it can ship nothing" if name == kinds.sources else "and that way is taken as a straight line"
            road = "a road" if name == targets else f"a road that reaches a {places[targets].columns[0]}"
            message = f"{row[0]!r} is {away_km[row.node]:.1f} km from {road}, {effect}"
            if np.isinf(away_km[row.node]):
                message = f"{row[0]!r} cannot be linked to {road}, so no wood moves to or from it"
            findings.warn(name, message, "Check its place, add the road, or raise max_snap_km.", at=at)
    if (pieces := linework.roads()).empty:
        # A case without roads would haul by the great circle.
        findings.error("roads", "no road leads anywhere", "Redraw the roads, or remove the table.", column="geometry")
        findings.raise_errors()
    nodes = pd.concat([nodes, linework.nodes().astype({"node": "str"})], ignore_index=True)
    return pieces, nodes, linework.courses() if is_layer(roads) else None


def _road_shapes(roads: pd.DataFrame, lon_lat: pd.DataFrame) -> NDArray[Any]:
    """Each road's line, or else the straight line between its nodes, or else nothing."""
    import shapely

    shapes = roads.geometry.to_numpy().copy() if is_layer(roads) else np.full(len(roads), None)
    ends = np.stack([lon_lat.reindex(roads[end]).to_numpy() for end in ("from_node", "to_node")], axis=1)
    straight = pd.isna(shapes) & ~np.isnan(ends).any(axis=(1, 2))
    shapes[straight] = shapely.linestrings(ends[straight])
    return shapes
