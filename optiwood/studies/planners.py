"""What the scenario runner needs of each planner."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from optiwood import strategic
from optiwood.options import Options
from optiwood.running import Run
from optiwood.strategic import plan as strategic_plan
from optiwood.strategic import run as strategic_run
from optiwood.tables.results import Format
from optiwood.tactical.case.case import Case
from optiwood.tactical.plan import plan as annual_plan
from optiwood.tactical.solve import solve_clean


class Planner(NamedTuple):
    format: Format
    gap: float
    """By default."""
    columns: str
    """Of the comparison. The first is the aim."""
    note: str
    solve: Callable[[Any, Options], Any]
    """It runs on a worker, and its plan must not hold the case."""
    read: Callable[[Path], Any]
    portable: Callable[[Any], Any] = lambda case: case
    """The clean case, less what a worker does not need."""
    tied: Callable[[Any, Any], Any] = lambda plan, case: replace(plan, _source=case.source)
    figures: Callable[[Any], dict[str, float]] = lambda _: {}
    """The columns that the summary does not have."""


def _solve_annual(case: Any, options: Options) -> annual_plan.Plan:
    return replace(solve_clean(case, Run.begun(options)), _case=None)


def _solve_strategic(case: Any, options: Options) -> strategic.Plan:
    return strategic_run.solve_clean(case, Run.begun(options))


_PLANNERS = {
    Case: Planner(
        annual_plan.FORMAT,
        0.005,
        "profit gap profit_change contract_short_m3 volume_m3 sites_cut",
        "Each scenario is planned afresh. The whiskers show how far the two plans' gaps leave a difference open.",
        _solve_annual,
        annual_plan.read_plan,
        portable=lambda case: replace(case, site_shapes=None, courses=None),
        tied=lambda plan, case: replace(plan, _case=case, _source=case.source),
        figures=lambda plan: {"contract_short_m3": round(plan.by_order.query("priority > 0")["short_m3"].sum(), 3)},
    ),
    strategic.Case: Planner(
        strategic_plan.FORMAT,
        1e-6,
        "objective gap objective_change volume_m3",
        "Each scenario is solved afresh. Where it has an objective of its own, compare the removals instead.",
        _solve_strategic,
        strategic.read_plan,
    ),
}


def planner_of(case: object) -> Planner:
    if planner := next((own for kind, own in _PLANNERS.items() if isinstance(case, kind)), None):
        return planner
    raise TypeError(f"expected an annual or a strategic Case, such as read_case returns, not {type(case).__name__}")
