"""An open planner for wood harvesting and timber supply.

The names here are the whole public interface. The modules behind them are not, and load on first use, so that
`optiwood --help` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from optiwood.errors import Conflict, InfeasibleError, InputError, NoPlanError, OptiwoodError, Problem, SolverError

if TYPE_CHECKING:
    from optiwood import bucking, crews, procurement, strategic
    from optiwood.auditing.basics import Audit
    from optiwood.examples.named import example
    from optiwood.fleet.audit.check import check_calendar
    from optiwood.fleet.calendar import Calendar, read_calendar
    from optiwood.fleet.schedule import schedule
    from optiwood.options import Progress
    from optiwood.report.write import write_report
    from optiwood.studies.scenarios import Scenarios, scenarios
    from optiwood.studies.stress import Risk, stress
    from optiwood.tactical.audit.check import check
    from optiwood.tactical.case.case import Case, read_case
    from optiwood.tactical.explain.explain import explain, unprofitable_sites
    from optiwood.tactical.explain.explanation import Cause, Explanation
    from optiwood.tactical.plan.diff import Diff, diff
    from optiwood.tactical.plan.plan import Plan, read_plan
    from optiwood.tactical.replan.replan import replan
    from optiwood.tactical.solve import solve

__all__ = [
    "Audit",
    "Calendar",
    "Case",
    "Cause",
    "Conflict",
    "Diff",
    "Explanation",
    "InfeasibleError",
    "InputError",
    "NoPlanError",
    "OptiwoodError",
    "Plan",
    "Problem",
    "Progress",
    "Risk",
    "Scenarios",
    "SolverError",
    "bucking",
    "check",
    "check_calendar",
    "crews",
    "diff",
    "example",
    "explain",
    "procurement",
    "read_calendar",
    "read_case",
    "read_plan",
    "replan",
    "scenarios",
    "schedule",
    "solve",
    "strategic",
    "stress",
    "unprofitable_sites",
    "write_report",
]

_PLANNERS = ("bucking", "crews", "procurement", "strategic")
"""Each has an `__all__` of its own."""
_HOMES = {
    "Audit": "auditing.basics",
    "Calendar": "fleet.calendar",
    "Case": "tactical.case.case",
    "Cause": "tactical.explain.explanation",
    "Diff": "tactical.plan.diff",
    "Explanation": "tactical.explain.explanation",
    "Plan": "tactical.plan.plan",
    "Progress": "options",
    "Risk": "studies.stress",
    "Scenarios": "studies.scenarios",
    "check": "tactical.audit.check",
    "check_calendar": "fleet.audit.check",
    "diff": "tactical.plan.diff",
    "example": "examples.named",
    "explain": "tactical.explain.explain",
    "read_calendar": "fleet.calendar",
    "read_case": "tactical.case.case",
    "read_plan": "tactical.plan.plan",
    "replan": "tactical.replan.replan",
    "scenarios": "studies.scenarios",
    "schedule": "fleet.schedule",
    "solve": "tactical.solve",
    "stress": "studies.stress",
    "unprofitable_sites": "tactical.explain.explain",
    "write_report": "report.write",
}


def __getattr__(name: str) -> Any:
    if name in _PLANNERS:
        return import_module(f"optiwood.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'optiwood' has no attribute {name!r}")
    return getattr(import_module(f"optiwood.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
