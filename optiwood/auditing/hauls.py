"""Distances and haul costs, worked out afresh."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from optiwood.arrays import Floats
from optiwood.auditing.basics import Span, records
from optiwood.tables.case import Clean

_EARTH_RADIUS_KM = 6371.0088


class Map:
    """The roads, or without any the places, as the audits see them."""

    def __init__(self, case: Clean) -> None:
        self._detour = case.settings["detour_factor"]
        self.roads, self._closures = records(case["roads"]), records(case.frames.get("road_closures", pd.DataFrame()))
        self._nodes = {} if self.roads else {row["node"]: row for row in records(case["nodes"])}
        ends = dict.fromkeys(road[end] for road in self.roads for end in ("from_node", "to_node"))
        self.number = {node: at for at, node in enumerate(ends)}

    def closed_roads(self, days: Span) -> bytes:
        now = [closure for closure in self._closures if closure["start"] <= days.end and days.start <= closure["end"]]
        ids = {closure["road"] for closure in now} - {None}
        classes = {closure["road_class"] for closure in now if closure["road"] is None}
        return bytes(
            road["road"] in ids or road["road_class"] in classes or (road["opens"] or days.start) > days.start
            for road in self.roads
        )

    def graph(self, closed: bytes, lengths: list[float]) -> csr_array:
        """With each road in both directions."""
        shortest: dict[tuple[int, int], float] = {}
        for road, length, is_closed in zip(self.roads, lengths, closed, strict=True):
            if not is_closed:
                pair = self.number[road["from_node"]], self.number[road["to_node"]]
                shortest[pair] = shortest[pair[::-1]] = min(length, shortest.get(pair, math.inf))
        pairs = np.array(list(shortest), dtype=np.int32).reshape(-1, 2)
        return coo_array((list(shortest.values()), pairs.T), shape=(len(self.number),) * 2).tocsr()

    def by_air(self, origin: str, target: str) -> float:
        chord = math.dist(self._unit_vector(origin), self._unit_vector(target))
        return 2 * math.asin(min(chord / 2, 1)) * _EARTH_RADIUS_KM * self._detour

    def _unit_vector(self, node: str) -> tuple[float, float, float]:
        lon, lat = math.radians(self._nodes[node]["lon"]), math.radians(self._nodes[node]["lat"])
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


class Hauls:
    def __init__(self, case: Clean, periods: Mapping[int, Span] = {}) -> None:
        """Outside these periods every road is open."""
        self._map, self._tariffs = Map(case), defaultdict(list)
        for band in records(case["tariffs"]):
            self._tariffs[band["assortment"]].append(band)
        self._closed = {t: self._map.closed_roads(period) for t, period in periods.items()}
        self._none_closed = bytes(len(self._map.roads))
        self._graphs: dict[bytes, csr_array] = {}
        self._ways: dict[tuple[bytes, str], Floats] = {}

    def km(self, origin: str, target: str, period: int = 0) -> float:
        if not self._map.roads:
            return self._map.by_air(origin, target)
        return self._by_road(origin, target, self._closed.get(period, self._none_closed))

    def cost_per_m3(self, origin: str, target: str, assortment: str, period: int = 0) -> float | None:
        return self.tariff(assortment, self.km(origin, target, period))

    def tariff(self, assortment: str, km: float) -> float | None:
        bands = self._tariffs.get(assortment) or self._tariffs[None]
        costs = [
            band["per_m3"] + band["per_m3_km"] * km
            for band in bands
            if band["min_km"] - 1e-6 <= km < (math.inf if band["max_km"] is None else band["max_km"] + 1e-6)
        ]
        return min(costs, default=None)

    def _by_road(self, origin: str, target: str, closed: bytes) -> float:
        number = self._map.number
        if origin == target:
            return 0.0
        if origin not in number or target not in number:
            return math.inf
        if closed not in self._graphs:
            self._graphs[closed] = self._map.graph(closed, [road["length_km"] for road in self._map.roads])
        if (closed, target) not in self._ways:
            self._ways[closed, target] = dijkstra(self._graphs[closed], indices=number[target])
        return float(self._ways[closed, target][number[origin]])
