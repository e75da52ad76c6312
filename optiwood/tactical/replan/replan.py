"""From a case with actuals, and the previous plan, to an audited plan for the rest of the year."""

import logging
from collections.abc import Callable
from datetime import date
from functools import partial
from numbers import Integral

import pandas as pd

from optiwood.errors import InfeasibleError, InputError, Problem
from optiwood.options import Progress, make_options
from optiwood.running import Run, running
from optiwood.tables.cells.cell import BadCellError, parse_cell
from optiwood.tables.columns import day
from optiwood.tables.words import listed
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.rest import CRUMB_M3, rest_of
from optiwood.tactical.case.windows import open_stretches
from optiwood.tactical.plan.diff import diff
from optiwood.tactical.plan.plan import Plan, grid_days
from optiwood.tactical.replan.actuals import require_sound, warn_of_the_past
from optiwood.tactical.replan.assumed import assumed_past
from optiwood.tactical.replan.binding import bound_by, change_cost, frozen_sites
from optiwood.tactical.replan.easing import Duties
from optiwood.tactical.replan.lead import lead_of
from optiwood.tactical.replan.previous import Previous
from optiwood.tactical.solve import solve_clean
from optiwood.tactical.solver.model.master import Hook

log = logging.getLogger(__name__)


def replan(
    case: Case,
    previous: Plan,
    *,
    as_of: date | str,
    freeze_days: int = 0,
    gap: float = 0.005,
    time_limit: float | None = 300,
    max_depth: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    min_period_days: int | None = None,
    progress: Callable[[Progress], object] | None = None,
    constraints: Hook | None = None,
) -> Plan:
    """Plan the rest of the year from the morning of `as_of`, changing the previous plan only where that pays.

    The runs that begin within `freeze_days` are held. `min_period_days` is by default the previous plan's. The other
    options, and the errors, are those of `solve`.
    """
    coarseness = grid_days(previous) if min_period_days is None else min_period_days
    options = make_options(
        gap=gap, time_limit=time_limit, max_depth=max_depth, workers=workers, seed=seed, min_period_days=coarseness
    )
    with running(options, progress) as run:
        return plan_the_rest(clean_form(case), previous, as_of, freeze_days, run, constraints)


def plan_the_rest(
    case: CleanCase, plan: Plan, as_of: date | str, freeze_days: int, run: Run, hook: Hook | None = None
) -> Plan:
    require_sound(case, plan, as_of := _checked(as_of, freeze_days))
    previous = Previous(case, plan, as_of)
    warn_of_the_past(case, plan, previous.done)
    if plan.summary.get("own_constraints") and hook is None:
        log.warning("The previous plan was made with constraints of your own, and this one is made without them.")
    duties = Duties(assumed_past(previous, run.options.min_period_days), frozen_sites(previous, freeze_days))
    while True:
        rest = bound_by(previous, rest_of(case, duties.past), duties.frozen)
        try:
            new = solve_clean(rest, run, hook, partial(lead_of, previous))
            break
        except InfeasibleError as error:
            if (eased := duties.eased(rest, previous.done, error.conflicts)) == duties:
                raise
            duties = eased
    _warn_of_breaks(rest, new)
    counts, cost = diff(plan, new).counts, change_cost(case)
    new.summary.update(changes=counts, cost_per_change=cost, change_cost=cost * sum(counts.values()))
    new.summary["options"]["freeze_days"] = int(freeze_days)
    return new


def _warn_of_breaks(rest: CleanCase, plan: Plan) -> None:
    for storage, assortment, m3 in plan.summary["past"]["stranded_m3"]:
        if m3 >= CRUMB_M3:
            log.warning(
                "Against R11, %s m³ of %s stay in %s: no order can take them.", f"{m3:,.1f}", assortment, storage
            )
    past, sites = plan.summary["past"], rest.given["sites"]
    past["idle"] = sorted(set(past["idle"]) - set(sites.loc[plan.by_site["cut"], "requires"]))
    if past["idle"]:
        log.warning("Against R7, these roads were begun and no site behind them fits: %s.", listed(past["idle"]))
    ends = plan.by_site.set_index("site")["end"]
    stretches = open_stretches(rest.settings, rest["sites"], rest["site_windows"])
    stretches = stretches[stretches["start"] == pd.Timestamp(rest.settings["start"])]
    open_until = dict(zip(rest["sites"]["site"].iloc[stretches["at"]], stretches["end"], strict=True))
    if names := [site for site in rest.terms.started if site not in open_until or ends[site] > open_until[site]]:
        log.warning(
            "Against R3, these started sites are finished after a time in which they are closed: %s.", listed(names)
        )


def _checked(as_of: date | str, freeze_days: int) -> date:
    if not (isinstance(freeze_days, Integral) and 0 <= freeze_days <= 3660):
        raise InputError([Problem("options", f"freeze_days is {freeze_days!r}", "Give a whole number from 0 to 3660.")])
    try:
        return parse_cell(as_of, day("as_of", meaning="The first day of the new plan.", required=True))
    except BadCellError as bad:
        raise InputError([Problem("options", f"for as_of, {bad.message}", "Give a day, such as 2027-03-31.")]) from None
