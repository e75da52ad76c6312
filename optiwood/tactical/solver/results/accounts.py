"""A plan's money, from its tables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.solver.model.forest import Forest


class Accounts(NamedTuple):
    sales: float
    surplus_value: float
    costs: dict[str, float]

    @classmethod
    def of(cls, forest: Forest, tables: Mapping[str, pd.DataFrame]) -> "Accounts":
        cut_m3, sales = forest.sites.volume_m3 * tables["by_site"]["cut"].to_numpy(), tables["by_order"]["sales"].sum()
        return cls.of_cut(forest, cut_m3, tables["machine_work"]["cost"].sum(), tables["flows"], sales)

    @classmethod
    def of_cut(cls, forest: Forest, cut_m3: Floats, machines: float, flows: pd.DataFrame, sales: float) -> "Accounts":
        """A site that is cut in part pays that part of its harvest cost, and all of its road."""
        is_cut = cut_m3 > 0
        sites, shipped = forest.case["sites"][is_cut], flows[flows["site"].notna()]
        handling = shipped["storage"].map(forest.case["storages"].set_index("storage")["handling_cost_per_m3"])
        costs = {
            "harvest": (sites["harvest_cost"] * (cut_m3[is_cut] / forest.sites.volume_m3[is_cut])).sum(),
            "roads": sites["road_cost"].sum(),
            "machines": machines,
            "hauls": flows["haul_cost"].sum(),
            "storage_handling": (shipped["volume_m3"] * handling.astype(float)).sum(),
        }
        shipped_price = forest.surplus_price[forest.assortments.get_indexer(shipped["assortment"])]
        standing_value = cut_m3 @ forest.market.share @ forest.surplus_price
        return cls(sales, standing_value - shipped["volume_m3"] @ shipped_price, costs)

    @property
    def profit(self) -> float:
        return self.sales + self.surplus_value - sum(self.costs.values())

    @property
    def turnover(self) -> float:
        return self.sales + abs(self.surplus_value) + sum(self.costs.values())

    def summary(self) -> dict[str, Any]:
        return {
            "revenue": cents(self.sales + self.surplus_value),
            "sales": cents(self.sales),
            "surplus_value": cents(self.surplus_value),
            "costs": {kind: cents(cost) for kind, cost in self.costs.items()},
        }


def cents(money: float) -> float:
    return round(float(money), 2) + 0.0
