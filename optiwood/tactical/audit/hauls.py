"""R12, worked out afresh."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from optiwood.arrays import Floats
from optiwood.tactical.audit.ledger import Ledger, Span, records

_EARTH_RADIUS_KM = 6371.0088


class Hauls:
    def __init__(self, ledger: Ledger) -> None:
        case = ledger.case
        self._detour = case.settings["detour_factor"]
        self._roads, closures = records(case["roads"]), records(case["road_closures"])
        self._nodes = {} if self._roads else {row["node"]: row for row in records(case["nodes"])}
        self._tariffs = defaultdict(list)
        for band in records(case["tariffs"]):
            self._tariffs[band["assortment"]].append(band)
        ends = dict.fromkeys(road[end] for road in self._roads for end in ("from_node", "to_node"))
        self._number = {node: at for at, node in enumerate(ends)}
        self._closed = {t: self._closed_roads(period, closures) for t, period in ledger.periods.items()}
        self._graphs: dict[bytes, csr_array] = {}
        self._ways: dict[tuple[bytes, str], Floats] = {}

    def cost_per_m3(self, origin: str, target: str, assortment: str, period: int) -> float | None:
        km = self._by_road(origin, target, self._closed[period]) if self._roads else self._by_air(origin, target)
        bands = self._tariffs.get(assortment) or self._tariffs[None]
        costs = [
            band["per_m3"] + band["per_m3_km"] * km
            for band in bands
            if band["min_km"] - 1e-6 <= km < (math.inf if band["max_km"] is None else band["max_km"] + 1e-6)
        ]
        return min(costs, default=None)

    def _closed_roads(self, period: Span, closures: list[dict[str, Any]]) -> bytes:
        now = [closure for closure in closures if closure["start"] <= period.end and period.start <= closure["end"]]
        ids = {closure["road"] for closure in now} - {None}
        classes = {closure["road_class"] for closure in now if closure["road"] is None}
        return bytes(
            road["road"] in ids or road["road_class"] in classes or (road["opens"] or period.start) > period.start
            for road in self._roads
        )

    def _by_road(self, origin: str, target: str, closed: bytes) -> float:
        if origin == target:
            return 0.0
        if origin not in self._number or target not in self._number:
            return math.inf
        if closed not in self._graphs:
            self._graphs[closed] = self._graph(closed)
        if (closed, target) not in self._ways:
            self._ways[closed, target] = dijkstra(self._graphs[closed], directed=False, indices=self._number[target])
        return float(self._ways[closed, target][self._number[origin]])

    def _graph(self, closed: bytes) -> csr_array:
        shortest_km: dict[tuple[int, int], float] = {}
        for road, is_closed in zip(self._roads, closed, strict=True):
            if not is_closed:
                pair = self._number[road["from_node"]], self._number[road["to_node"]]
                shortest_km[pair] = min(road["length_km"], shortest_km.get(pair, math.inf))
        pairs = np.array(list(shortest_km), dtype=np.int32).reshape(-1, 2)
        return coo_array((list(shortest_km.values()), pairs.T), shape=(len(self._number),) * 2).tocsr()

    def _by_air(self, origin: str, target: str) -> float:
        chord = math.dist(self._unit_vector(origin), self._unit_vector(target))
        return 2 * math.asin(min(chord / 2, 1)) * _EARTH_RADIUS_KM * self._detour

    def _unit_vector(self, node: str) -> tuple[float, float, float]:
        lon, lat = math.radians(self._nodes[node]["lon"]), math.radians(self._nodes[node]["lat"])
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
