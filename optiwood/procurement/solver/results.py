"""From the engine's solution to a plan's tables."""

import numpy as np
import pandas as pd

from optiwood.engine.problem import Mix
from optiwood.procurement.case import CleanCase
from optiwood.procurement.solver.patterns import END
from optiwood.procurement.solver.supply import Supply

_CRUMB_M3 = 1e-6


def results(case: CleanCase, supply: Supply, mix: Mix) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    """The costs by kind, and the tables."""
    ids, names, demands = case["stands"]["stand"], case["log_types"]["log_type"].tolist(), case["demands"]
    totals, types = np.zeros((len(ids), len(demands) + 1)), np.zeros(len(ids), np.int64)
    (trees, made_m3), patterns = np.zeros((2, len(ids))), []
    for column, weight in zip(mix.columns, mix.weights, strict=True):
        stand, cut = column.block, column.detail
        if (m3 := weight * cut.made_m3.sum()) > _CRUMB_M3:
            totals[stand, column.totals] += weight * column.amounts
            types[stand] |= cut.types
            made_m3[stand] += m3
            for pattern, share in cut.patterns:
                trees[stand] += (count := weight * share * supply.trees[stand])
                patterns.append((ids[stand], " ".join(names[kind] for kind in pattern if kind != END), count))
    sent_m3, sorts = totals[:, :-1] * (totals[:, :-1] > _CRUMB_M3), np.bitwise_count(types)
    at, to = np.nonzero(sent_m3)
    own = demands.iloc[to][["mill", "log_type"]].assign(stand=ids.array[at], volume_m3=sent_m3[at, to])
    own = own.assign(cost=own["volume_m3"] * supply.haul[at, to], haul_km=supply.km[at, to].round(3))
    left_m3 = demands["volume_m3"] - sent_m3.sum(axis=0)
    bought = demands[["mill", "log_type"]].assign(volume_m3=left_m3, cost=left_m3 * demands["outsourcing_per_m3"])
    bought = bought[left_m3 > _CRUMB_M3 + 1e-9 * demands["volume_m3"]]
    felling, harvest = trees * supply.tree_cost, made_m3 * supply.sorting[np.arange(len(ids)), sorts]
    costs = {"trees": felling, "harvest": harvest, "hauls": own["cost"], "outsourcing": bought["cost"]}
    by_stand = ids.to_frame().assign(trees=trees, log_types=sorts, produced_m3=made_m3, cost=felling + harvest)
    table = pd.DataFrame(patterns, columns=["stand", "pattern", "trees"])
    return {kind: float(cost.sum()) for kind, cost in costs.items()}, {
        "patterns": table.groupby(["stand", "pattern"], as_index=False).sum(),
        "flows": pd.concat([own, bought], ignore_index=True).round({"cost": 2}),
        "by_stand": by_stand.assign(surplus_m3=(made_m3 - sent_m3.sum(axis=1)).clip(0)).round(3),
    }
