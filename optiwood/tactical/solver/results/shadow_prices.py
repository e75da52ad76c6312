"""The duals of the profit's relaxation, by the limits that planners know."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.case.advice import limit_names
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.stages import Outcome

Row = tuple[str, str, int | None, float, str | None]


def shadow_price_table(forest: Forest, master: MasterModel, outcome: Outcome) -> pd.DataFrame:
    rows = [] if outcome.duals is None else list(_rows(forest, master, outcome, outcome.duals))
    table = pd.DataFrame(rows, columns=["kind", "name", "period", "value", "unit"]).round({"value": 4})
    return table[(table["value"] != 0) | table["kind"].isin(["order", "allowable_cut", "constraint"])]


def _rows(forest: Forest, master: MasterModel, outcome: Outcome, duals: Floats) -> Iterator[Row]:
    program, rules, orders = outcome.program, master.model.rules, forest.case["orders"]

    def dual(constraint: Any) -> float:
        return float(duals[program.row_of[constraint]])

    # At a filled level, one more m³ ordered is also one more that must be delivered.
    owed = {p: dual(rules.priority_floor[p]) for p, level in outcome.levels.items() if level.is_filled}
    for order, priority in zip(orders["order"], orders["priority"], strict=True):
        yield "order", order, None, dual(rules.order_volume[order]) + owed.get(priority, 0), "m3"
    for priority in outcome.levels.keys() - owed.keys():
        yield "priority_floor", str(priority), None, dual(rules.priority_floor[priority]), "m3"
    for row, name in enumerate(limit_names(forest.case["allowable_cut"])):
        yield "allowable_cut", name, None, dual(rules.allowable_cut[row]) if row in rules.allowable_cut else 0, "m3"
    for (pool, period), constraint in rules.machine_hours.items():
        for machine in forest.pools[pool].machines:
            yield "machine_hours", machine, period, dual(constraint), "hour"
    for (pool, method), constraint in rules.machine_volume.items():
        for machine in forest.pools[pool].machines:
            yield "machine_volume", f"{machine}, {forest.methods[method]}", None, dual(constraint), "m3"
    reduced_gain = program.reduced_gain(duals)
    for (storage, period), stock in master.model.stock_m3.items():
        yield "storage_capacity", storage, period, max(reduced_gain[program.variable_index(stock)], 0), "m3"
    for storage, constraint in rules.throughput.items():
        yield "storage_throughput", storage, None, dual(constraint), "m3"
    for constraint in master.own_constraints:
        yield "constraint", constraint.name, None, dual(constraint), None
