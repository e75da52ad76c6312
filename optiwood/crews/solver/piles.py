"""The logs and their outlets.

A *pile* is a log type at a unit. Where its diameter counts, each diameter is a pile of its own.
"""

import numpy as np
import pandas as pd

from optiwood.crews.case import CleanCase, measured_types, stock_limits
from optiwood.crews.solver.field import Field
from optiwood.geography.distances import distances_km
from optiwood.roads.tariffs import haul_cost, tariff_of

PILE = ["at_unit", "log_type", "sed_cm"]


def make_piles(case: CleanCase, field: Field) -> tuple[pd.DataFrame, pd.DataFrame]:
    """And what adds to them: `m3` of `pile` from a `source`.

    The sources are a hectare of each strategy, and then each unit's opening stock.
    """
    units, stocks = case["units"], case["stocks"].query("volume_m3 > 0")
    at_unit = pd.Index(units["unit"]).get_indexer(stocks["unit"])
    opening = stocks.assign(at_unit=at_unit, m3=stocks["volume_m3"], source=len(field.ways) + at_unit)
    cut = field.yields.assign(m3=field.yields["m3_per_ha"], source=field.yields["way"])
    parts = pd.concat([own[[*PILE, "m3", "source"]] for own in (cut, opening)], ignore_index=True)
    parts["sed_cm"] = parts["sed_cm"].where(parts["log_type"].isin(measured_types(case.frames)), 0)
    piles = parts[PILE].drop_duplicates(ignore_index=True)
    parts["pile"] = parts.groupby(PILE, sort=False).ngroup()
    piles = piles.merge(case["log_types"][["log_type", "residual_per_m3", "leave_cost_per_m3"]], how="left")
    piles["unit"] = units["unit"].array[piles["at_unit"].to_numpy(np.int64)]
    piles["max_m3"], piles["unit_max_m3"] = stock_limits(case.frames, piles)
    return piles.assign(heap=piles.groupby(PILE[:2]).ngroup()), parts


def make_hauls(case: CleanCase, piles: pd.DataFrame) -> pd.DataFrame:
    """Each way to sell a pile in a period, in that order."""
    customers, given = case["customers"], case["downgrades"][["log_type", "sold_as", "share", "customer"]]
    types = case["log_types"][["log_type"]]
    anywhere = pd.concat(
        [types.assign(sold_as=types["log_type"], share=1.0), given[given["customer"].isna()].iloc[:, :3]]
    )
    outlets = pd.concat([given.dropna(), anywhere.merge(customers[["customer"]], how="cross")])
    demands = case.demands[["customer", "log_type", "period", "price_per_m3"]].rename(columns={"log_type": "sold_as"})
    outlets = outlets.drop_duplicates(["log_type", "sold_as", "customer"]).merge(demands.reset_index(names="demand"))
    hauls = piles[PILE].reset_index(names="pile").merge(outlets, on="log_type")
    km = distances_km(case, case["units"]["node"], customers["node"])
    km, haul = (
        km[hauls["at_unit"], pd.Index(customers["customer"]).get_indexer(hauls["customer"])],
        np.zeros(len(hauls)),
    )
    for name, own in hauls.groupby("sold_as").indices.items():
        haul[own] = haul_cost(tariff_of(name, case["tariffs"]), km[own])
    hauls = hauls.assign(km=km, haul=haul, t=hauls["period"] - 1)[np.isfinite(haul)]
    return hauls.sort_values(["pile", "t"], kind="stable", ignore_index=True)
