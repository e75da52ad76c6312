"""Weekly crew schedules: where each crew works, by which strategy, and for which customer. See docs/crews.md."""

from optiwood.crews.annual import from_annual
from optiwood.crews.audit import check
from optiwood.crews.case import Case, read_case
from optiwood.crews.plan import Plan, read_plan
from optiwood.crews.run import solve

__all__ = ["Case", "Plan", "check", "from_annual", "read_case", "read_plan", "solve"]
