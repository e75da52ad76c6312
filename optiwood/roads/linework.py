"""Roads as lines with nodes along them, until they are cut at those nodes into the clean `roads` table."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from optiwood.roads.courses import Courses
from optiwood.roads.geodesy import LocalPlane, lengths_km
from optiwood.roads.junctions import find_meetings

# A place that meets a road this close to a node meets it at the node, and so can use all the node's roads.
_SAME_SPOT_M = 0.5


class Stop(NamedTuple):
    share: float
    """How far along its line, from 0 to 1."""
    node: str


class Linework:
    """Takes roads with `from_node` and `to_node` as they are, and joins the others by their WGS 84 `shapes`.

    `lon_lat` has the coordinates that are known, by node.
    """

    def __init__(
        self,
        roads: pd.DataFrame,
        shapes: NDArray[Any],
        lon_lat: pd.DataFrame,
        tolerance_m: float,
        new_name: Callable[[str], str],
    ) -> None:
        self._roads, self._new_name = roads, new_name
        self._spurs: list[tuple[str, str, float]] = []
        self._positions: dict[str, Any] = {}
        self._plane = LocalPlane(shapes)
        is_graph = roads["from_node"].notna().all()
        if is_graph:
            parts, self._road = _single_lines(shapes), np.arange(len(roads))
        else:
            parts, road = shapely.get_parts(shapes, return_index=True)
            parts, self._road = parts[~shapely.is_empty(parts)], road[~shapely.is_empty(parts)]
        self._lines = self._plane.flatten(parts)
        self._length_km = self._measure(shapes if is_graph else parts)
        if is_graph:
            self._lines = np.where(self._drawn_backwards(lon_lat), shapely.reverse(self._lines), self._lines)
            self._stops = [[Stop(0, a), Stop(1, b)] for a, b in zip(roads["from_node"], roads["to_node"], strict=True)]
        else:
            self._stops = self._join(tolerance_m)

    def snap(
        self, nodes: Sequence[str], lon_lat: NDArray[Any], reaching: Collection[str] | None, max_km: float = np.inf
    ) -> NDArray[np.float64]:
        """Link each node to the nearest point of a road within `max_km`, and return how far that road is.

        With `reaching`, only the pieces of the network that hold one of those nodes count.
        """
        usable = np.flatnonzero(self._reaches(reaching) & (shapely.length(self._lines) > 0))
        if not len(usable) or not len(nodes):
            return np.full(len(nodes), np.inf)
        points = self._plane.flatten(shapely.points(lon_lat))
        (_, nearest), away_m = shapely.STRtree(self._lines[usable]).query_nearest(
            points, return_distance=True, all_matches=False
        )
        for node, point, line, km in zip(nodes, points, usable[nearest], away_m / 1000, strict=True):
            if km <= max_km:
                share = self._lines[line].project(point, normalized=True)
                self._spurs.append((node, self._node_at(line, share), km))
        return away_m / 1000

    def roads(self) -> pd.DataFrame:
        """Each road cut at its nodes, the pieces keeping its id and attributes, and then the ways to the places."""
        pieces = [
            (self._road[line], a.node, b.node, (b.share - a.share) * self._length_km[line])
            for line, a, b in self._pieces()
        ]
        edges = pd.DataFrame(pieces, columns=["row", "from_node", "to_node", "length_km"]).set_index("row")
        cut = self._roads.iloc[edges.index].assign(**{name: edges[name].to_numpy() for name in edges})
        spurs = pd.DataFrame(self._spurs, columns=edges.columns)
        roads = pd.concat([cut, spurs] if self._spurs else [cut], ignore_index=True)
        return roads.astype({"from_node": "str", "to_node": "str", "length_km": float}).round({"length_km": 6})

    def courses(self) -> Courses:
        """Where the first rows of `roads` run. The rest, the ways to the places, are straight."""
        spans = [(line, a.share, b.share) for line, a, b in self._pieces()]
        return Courses(self._plane, self._lines, spans)

    def nodes(self) -> pd.DataFrame:
        """The junctions that joining and snapping made."""
        lon, lat = self._plane.lon_lat(np.array(list(self._positions.values()), dtype=object)).T
        return pd.DataFrame({"node": list(self._positions), "lon": lon, "lat": lat})

    def _pieces(self) -> Iterator[tuple[int, Stop, Stop]]:
        for line, stops in enumerate(self._stops):
            for a, b in pairwise(sorted(stops, key=lambda stop: stop.share)):
                if a.node != b.node:
                    yield line, a, b

    def _measure(self, lines: NDArray[Any]) -> NDArray[np.float64]:
        """A stated `length_km` holds, shared among the road's parts. The other roads are measured."""
        stated_km = self._roads["length_km"].to_numpy()[self._road]
        if len(lines) == len(self._roads) and not np.isnan(stated_km).any():
            return stated_km
        parts, line = shapely.get_parts(lines, return_index=True)
        drawn_km = np.bincount(line, lengths_km(parts), len(lines))
        whole_km = np.bincount(self._road, drawn_km)[self._road]
        share = np.divide(drawn_km, whole_km, out=np.ones(len(lines)), where=whole_km > 0)
        return np.where(np.isnan(stated_km), drawn_km, stated_km * share)

    def _drawn_backwards(self, lon_lat: pd.DataFrame) -> NDArray[np.bool_]:
        """Which lines run from `to_node` to `from_node`, going by those nodes' coordinates and other roads."""
        located = self._plane.flatten(shapely.points(lon_lat.to_numpy()))
        first, last = shapely.get_point(self._lines, 0), shapely.get_point(self._lines, -1)
        tips = shapely.multipoints(np.column_stack([first, last]))
        ends = pd.DataFrame({"node": [*self._roads["from_node"], *self._roads["to_node"]]})
        ends = ends.assign(own=np.tile(self._road, 2), sign=np.repeat([1, -1], len(tips)))
        clues = pd.DataFrame({"node": [*ends["node"], *lon_lat.index], "clue": [*tips, *tips, *located]})
        pairs = ends.merge(clues, on="node")
        own, clue = pairs["own"].to_numpy(), pairs["clue"].to_numpy()
        gain_m = pairs["sign"] * (shapely.distance(first[own], clue) - shapely.distance(last[own], clue))
        return np.bincount(own, gain_m, len(tips)) > _SAME_SPOT_M

    def _join(self, tolerance_m: float) -> list[list[Stop]]:
        stops: list[list[Stop]] = [[] for _ in self._lines]
        names: dict[int, str] = {}
        length_m = np.maximum(shapely.length(self._lines), 1e-9)
        for line, along_m, junction in zip(*find_meetings(self._lines, tolerance_m), strict=True):
            share = min(along_m / length_m[line], 1.0)
            if junction not in names:
                names[junction] = self._new_junction(line, share)
            stops[line].append(Stop(share, names[junction]))
        return stops

    def _node_at(self, line: int, share: float) -> str:
        nearest = min(self._stops[line], key=lambda stop: abs(stop.share - share))
        if abs(nearest.share - share) * self._lines[line].length > _SAME_SPOT_M:
            nearest = Stop(share, self._new_junction(line, share))
            self._stops[line].append(nearest)
        return nearest.node

    def _new_junction(self, line: int, share: float) -> str:
        name = self._new_name(f"junction:{len(self._positions) + 1}")
        self._positions[name] = self._lines[line].interpolate(share, normalized=True)
        return name

    def _reaches(self, nodes: Collection[str] | None) -> NDArray[np.bool_]:
        if nodes is None:
            return np.ones(len(self._lines), dtype=np.bool_)
        graph = nx.Graph((stops[0].node, stop.node) for stops in self._stops for stop in stops)
        graph.add_edges_from((place, junction) for place, junction, _ in self._spurs)
        reached = {node for piece in nx.connected_components(graph) if not piece.isdisjoint(nodes) for node in piece}
        return np.array([stops[0].node in reached for stops in self._stops])


def _single_lines(shapes: NDArray[Any]) -> NDArray[Any]:
    """One line for each shape. Parts that do not meet are strung together in their order."""
    merged = shapely.line_merge(shapes)
    whole = np.where(
        (shapely.get_num_geometries(shapes) > 1) & (shapely.get_num_geometries(merged) == 1), merged, shapes
    )
    points, line = shapely.get_coordinates(whole, return_index=True)
    return shapely.linestrings(points, indices=line)
