"""The audit of a procurement plan, from its patterns and flows alone."""

from collections import defaultdict
from typing import Any

import numpy as np

from optiwood.auditing.basics import Audit, differs, exceeds, records
from optiwood.auditing.hauls import Hauls
from optiwood.bucking.audit import Gauge
from optiwood.procurement.case import Case, CleanCase, clean_form
from optiwood.procurement.plan import Plan


def check(case: Case, plan: Plan) -> Audit:
    """Audit the plan's patterns and flows against the case, and its cost against those."""
    Plan._require(plan)
    return audit(clean_form(case), plan)


def audit(case: CleanCase, plan: Plan) -> Audit:
    auditor = _Auditor(case)
    auditor.check_patterns(records(plan.patterns))
    auditor.check_flows(records(plan.flows))
    if differs(auditor.cost, plan.cost):
        auditor.violations.append(f"cost: the summary says {plan.cost:,.2f}, and the tables give {auditor.cost:,.2f}")
    if exceeds(plan.cost_bound, plan.cost):
        auditor.violations.append("cost: it is below its own bound")
    return Audit(tuple(auditor.violations))


class _Auditor:
    def __init__(self, case: CleanCase) -> None:
        self._case, self._gauge, self.violations, self.cost = case, Gauge(case.shapes), list[str](), 0.0
        self._stands = {row["stand"]: row for row in records(case["stands"])}
        self._types = {row["log_type"]: row | {"at": at} for at, row in enumerate(records(case["log_types"]))}
        self._classes, self._shares = (
            case["tree_classes"].groupby("stand").indices,
            case["tree_classes"]["share"].to_numpy(),
        )
        self._made_m3: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))

    def check_patterns(self, rows: list[dict[str, Any]]) -> None:
        trees: dict[str, float] = defaultdict(float)
        for row in rows:
            if row["stand"] in self._stands and set(row["pattern"].split()) <= self._types.keys() and row["trees"] > 0:
                trees[row["stand"]] += row["trees"]
                self._cut(row["stand"], row["pattern"].split(), row["trees"])
            else:
                self.violations.append(f"patterns: {row['pattern']} at {row['stand']} is unknown, or has no trees")
        costs = {(row["stand"], row["log_types"]): row["cost_per_m3"] for row in records(self._case["sorting_costs"])}
        for stand, made_m3 in self._made_m3.items():
            if exceeds(trees[stand], self._stands[stand]["trees"]):
                self.violations.append(f"trees: {trees[stand]:.2f} are cut at {stand}, which has fewer")
            if (stand, len(made_m3)) not in costs:
                self.violations.append(f"sorting: {stand} has no cost for {len(made_m3)} log types")
            self.cost += trees[stand] * self._stands[stand]["cost_per_tree"]
            self.cost += sum(made_m3.values()) * costs.get((stand, len(made_m3)), 0)

    def check_flows(self, rows: list[dict[str, Any]]) -> None:
        hauls, mills = Hauls(self._case), {row["mill"]: row["node"] for row in records(self._case["mills"])}
        demands = {(row["mill"], row["log_type"]): row for row in records(self._case["demands"])}
        got_m3, sent_m3 = defaultdict[Any, float](float), defaultdict[Any, float](float)
        for row in rows:
            stand, key, price = row["stand"], (row["mill"], row["log_type"]), None
            if key in demands and stand is None:
                price = demands[key]["outsourcing_per_m3"]
            elif key in demands and stand in self._stands:
                price = hauls.cost_per_m3(self._stands[stand]["node"], mills[row["mill"]], row["log_type"])
                sent_m3[stand, row["log_type"]] += row["volume_m3"]
            if price is None or row["volume_m3"] < 0:
                self.violations.append(
                    f"flows: {row['log_type']} from {stand} to {row['mill']} has no demand or no haul"
                )
            got_m3[key] += row["volume_m3"]
            self.cost += (price or 0) * row["volume_m3"]
        for (stand, kind), m3 in sent_m3.items():
            if exceeds(m3, made_m3 := self._made_m3[stand][kind]):
                self.violations.append(f"supply: {stand} sends {m3:.2f} m³ of {kind}, and makes {made_m3:.2f}")
        for (mill, kind), demand in demands.items():
            if differs(m3 := got_m3[mill, kind], demand["volume_m3"]):
                self.violations.append(f"demand: {mill} gets {m3:.2f} m³ of {kind}, and wants {demand['volume_m3']:g}")

    def _cut(self, stand: str, pattern: list[str], trees: float) -> None:
        end_m = 0.0
        for name in pattern:
            start_m, end_m = end_m, end_m + round((kind := self._types[name])["length_m"], 3)
            own = self._classes[stand]
            own = own[end_m <= self._case.reach_m[own, kind["at"]] + 1e-9]
            m3 = kind["volume_m3"] or self._gauge.volume_m3(own, 100 * start_m, 100 * end_m)
            self._made_m3[stand][name] += trees * float(np.sum(self._shares[own] * m3))
