"""The quickest ways, worked out afresh."""

import math
from datetime import date
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from optiwood.auditing.basics import Span
from optiwood.auditing.hauls import Map
from optiwood.tactical.case.clean import CleanCase

_NUDGE = 1e-7
"""Of the hours, for each km. It picks the shortest or the longest of several ways that are equally quick."""


class Way(NamedTuple):
    hours: float
    least_km: float
    most_km: float


class Roads:
    def __init__(self, case: CleanCase) -> None:
        self._map, self._speed_kmh = Map(case), case.settings["relocation_speed_kmh"]
        self._closed: dict[date, bytes] = {}
        self._graphs: dict[bytes, list[csr_array]] = {}

    def quickest(self, origin: str, target: str, day: date, within_hours: float) -> Way:
        """Infinitely slow if there is none within so many hours."""
        if origin == target:
            return Way(0, 0, 0)
        if not self._map.roads:
            km = self._map.by_air(origin, target)
            return Way(km / self._speed_kmh, km, km)
        if not {origin, target} <= self._map.number.keys():
            return Way(math.inf, 0, 0)
        start, end = self._map.number[origin], self._map.number[target]
        hours, *nudged = (
            float(dijkstra(graph, indices=start, limit=max(within_hours, 0) + 1)[end]) for graph in self._graphs_of(day)
        )
        return Way(hours, (nudged[0] - hours) / _NUDGE, (hours - nudged[1]) / _NUDGE)

    def _graphs_of(self, day: date) -> list[csr_array]:
        if day not in self._closed:
            self._closed[day] = self._map.closed_roads(Span(day, day))
        if (closed := self._closed[day]) not in self._graphs:
            km = np.array([road["length_km"] for road in self._map.roads])
            hours = km / [road["speed_kmh"] or self._speed_kmh for road in self._map.roads]
            graphs = (self._map.graph(closed, (hours + sign * _NUDGE * km).tolist()) for sign in (0, 1, -1))
            self._graphs[closed] = list(graphs)
        return self._graphs[closed]
