"""The most valuable logs of each stem. docs/bucking.md describes it."""

from optiwood.bucking.audit import check
from optiwood.bucking.case.case import Case, read_case
from optiwood.bucking.plan import Plan, read_plan
from optiwood.bucking.run import site_volumes, solve

__all__ = ["Case", "Plan", "check", "read_case", "read_plan", "site_volumes", "solve"]
