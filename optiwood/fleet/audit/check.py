"""The audit of a whole calendar."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import pandas as pd

from optiwood.auditing.basics import Audit, Span, differs, exceeds, records
from optiwood.errors import InputError, Problem
from optiwood.fleet.audit.roads import Roads
from optiwood.fleet.audit.shifts import Shifts, midnight
from optiwood.fleet.calendar import Calendar, plan_fingerprint
from optiwood.tactical.audit.ledger import Ledger
from optiwood.tactical.audit.shipping import check_shipping
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.rest import as_planned
from optiwood.tactical.plan.plan import Plan

_MINUTE = 1 / 60
_INSTANT = timedelta(seconds=1)


def check_calendar(case: Case, plan: Plan, calendar: Calendar) -> Audit:
    """Audit the calendar's jobs against the case's rules, and its hauls, profit and summary against the jobs."""
    require_own_plan(clean := clean_form(case), plan)
    return audit(clean, plan, calendar)


def require_own_plan(case: CleanCase, plan: Plan) -> None:
    Plan._require(plan)
    if plan.summary.get("case_fingerprint", case.fingerprint) != case.fingerprint:
        message = "it was made from a different case, or the case has changed since"
        raise InputError([Problem("plan", message, "Give the case that the plan was made from, or plan again.")])


def audit(case: CleanCase, plan: Plan, calendar: Calendar) -> Audit:
    Calendar._require(calendar)
    if calendar.summary.get("plan_fingerprint", own := plan_fingerprint(plan)) != own:
        message = "it was made from a different plan"
        raise InputError([Problem("calendar", message, "Give the plan that it was made from, or schedule again.")])
    auditor = _Auditor(case, plan)
    auditor.check_jobs(calendar.jobs)
    auditor.check_what_is_left(calendar.unscheduled)
    ledger = auditor.ledger
    delivered_m3 = check_shipping(ledger, calendar.flows, plan.summary.get("past", {}).get("stranded_m3", []))
    for name, figure in auditor.figures().items():
        if abs(calendar.summary[name] - figure) > (1e-4 if name == "utilisation" else 0.02 + 1e-6 * abs(figure)):
            ledger.fault(
                "summary", f"it says {calendar.summary[name]:,.3f} for {name}, and the tables give {figure:,.3f}"
            )
    return Audit(tuple(ledger.violations), ledger.profit, delivered_m3)


class _Auditor:
    def __init__(self, given: CleanCase, plan: Plan) -> None:
        self.ledger = ledger = Ledger(case := as_planned(given, plan.summary), plan.periods)
        self._fault, self._settings, self._roads = ledger.fault, case.settings, Roads(case)
        horizon = Span(case.settings["start"], case.settings["end"])
        self._shifts = {name: Shifts(machine, horizon) for name, machine in ledger.machines.items()}
        self._rates = {(rate["machine"], rate["method"]): rate for rate in records(case["machine_rates"])}
        self._period = {day: t for t, period in ledger.periods.items() for day in period.days()}
        self._runs = plan.harvest.groupby("site")["period"].agg(["min", "max"]).to_dict("index")
        self._windows, self._locks = defaultdict(list), {lock["site"]: lock for lock in records(case["locks"])}
        for window in records(case["site_windows"]):
            self._windows[window["site"]].append(Span(window["start"], window["end"]))
        past = [row for row in records(given["actual_harvest"]) if row["date"] < horizon.start and row["volume_m3"] > 0]
        self._last_site = {r["machine"]: r["site"] for r in sorted(past, key=lambda r: (r["date"], not r["finished"]))}
        if not case.terms.past:
            self._last_site = {}
        self._totals: dict[str, float] = defaultdict(float)

    def figures(self) -> dict[str, float]:
        hours = sum(shifts.total_hours for shifts in self._shifts.values())
        figures = {
            name: self._totals[name] for name in ("scheduled_m3", "on_time_m3", "relocation_hours", "relocation_km")
        }
        return figures | {
            "utilisation": self._totals["work_hours"] / (hours or 1),
            "profit_as_scheduled": self.ledger.profit,
        }

    def check_jobs(self, table: pd.DataFrame) -> None:
        jobs = []
        for job in table.sort_values(["machine", "start"]).to_dict("records"):
            job |= {name: job[name].to_pydatetime() for name in ("start", "end", "travel_start")}
            job["name"] = f"{job['machine']} at {job['site']} from {job['start']:%Y-%m-%d %H:%M}"
            if job["site"] not in self._runs.keys() & self.ledger.sites.keys():
                self._fault("C1", f"{job['name']}: the plan does not cut the site")
            elif (job["machine"], self.ledger.sites[job["site"]]["method"]) not in self._rates:
                self._fault("C2", f"{job['name']}: the machine has no rate for the site's method")
            elif not (job["volume_m3"] > 0 and job["travel_start"] <= job["start"] < job["end"]):
                self._fault("C3", f"{job['name']}: it needs a volume, and its move, start and end in that order")
            else:
                jobs.append(job)
        for machine, own in groupby(jobs, key=lambda job: job["machine"]):
            self._check_machine(machine, list(own))
        at_site: dict[str, list[dict[str, Any]]] = {}
        for job in jobs:
            at_site.setdefault(job["site"], []).append(job)
        for site in at_site:
            self._check_site(site, at_site)

    def check_what_is_left(self, unscheduled: pd.DataFrame) -> None:
        said_m3 = unscheduled.groupby("site")["volume_m3"].sum().to_dict()
        for site in sorted(self._runs.keys() | said_m3.keys()):
            left_m3 = self.ledger.volume_m3.get(site, 0) * (site in self._runs) - self._cut_m3(site)
            if differs(left_m3, said_m3.get(site, 0)):
                self._fault(
                    "C1", f"site {site} has {left_m3:.2f} m³ left, and unscheduled says {said_m3.get(site, 0):.2f}"
                )

    def _cut_m3(self, site: str) -> float:
        return sum(self.ledger.cut_m3.get(site, {}).values())

    def _check_machine(self, machine: str, jobs: list[dict[str, Any]]) -> None:
        site, free, by_method = self._last_site.get(machine), midnight(self._settings["start"]), Counter[str]()
        for job in jobs:
            if job["travel_start"] < free:
                self._fault("C3", f"{job['name']}: the machine is not free until {free:%Y-%m-%d %H:%M}")
            self._check_move(job, site)
            self._check_work(job)
            by_method[self.ledger.sites[job["site"]]["method"]] += job["volume_m3"]
            site, free = job["site"], max(free, job["end"])
        for method, m3 in by_method.items():
            if exceeds(m3, limit_m3 := self._rates[machine, method]["max_volume_m3"]):
                self._fault("C2", f"{machine} cuts {m3:.2f} m³ by {method}, and may cut {limit_m3:g}")

    def _check_move(self, job: dict[str, Any], site: str | None) -> None:
        hours, km, sites = job["travel_hours"], job["travel_km"], self.ledger.sites
        self._totals["relocation_hours"] += hours
        self._totals["relocation_km"] += km
        origin = (sites[site] if site else self.ledger.machines[job["machine"]])["node"]
        if origin is None or site == job["site"]:
            if hours or km:
                self._fault("C4", f"{job['name']}: it has travel, though there is no move")
            return
        days = dict(self._shifts[job["machine"]].spend(hours, job["travel_start"], job["start"]))
        if sum(days.values()) < hours - 1e-3:
            self._fault("C3", f"{job['name']}: the working hours before it are too few for its move")
        for day in days or [job["travel_start"].date()]:
            way = self._roads.quickest(origin, sites[job["site"]]["node"], day, hours)
            if abs(way.hours + self._settings["relocation_setup_hours"] - hours) > _MINUTE:
                self._fault(
                    "C4", f"{job['name']}: the quickest open way on {day} does not take {hours:g} h with the setup"
                )
                return
            if day == min(days, default=day) and not way.least_km - 0.01 <= km <= way.most_km + 0.01:
                self._fault("C4", f"{job['name']}: the quickest way is {way.least_km:.2f} km, not {km:g}")

    def _check_work(self, job: dict[str, Any]) -> None:
        site, shifts, run = self.ledger.sites[job["site"]], self._shifts[job["machine"]], self._runs[job["site"]]
        rate = self._rates[job["machine"], site["method"]]
        hours = job["volume_m3"] / rate["productivity_m3_h"]
        days = dict(shifts.spend(hours, job["start"], job["end"]))
        if abs(job["work_hours"] - hours) > 1e-3:
            self._fault("C2", f"{job['name']}: its volume takes {hours:.3f} h, not {job['work_hours']:g}")
        if sum(days.values()) < hours - 1e-3 or not (shifts.holds(job["start"]) and shifts.holds(job["end"])):
            self._fault("C3", f"{job['name']}: its {hours:.2f} h do not fit the machine's working hours")
        span = Span(job["start"].date(), (job["end"] - _INSTANT).date())
        if closed := [day for day in span.days() if not self._is_open(site, day)]:
            self._fault("C5", f"{job['name']}: the site is not open on {closed[0]}")
        cut_m3 = self.ledger.cut_m3.setdefault(job["site"], {})
        for day, worked in days.items():
            t, m3 = self._period[day], job["volume_m3"] * worked / sum(days.values())
            cut_m3[t] = cut_m3.get(t, 0) + m3
            self._totals["on_time_m3"] += m3 * (run["min"] <= t <= run["max"])
        self._totals["scheduled_m3"] += job["volume_m3"]
        self._totals["work_hours"] += hours
        self.ledger.profit -= job["volume_m3"] * rate["cost_per_m3"]

    def _is_open(self, site: dict[str, Any], day: date) -> bool:
        lock, windows = self._locks.get(site["site"], {}), self._windows[site["site"]]
        bounds = (Span.of(site["earliest_start"], None), Span.of(lock.get("start"), lock.get("end")))
        return all(a <= day <= b for a, b in bounds) and (not windows or any(a <= day <= b for a, b in windows))

    def _check_site(self, name: str, at_site: dict[str, list[dict[str, Any]]]) -> None:
        site, jobs = self.ledger.sites[name], at_site[name]
        cut_m3, whole_m3 = self._cut_m3(name), self.ledger.volume_m3[name]
        self.ledger.profit -= site["road_cost"] + site["harvest_cost"] * cut_m3 / whole_m3
        if exceeds(cut_m3, whole_m3):
            self._fault("C1", f"site {name} has {whole_m3:.2f} m³, and {cut_m3:.2f} are cut")
        for job in jobs:
            if (present := sum(other["start"] <= job["start"] < other["end"] for other in jobs)) > site["max_machines"]:
                self._fault("C6", f"{job['name']}: {present} machines are there, and {site['max_machines']} may be")
        if (road := site["requires"]) is None:
            return
        if road not in at_site or differs(self._cut_m3(road), self.ledger.volume_m3[road]):
            self._fault("C7", f"site {name} is cut, and its road site {road} is not finished")
            return
        built = (max(job["end"] for job in at_site[road]) - _INSTANT).date()
        lead_days = self._settings["road_lead_days"]
        if (min(job["start"] for job in jobs).date() - built).days - 1 < lead_days:
            self._fault("C7", f"site {name} starts less than {lead_days} days after its road site {road} ends")
