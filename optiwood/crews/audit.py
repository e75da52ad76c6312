"""The audit of a crew plan, from its work, moves, flows and stock alone."""

from collections import defaultdict
from typing import Any

from optiwood.auditing.basics import Audit, differs, exceeds, records
from optiwood.auditing.hauls import Hauls
from optiwood.crews.case import GENERATED, Case, CleanCase, clean_form, measured_types
from optiwood.crews.plan import Plan

_SHARE = 1e-4
"""The rounding that is let pass in a share of a crew, a period or a unit."""
_CRUMB_M3 = 1e-4

Row = dict[str, Any]


def check(case: Case, plan: Plan) -> Audit:
    """Audit the plan against the case's rules, and its objective, profit and penalties against its tables.

    The yields that were made from trees are taken as the plan gives them.
    """
    Plan._require(plan)
    return audit(clean_form(case), plan)


def audit(case: CleanCase, plan: Plan) -> Audit:
    book = _Book(case, plan)
    try:
        _Crews(book).check()
        _Market(book).check()
    except KeyError as unknown:
        return Audit((*book.violations, f"the plan names {unknown}, which the case does not have or allow"))
    figures = {"objective": book.profit - book.penalties, "profit": book.profit, "penalties": book.penalties}
    for name, amount in figures.items():
        is_near = abs(amount - plan.summary[name]) <= book.slack
        book.require(
            is_near, f"summary: it says {plan.summary[name]:,.2f} for {name}, and the tables give {amount:,.2f}"
        )
    book.require(plan.bound >= plan.objective, "summary: the bound is below the objective")
    return Audit(tuple(book.violations))


def _sums() -> dict[Any, float]:
    return defaultdict(float)


class _Book:
    """What the audit's two halves share."""

    def __init__(self, case: CleanCase, plan: Plan) -> None:
        self.case, self.plan, self.violations, self.hauls = case, plan, list[str](), Hauls(case)
        self.profit, self.penalties, self.slack = 0.0, 0.0, 0.1
        self.units, self.periods = self.by_id("units"), range(1, case.horizon + 1)
        self.made_m3 = _sums()
        """By pile and period."""
        self._measured = measured_types(case.frames)

    def by_id(self, table: str) -> dict[str, Row]:
        return {row[table[:-1]]: row for row in records(self.case[table])}

    def pile(self, row: Row) -> tuple[str, str, float]:
        return row["unit"], row["log_type"], (row["sed_cm"] or 0) * (row["log_type"] in self._measured)

    def earn(self, amount: float) -> None:
        self.profit, self.slack = self.profit + amount, self.slack + 1e-6 * abs(amount)

    def require(self, holds: bool, fault: str) -> None:
        self.violations += [] if holds else [fault]


class _Crews:
    def __init__(self, book: _Book) -> None:
        self._book, case, plan = book, book.case, book.plan
        self._real, self._rates = case.settings["periods"], {(r["crew"], r["unit"]): r for r in records(case["rates"])}
        self._days = {(row["crew"], row["period"]): row["days"] for row in records(case["availability"])}
        self._yields: dict[tuple[str, str], list[Row]] = {}
        bucked = plan.yields[
            plan.yields["strategy"].str.startswith(GENERATED) & plan.yields["unit"].isin(case["trees"]["unit"])
        ]
        for row in records(case["yields"]) + records(bucked):
            self._yields.setdefault((row["unit"], row["strategy"]), []).append(row)
        self._volume = dict(zip(plan.by_unit["unit"], plan.by_unit["volume_m3_ha"], strict=True))
        self._present, self._entries, self._at_end, self._cut_ha = _sums(), _sums(), _sums(), _sums()

    def check(self) -> None:
        book, work, moves = self._book, defaultdict[Any, list[Row]](list), defaultdict[Any, list[Row]](list)
        crews = book.by_id("crews")
        for rows, table in ((work, book.plan.crew_work), (work, book.plan.outlook), (moves, book.plan.moves)):
            for row in records(table):
                book.require(row["period"] in book.periods, f"periods: there is no period {row['period']}")
                rows[crews[row["crew"]]["crew"], row["period"]].append(row)
        for name, crew in crews.items():
            where = defaultdict(float, {crew["unit"]: 1.0})
            for period in book.periods:
                self._check_period(crew, period, where, moves[name, period], work[name, period])
        for unit in book.units.values():
            self._check_unit(unit, sum(crew["unit"] == unit["unit"] for crew in crews.values()))

    def _rate(self, crew: str, unit: str) -> Row:
        rate = self._rates.get((crew, unit)) or self._rates.get((crew, None))
        if not (rate and rate["m3_per_day"]):
            raise KeyError(f"{crew} at {unit}")
        return rate

    def _check_period(self, crew: Row, period: int, where: dict[Any, float], moves: list[Row], work: list[Row]) -> None:
        book, name, is_real = self._book, crew["crew"], period <= self._real
        days, who = self._days.get((name, period), book.case.settings["days_per_period"]), f"{name} in period {period}"
        present, before, used = defaultdict(float, where), dict(where), 0.0
        for move in moves:
            here, there, share = move["from_unit"], move["to_unit"], move["share"]
            self._rate(name, there)
            km = book.hauls.km(book.units[here]["node"], book.units[there]["node"]) if here else 0
            before[here] = before.get(here, 0) - share
            is_sound = before[here] > -_SHARE and share > 0 and km < float("inf") and (share == 1 or not is_real)
            book.require(is_sound, f"moves: {who} cannot move from {here} to {there}")
            where[here], where[there], present[there] = (
                where[here] - share,
                where[there] + share,
                present[there] + share,
            )
            used += share * (crew["move_days"] + crew["move_days_per_km"] * km)
            self._entries[there] += share
            book.earn(-share * (crew["move_cost"] + crew["move_cost_per_km"] * km))
        shares, kits = _sums(), defaultdict(set)
        for row in work:
            shares[row["unit"]] += row["share"]
            kits[row["unit"]].add(self._check_work(row, days, who))
        book.require(used + days * sum(shares.values()) <= days + _SHARE * (days + 1), f"time: {who} has too few days")
        for unit, share in shares.items():
            book.require(share <= present[unit] + _SHARE, f"place: {who} works at {unit}, and is not there")
            book.require(len(kits[unit]) == 1 or not is_real, f"strategies: {who} mixes some that it may not at {unit}")
        arrived = [where[row["unit"]] > 0.5 for row in sorted(work, key=lambda row: row["sequence"])]
        book.require(arrived == sorted(arrived) or not is_real, f"place: {who} works at a unit after leaving it")
        for unit, share in present.items():
            self._present[unit, period] += share
            self._at_end[unit] += where[unit] * (period == self._real)

    def _check_work(self, row: Row, days: float, who: str) -> object:
        """Returns what must be the same in all of a crew's strategies in a unit and a period."""
        book, unit, rate = self._book, self._book.units[row["unit"]], self._rate(row["crew"], row["unit"])
        yields, m3 = self._yields[row["unit"], row["strategy"]], row["area_ha"] * self._volume[row["unit"]]
        book.require(
            m3 >= 0 and not differs(m3, row["share"] * days * rate["m3_per_day"]), f"rates: {who} cuts at another pace"
        )
        is_open = unit["first_period"] <= row["period"] <= (unit["last_period"] or row["period"])
        book.require(is_open, f"periods: {who} works at {row['unit']}, which is closed")
        book.earn(-m3 * rate["cost_per_m3"])
        self._cut_ha[row["unit"], row["period"] <= self._real] += row["area_ha"]
        for own in yields:
            book.made_m3[book.pile(own), row["period"]] += row["area_ha"] * own["m3_per_ha"]
        types = frozenset(own["log_type"] for own in yields if own["m3_per_ha"])
        return {"one": row["strategy"], "complementary": types}.get(book.case.settings["strategies"])

    def _check_unit(self, unit: Row, starters: int) -> None:
        book, name, whole_ha = self._book, unit["unit"], unit["area_ha"]
        left_ha, slack = whole_ha - self._cut_ha[name, True], _SHARE * (whole_ha + 1e-3)
        book.require(left_ha - self._cut_ha[name, False] >= -slack, f"area: more is cut at {name} than stands there")
        book.earn(unit["residual_per_ha"] * (left_ha - self._cut_ha[name, False]))
        own = [sum(row["m3_per_ha"] for row in rows) for (at, way), rows in self._yields.items() if at == name]
        # Trees may hold more than any strategy that was made of them.
        is_bucked, volume, most = name in set(book.case["trees"]["unit"]), self._volume[name], max(own, default=0)
        is_right = volume > most - 0.1 if is_bucked else not (most and differs(volume, most))
        book.require(
            volume == unit["volume_m3_ha"] if unit["volume_m3_ha"] else is_right, f"rates: {name} has another volume"
        )
        for period in book.periods:
            book.require(
                self._present[name, period] <= unit["max_crews"] + _SHARE,
                f"crews: too many are at {name} in period {period}",
            )
        if unit["must_finish"]:
            book.require(
                starters + self._entries[name] <= unit["max_crews"] + _SHARE, f"completion: {name} is entered too often"
            )
        if self._at_end[name] < 0.5 and left_ha > slack:
            is_begun = starters or left_ha < whole_ha - slack
            book.require(not (unit["must_finish"] and is_begun), f"completion: {name} is left unfinished")
            least_ha = min(book.case.settings["min_remnant_ha"], whole_ha)
            book.require(left_ha >= least_ha - slack, f"remnants: {left_ha:.3f} ha are left at {name}")


class _Market:
    def __init__(self, book: _Book) -> None:
        self._book, self._types = book, book.by_id("log_types")
        self._stocks = {(row["unit"], row["log_type"]): row for row in records(book.case["stocks"])}
        self._demands = {(row["customer"], row["log_type"], row["period"]): row for row in records(book.case.demands)}
        self._net_m3, self._sold_m3, self._sed_sums = defaultdict(float, book.made_m3), _sums(), _sums()

    def check(self) -> None:
        self._check_flows()
        self._check_stock()
        for ((unit, kind, _), period), m3 in self._net_m3.items():
            self._book.require(
                not differs(m3, 0), f"balance: {m3:.2f} m³ of {kind} at {unit} in period {period} go nowhere"
            )
        for key, demand in self._demands.items():
            self._limit(demand["min_m3"] - self._sold_m3[key], demand["short_penalty"], f"the least of {key}")
            if demand["max_m3"] is not None:
                self._limit(self._sold_m3[key] - demand["max_m3"], demand["excess_penalty"], f"the most of {key}")
        for mix in records(self._book.case["mixes"]):
            self._check_mix(mix)

    def _limit(self, excess: float, penalty: float | None, what: str) -> None:
        self._book.require(penalty is not None or excess < 0.05, f"limits: {what} is broken by {excess:.2f}")
        self._book.penalties += max(excess, 0) * (penalty or 0)
        if excess > -_CRUMB_M3:  # A huge penalty makes money of rounding, but only at a limit that is reached.
            self._book.slack += (penalty or 0) * (min(max(excess, 0), _CRUMB_M3) + 1e-8)

    def _check_flows(self) -> None:
        book, customers, downgraded_m3 = self._book, self._book.by_id("customers"), _sums()
        shares = {(r["log_type"], r["sold_as"], r["customer"]): r["share"] for r in records(book.case["downgrades"])}
        for flow in records(book.plan.flows):
            key, m3, pair = (
                (flow["customer"], flow["sold_as"], flow["period"]),
                flow["volume_m3"],
                (flow["log_type"], flow["sold_as"]),
            )
            share = 1 if pair[0] == pair[1] else shares.get((*pair, flow["customer"])) or shares[*pair, None]
            haul = book.hauls.cost_per_m3(
                book.units[flow["unit"]]["node"], customers[flow["customer"]]["node"], pair[1]
            )
            book.require(
                haul is not None and m3 >= 0, f"flows: there is no haul from {flow['unit']} to {flow['customer']}"
            )
            book.earn(m3 * (self._demands[key]["price_per_m3"] - (haul or 0)))
            self._net_m3[book.pile(flow), flow["period"]] -= m3 / share
            self._sold_m3[key] += m3
            self._sed_sums[key[:2]] += m3 * (flow["sed_cm"] or 0)
            downgraded_m3[flow["unit"], pair[0]] += m3 / share * (pair[0] != pair[1])
        for key, m3 in downgraded_m3.items() if book.case.settings["downgrade_only_stock"] else ():
            book.require(
                not exceeds(m3, self._stocks.get(key, {}).get("volume_m3", 0)), f"downgrades: {key} exceeds its stock"
            )

    def _check_stock(self) -> None:
        book, held_m3, at_unit_m3 = self._book, _sums(), _sums()
        for row in self._stocks.values():
            self._net_m3[book.pile(row), 1] += row["volume_m3"]
        for row in records(book.plan.stock):
            held_m3[row["unit"], row["log_type"], row["period"]] += abs(row["volume_m3"])
            self._net_m3[book.pile(row), row["period"]] -= abs(row["volume_m3"])
            if row["period"] == book.periods[-1]:
                book.earn(row["volume_m3"] * self._types[row["log_type"]]["residual_per_m3"])
            else:
                self._net_m3[book.pile(row), row["period"] + 1] += row["volume_m3"]
        for (unit, kind, period), m3 in held_m3.items():
            at_unit_m3[unit, period] += m3
            own_m3 = self._stocks.get((unit, kind), {}).get("max_m3")
            most_m3 = self._types[kind]["max_stock_m3"] if own_m3 is None else own_m3
            book.require(not exceeds(m3, most_m3), f"stock: {unit} holds {m3:.2f} m³ of {kind} after period {period}")
        for (unit, period), m3 in at_unit_m3.items():
            is_within = not exceeds(m3, book.units[unit]["max_stock_m3"])
            book.require(is_within, f"stock: {unit} holds {m3:.2f} m³ after period {period}")
        for row in records(book.plan.left):
            cost = self._types[row["log_type"]]["leave_cost_per_m3"]
            book.require(cost is not None and row["volume_m3"] >= 0, f"stock: {row['log_type']} may not be left")
            self._net_m3[book.pile(row), row["period"]] -= row["volume_m3"]
            book.earn(-row["volume_m3"] * (cost or 0))

    def _check_mix(self, mix: Row) -> None:
        customer, kind, periods = mix["customer"], mix["log_type"], self._book.periods
        kin = [name for name, row in self._types.items() if row["group"] == self._types[kind]["group"]]
        m3 = sum(self._sold_m3[customer, kind, period] for period in periods)
        for side, sign in (("min", -1), ("max", 1)):
            if (cm := mix[f"{side}_sed_cm"]) is not None:
                excess = sign * (self._sed_sums[customer, kind] - cm * m3)
                self._limit(excess, mix["sed_penalty"], f"the {side} diameter of {kind} at {customer}")
            for period in periods if (share := mix[f"{side}_fraction"]) is not None else ():
                whole_m3 = sum(self._sold_m3[customer, name, period] for name in kin)
                excess = sign * (self._sold_m3[customer, kind, period] - share * whole_m3)
                self._limit(
                    excess, mix["fraction_penalty"], f"the {side} fraction of {kind} at {customer} in period {period}"
                )
