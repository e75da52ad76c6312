"""The market's part of the master: from piles of logs to customers, with their limits and penalties.

A *pile* is a log type at a unit. Where its diameter counts, each diameter is a pile of its own.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from optiwood.arrays import Floats
from optiwood.crews.case import CleanCase, measured_types
from optiwood.crews.solver.field import Field
from optiwood.engine.program import Program
from optiwood.geography.distances import distances_km
from optiwood.roads.tariffs import haul_cost, tariff_of

_PILE = ["at_unit", "log_type", "sed_cm"]


class Market:
    """`piles`, `hauls` and `breaches` have a row for each index of the variables of those names."""

    def __init__(self, model: Any, case: CleanCase, field: Field, cut_ha: Callable[[int, int], Any]) -> None:
        """`cut_ha` gives the area of a strategy in a period."""
        self._model, self._case, self._periods = model, case, range(case.horizon)
        self.piles, yields = _piles(case, field)
        self.hauls = _hauls(case, self.piles)
        self.breaches: list[tuple[str, str, str, int | None, float]] = []
        """Kind, customer, log type, period and penalty."""
        piles, hauls = list(self.piles.itertuples()), self.hauls
        most_m3 = (self.piles["all_m3"].to_numpy()[hauls["pile"]] * hauls["share"]).tolist()
        model.sold_m3 = pyo.Var(range(len(hauls)), bounds=lambda _, at: (0, most_m3[at]))
        stored = [(pile.Index, t) for pile in piles if pile.max_m3 > 0 for t in self._periods]
        model.stock_m3 = pyo.Var(stored, bounds=lambda _, at, t: (0, min(piles[at].max_m3, piles[at].all_m3)))
        leavable = [(pile.Index, t) for pile in piles if not np.isnan(pile.leave_cost_per_m3) for t in self._periods]
        model.left_m3 = pyo.Var(leavable, bounds=lambda _, at, t: (0, piles[at].all_m3))
        model.breach, model.market = pyo.VarList(within=pyo.NonNegativeReals), pyo.ConstraintList()
        self._demand_rows: list[list[tuple[Any, int]]] = []
        self._sold = list(model.sold_m3.values())
        self._balance(piles, yields, cut_ha)
        self._demands()
        self._mixes()
        self.gain = pyo.quicksum(
            [
                *(
                    own * m3
                    for own, m3 in zip((hauls["price_per_m3"] - hauls["haul"]).tolist(), self._sold, strict=True)
                ),
                *(piles[at].residual_per_m3 * model.stock_m3[at, t] for at, t in stored if t == self._periods[-1]),
                *(-piles[at].leave_cost_per_m3 * model.left_m3[at, t] for at, t in leavable),
                *(-own[-1] * amount for own, amount in zip(self.breaches, model.breach.values(), strict=True)),
            ]
        )

    def prices(self, program: Program, duals: Floats) -> pd.DataFrame:
        """What one more m³ of each log type at each unit is worth in each period, also of those that it does not make."""
        case, units = self._case, np.arange(len(self._case["units"]))
        every = pd.MultiIndex.from_product([units, case["log_types"]["log_type"], [0.0]], names=_PILE).to_frame(
            index=False
        )
        hauls = _hauls(case, every)
        charges = [sum(sign * duals[program.row_of[row]] for row, sign in own) for own in self._demand_rows]
        worth = (hauls["price_per_m3"] - hauls["haul"] - np.array(charges)[hauls["demand"]]) * hauls["share"]
        return hauls.assign(unit=case["units"]["unit"].array[hauls["at_unit"].to_numpy()], worth=worth)

    def _sum(self, rows: Any, factors: Any) -> Any:
        factors = np.broadcast_to(factors, len(rows)).tolist()
        return pyo.quicksum(factor * self._sold[at] for at, factor in zip(rows, factors, strict=True))

    def _balance(self, piles: list[Any], yields: pd.DataFrame, cut_ha: Callable[[int, int], Any]) -> None:
        model, hauls, made = self._model, self.hauls, defaultdict(list)
        for pile, way, m3 in zip(yields["pile"], yields["way"], yields["m3_per_ha"], strict=True):
            made[pile].append((way, m3))
        taken, used = hauls.groupby(["pile", "t"]).indices, 1 / hauls["share"].to_numpy()

        def balance(model: Any, at: int, t: int) -> Any:
            rows = taken.get((at, t), [])
            gone = [
                self._sum(rows, used[rows]),
                *(own[at, t] for own in (model.stock_m3, model.left_m3) if (at, t) in own),
            ]
            come = [m3 * cut_ha(way, t) for way, m3 in made[at]]
            come += [model.stock_m3[at, t - 1]] if (at, t - 1) in model.stock_m3 else []
            net = pyo.quicksum(gone) - pyo.quicksum(come)
            return pyo.Constraint.Skip if isinstance(net, int) else net == piles[at].opening_m3 * (t == 0)

        model.balance = pyo.Constraint(range(len(piles)), self._periods, rule=balance)
        for own in self.piles.query("max_m3 > 0").groupby(_PILE[:2]).groups.values():
            for t in self._periods if len(own) > 1 else ():
                model.market.add(sum(model.stock_m3[at, t] for at in own) <= piles[own[0]].max_m3)
        if self._case.settings["downgrade_only_stock"]:
            opening_m3 = self.piles.groupby(_PILE[:2])["opening_m3"].sum()
            for key, rows in hauls[hauls["log_type"] != hauls["sold_as"]].groupby(_PILE[:2]).groups.items():
                model.market.add(self._sum(rows, used[rows]) <= opening_m3[key])

    def _limit(self, excess: Any, penalty: float, *names: Any) -> list[Any]:
        """`excess` is at most 0, or else pays the penalty if there is one. Returns the row, if that takes one."""
        if not np.isnan(penalty):
            self.breaches.append((*names, penalty))
            excess = excess - self._model.breach.add()
        return [] if isinstance(excess, int | float) else [self._model.market.add(excess <= 0)]

    def _demands(self) -> None:
        rows = self.hauls.groupby("demand").indices
        for own in self._case.demands.itertuples():
            m3, names = self._sum(rows.get(own.Index, []), 1), (own.customer, own.log_type, own.period)
            least = self._limit(own.min_m3 - m3, own.short_penalty, "short", *names) if own.min_m3 > 0 else []
            most = [] if np.isnan(own.max_m3) else self._limit(m3 - own.max_m3, own.excess_penalty, "excess", *names)
            self._demand_rows.append([(row, -1) for row in least] + [(row, 1) for row in most])

    def _mixes(self) -> None:
        groups = self._case["log_types"].set_index("log_type")["group"].fillna("")
        for mix in self._case["mixes"].itertuples():
            hauls, names = self.hauls[self.hauls["customer"] == mix.customer], (mix.customer, mix.log_type)
            own = hauls[hauls["sold_as"] == mix.log_type]
            for side, sign in (("min", -1), ("max", 1)):
                if not np.isnan(cm := getattr(mix, f"{side}_sed_cm")):
                    self._limit(
                        self._sum(own.index, sign * (own["sed_cm"] - cm)), mix.sed_penalty, f"{side}_sed", *names, None
                    )
                if not np.isnan(share := getattr(mix, f"{side}_fraction")):
                    for period, kin in hauls[hauls["sold_as"].map(groups) == groups[mix.log_type]].groupby("period"):
                        excess = self._sum(kin.index, sign * ((kin["sold_as"] == mix.log_type) - share))
                        self._limit(excess, mix.fraction_penalty, f"{side}_fraction", *names, period)


def _piles(case: CleanCase, field: Field) -> tuple[pd.DataFrame, pd.DataFrame]:
    """And the yields, with the pile that each adds to."""
    stocks = case["stocks"].assign(at_unit=pd.Index(case["units"]["unit"]).get_indexer(case["stocks"]["unit"]))
    yields, opening = (
        own.assign(sed_cm=own["sed_cm"].where(own["log_type"].isin(measured_types(case.frames)), 0))
        for own in (field.yields, stocks[stocks["volume_m3"] > 0])
    )
    standing = yields.assign(standing_m3=yields["m3_per_ha"] * field.area_ha[yields["at_unit"]])
    parts = [standing[[*_PILE, "standing_m3"]], opening[_PILE].assign(opening_m3=opening["volume_m3"])]
    piles = pd.concat(parts).fillna({"standing_m3": 0, "opening_m3": 0}).groupby(_PILE, as_index=False).max()
    piles = piles.merge(
        case["log_types"][["log_type", "max_stock_m3", "residual_per_m3", "leave_cost_per_m3"]], how="left"
    )
    piles = piles.merge(stocks[["at_unit", "log_type", "max_m3"]], how="left")
    piles = piles.assign(
        max_m3=piles["max_m3"].fillna(piles["max_stock_m3"]), all_m3=piles["standing_m3"] + piles["opening_m3"]
    )
    return piles, yields.merge(piles[_PILE].reset_index(names="pile"), on=_PILE)


def _hauls(case: CleanCase, piles: pd.DataFrame) -> pd.DataFrame:
    customers, given = case["customers"], case["downgrades"][["log_type", "sold_as", "share", "customer"]]
    types = case["log_types"][["log_type"]]
    anywhere = pd.concat(
        [types.assign(sold_as=types["log_type"], share=1.0), given[given["customer"].isna()].iloc[:, :3]]
    )
    outlets = pd.concat([given.dropna(), anywhere.merge(customers[["customer"]], how="cross")])
    demands = case.demands[["customer", "log_type", "period", "price_per_m3"]].rename(columns={"log_type": "sold_as"})
    outlets = outlets.drop_duplicates(["log_type", "sold_as", "customer"]).merge(demands.reset_index(names="demand"))
    hauls = piles[_PILE].reset_index(names="pile").merge(outlets, on="log_type")
    km = distances_km(case, case["units"]["node"], customers["node"])
    km, haul = (
        km[hauls["at_unit"], pd.Index(customers["customer"]).get_indexer(hauls["customer"])],
        np.zeros(len(hauls)),
    )
    for name, own in hauls.groupby("sold_as").indices.items():
        haul[own] = haul_cost(tariff_of(name, case["tariffs"]), km[own])
    return hauls.assign(km=km, haul=haul, t=hauls["period"] - 1)[np.isfinite(haul)].reset_index(drop=True)
