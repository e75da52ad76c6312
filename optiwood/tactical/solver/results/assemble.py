"""Puts a plan together."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

import pandas as pd

from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import relative_gap
from optiwood.errors import SolverError
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import listed
from optiwood.tactical.options import Options
from optiwood.tactical.plan.plan import Plan, make_plan
from optiwood.tactical.plan.schema import FORMAT_VERSION
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.results import decisions, overviews
from optiwood.tactical.solver.results.shadow_prices import shadow_price_table
from optiwood.tactical.solver.stages import Outcome


def assemble_plan(forest: Forest, master: MasterModel, outcome: Outcome, options: Options) -> Plan:
    cut_m3 = decisions.cut_volumes(forest, outcome.mix)
    totals = outcome.mix.totals(outcome.program)
    totals[: len(cut_m3)] = cut_m3.any(axis=1)
    if broken := outcome.program.broken_rows(totals, outcome.mix.variables):
        raise SolverError(f"The plan breaks {listed(broken)}, so it is withheld. A huge coefficient can cause this.")
    flows = decisions.flows_table(forest, outcome.mix, cut_m3)
    tables = {
        "periods": forest.periods.frame(),
        "harvest": decisions.harvest_table(forest, cut_m3),
        "flows": flows,
        "machine_work": decisions.work_table(forest, master, outcome.mix),
        "by_site": overviews.site_table(forest, cut_m3, flows),
        "by_order": overviews.order_table(forest, flows),
        "surplus": overviews.surplus_table(forest, cut_m3, flows),
        "stock": overviews.stock_table(forest, flows),
        "allowable_cut_use": overviews.allowable_cut_table(forest, cut_m3),
        "shadow_prices": shadow_price_table(forest, master, outcome),
    }
    summary = {
        "format_version": FORMAT_VERSION,
        "status": outcome.status,
        **_accounts(forest, outcome, tables),
        "volume_m3": round(float(cut_m3.sum()), 3),
        "sites_cut": int(cut_m3.any(axis=1).sum()),
        "priorities": _priorities(outcome, tables["by_order"]),
        "seconds": None,
        "options": asdict(options),
        "case_fingerprint": forest.case.fingerprint,
        "optiwood_version": version("optiwood"),
    }
    return make_plan(summary, Findings(raw={name: RawTable(table) for name, table in tables.items()}))


def _accounts(forest: Forest, outcome: Outcome, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    is_cut, flows = tables["by_site"]["cut"].to_numpy(), tables["flows"]
    sites, shipped = forest.case["sites"][is_cut], flows[flows["site"].notna()]
    handling = shipped["storage"].map(forest.case["storages"].set_index("storage")["handling_cost_per_m3"])
    costs = {
        "harvest": sites["harvest_cost"].sum(),
        "roads": sites["road_cost"].sum(),
        "machines": tables["machine_work"]["cost"].sum(),
        "hauls": flows["haul_cost"].sum(),
        "storage_handling": (shipped["volume_m3"] * handling).sum(),
    }
    shipped_price = forest.surplus_price[forest.assortments.get_indexer(shipped["assortment"])]
    standing_value = (forest.sites.volume_m3 * is_cut) @ forest.market.share @ forest.surplus_price
    sales, surplus_value = tables["by_order"]["sales"].sum(), standing_value - shipped["volume_m3"] @ shipped_price
    profit, turnover = sales + surplus_value - sum(costs.values()), sales + abs(surplus_value) + sum(costs.values())

    # The bound is worth something only if the master counted money as the tables do.
    if abs(profit - outcome.mix.value) > 10 * GAP_NOISE * max(turnover, outcome.program.scale):
        raise SolverError(f"the master values the plan at {outcome.mix.value:.2f}, and its tables at {profit:.2f}")
    bound = max(outcome.profit_bound, profit)
    return {
        "profit": _cents(profit),
        "profit_bound": _cents(bound),
        "gap": relative_gap(_cents(bound), _cents(profit)),
        "currency": forest.case.settings["currency"],
        "revenue": _cents(sales + surplus_value),
        "sales": _cents(sales),
        "surplus_value": _cents(surplus_value),
        "costs": {kind: _cents(cost) for kind, cost in costs.items()},
    }


def _priorities(outcome: Outcome, by_order: pd.DataFrame) -> dict[str, dict[str, float]]:
    totals = by_order.groupby("priority")[["ordered_m3", "delivered_m3"]].sum().sort_index(ascending=False)
    priorities = totals.to_dict("index")
    for priority, level in outcome.levels.items():
        priorities[priority] |= {"floor_m3": level.floor_m3, "bound_m3": level.bound_m3}
    return {str(p): {name: round(float(m3), 3) for name, m3 in row.items()} for p, row in priorities.items()}


def _cents(money: float) -> float:
    return round(float(money), 2) + 0.0
