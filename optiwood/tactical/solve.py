"""From a case to an audited plan."""

import logging
from collections.abc import Callable

from optiwood.auditing.basics import require_passed
from optiwood.errors import InfeasibleError, NoPlanError
from optiwood.options import Progress, make_options
from optiwood.running import Run, running
from optiwood.tactical.audit.check import audit
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.case.schema import ACTUALS
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.conflicts.diagnosis import require_a_chance
from optiwood.tactical.solver.model.forest import Forest, make_forest
from optiwood.tactical.solver.model.master import Hook, make_master
from optiwood.tactical.solver.model.periods import make_periods, require_few, warn_of_rounding
from optiwood.tactical.solver.pricing.market import compile_pricing
from optiwood.tactical.solver.results.assemble import assemble_plan
from optiwood.tactical.solver.stages import Lead, Stages

log = logging.getLogger(__name__)

# Making, auditing and writing the plan's tables takes about this many times as long as building the model.
_FINISHING = 5


def solve(
    case: Case,
    *,
    gap: float = 0.005,
    time_limit: float | None = 300,
    max_depth: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    min_period_days: int = 1,
    progress: Callable[[Progress], object] | None = None,
    constraints: Hook | None = None,
) -> Plan:
    """Plan the case: contracts first, in order of priority, and then profit.

    The time limit or Ctrl-C returns the best valid plan so far, and its `status` says so.

    Args:
        gap: Stop once the profit is proven to be within this share of the best.
        time_limit: In seconds, or None for no limit.
        max_depth: Do not branch below this depth; 0 is the root and its dives alone.
        workers: The number of threads; by default the cores, up to four. With one, a run that ends on its gap repeats.
        seed: For the random choices of the search.
        min_period_days: Above 1, a coarser and faster grid of periods, which rounds windows inward; 31 is months.
        progress: Called on this thread whenever the state changes, and at least once a second while searching.
            Without it, a notebook shows the progress in the cell.
        constraints: Called once with the Pyomo model, to add linear constraints on its totals; see docs/python.md.

    Raises:
        InputError: The case, an option or an added constraint is wrong.
        InfeasibleError: It is proven that no plan exists.
        NoPlanError: A limit came before the first plan.
    """
    options = make_options(
        gap=gap, time_limit=time_limit, max_depth=max_depth, workers=workers, seed=seed, min_period_days=min_period_days
    )
    with running(options, progress) as run:
        return solve_clean(clean_form(case), run, constraints)


def solve_clean(
    case: CleanCase, run: Run, hook: Hook | None = None, lead: Callable[[Forest], Lead] | None = None
) -> Plan:
    """The audit counts against the time limit, as well as that can be foreseen.

    Compiling does not, or the first run on a machine would get a worse plan than the second.
    """
    case, options, stop = with_locks(case), run.options, run.stop
    if not case.terms.past and any(len(case[name]) for name in ACTUALS):
        log.warning("The actuals are not read: this plans the whole horizon afresh. To go on from them, re-plan.")
    run.tell("building")
    began = stop.elapsed
    periods = make_periods(case, options.min_period_days)
    require_few(periods)
    is_coarse = options.min_period_days > 1 and warn_of_rounding(case, periods)
    forest = make_forest(case, periods, has_hook=hook is not None)
    master = make_master(forest, hook)
    reserve = min(_FINISHING * (stop.elapsed - began), stop.remaining / 3)
    stop.postpone(compile_pricing(forest))
    try:
        outcome = Stages(forest, master, options, stop.sooner(reserve), run.listener).run(
            lead(forest) if lead else None
        )
    except InfeasibleError as error:
        if is_coarse:
            require_a_chance(case, 1, stop)
            raise NoPlanError(f"The coarser grid has no plan, though the full one may. {error}") from None
        raise
    plan = assemble_plan(forest, master, outcome, options)
    run.tell("auditing", profit=plan.profit, bound=plan.profit_bound, gap=plan.gap)
    require_passed("plan", audit(case.given, plan))
    plan.summary["seconds"] = round(stop.elapsed, 2)
    return plan
