"""From a crew case to an audited plan."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.auditing.basics import require_passed
from optiwood.crews.audit import audit
from optiwood.crews.case import Case, CleanCase, clean_form
from optiwood.crews.plan import Plan
from optiwood.crews.solver.bucked import Strategies
from optiwood.crews.solver.field import make_field
from optiwood.crews.solver.master import Master
from optiwood.crews.solver.problem import Crews
from optiwood.crews.solver.results import results
from optiwood.crews.solver.sketches import Sketches
from optiwood.crews.solver.stay_put import stay_put
from optiwood.engine import master as engine
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.highs import Mip, decide
from optiwood.engine.problem import Mix
from optiwood.engine.stop import Stop, Stopped
from optiwood.engine.tree import relative_gap
from optiwood.options import make_options
from optiwood.running import Listener, Run, running
from optiwood.tables.words import listed

log = logging.getLogger(__name__)

_YIELD_SHARE, _YIELD_GAP, _STAY_PUT_SHARE = 0.3, 0.005, 0.7


def solve(
    case: Case,
    *,
    gap: float = 0.01,
    time_limit: float | None = 300,
    workers: int | None = None,
    seed: int = 0,
    progress: Listener | None = None,
) -> Plan:
    """Schedule the crews and sell their logs, for the most profit less penalties.

    The options are those of the annual `solve`. The time limit or Ctrl-C returns the best plan so far.
    """
    with running(options := make_options(gap=gap, time_limit=time_limit, workers=workers, seed=seed), progress) as run:
        run.tell("building")
        strategies = Strategies(clean := clean_form(case))
        with suppress(Stopped):
            _buck_at_the_masters_prices(clean, strategies, run.part(_YIELD_SHARE))
        master = Master(
            clean, make_field(clean, strategies.yields, strategies.volume_m3_ha, clean.settings["strategies"])
        )
        _warn_of_dead_ends(clean, crews := Crews(master))
        run.stop.postpone((sketches := Sketches(master, crews)).compile())
        usual = _staying_put(clean, master, crews, run.part(_STAY_PUT_SHARE))
        best = run.search(master.program, crews, crews.pricer.free, usual[0], sketch=sketches)
        tables = results(clean, master, crews, best[0])
        figures = _figures(master, *best) | {
            "residual_value": round(_residual(clean, tables), 2),
            "stay_put": _figures(master, *usual),
            **{name: clean.settings[name] for name in ("periods", "extra_periods", "currency")},
        }
        plan = Plan._made(clean, figures, options.named("gap", "time_limit", "workers", "seed"), tables)
        run.tell("auditing", objective=plan.objective, bound=plan.bound, gap=plan.gap)
        require_passed("plan", audit(clean, plan))
    plan.summary["seconds"] = round(run.stop.elapsed, 2)
    return plan


def _buck_at_the_masters_prices(case: CleanCase, strategies: Strategies, run: Run) -> None:
    """A unit's logs are priced as in the first period, and as on average."""
    for _ in range(case.settings["yield_rounds"] if strategies.stems else 0):
        run.tell("bucking")
        master = Master(case, make_field(case, strategies.yields, strategies.volume_m3_ha, "any"))
        crews, program = Crews(master), master.program
        generation = ColumnGeneration(engine.Master(program, crews.block_count), crews, run.stop)
        duals = generation.relax(crews.pricer.free, None, _YIELD_GAP, lambda _: True).duals
        prices, is_new = crews.logs.worth(program.prices(duals)), False
        for unit, own in prices.groupby("unit"):
            if unit in strategies.stems:
                by_period = own.groupby(["period", "log_type"])["worth"].max().unstack()
                is_new |= strategies.add(unit, by_period.iloc[0]) | strategies.add(unit, by_period.mean())
        if not is_new:
            return


def _staying_put(case: CleanCase, master: Master, crews: Crews, run: Run) -> tuple[Mix, float, str]:
    """If that practice is impossible or loses money, the crews do not move on at all, or else they stand idle."""
    idle, margin = _idle(master, crews), _margin_per_ha(case, crews)
    options = replace(run.options, workers=1, gap=run.options.gap / 2)
    run = replace(run, options=options, stage="staying put", is_brief=True)
    for moves in (True, False):
        orders = stay_put(master, crews.pricer.free, margin, moves)
        mix, bound, status = run.search(master.program, crews, orders, replace(idle, value=-np.inf))
        if mix.value >= idle.value:
            return mix, bound, status
    return idle, idle.value, run.why_stopped if run.stop.due else "optimal"


def _warn_of_dead_ends(case: CleanCase, crews: Crews) -> None:
    hauls, units, mend = crews.logs.hauls, case["units"], "Check the roads, the tariffs and the log types."
    if len(cut_off := units["unit"][(units["area_ha"] > 0) & ~np.isin(np.arange(len(units)), hauls["at_unit"])]):
        log.warning("No log can be sent to any customer from these units: %s. %s", listed(cut_off), mend)
    if len(unserved := case.demands["customer"][~case.demands["customer"].isin(hauls["customer"])].unique()):
        log.warning("No unit can send these customers any log that they want: %s. %s", listed(unserved), mend)


def _idle(master: Master, crews: Crews) -> Mix:
    """No crew works, and the opening stock is kept."""
    mix = Mix(0, columns := crews.idle(), np.ones(len(columns)), np.empty(0))
    rest = master.program.given(mix.totals(master.program))
    lp = Mip(
        rest.gain,
        rest.lower,
        rest.upper,
        np.zeros(len(rest.gain), bool),
        rest.on_variables,
        rest.row_lower,
        rest.row_upper,
    )
    best = decide(lp, Stop()) if len(rest.gain) else None
    return replace(mix, variables=best.values if best else rest.gain).valued_by(master.program)


def _margin_per_ha(case: CleanCase, crews: Crews) -> Floats:
    """Of each unit's best strategy, if every log got its best price."""
    hauls, yields = crews.logs.hauls, crews.field.yields
    best = (
        ((hauls["price_per_m3"] - hauls["haul"]) * hauls["share"]).groupby([hauls["at_unit"], hauls["log_type"]]).max()
    )
    worth = yields["m3_per_ha"] * yields.join(best.rename("best"), on=["at_unit", "log_type"])["best"].fillna(0)
    by_unit = worth.groupby([yields["at_unit"], yields["way"]]).sum().groupby("at_unit").max()
    return by_unit.reindex(range(len(case["units"]) + 1), fill_value=0).to_numpy(np.float64)


def _figures(master: Master, mix: Mix, bound: float, status: str) -> dict[str, Any]:
    paid = float(master.penalties(mix.variables)["penalty"].sum())
    amounts = {"objective": mix.value, "bound": bound, "profit": mix.value + paid, "penalties": paid}
    return {
        "status": status,
        **{name: round(own, 2) for name, own in amounts.items()},
        "gap": relative_gap(bound, mix.value),
    }


def _residual(case: CleanCase, tables: dict[str, pd.DataFrame]) -> float:
    units, stock = case["units"].set_index("unit"), tables["stock"].query("period == @case.horizon")
    cut_ha = pd.concat([tables["crew_work"], tables["outlook"]]).groupby("unit")["area_ha"].sum()
    standing = (units["area_ha"].sub(cut_ha, fill_value=0) * units["residual_per_ha"]).sum()
    return float(standing + (stock["volume_m3"] * stock["residual_per_m3"]).sum())
