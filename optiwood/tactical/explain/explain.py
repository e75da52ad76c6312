"""The questions that a planner can ask of a plan."""

import logging
from collections.abc import Callable

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.options import Progress, make_options
from optiwood.running import running
from optiwood.tables.cells.cell import text
from optiwood.tables.words import suggest
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.case.rest import as_planned
from optiwood.tactical.explain.explanation import Explanation
from optiwood.tactical.explain.margins import Outlook
from optiwood.tactical.explain.orders import OrderReasons
from optiwood.tactical.explain.review import Review
from optiwood.tactical.explain.sites import SiteReasons
from optiwood.tactical.explain.trial import try_order, try_site
from optiwood.tactical.plan.plan import Plan, grid_days
from optiwood.tactical.solve import solve_clean
from optiwood.tactical.solver.model.forest import make_forest
from optiwood.tactical.solver.model.master import Hook
from optiwood.tactical.solver.model.periods import make_periods, require_few

log = logging.getLogger(__name__)


def explain(
    case: Case,
    plan: Plan,
    *,
    site: str | None = None,
    order: str | None = None,
    solve_again: bool = False,
    gap: float = 0.001,
    time_limit: float | None = 60,
    progress: Callable[[Progress], object] | None = None,
    constraints: Hook | None = None,
) -> Explanation:
    """Say why a site is cut or is not, or why an order is short.

    With `solve_again`, the site is forced in or out, or the order is put first, to find the true cost. The options
    after it are those of `solve`, for that run. Give the `constraints` that the plan was made with.
    """
    if (site is None) == (order is None):
        raise InputError([Problem("explain", "it needs one site or one order", "Give one of the two.")])
    clean, coarseness = clean_form(case), grid_days(plan)
    options = make_options(
        gap=gap, time_limit=time_limit, max_depth=None, workers=None, seed=0, min_period_days=coarseness
    )
    at = _row_of(clean, "order", order) if site is None else _row_of(clean, "site", site)
    review = Review(clean, plan)
    reasons = OrderReasons(SiteReasons(review)) if site is None else SiteReasons(review)
    answer = Explanation(verdict=reasons.verdict(at), causes=tuple(reasons.causes(at)))
    if not solve_again:
        return answer
    if plan.summary.get("own_constraints") and constraints is None:
        log.warning("The plan was made with constraints of your own. It is solved again without them.")

    def solver(changed: CleanCase) -> Plan:
        with running(options, progress) as run:
            return solve_clean(as_planned(changed, plan.summary), run, constraints)

    return (try_order if site is None else try_site)(review, at, answer, solver)


def unprofitable_sites(case: Case) -> pd.DataFrame:
    """The sites that make a loss under any plan, worst first, with the most that each could earn."""
    clean = with_locks(clean_form(case))
    require_few(periods := make_periods(clean))
    return Outlook(make_forest(clean, periods)).loss_table()


def _row_of(case: CleanCase, key: str, given: object) -> int:
    ids, name = case[f"{key}s"][key].tolist(), text(given)
    if name not in ids:
        raise InputError([Problem(f"{key}s", f"there is no {key} {name!r}", suggest(name, ids, "Check its id."))])
    return ids.index(name)
