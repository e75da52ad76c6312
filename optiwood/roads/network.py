"""Shortest ways over the roads that are open."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optiwood.arrays import Bools, Ints


class Ways(NamedTuple):
    """The steps of several ways, each way's together and in order."""

    way: Ints
    road: Ints
    is_backwards: Bools


class Network:
    """Two-way roads, from the clean `roads` and `road_closures` tables. Ways are shortest by the column `measure`."""

    def __init__(self, roads: pd.DataFrame, closures: pd.DataFrame, measure: str = "length_km") -> None:
        self._roads, self._closures = roads, closures
        ends, self._nodes = pd.factorize(pd.concat([roads["from_node"], roads["to_node"]]))
        self._from, self._ends = ends[: len(roads)], np.sort(ends.reshape(2, -1), axis=0)
        self._length = roads[measure].to_numpy()

    def open_during(self, start: np.datetime64, end: np.datetime64) -> NDArray[np.bool_]:
        """Which roads are open on every day from `start` to `end`."""
        roads, closures = self._roads, self._closures
        active = closures[(closures["start"] <= end) & (closures["end"] >= start)]
        by_id = roads["road"].isin(active["road"].dropna())
        by_class = roads["road_class"].isin(active.loc[active["road"].isna(), "road_class"])
        return ~(by_id | by_class | (roads["opens"] > start)).to_numpy()

    def distances(
        self, origins: Sequence[str], targets: Sequence[str], is_open: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """The shortest way from each origin to each target; infinite where there is none.

        Dijkstra runs from the targets, so pass the shorter list there.
        """
        origin, target = self._nodes.get_indexer(origins), self._nodes.get_indexer(targets)
        lengths = np.full((len(origin), len(target)), np.inf)
        graph = self._graph(is_open)
        for node in np.unique(target[target >= 0]):
            lengths[np.ix_(origin >= 0, target == node)] = dijkstra(graph, False, node)[origin[origin >= 0], None]
        lengths[np.asarray(origins, dtype=object)[:, None] == np.asarray(targets, dtype=object)] = 0
        return lengths

    def ways(self, origins: Sequence[str], target: str, is_open: NDArray[np.bool_]) -> Ways:
        """The shortest way from each origin. One that has none, or is at the target, has no steps."""
        at, (end,) = self._nodes.get_indexer(origins), self._nodes.get_indexer([target])
        steps = [np.empty((3, 0), dtype=np.int64)]
        if end >= 0:
            onward = dijkstra(self._graph(is_open), False, end, return_predecessors=True)[1].astype(np.int64)
            way = np.flatnonzero(at >= 0)
            while len(way := way[onward[at[way]] >= 0]):
                steps.append(np.stack([way, at[way], onward[at[way]]]))
                at[way] = onward[at[way]]
        joined = np.hstack(steps)
        way, here, there = joined[:, np.argsort(joined[0], kind="stable")]
        pairs, kept = self._shortest_of_pairs(is_open)
        road = kept[np.searchsorted(pairs, np.minimum(here, there) * len(self._nodes) + np.maximum(here, there))]
        return Ways(way, road, self._from[road] != here)

    def _graph(self, is_open: NDArray[np.bool_]) -> csr_array:
        size, (_, kept) = len(self._nodes), self._shortest_of_pairs(is_open)
        return csr_array((self._length[kept], tuple(self._ends[:, kept].astype(np.int32))), shape=(size, size))

    def _shortest_of_pairs(self, is_open: NDArray[np.bool_]) -> tuple[Ints, Ints]:
        """A code for each pair of nodes, and its shortest road. A sparse matrix would add up parallel roads."""
        by_length = np.flatnonzero(is_open)[np.argsort(self._length[is_open])]
        codes = self._ends[0, by_length] * len(self._nodes) + self._ends[1, by_length]
        pairs, first = np.unique(codes, return_index=True)
        return pairs, by_length[first]
