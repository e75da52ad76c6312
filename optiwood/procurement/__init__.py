"""Procurement that anticipates bucking. docs/procurement.md describes it."""

from optiwood.procurement.audit import check
from optiwood.procurement.case import Case, read_case
from optiwood.procurement.plan import Plan, read_plan
from optiwood.procurement.run import solve

__all__ = ["Case", "Plan", "check", "read_case", "read_plan", "solve"]
