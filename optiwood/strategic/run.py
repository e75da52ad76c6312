"""From a strategic case to an audited plan."""

import logging
import math

from optiwood.auditing.basics import require_passed
from optiwood.engine.stop import Stopped
from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import relative_gap
from optiwood.errors import NoPlanError
from optiwood.options import make_options, require_options
from optiwood.running import Listener, Run, running
from optiwood.strategic.audit import audit
from optiwood.strategic.case.case import Case, clean_form
from optiwood.strategic.case.validate import CleanCase
from optiwood.strategic.plan import Plan
from optiwood.strategic.solver.conflicts import infeasible, unbounded
from optiwood.strategic.solver.estate import make_estate
from optiwood.strategic.solver.master import make_model
from optiwood.strategic.solver.pricing import Pricer
from optiwood.strategic.solver.relax import NoSolutionError, Solution, UnboundedError, relax
from optiwood.strategic.solver.results import results
from optiwood.strategic.solver.rounding import rounded

log = logging.getLogger(__name__)

_MOST_SHOWN = 10


def solve(
    case: Case,
    *,
    gap: float = 1e-6,
    integer: bool = False,
    time_limit: float | None = None,
    progress: Listener | None = None,
) -> Plan:
    """Split each unit's area among its schedules, and send the wood, for the best objective within the rows.

    With `integer` each unit gets one schedule, which may break rows. The time limit or Ctrl-C returns the best plan so
    far.

    Raises:
        InputError: The case or an option is wrong, or the objective has no limit.
        InfeasibleError: The rows conflict. It names them.
        NoPlanError: It was stopped before any plan met the rows.
    """
    require_options([("integer", integer, isinstance(integer, bool), "True or False")])
    with running(make_options(gap=gap, time_limit=time_limit), progress) as run:
        return solve_clean(clean_form(case), run, integer)


def solve_clean(case: CleanCase, run: Run, integer: bool = False) -> Plan:
    run.tell("building")
    pricer, sign = (
        Pricer(estate := make_estate(case), make_model(case, estate)),
        1 if case.statement.is_maximised else -1,
    )
    program, solution = pricer.model.program, _relaxed(case, pricer, run, sign)
    relaxed, (_, unit_prices) = solution, pricer.best(program.prices(solution.duals))
    if integer:
        run.tell("rounding", bound=sign * relaxed.bound)
        pricer, solution = rounded(pricer, relaxed, run.options.gap, run.stop)
    value, tables = results(case, pricer, solution, relaxed.duals, unit_prices)
    bound = max(relaxed.bound, relaxed.value if integer else value)
    is_closed = (
        relative_gap(bound, relaxed.value) <= run.options.gap or bound - relaxed.value <= GAP_NOISE * program.scale
    )
    status = "stalled" if relaxed.is_finished else run.why_stopped
    figures = {
        "status": ("rounded" if integer else "optimal") if is_closed else status,
        "objective": sign * value + 0.0,
        "bound": sign * bound + 0.0,
        "gap": relative_gap(bound, value),
        "sense": "maximize" if sign > 0 else "minimize",
        "currency": case.settings["currency"],
        "period_years": case.settings["period_years"],
        "volume_m3": round(float(tables["removals"]["volume_m3"].sum()), 3),
    }
    if integer:
        broken = sum(int((tables[name]["broken_by"] > 0).sum()) for name in ("constraints", "mill_utilisation"))
        figures["integer"] = {
            "split_objective": sign * relaxed.value,
            "cost": relaxed.value - value,
            "broken_rows": broken,
        }
    plan = Plan._made(case, figures, run.options.named("gap", "time_limit") | {"integer": integer}, tables)
    run.tell("auditing", objective=plan.objective, bound=plan.bound, gap=plan.gap)
    require_passed("plan", audit(case, plan))
    _warn_of_broken_rows(plan)
    plan.summary["seconds"] = round(run.stop.elapsed, 2)
    return plan


def _relaxed(case: CleanCase, pricer: Pricer, run: Run, sign: int) -> Solution:
    def tell(value: float, bound: float) -> None:
        run.tell("solving", objective=sign * value, bound=sign * bound, gap=relative_gap(bound, value))

    program = pricer.model.program
    try:
        try:
            solution = relax(pricer, program, run.options.gap, run.stop, tell)
        except UnboundedError as error:
            relax(pricer, program.without_objective, 0, run.stop)
            raise unbounded(case, pricer, *error.args) from None
        if not math.isfinite(solution.bound):
            raise Stopped
    except NoSolutionError as error:
        raise infeasible(case, pricer, error.args[0], run.stop) from None
    except Stopped:
        raise NoPlanError("The search was stopped before any plan met the rows. Give it more time.") from None
    return solution


def _warn_of_broken_rows(plan: Plan) -> None:
    rows, limits = plan.constraints.query("broken_by > 0"), plan.mill_utilisation.query("broken_by > 0")
    lines = [f"line {row.line}, {row.row}, by {row.broken_by:,.6g}" for row in rows.itertuples()]
    lines += [
        f"a limit of {row.mill} in period {row.period}, by {row.broken_by:,.6g} m³" for row in limits.itertuples()
    ]
    if lines:
        more = [f"and {len(lines) - _MOST_SHOWN:,} more"] * (len(lines) > _MOST_SHOWN)
        log.warning("With one schedule for each unit, the plan breaks:\n  %s", "\n  ".join(lines[:_MOST_SHOWN] + more))
