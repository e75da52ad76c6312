"""What one more site could really earn, period by period, with the hours and the storage that the plan leaves."""

import numpy as np
from scipy.sparse import csr_array, eye_array, kron

from optiwood.arrays import Floats
from optiwood.engine.highs import decide
from optiwood.engine.stop import Stop
from optiwood.tactical.explain.margins import Outlook
from optiwood.tactical.explain.review import Review
from optiwood.tactical.explain.room import Spare
from optiwood.tactical.solver.model.rows import Rows, picking, program_of
from optiwood.tactical.solver.model.sites import NONE

_NOTHING = 0.01


class Addition:
    """A small LP over the cut by period, the work by machine and period, and the hauls. It lets the run break."""

    def __init__(self, review: Review, outlook: Outlook, spare: Spare, site: int) -> None:
        self._review, self._outlook, self._spare, self._site = review, outlook, spare, site
        forest, self._room_m3 = review.forest, review["by_order"]["short_m3"].to_numpy()
        is_wanted = np.isin(outlook.assortment, np.flatnonzero(outlook.standing_m3[site])) & (self._room_m3 > 0)
        hauls = [
            (order, t, cost[t], is_stored)
            for order in np.flatnonzero(is_wanted).tolist()
            for is_stored in (False, True)
            for cost in outlook.haul_costs(order, np.array([site]), by_storage=is_stored)
            for t in np.flatnonzero(np.isfinite(cost) & outlook.is_workable[site]).tolist()
        ]
        order, t, cost, is_stored = np.array(hauls).reshape(-1, 4).T
        self._order, self._t, self._is_stored = order.astype(np.int64), t.astype(np.int64), is_stored > 0
        self._assortment = outlook.assortment[self._order]
        price = review.case["orders"]["price_per_m3"].to_numpy()[self._order]
        self._net = price - forest.surplus_price[self._assortment] - cost

    def margin(self) -> float:
        return self._most(None)

    def limit(self, order: int | None = None) -> str | None:
        """What keeps it from paying, or from sending anything to this order. None if nothing does."""
        if self._most(order) > _NOTHING:
            return None
        if self._is_stored.any() and self._most(order, any_storage=True) > _NOTHING:
            return "storage"
        return "machine_hours"

    def _most(self, order: int | None, any_storage: bool = False) -> float:
        review, site, spare, periods = self._review, self._site, self._spare, len(self._review.periods)
        forest, each, machines = review.forest, eye_array(periods), len(spare.left_m3)
        volume_m3, share = forest.sites.volume_m3[site], forest.market.share[site]
        lots = picking(self._t * len(share) + self._assortment, periods * len(share)).T
        rows: list[Rows] = [
            ([csr_array(np.ones((1, periods))), None, None], volume_m3, volume_m3),
            ([each, -kron(np.ones((1, machines)), each), None], 0, 0),
            ([None, kron(eye_array(machines), np.ones((1, periods))), None], -np.inf, spare.left_m3),
            ([-kron(each, share[:, None]), None, lots], -np.inf, 0),
            ([None, None, picking(self._order, len(self._room_m3)).T], -np.inf, self._room_m3),
            *([] if any_storage else self._storage_rows()),
        ]
        upper = [
            forest.sites.most_m3[site] * self._outlook.is_workable[site],
            spare.volume_m3.ravel(),
            np.full(len(self._t), np.inf),
        ]
        work, hauls = (
            (np.repeat(-spare.cost_per_m3, periods), self._net)
            if order is None
            else (0 * upper[1], self._order == order)
        )
        gain: Floats = np.concatenate([np.zeros(periods), work, hauls])
        if (best := decide(program_of(rows, gain, 0 * gain, np.concatenate(upper), gain != gain), Stop())) is None:
            return -np.inf
        own = review.case["sites"][["harvest_cost", "road_cost"]].iloc[site].sum()
        return float(gain @ best.values + (order is None) * (volume_m3 * share @ forest.surplus_price - own))

    def _storage_rows(self) -> list[Rows]:
        """Stored wood is taken to leave as soon as its order is due."""
        review, period = self._review, np.arange(len(self._review.periods))
        if (at := review.forest.market.storage[self._site]) == NONE:
            return []
        storage, flows, stock = review.case["storages"].iloc[at], review["flows"], review["stock"]
        stock = stock[stock["storage"] == storage["storage"]]
        held_m3 = np.bincount(
            stock["period"].to_numpy(dtype=int) - 1, stock["volume_m3"].to_numpy(dtype=float), len(period)
        )
        intake_m3 = flows.loc[(flows["storage"] == storage["storage"]) & flows["site"].notna(), "volume_m3"].sum()
        is_later = period >= self._t[:, None]
        waits = is_later & ~np.logical_or.accumulate(is_later & self._outlook.is_due[self._order], axis=1)
        uses = np.vstack([waits.T, np.ones(len(self._t))]) * self._is_stored
        free_m3 = np.append(storage["capacity_m3"] - held_m3, storage["max_throughput_m3"] - intake_m3)
        return [([None, None, csr_array(uses)], -np.inf, np.where(np.isnan(free_m3), np.inf, free_m3.clip(0)))]
