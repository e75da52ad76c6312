"""From a case to an audited plan."""

import math
from collections.abc import Callable

from optiwood.engine.stop import Stop, cancel_on_interrupt
from optiwood.errors import SolverError
from optiwood.tactical.audit.check import audit
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.options import Progress, make_options
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.model.forest import make_forest
from optiwood.tactical.solver.model.master import Hook, make_master
from optiwood.tactical.solver.results.assemble import assemble_plan
from optiwood.tactical.solver.search.stages import Stages


def solve(
    case: Case,
    *,
    gap: float = 0.005,
    time_limit: float | None = 300,
    max_depth: int | None = None,
    workers: int | None = None,
    seed: int = 0,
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
        progress: Called on this thread whenever the state changes, and at least once a second while searching.
        constraints: Called once with the Pyomo model, to add linear constraints on its totals; see docs/python.md.

    Raises:
        InputError: The case, an option or an added constraint is wrong.
        InfeasibleError: It is proven that no plan exists.
        NoPlanError: A limit came before the first plan.
    """
    options = make_options(gap, time_limit, max_depth, workers, seed)
    stop = Stop(options.time_limit or math.inf)
    report = progress or (lambda _: None)
    with cancel_on_interrupt(stop):
        clean = clean_form(case)
        report(Progress("building", stop.elapsed))
        forest = make_forest(clean)
        master = make_master(forest, constraints)
        outcome = Stages(forest, master, options, stop, report).run()
        plan = assemble_plan(forest, master, outcome, options)
        report(Progress("auditing", stop.elapsed, profit=plan.profit, bound=plan.profit_bound, gap=plan.gap))
        if violations := audit(clean, plan).violations:
            raise SolverError("\n  ".join(["The plan failed its audit, so it is withheld:", *violations[:20]]))
    plan.summary["seconds"] = round(stop.elapsed, 2)
    return plan
