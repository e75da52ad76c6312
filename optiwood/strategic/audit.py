"""The audit of a strategic plan, from its weights and flows alone."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from optiwood.auditing.basics import Audit
from optiwood.auditing.hauls import Hauls
from optiwood.strategic.case.case import Case, clean_form
from optiwood.strategic.case.problem import MILL_NPV, Intake, Row, Term
from optiwood.strategic.case.validate import CleanCase
from optiwood.strategic.plan import Plan

_SHARE, _SLACK = 2e-6, 1e-4
"""The rounding that is let pass: a share of the amounts in a sum, and a little more."""


def check(case: Case, plan: Plan) -> Audit:
    """Audit the plan's areas and hauls against the case, and its objective and rows against those.

    An integer plan may break a row by what it says itself.
    """
    Plan._require(plan)
    return audit(clean_form(case), plan)


def audit(case: CleanCase, plan: Plan) -> Audit:
    auditor = _Auditor(case, plan)
    if not auditor.violations:
        auditor.check_areas()
        auditor.check_wood()
        auditor.check_by_products()
        auditor.check_limits()
        auditor.check_rows()
    return Audit(tuple(auditor.violations))


def _is_above(amount: pd.Series | float, limit: pd.Series | float) -> pd.Series | bool:
    return amount - limit > _SLACK + _SHARE * (abs(amount) + abs(limit))


class _Auditor:
    def __init__(self, case: CleanCase, plan: Plan) -> None:
        self._case, self._plan, self.violations = case, plan, list[str]()
        self._is_integer = "integer" in plan.summary
        self._units = case["units"].set_index("unit")
        self._amounts, self._flows = self._weighted(plan.weights), self._valued(plan.flows)
        extras = plan.totals[plan.totals["variable"].isin(case.statement.extras)]
        self._extras = dict.fromkeys(case.statement.extras, 0.0) | dict(
            zip(extras["variable"], extras["total"], strict=True)
        )
        self.violations += (f"variables: {name} is below 0" for name, value in self._extras.items() if value < 0)
        self._intakes: dict[str, dict[str, list[tuple[str, int, float]]]] = {}

    def check_areas(self) -> None:
        weights, whole_ha = self._plan.weights, self._units["area_ha"]
        area_ha = weights.groupby("unit")["area_ha"].sum().reindex(whole_ha.index, fill_value=0)
        for unit in whole_ha.index[~np.isclose(area_ha, whole_ha, rtol=_SHARE, atol=0)]:
            self.violations.append(f"area: unit {unit} has {whole_ha[unit]:g} ha, and its schedules {area_ha[unit]:g}")
        if self._is_integer:
            self.violations += (f"area: unit {unit} is split" for unit in weights["unit"][weights["unit"].duplicated()])

    def check_wood(self) -> None:
        hauls = self._flows[self._flows["origin_kind"] == "unit"]
        hauled = dict(iter(hauls.groupby(["assortment", "period"])))
        for name, key in self._case.wood.items():
            cut_m3 = self._amounts[name]
            sent_m3 = (
                hauled.pop(key, hauls[:0]).groupby("origin")["volume_m3"].sum().reindex(cut_m3.index, fill_value=0)
            )
            for unit in cut_m3.index[_is_above(cut_m3, sent_m3) | _is_above(sent_m3, cut_m3)]:
                self.violations.append(
                    f"wood: unit {unit} cuts {cut_m3[unit]:g} of {name}, and sends {sent_m3[unit]:g}"
                )
        self.violations += (f"wood: no schedule yields {goods} in period {period}" for goods, period in hauled)

    def check_by_products(self) -> None:
        passed = self._flows[self._flows["origin_kind"] == "mill"].groupby(["origin", "assortment", "period"])
        recipes = self._case["by_products"].to_dict("records")
        for (mill, product, period), m3 in passed["volume_m3"].sum().items():
            own = (row for row in recipes if (row["mill"], row["by_product"]) == (mill, product))
            made_m3 = sum(row["share"] * self._intake(Intake(mill, (row["assortment"],), period)) for row in own)
            if _is_above(m3, made_m3):
                self.violations.append(
                    f"by-products: {mill} sends {m3:g} of {product} in period {period}, and has {made_m3:g}"
                )

    def check_limits(self) -> None:
        said = self._plan.mill_utilisation.fillna({"assortments": ""})
        excused = (
            said.groupby(["mill", "assortments", "period"])["broken_by"].max().to_dict() if self._is_integer else {}
        )
        for limit in self._case["mill_limits"].fillna({"assortments": ""}).itertuples():
            for period in self._case.periods if np.isnan(limit.period) else [int(limit.period)]:
                m3 = self._intake(Intake(limit.mill, tuple(limit.assortments.split()), period))
                excuse = excused.get((limit.mill, limit.assortments, period), 0)
                if _is_above(m3 - excuse, limit.max_m3) or _is_above(limit.min_m3, m3 + excuse):
                    self.violations.append(f"mill_limits: {limit.mill} takes {m3:g} m³ in period {period}")

    def check_rows(self) -> None:
        statement, said, summary = self._case.statement, self._plan.constraints, self._plan.summary
        if len(said) != len(statement.rows):
            self.violations.append(f"rows: the problem has {len(statement.rows)}, and the plan {len(said)}")
            return
        for row, own in zip(statement.rows, said.itertuples(), strict=True):
            value, slack = self._value(row)
            if max(row.lower - value, value - row.upper) > slack + own.broken_by * self._is_integer:
                self.violations.append(f"rows: line {row.line}, {row.text}, comes to {value:g}")
            elif abs(value - own.value) > slack:
                self.violations.append(f"rows: line {row.line} comes to {value:g}, and the plan says {own.value:g}")
        value, slack = self._value(statement.objective)
        if abs(value + statement.constant - summary["objective"]) > slack:
            self.violations.append(
                f"objective: the tables give {value + statement.constant:.10g}, not {summary['objective']:.10g}"
            )

    def _value(self, row: Row) -> tuple[float, float]:
        """And the rounding that it may hold."""
        parts = [factor * self._term(term, row.domain) for term, factor in row.terms.items()]
        return sum(float(np.sum(part)) for part in parts), _SLACK + _SHARE * sum(np.abs(part).sum() for part in parts)

    def _term(self, term: Term, domain: str) -> np.ndarray | float:
        if isinstance(term, Intake):
            return self._intake(term, domain)
        if term == MILL_NPV:
            return self._flows_of(domain)["npv"].to_numpy()
        if term in self._extras:
            return self._extras[term]
        return self._amounts[term].to_numpy()[self._case.statement.domains[domain]]

    def _flows_of(self, domain: str) -> pd.DataFrame:
        flows, members = self._flows, self._units.index[self._case.statement.domains[domain]]
        return flows[(flows["origin_kind"] == "unit") & flows["origin"].isin(members)] if domain else flows

    def _intake(self, term: Intake, domain: str = "") -> float:
        if domain not in self._intakes:
            self._intakes[domain] = {}
            for (mill, *key), m3 in (
                self._flows_of(domain).groupby(["mill", "assortment", "period"])["volume_m3"].sum().items()
            ):
                self._intakes[domain].setdefault(mill, []).append((*key, m3))
        own = self._intakes[domain].get(term.mill, [])
        return sum(m3 for goods, t, m3 in own if term.period in (None, t) and goods in (term.assortments or [goods]))

    def _weighted(self, weights: pd.DataFrame) -> pd.DataFrame:
        """Each unit's total of each variable."""
        schedules = self._case["schedules"]
        keys = weights[["unit", "schedule", "area_ha"]].rename(columns={"area_ha": 0})
        found = keys.merge(schedules[["unit", "schedule"]].assign(row=np.arange(len(schedules))), how="left")
        for unit, schedule, *_ in found[found["row"].isna() | ~(found[0] > 0)].to_numpy():
            self.violations.append(f"area: unit {unit} has no schedule {schedule}, or gives it no area")
        found = found.dropna()
        amounts = schedules.iloc[found["row"].astype(np.int64)][self._case.variables].mul(found[0].to_numpy(), axis=0)
        return amounts.groupby(found["unit"].array).sum().reindex(self._units.index, fill_value=0)

    def _valued(self, flows: pd.DataFrame) -> pd.DataFrame:
        prices = {
            (p.mill, p.assortment, p.period): p.price_per_m3
            for p in self._case["mill_prices"].fillna({"period": 0}).itertuples()
        }
        gates = flows[["mill", "assortment", "period"]].drop_duplicates()
        price = [prices.get((m, a, t), prices.get((m, a, 0), np.nan)) for m, a, t in gates.to_numpy().tolist()]
        ways = flows[["origin_kind", "origin", "mill", "assortment"]].drop_duplicates()
        flows = flows.merge(gates.assign(price=np.array(price, float)), how="left")
        flows = flows.merge(ways.assign(haul=np.array(self._haul_costs(ways), float)), how="left")
        for flow in flows[flows["price"].isna() | flows["haul"].isna() | ~(flows["volume_m3"] >= 0)].itertuples():
            what = f"{flow.assortment} from {flow.origin} to {flow.mill} in period {flow.period}"
            self.violations.append(f"flows: {what} has no price, no haul or no volume")
        years, rate = self._case.settings["period_years"], self._case.settings["interest_rate"]
        margin = (flows["price"] - flows["haul"]) * flows["volume_m3"]
        return flows.assign(npv=margin / (1 + rate) ** (years * flows["period"] - years / 2))

    def _haul_costs(self, ways: pd.DataFrame) -> list[float | None]:
        hauls, listed = Hauls(self._case), self._case["distances"]
        nodes: Mapping[str, Mapping[str, str]] = {
            kind: dict(self._case[f"{kind}s"][[kind, "node"]].to_numpy().tolist()) for kind in ("unit", "mill")
        }
        given_km = ways.merge(listed[["origin", "mill", "km"]], how="left")["km"].tolist()
        costs = []
        for (kind, origin, mill, goods), km in zip(ways.to_numpy().tolist(), given_km, strict=True):
            if origin not in nodes[kind] or mill not in nodes["mill"]:
                km = np.nan
            elif listed.empty:
                km = hauls.km(nodes[kind][origin], nodes["mill"][mill])
            elif np.isnan(km) and (kind, origin) == ("mill", mill):
                km = 0
            costs.append(hauls.tariff(goods, km))
        return costs
