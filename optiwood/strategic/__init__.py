"""The strategic planner: decades of treatment schedules, with mills and chips. docs/strategic.md describes it."""

from optiwood.strategic.audit import check
from optiwood.strategic.case.case import Case, read_case
from optiwood.strategic.case.jfiles import import_j
from optiwood.strategic.cut import allowable_cut
from optiwood.strategic.plan import Plan, read_plan
from optiwood.strategic.run import solve

__all__ = ["Case", "Plan", "allowable_cut", "check", "import_j", "read_case", "read_plan", "solve"]
