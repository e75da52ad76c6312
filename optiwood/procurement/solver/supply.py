"""The case as arrays, and the master that meets its demands."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from optiwood.arrays import Floats, Ints
from optiwood.engine.compile import compile_master
from optiwood.engine.program import Program
from optiwood.geography.distances import distances_km
from optiwood.procurement.case import CleanCase
from optiwood.roads.tariffs import haul_cost, tariff_of


class Supply(NamedTuple):
    """A *place* is a height at which some pattern can have a cut."""

    trees: Floats
    tree_cost: Floats
    sorting: Floats
    """By stand and number of log types, per m³. Infinite beyond its last row."""
    after: Ints
    """By place and log type, the place where that log ends. The last place is above every reach."""
    yield_m3: Floats
    """From an average tree, by stand, place and log type."""
    places: Ints
    """By stand, how many places lie below its highest reach."""
    longest: int
    """The most logs that a pattern can have."""
    log_type: Ints
    """By demand."""
    cap_m3: Floats
    """By demand, its volume."""
    haul: Floats
    """Per m³, by stand and demand."""
    km: Floats


def make_supply(case: CleanCase) -> Supply:
    stands, types, demands, classes = case["stands"], case["log_types"], case["demands"], case["tree_classes"]
    ids, length_mm = pd.Index(stands["stand"]), np.rint(1000 * types["length_m"]).astype(np.int64).to_numpy()
    reach_mm = np.floor(1000 * case.reach_m + 1e-6)
    is_place = np.zeros(int(reach_mm.max()) + 1, np.bool_)
    is_place[0] = True
    for mm in length_mm:
        for at in range(mm, len(is_place), mm):
            is_place[at : at + mm] |= is_place[at - mm : at][: len(is_place) - at]
    place_mm = np.flatnonzero(is_place)
    end_mm = place_mm[:, None] + length_mm

    yield_m3 = np.zeros((len(stands), len(place_mm), len(types)))
    for at, (stand, share) in enumerate(zip(ids.get_indexer(classes["stand"]), classes["share"], strict=True)):
        m3 = types["volume_m3"].to_numpy()
        if np.isnan(m3).any():
            m3 = np.where(np.isnan(m3), _taper_m3(*case.shapes.of(at), place_mm[:, None], end_mm), m3)
        yield_m3[stand] += share * m3 * (end_mm <= reach_mm[at])

    costs = case["sorting_costs"].query("1 <= log_types <= @types.shape[0]")
    sorting = np.full((len(stands), len(types) + 1), np.inf)
    sorting[ids.get_indexer(costs["stand"]), costs["log_types"]] = costs["cost_per_m3"]
    sorting[:, 0] = sorting[:, 1]
    km = distances_km(case, stands["node"], case["mills"]["node"])[
        :, pd.Index(case["mills"]["mill"]).get_indexer(demands["mill"])
    ]
    haul = np.empty(km.shape)
    for name, own in demands.groupby("log_type").indices.items():
        haul[:, own] = haul_cost(tariff_of(name, case["tariffs"]), km[:, own])
    useful_trees = demands["volume_m3"].sum() / yield_m3.min(axis=(1, 2), where=yield_m3 > 0, initial=np.inf)
    return Supply(
        np.minimum(stands["trees"].to_numpy(), useful_trees),
        stands["cost_per_tree"].to_numpy(copy=True),
        sorting,
        np.searchsorted(place_mm, end_mm),
        yield_m3,
        (yield_m3.any(axis=2) * np.arange(1, len(place_mm) + 1)).max(axis=1),
        int(reach_mm.max() // length_mm.min()) + 1,
        pd.Index(types["log_type"]).get_indexer(demands["log_type"]).astype(np.int64),
        demands["volume_m3"].to_numpy(copy=True),
        haul,
        km,
    )


def _taper_m3(cm: Ints, mm: Floats, start_mm: Ints, end_mm: Ints) -> Floats:
    along = np.arange(10 * cm[-1] + 1)
    so_far = np.append(0, np.pi / 4e9 * np.interp(along[1:] - 0.5, 10 * cm, mm) ** 2).cumsum()
    return so_far[end_mm.clip(max=along[-1])] - so_far[start_mm.clip(max=along[-1])]


def make_program(case: CleanCase, supply: Supply) -> Program:
    """Its totals are the deliveries to each demand, and then the stands' cost. What they leave is outsourced."""
    demands, model = case["demands"], pyo.ConcreteModel()
    each = range(len(demands))
    wanted_m3, bought = demands["volume_m3"].tolist(), demands["outsourcing_per_m3"].tolist()
    model.delivered_m3, model.cost = pyo.Var(each), pyo.Var()
    model.bought_m3 = pyo.Var(each, bounds=lambda _, at: (0, wanted_m3[at]))
    model.demand = pyo.Constraint(each, rule=lambda own, at: own.delivered_m3[at] + own.bought_m3[at] == wanted_m3[at])
    # The stands' own costs set the scale, since a price of outsourcing may be meant to forbid it.
    size_m3, hauls = max(np.mean(wanted_m3), 1e-3), supply.haul[np.isfinite(supply.haul)]
    per_m3 = np.median(supply.sorting[:, 1]) + (np.median(hauls) if len(hauls) else 0)
    sizes = np.append(np.full(len(demands), size_m3), size_m3 * max(per_m3, 1))
    program = compile_master(model, [*model.delivered_m3.values(), model.cost], sizes)
    return program.maximising(-model.cost - sum(bought[at] * model.bought_m3[at] for at in each))
