"""The wood that lies in the storages when a plan begins. It belongs to no block, so the master sells it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import vstack

from optiwood.arrays import Floats, Ints
from optiwood.engine.highs import Mip, decide
from optiwood.engine.stop import Stop
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.terms import Lot
from optiwood.tactical.solver.model.market import Market
from optiwood.tactical.solver.model.rows import picking


class Opening(NamedTuple):
    """By way in which a lot can be sold."""

    lot: Ints
    storage: Ints
    assortment: Ints
    order: Ints
    t: Ints
    haul_cost: Floats
    sure_m3: Floats
    """One way to sell all that can be sold."""

    def stranded(self, lots: tuple[Lot, ...]) -> list[Lot]:
        """What no order can take."""
        left_m3 = [lot.volume_m3 for lot in lots] - np.bincount(self.lot, self.sure_m3, len(lots))
        return [lot._replace(volume_m3=m3) for lot, m3 in zip(lots, left_m3.round(6).tolist(), strict=True) if m3 > 0]

    def room_m3(self, case: CleanCase) -> Floats:
        """Each storage's capacity, less what is stranded there."""
        room_m3 = case["storages"].set_index("storage")["capacity_m3"].fillna(np.inf)
        for lot in self.stranded(case.terms.stock):
            room_m3[lot.storage] = max(room_m3[lot.storage] - lot.volume_m3 + 1e-6, 0)
        return room_m3.to_numpy()


def make_opening(case: CleanCase, market: Market, assortments: pd.Index, every_period: bool) -> Opening:
    """Of two periods with one cost, the earlier frees the yard sooner, so only a user's constraint needs the later."""
    lots, ways = case.terms.stock, dict[tuple[int, int, float], tuple[float, ...]]()
    storages, sites = pd.Index(case["storages"]["storage"]), len(market.storage)
    for number, lot in enumerate(lots):
        storage, a = storages.get_loc(lot.storage), assortments.get_loc(lot.assortment)
        for t in np.flatnonzero(market.storage_is_open[storage]).tolist():
            slot = t * len(assortments) + a
            for order in market.open_orders[market.open_from[slot] : market.open_from[slot + 1]].tolist():
                cost = market.haul_cost[market.road_state[t], sites + storage, market.tariff[a], market.customer[order]]
                if cost < np.inf:
                    ways.setdefault((number, order, t if every_period else cost), (number, storage, a, order, t, cost))
    *numbers, costs = np.array(list(ways.values())).reshape(-1, 6).T
    opening = Opening._make([*np.array(numbers, dtype=np.int64), costs, np.zeros(len(costs))])
    if not ways:
        return opening
    limits = np.append([lot.volume_m3 for lot in lots], case["orders"]["volume_m3"])
    rows = vstack([picking(opening.lot, len(lots)).T, picking(opening.order, len(case["orders"])).T], format="csr")
    ones = np.ones(len(costs))
    best = decide(Mip(ones, 0 * ones, np.inf * ones, ones < 0, rows, np.zeros(len(limits)), limits), Stop())
    assert best, "selling nothing is feasible"
    return opening._replace(sure_m3=best.values.clip(0))
