"""Where wood can go, and what the haul costs (R10 to R12)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.roads.geodesy import great_circle_km
from optiwood.roads.network import Network
from optiwood.roads.tariffs import haul_cost, tariff_of
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.solver.model.periods import Periods


class Market(NamedTuple):
    """Origins are the sites and then the storages. Targets are the customers and then the storages."""

    share: Floats
    """By site and assortment: its part of the site's volume."""
    storage: Ints
    """By site, or NONE."""
    storage_is_open: Bools
    customer: Ints
    """By order."""
    open_orders: Ints
    open_from: Ints
    """Assortment a in period t has the orders open_orders[open_from[i] : open_from[i + 1]], i = t × assortments + a."""
    road_state: Ints
    """By period. Periods with the same roads open share a state."""
    tariff: Ints
    """By assortment. Assortments with the same rows share a tariff."""
    haul_cost: Floats
    """Per m³, by road state, origin, tariff and target; infinite where there is no haul."""


def make_market(case: CleanCase, periods: Periods, assortments: pd.Index, share: Floats) -> tuple[Market, Floats]:
    """The market, and the haul distances by road state, origin and target."""
    orders, storages = case["orders"], case["storages"]
    road_state, haul_km = _distances(case, periods)
    tariffs = [tariff_of(assortment, case["tariffs"]) for assortment in assortments]
    distinct = list(dict.fromkeys(tariffs)) or [()]

    assortment = assortments.get_indexer(orders["assortment"])
    takes_wood = (assortment >= 0) & (orders["volume_m3"].to_numpy() > 0)
    order, period = np.nonzero(periods.inside(orders["start"], orders["end"]) & takes_wood[:, None])
    slot = period * len(assortments) + assortment[order]
    market = Market(
        share=share,
        storage=pd.Index(storages["storage"]).get_indexer(case["sites"]["storage"]),
        storage_is_open=periods.inside(last=storages["closes"]),
        customer=pd.Index(case["customers"]["customer"]).get_indexer(orders["customer"]),
        open_orders=order[np.argsort(slot, kind="stable")],
        open_from=np.searchsorted(np.sort(slot), np.arange(len(periods) * len(assortments) + 1)),
        road_state=road_state,
        tariff=np.array([distinct.index(tariff) for tariff in tariffs], dtype=np.int64),
        haul_cost=np.stack([haul_cost(tariff, haul_km) for tariff in distinct], axis=2),
    )
    return market, haul_km


def _distances(case: CleanCase, periods: Periods) -> tuple[Ints, Floats]:
    origins = [*case["sites"]["node"], *case["storages"]["node"]]
    targets = [*case["customers"]["node"], *case["storages"]["node"]]
    if case["roads"].empty:
        lon_lat = case["nodes"].set_index("node")[["lon", "lat"]]
        km = great_circle_km(lon_lat.loc[origins].to_numpy(), lon_lat.loc[targets].to_numpy())
        return np.zeros(len(periods), dtype=np.int64), km[None] * case.settings["detour_factor"]

    network = Network(case["roads"], case["road_closures"])
    masks = [network.open_during(start, end) for start, end in zip(periods.start, periods.end, strict=True)]
    states = {mask.tobytes(): mask for mask in masks}
    state = np.array([list(states).index(mask.tobytes()) for mask in masks])
    return state, np.stack([network.distances(origins, targets, mask) for mask in states.values()])
