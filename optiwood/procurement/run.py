"""From a procurement case to an audited plan."""

import numpy as np

from optiwood.auditing.basics import require_passed
from optiwood.engine.problem import Mix
from optiwood.engine.tree import relative_gap
from optiwood.options import make_options
from optiwood.procurement.audit import audit
from optiwood.procurement.case import Case, clean_form
from optiwood.procurement.plan import Plan
from optiwood.procurement.solver.problem import Stands
from optiwood.procurement.solver.results import results
from optiwood.procurement.solver.supply import make_program, make_supply
from optiwood.running import Listener, running


def solve(
    case: Case,
    *,
    gap: float = 0.001,
    time_limit: float | None = 300,
    workers: int | None = 1,
    seed: int = 0,
    progress: Listener | None = None,
) -> Plan:
    """Meet every demand at the least cost of trees, harvesting, hauls and outsourcing.

    The options are those of the annual `solve`. The time limit or Ctrl-C returns the best plan so far.
    """
    with running(options := make_options(gap=gap, time_limit=time_limit, workers=workers, seed=seed), progress) as run:
        run.tell("building")
        supply = make_supply(clean := clean_form(case))
        program = make_program(clean, supply)
        stands = Stands(supply)
        outsourced = Mix(float(program.gain @ program.upper), stands.idle(), np.ones(stands.block_count), program.upper)
        mix, bound, status = run.search(program, stands, stands.free, outsourced, sign=-1)
        costs, tables = results(clean, supply, mix)
        cost = sum(costs.values())
        least = min(max(0.0, -bound), cost)
        figures = {
            "status": status,
            "cost": round(cost, 4),
            "cost_bound": round(least, 4),
            "gap": relative_gap(-least, -cost),
            "currency": clean.settings["currency"],
            "costs": {kind: round(own, 2) for kind, own in costs.items()},
        }
        plan = Plan._made(clean, figures, options.named("gap", "time_limit", "workers", "seed"), tables)
        run.tell("auditing", objective=plan.cost, bound=plan.cost_bound, gap=plan.gap)
        require_passed("plan", audit(clean, plan))
    plan.summary["seconds"] = round(run.stop.elapsed, 2)
    return plan
