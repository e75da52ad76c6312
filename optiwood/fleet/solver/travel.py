"""How long a move between two places takes, in each season of the roads."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.arrays import Bools, Floats, Ints
from optiwood.roads.geodesy import apart_km, great_circle_km
from optiwood.roads.network import Network
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.windows import DAY

NO_WAY = np.iinfo(np.uint16).max


class Travel:
    """A season is a stretch of days on which no road opens or closes. Seasons with the same roads share a state.

    The places are the given nodes, and last of all `anywhere`, for a machine with no garage.
    """

    def __init__(self, case: CleanCase, nodes: Sequence[str]) -> None:
        self._settings, self._nodes, self.anywhere = case.settings, np.array(nodes, dtype=object), len(nodes)
        roads, closures = case["roads"], case["road_closures"]
        speed_kmh = roads["speed_kmh"].fillna(case.settings["relocation_speed_kmh"])
        self._roads = roads.assign(hours=roads["length_km"] / speed_kmh)
        self._network = Network(self._roads, closures, measure="hours")
        self._lon_lat = case["nodes"].set_index("node")[["lon", "lat"]].reindex(nodes).to_numpy()

        first, last = (np.datetime64(case.settings[key], "D") for key in ("start", "end"))
        days = np.concatenate([roads["opens"], closures["start"], closures["end"] + DAY]).astype("datetime64[D]")
        self.edges = np.unique([first, *days[(days > first) & (days <= last)], last + DAY])
        masks = [self._network.open_during(day, day) for day in self.edges[:-1]]
        self.state: Ints = pd.factorize(np.array([mask.tobytes() for mask in masks], dtype=object))[0]
        self._masks = [masks[season] for season in np.unique(self.state, return_index=True)[1]]

    def minutes(self) -> NDArray[np.uint16]:
        """By state and two places, rounded up and with the setup, or NO_WAY."""
        table = np.zeros((len(self._masks), self.anywhere + 1, self.anywhere + 1), dtype=np.uint16)
        for state, is_open in enumerate(self._masks):
            minutes = np.ceil(60 * (self._driving_hours(is_open) + self._settings["relocation_setup_hours"]) - 1e-6)
            table[state, :-1, :-1] = minutes.clip(self._nodes[:, None] != self._nodes, NO_WAY)
            np.fill_diagonal(table[state], 0)
        return table

    def measure(self, here: int, there: int, season: int) -> tuple[float, float]:
        """The kilometres and the exact hours of one move."""
        if here in (there, self.anywhere):
            return 0.0, 0.0
        if self._roads.empty:
            km = self._settings["detour_factor"] * apart_km(self._lon_lat[here], self._lon_lat[there])
            hours = km / self._settings["relocation_speed_kmh"]
        else:
            way = self._network.ways([self._nodes[here]], self._nodes[there], self._masks[self.state[season]])
            km, hours = (self._roads[name].to_numpy()[way.road].sum() for name in ("length_km", "hours"))
        return float(km), float(hours) + self._settings["relocation_setup_hours"]

    def _driving_hours(self, is_open: Bools) -> Floats:
        if self._roads.empty:
            km = self._settings["detour_factor"] * great_circle_km(self._lon_lat, self._lon_lat)
            return km / self._settings["relocation_speed_kmh"]
        return self._network.distances(self._nodes.tolist(), self._nodes.tolist(), is_open)
