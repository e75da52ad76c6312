"""The audit of a whole plan."""

import logging
from datetime import timedelta

from optiwood.auditing.basics import Audit, exceeds
from optiwood.tactical.audit.cutting import check_cutting
from optiwood.tactical.audit.ledger import Ledger
from optiwood.tactical.audit.shipping import check_shipping
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.rest import as_planned
from optiwood.tactical.plan.plan import Plan

log = logging.getLogger(__name__)


def check(case: Case, plan: Plan) -> Audit:
    """Audit the plan's harvest, flows and machine work against the case's rules, and its profit against those."""
    clean = clean_form(case)
    if plan.summary.get("case_fingerprint", clean.fingerprint) != clean.fingerprint:
        log.warning("The plan was made from a different case, so its bound says nothing about this one.")
    return audit(clean, plan)


def audit(case: CleanCase, plan: Plan) -> Audit:
    ledger = Ledger(as_planned(case, plan.summary), plan.periods)
    delivered_m3: dict[int, float] = {}
    if len(ledger.periods) != len(plan.periods) or not _periods_are_sound(ledger):
        ledger.fault("periods", "they must be numbered from 1, cover the horizon, and each lie within a month")
    else:
        check_cutting(ledger, plan.harvest, plan.machine_work)
        delivered_m3 = check_shipping(ledger, plan.flows, plan.summary.get("past", {}).get("stranded_m3", []))
        _check_summary(ledger, plan, delivered_m3)
    return Audit(tuple(ledger.violations), ledger.profit, delivered_m3)


def _periods_are_sound(ledger: Ledger) -> bool:
    end = ledger.case.settings["start"] - timedelta(1)
    for expected, (number, period) in enumerate(sorted(ledger.periods.items()), 1):
        in_one_month = period.start <= period.end and period.start.replace(day=1) == period.end.replace(day=1)
        if number != expected or (period.start - end).days != 1 or not in_one_month:
            return False
        end = period.end
    return end == ledger.case.settings["end"]


def _check_summary(ledger: Ledger, plan: Plan, delivered_m3: dict[int, float]) -> None:
    slack = 0.01 + 1e-6 * abs(ledger.profit)
    if abs(plan.profit - ledger.profit) > slack:
        ledger.fault("profit", f"the summary says {plan.profit:,.2f}, and the tables give {ledger.profit:,.2f}")
    if plan.profit > plan.profit_bound + slack:
        ledger.fault("profit", f"it is above its own bound, {plan.profit_bound:,.2f}")
    for priority, m3 in delivered_m3.items():
        floor_m3 = plan.summary.get("priorities", {}).get(str(priority), {}).get("floor_m3", 0)
        if exceeds(floor_m3, m3):
            ledger.fault("priorities", f"priority {priority} gets {m3:.2f} m³, below its floor of {floor_m3:.2f}")
