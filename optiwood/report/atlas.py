"""Where things are: places, roads, and the routes that the plan's wood takes. All points are lon and lat."""

from functools import cached_property

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.report.lines import Lines
from optiwood.roads.network import Network, Ways
from optiwood.tactical.explain.review import Review
from optiwood.tactical.solver.model.sites import NONE


class Atlas:
    def __init__(self, review: Review) -> None:
        self._review, self._case = review, review.case
        self._nodes = review.case["nodes"].set_index("node")[["lon", "lat"]]

    def spots(self, table: str) -> Floats:
        return self._at(self._case[table]["node"])

    @property
    def has_map(self) -> bool:
        return bool(np.isfinite(self.spots("sites")).any())

    @cached_property
    def roads(self) -> Lines:
        """A line for each row of the clean roads."""
        roads = self._case["roads"]
        drawn = self._case.courses.points() if self._case.courses else []
        rest = Lines.straight(*(self._at(roads[end][len(drawn) :]) for end in ("from_node", "to_node")))
        sizes = np.append([*map(len, drawn)], np.diff(rest.start)).astype(np.int64)
        return Lines(np.concatenate([*drawn, rest.points]), np.append(0, sizes.cumsum()))

    @cached_property
    def hauls(self) -> pd.DataFrame:
        """The flows by origin, target and way. Two sets of open roads with one distance are taken for one way."""
        review, case, flows = self._review, self._case, self._review["flows"]
        is_sent, is_sold = flows["site"].notna(), flows["order"].notna()
        site, storage = review.rows("sites", flows["site"]), review.rows("storages", flows["storage"])
        customer = np.append(review.forest.market.customer, NONE)[review.rows("orders", flows["order"])]
        named = flows.assign(
            origin_at=np.where(is_sent, site, len(case["sites"]) + storage),
            target_at=np.where(is_sold, customer, len(case["customers"]) + storage),
            last_period=flows["period"],
        )
        totals = {"volume_m3": "sum", "haul_cost": "sum", "period": "min", "last_period": "max"}
        return named.groupby(["origin_at", "target_at", "haul_km"], as_index=False).agg(totals)

    def ends(self, first: str, column: str) -> pd.Series:
        """A column of the hauls' origins, if `first` is sites, or of their targets, if it is customers."""
        own, storages = self._case[first], self._case["storages"]
        names = {"id": (first[:-1], "storage"), "node": ("node", "node")}[column]
        values = pd.concat([own[names[0]], storages[names[1]]], ignore_index=True)
        return values.iloc[self.hauls["origin_at" if first == "sites" else "target_at"]].reset_index(drop=True)

    @cached_property
    def direct_lines(self) -> Lines:
        return Lines.straight(self._at(self.ends("sites", "node")), self._at(self.ends("customers", "node")))

    @cached_property
    def road_loads_m3(self) -> Floats:
        way, road, _ = self._ways
        return np.bincount(road, self.hauls["volume_m3"].to_numpy()[way], len(self._case["roads"])).astype(np.float64)

    @property
    def has_true_routes(self) -> bool:
        """Whether the roads that the wood takes can be drawn."""
        used = self.road_loads_m3 > 0
        return bool(used.any() and self.roads.is_known[used].all())

    def routes(self) -> Lines:
        """A line for each haul, by the known points of its roads."""
        way, road, is_backwards = self._ways
        steps, (first, last) = (
            self.roads.take(road, is_backwards),
            self.direct_lines.points.reshape(-1, 2, 2).swapaxes(0, 1),
        )
        each = np.arange(len(self.hauls))
        owner = np.concatenate([each, way[steps.owner], each])
        in_order = np.argsort(owner, kind="stable")
        points, owner = np.concatenate([first, steps.points, last])[in_order], owner[in_order]
        is_new = np.append(True, (np.diff(points, axis=0) != 0).any(axis=1) | (np.diff(owner) != 0))[: len(owner)]
        is_kept = is_new & ~np.isnan(points[:, 0])
        return Lines(points[is_kept], np.searchsorted(owner[is_kept], np.arange(len(each) + 1)))

    @cached_property
    def _ways(self) -> Ways:
        parts = [Ways(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.bool_))]
        if self._case["roads"].empty:
            return parts[0]
        network, periods = Network(self._case["roads"], self._case["road_closures"]), self._review.periods
        origins, targets = self.ends("sites", "node"), self.ends("customers", "node")
        state = self._review.forest.market.road_state
        for of_state in self.hauls.groupby(state[self.hauls["period"] - 1]).indices.values():
            t = self.hauls["period"].iat[of_state[0]] - 1
            is_open = network.open_during(periods.start[t], periods.end[t])
            for target, own in targets[of_state].groupby(targets):
                ways = network.ways(origins[own.index].tolist(), target, is_open)
                parts.append(ways._replace(way=own.index.to_numpy()[ways.way]))
        return Ways(*map(np.concatenate, zip(*parts, strict=True)))

    def _at(self, nodes: pd.Series) -> Floats:
        return self._nodes.reindex(nodes).to_numpy(dtype=np.float64)
