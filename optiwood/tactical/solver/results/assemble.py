"""Puts a plan together."""

from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from optiwood.arrays import Floats
from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import relative_gap
from optiwood.errors import SolverError
from optiwood.options import Options
from optiwood.tables.words import listed
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.results import decisions, overviews
from optiwood.tactical.solver.results.accounts import Accounts, cents
from optiwood.tactical.solver.results.shadow_prices import shadow_price_table
from optiwood.tactical.solver.stages import Outcome


def assemble_plan(forest: Forest, master: MasterModel, outcome: Outcome, options: Options) -> Plan:
    cut_m3 = decisions.cut_volumes(forest, outcome.mix)
    totals = outcome.mix.totals(outcome.program)
    totals[: len(cut_m3)] = cut_m3.any(axis=1)
    if broken := outcome.program.broken_rows(totals, outcome.mix.variables):
        raise SolverError(f"The plan breaks {listed(broken)}, so it is withheld. A huge coefficient can cause this.")
    flows = decisions.flows_table(forest, master, outcome.mix, cut_m3)
    tables = {
        "periods": forest.periods.frame(),
        "harvest": decisions.harvest_table(forest, cut_m3),
        "flows": flows,
        "machine_work": decisions.work_table(forest, master, outcome.mix),
        **overviews.overview_tables(forest, cut_m3, flows),
        "shadow_prices": shadow_price_table(forest, master, outcome),
    }
    summary = {
        "status": outcome.status,
        **_figures(forest, outcome, tables, _charge(master, totals)),
        "volume_m3": round(float(cut_m3.sum()), 3),
        "sites_cut": int(cut_m3.any(axis=1).sum()),
        "priorities": _priorities(outcome, tables["by_order"]),
        "own_constraints": master.has_hook,
    }
    if past := forest.case.terms.past:
        stranded = [*map(list, forest.opening.stranded(forest.case.terms.stock))]
        summary |= {"as_of": past.as_of.isoformat(), "past": past.summary() | {"stranded_m3": stranded}}
    return replace(Plan._made(forest.case.given, summary, asdict(options), tables), _case=forest.case.given)


def _charge(master: MasterModel, totals: Floats) -> float:
    """What the search charged the plan for its changes."""
    changes = master.program.maximising(master.changes)
    return float(changes.offset + changes.total_gain @ totals)


def _figures(forest: Forest, outcome: Outcome, tables: dict[str, pd.DataFrame], charge: float) -> dict[str, Any]:
    accounts, value = Accounts.of(forest, tables), outcome.mix.value + charge
    # The bound is worth something only if the master counted money as the tables do.
    if abs((profit := accounts.profit) - value) > 10 * GAP_NOISE * max(accounts.turnover, outcome.program.scale):
        raise SolverError(f"the master values the plan at {value:.2f}, and its tables at {profit:.2f}")
    bound = cents(max(outcome.profit_bound + charge, profit))
    return {
        "profit": cents(profit),
        "profit_bound": bound,
        "gap": relative_gap(bound, cents(profit)),
        "currency": forest.case.settings["currency"],
        **accounts.summary(),
    }


def _priorities(outcome: Outcome, by_order: pd.DataFrame) -> dict[str, dict[str, float]]:
    totals = by_order.groupby("priority")[["ordered_m3", "delivered_m3"]].sum().sort_index(ascending=False)
    priorities = totals.to_dict("index")
    for priority, level in outcome.levels.items():
        priorities[priority] |= {"floor_m3": level.floor_m3, "bound_m3": level.bound_m3}
    return {str(p): {name: round(float(m3), 3) for name, m3 in row.items()} for p, row in priorities.items()}
