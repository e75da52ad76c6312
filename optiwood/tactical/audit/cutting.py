"""The rules of sites and machines: R1 and R3 to R9."""

from collections import defaultdict

import pandas as pd

from optiwood.auditing.basics import Span, differs, exceeds, records
from optiwood.tactical.audit.ledger import Ledger
from optiwood.tactical.case.schema import CUT_FIELDS


def check_cutting(ledger: Ledger, harvest: pd.DataFrame, machine_work: pd.DataFrame) -> None:
    for row in ledger.known_rows("harvest", harvest, site=ledger.sites):
        run = ledger.cut_m3.setdefault(row["site"], {})
        run[row["period"]] = run.get(row["period"], 0) + row["volume_m3"]
    ledger.profit -= sum(ledger.sites[site]["harvest_cost"] + ledger.sites[site]["road_cost"] for site in ledger.cut_m3)
    hours = _working_hours(ledger)
    _check_runs(ledger, hours)
    _check_choice(ledger)
    _check_locks(ledger)
    _check_roads(ledger)
    _check_work(ledger, machine_work, hours)


def _working_hours(ledger: Ledger) -> dict[tuple[str, int], float]:
    """By machine and period, where the machine is available."""
    weekdays = {t: [day.weekday() for day in period.days()] for t, period in ledger.periods.items()}
    left = 1 - ledger.case.settings["relocation_reserve"]
    return {
        (name, t): left * machine["hours_per_day"] * sum(day < machine["days_per_week"] for day in weekdays[t])
        for name, machine in ledger.machines.items()
        for t, period in ledger.periods.items()
        if Span.of(machine["available_from"], machine["available_to"]).holds(period)
    }


def _check_runs(ledger: Ledger, hours: dict[tuple[str, int], float]) -> None:
    outputs_m3, windows, terms = defaultdict(set), defaultdict(list), ledger.case.terms
    for rate in records(ledger.case["machine_rates"]):
        for t in ledger.periods:
            if (rate["machine"], t) in hours:
                outputs_m3[rate["method"], t].add(rate["productivity_m3_h"] * hours[rate["machine"], t])
    for row in records(ledger.case["site_windows"]):
        windows[row["site"]].append(Span(row["start"], row["end"]))

    for name, run in ledger.cut_m3.items():
        site = ledger.sites[name]
        if differs(sum(run.values()), ledger.volume_m3[name]):
            ledger.fault("R1", f"site {name} has {ledger.volume_m3[name]:.2f} m³, and {sum(run.values()):.2f} are cut")
        # A started site's run began before the plan does.
        is_started = terms.duties.get(name) == "started"
        first = min(run)
        if terms.past and is_started and name not in terms.past.paused:
            first = int(name in terms.past.fresh)
        for t in range(max(first, 1), max(run) + 1):
            period, cut_m3, paces = ledger.periods[t], run.get(t, 0), outputs_m3[site["method"], t] or {0}
            closed = windows[name] and any(all(not a <= day <= b for a, b in windows[name]) for day in period.days())
            if closed or not Span.of(site["earliest_start"], None).holds(period):
                if is_started and not cut_m3:
                    continue
                ledger.fault("R3", f"site {name} is not open throughout period {t}")
            if exceeds(cut_m3, most_m3 := max(paces) * site["max_machines"]):
                ledger.fault("R4", f"site {name} has {cut_m3:.2f} m³ cut in period {t}, and {most_m3:.2f} can be")
            if first < t < max(run) and exceeds(min(paces), cut_m3):
                ledger.fault("R4", f"site {name} pauses in period {t}: {cut_m3:.2f} m³ is below {min(paces):.2f}")


def _check_choice(ledger: Ledger) -> None:
    cut = ledger.cut_m3
    for name, site in ledger.sites.items():
        if site["mandatory"] and name not in cut:
            ledger.fault("R5", f"mandatory site {name} is not cut")
    for pair in records(ledger.case["adjacency"]):
        if pair["site"] in cut and pair["neighbour"] in cut:
            ledger.fault("R6", f"adjacent sites {pair['site']} and {pair['neighbour']} are both cut")
    for limit in records(ledger.case["allowable_cut"]):
        fields = {field: limit[field] for field in CUT_FIELDS if limit[field] is not None}
        cut_m3 = sum(ledger.volume_m3[name] for name in cut if fields.items() <= ledger.sites[name].items())
        if exceeds(cut_m3, limit["max_volume_m3"]):
            whose = ", ".join(f"{field} {value}" for field, value in fields.items()) or "the whole forest"
            ledger.fault("R8", f"{whose} has {cut_m3:.2f} m³ cut, and {limit['max_volume_m3']:.2f} are allowed")


def _check_locks(ledger: Ledger) -> None:
    cut, terms = ledger.cut_m3, ledger.case.terms
    for lock in records(ledger.case["locks"]):
        run, span = cut.get(lock["site"], ()), Span.of(lock["start"], lock["end"])
        if bool(run) != (lock["decision"] == "in") or not all(span.holds(ledger.periods[t]) for t in run):
            ledger.fault("locks", f"site {lock['site']} does not keep its lock")
    for name in cut.keys() & terms.barred.keys():
        ledger.fault("past", f"site {name} is cut, but {terms.barred[name][1]}")
    for road, users in terms.idle_roads.items():
        if cut.keys().isdisjoint(users):
            ledger.fault("R7", f"road site {road} was begun for no site")


def _check_roads(ledger: Ledger) -> None:
    cut, lead_days = ledger.cut_m3, ledger.case.settings["road_lead_days"]
    used = {ledger.sites[name]["requires"] for name in cut} | set(ledger.case["locks"]["site"])
    for name, run in cut.items():
        site = ledger.sites[name]
        if site["infrastructure"] and not site["mandatory"] and name not in used:
            ledger.fault("R7", f"road site {name} is cut for no site")
        if (road := site["requires"]) is None:
            continue
        if road not in cut:
            ledger.fault("R7", f"site {name} is cut without its road site {road}")
        elif (ledger.periods[min(run)].start - ledger.periods[max(cut[road])].end).days - 1 < lead_days:
            ledger.fault("R7", f"site {name} starts less than {lead_days} days after its road site {road} ends")


def _check_work(ledger: Ledger, machine_work: pd.DataFrame, hours: dict[tuple[str, int], float]) -> None:
    rates = {(rate["machine"], rate["method"]): rate for rate in records(ledger.case["machine_rates"])}
    undone_m3: dict[tuple[str, int], float] = defaultdict(float)
    worked_hours: dict[tuple[str, int], float] = defaultdict(float)
    worked_m3: dict[tuple[str, str], float] = defaultdict(float)
    for name, run in ledger.cut_m3.items():
        for t, cut_m3 in run.items():
            undone_m3[ledger.sites[name]["method"], t] += cut_m3
    for row in ledger.known_rows("machine_work", machine_work, machine=ledger.machines):
        machine, method, t, m3 = row["machine"], row["method"], row["period"], row["volume_m3"]
        if (rate := rates.get((machine, method))) is None:
            ledger.fault("R9", f"machine {machine} has no rate for {method}")
            continue
        undone_m3[method, t] -= m3
        worked_hours[machine, t] += m3 / rate["productivity_m3_h"]
        worked_m3[machine, method] += m3
        ledger.profit -= m3 * rate["cost_per_m3"]

    for (method, t), m3 in undone_m3.items():
        if differs(m3, 0):
            ledger.fault("R9", f"the cut and the machines' work differ by {m3:.2f} m³ for {method} in period {t}")
    for (machine, t), worked in worked_hours.items():
        if exceeds(worked, available := hours.get((machine, t), 0)):
            ledger.fault("R9", f"machine {machine} works {worked:.2f} of {available:g} hours in period {t}")
    for (machine, method), m3 in worked_m3.items():
        if exceeds(m3, limit_m3 := rates[machine, method]["max_volume_m3"]):
            ledger.fault("R9", f"machine {machine} cuts {m3:.2f} m³ by {method}, and may cut {limit_m3:g}")
