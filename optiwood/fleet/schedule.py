"""From a case and its plan to an audited calendar."""

import logging
from collections.abc import Callable

from optiwood.auditing.basics import require_passed
from optiwood.fleet.audit.check import audit, require_own_plan
from optiwood.fleet.calendar import Calendar, plan_fingerprint
from optiwood.fleet.solver.anneal import compile_annealing
from optiwood.fleet.solver.jobs import Score
from optiwood.fleet.solver.results import results
from optiwood.fleet.solver.search import search
from optiwood.fleet.solver.workload import UNITS_PER_M3, make_workload
from optiwood.options import Progress, make_options
from optiwood.running import Run, running
from optiwood.tables.words import count, listed
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.explain.orders import SHORT_M3
from optiwood.tactical.explain.review import Review
from optiwood.tactical.plan.plan import Plan

log = logging.getLogger(__name__)

# Sending the wood again and auditing take about this many times as long as reviewing the plan.
_FINISHING = 12


def schedule(
    case: Case,
    plan: Plan,
    *,
    time_limit: float | None = 240,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], object] | None = None,
) -> Calendar:
    """Give the plan's sites to machines, with dates: the most volume, then in the planned periods, then few moves.

    The options are those of `solve`. The time limit or Ctrl-C returns the best calendar so far.

    Raises:
        InputError: The plan is not this case's, or an option is wrong.
    """
    options = make_options(time_limit=time_limit, workers=workers, seed=seed)
    with running(options, progress) as run:
        return schedule_clean(clean_form(case), plan, run)


def schedule_clean(case: CleanCase, plan: Plan, run: Run) -> Calendar:
    def tell(score: Score) -> None:
        run.tell("scheduling", scheduled_m3=score.volume / UNITS_PER_M3, relocation_hours=-score.minus_travel / 60)

    options, stop = run.options, run.stop
    require_own_plan(case, plan)
    run.tell("building")
    began = stop.elapsed
    review = Review(case, plan)
    reserve = _FINISHING * (stop.elapsed - began)
    work, legend = make_workload(review)
    stop.postpone(compile_annealing(work))
    jobs, is_finished = search(work, options.workers, options.seed, stop.sooner(min(reserve, stop.remaining / 2)), tell)
    status = "finished" if is_finished else run.why_stopped
    run.tell("sending")
    figures, tables = results(review, work, legend, jobs)
    figures = {"status": status, **figures, "plan_fingerprint": plan_fingerprint(plan)}
    calendar = Calendar._made(case, figures, options.named("time_limit", "workers", "seed"), tables)
    run.tell("auditing", profit=calendar.profit)
    require_passed("calendar", audit(case, plan, calendar))
    _warn_of_shortfalls(review.case, calendar)
    calendar.summary["seconds"] = round(stop.elapsed, 2)
    return calendar


def _warn_of_shortfalls(case: CleanCase, calendar: Calendar) -> None:
    left, orders, sites = calendar.unscheduled, calendar.by_order, case["sites"]
    if len(left):
        where = count(len(left), "site")
        log.warning("%s m³ on %s do not fit. The table unscheduled says why.", f"{left['volume_m3'].sum():,.1f}", where)
    if owed := sites.loc[sites["mandatory"] & sites["site"].isin(left["site"]), "site"].tolist():
        log.warning("These sites are mandatory, locked in or started, and are not cut whole: %s.", listed(owed))
    loss_m3 = orders["planned_m3"] - orders["delivered_m3"]
    for priority, m3 in loss_m3[orders["priority"] > 0].groupby(orders["priority"]).sum()[::-1].items():
        if m3 >= SHORT_M3:
            log.warning("The contracts of priority %d get %s m³ less than planned.", priority, f"{m3:,.1f}")
