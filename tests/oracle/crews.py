"""A crew case as one compact MIP, with an arc for every move and a balance for every pile.

It shares no code with the planner. It takes a Case whose yields are tables, and its distances from the audit.
"""

import math
import time
from collections import defaultdict
from itertools import product

import highspy

from optiwood.auditing.basics import records
from optiwood.auditing.hauls import Hauls
from optiwood.crews.case import clean_form


def best_objective(case, gap=0.0, seconds=math.inf):
    """The objective, its bound, and HiGHS's seconds."""
    model = _Model(clean_form(case))
    highs = model.highs
    for name, value in {"mip_rel_gap": gap, "time_limit": seconds, "mip_feasibility_tolerance": 1e-8}.items():
        highs.setOptionValue(name, value)
    began = time.perf_counter()
    highs.maximize(highs.qsum(model.money))
    info = highs.getInfo()
    is_found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return info.objective_function_value if is_found else -math.inf, info.mip_dual_bound, time.perf_counter() - began


class _Model:
    def __init__(self, case):
        self.case, self.settings, self.hauls, self.highs = case, case.settings, Hauls(case), highspy.Highs()
        self.highs.silent()
        self.real, self.money, self.terms = self.settings["periods"], [], defaultdict(list)
        self.periods = range(1, self.real + self.settings["extra_periods"] + 1)
        self.units, self.types = ({row[name]: row for row in self.rows(f"{name}s")} for name in ("unit", "log_type"))
        self.yields = defaultdict(lambda: defaultdict(list))
        for row in self.rows("yields"):
            if row["m3_per_ha"]:
                self.yields[row["unit"]][row["strategy"]].append(row)
        self.nodes = {row["customer"]: row["node"] for row in self.rows("customers")}
        self.shares = {(r["log_type"], r["sold_as"], r["customer"]): r["share"] for r in self.rows("downgrades")}
        demands = sorted(self.rows("demands"), key=lambda row: row["period"] is not None)
        self.demands = {
            t: {(row["customer"], row["log_type"]): row for row in demands if row["period"] in (None, t)}.values()
            for t in self.periods
        }
        for crew in self.rows("crews"):
            self.add_crew(crew)
        for unit in self.units.values():
            self.add_unit(unit)
        self.add_logs()
        self.add_customers()

    def rows(self, table):
        return records(self.case[table])

    def amount(self, is_binary=False):
        return self.highs.addBinary() if is_binary else self.highs.addVariable()

    def total(self, *key):
        return self.highs.qsum(self.terms[key], 0)

    def require(self, row):
        self.highs.addConstr(row)

    def add_crew(self, crew):
        name, own = crew["crew"], {row["unit"]: row for row in self.rows("rates") if row["crew"] == crew["crew"]}
        rates = {unit: rate for unit in self.units if (rate := own.get(unit, own.get(None))) and rate["m3_per_day"]}
        given = {row["period"]: row["days"] for row in self.rows("availability") if row["crew"] == name}
        places = list(dict.fromkeys([crew["unit"], *rates]))
        self.terms["ends", name, crew["unit"], 0].append(1)
        for t in self.periods:
            days = given.get(t, self.settings["days_per_period"])
            for here in places:
                arcs = [self.add_arc(crew, t, days, here, there) for there in places if there == here or there in rates]
                self.require(
                    self.highs.qsum(arc for arc in arcs if arc is not None) - self.total("ends", name, here, t - 1) == 0
                )
            for unit, rate in rates.items():
                self.add_work(name, t, days, self.units[unit], rate)

    def add_arc(self, crew, t, days, here, there):
        name, moves = crew["crew"], here != there
        km = self.hauls.km(self.units[here]["node"], self.units[there]["node"]) if here and moves else 0
        if km == math.inf or (left := days - moves * (crew["move_days"] + km * crew["move_days_per_km"])) < 0:
            return None
        arc = self.amount(t <= self.real)
        self.money.append(-moves * (crew["move_cost"] + km * crew["move_cost_per_km"]) * arc)
        self.terms["ends", name, there, t].append(arc)
        self.terms["crews", there, t].append(arc)
        self.terms["entries", there].append(moves * arc)
        parts = {unit: self.amount() for unit in {here, there}}
        self.require(self.highs.qsum(parts.values()) <= left * arc)
        for unit, part in parts.items():
            self.terms["days", name, unit, t].append(part)
            self.terms["present", unit, t].append(arc)
        return arc

    def add_work(self, crew, t, days, unit, rate):
        name, mode, kits = unit["unit"], self.settings["strategies"], defaultdict(list)
        if not (self.yields[name] and unit["first_period"] <= t <= (unit["last_period"] or t)):
            return
        m3_ha = unit["volume_m3_ha"] or max(sum(row["m3_per_ha"] for row in own) for own in self.yields[name].values())
        for strategy, rows in self.yields[name].items():
            ha = (work := self.amount()) * (rate["m3_per_day"] / m3_ha)
            types = frozenset(row["log_type"] for row in rows)
            kits[{"one": strategy, "complementary": types}.get(mode) if t <= self.real else None].append(work)
            self.money.append(-rate["cost_per_m3"] * m3_ha * ha)
            self.terms["cut", name, t <= self.real].append(ha)
            for row in rows:
                self.terms["made", name, row["log_type"], row["sed_cm"], t].append(row["m3_per_ha"] * ha)
        self.require(self.highs.qsum(w for own in kits.values() for w in own) <= self.total("days", crew, name, t))
        if len(kits) > 1:
            chosen = [self.amount(True) for _ in kits]
            self.require(self.highs.qsum(chosen) <= 1)
            for own, is_chosen in zip(kits.values(), chosen, strict=True):
                self.require(self.highs.qsum(own) <= days * is_chosen)

    def add_unit(self, unit):
        name, area_ha = unit["unit"], unit["area_ha"]
        starters = sum(crew["unit"] == name for crew in self.rows("crews"))
        left_ha, last_ha = self.amount(), self.amount()
        self.require(left_ha + self.total("cut", name, True) == area_ha)
        self.require(last_ha + self.total("cut", name, False) == left_ha)
        self.money.append(unit["residual_per_ha"] * last_ha)
        for t in self.periods:
            self.require(self.total("present", name, t) <= unit["max_crews"])
        if not starters:
            self.require(area_ha - last_ha <= area_ha * self.total("entries", name))
        if unit["must_finish"]:
            self.require(self.total("entries", name) <= unit["max_crews"] - starters)
        is_finished, is_spared = self.amount(True), self.amount(True)
        self.require(is_finished + is_spared + self.total("crews", name, self.real) >= 1)
        self.require(left_ha <= area_ha * (1 - is_finished))
        least_ha = area_ha + starters if unit["must_finish"] else min(area_ha, self.settings["min_remnant_ha"])
        self.require(left_ha >= least_ha * is_spared)

    def add_logs(self):
        stocks = {(row["unit"], row["log_type"]): row for row in self.rows("stocks")}
        for row in stocks.values():
            self.terms["made", row["unit"], row["log_type"], row["sed_cm"], 1].append(row["volume_m3"])
        for pile in dict.fromkeys(key[1:4] for key in list(self.terms) if key[0] == "made"):
            before, kind = 0, self.types[pile[1]]
            for t in self.periods:
                held, gone = self.amount(), list(self.sales(*pile, t))
                if kind["leave_cost_per_m3"] is not None:
                    gone.append(self.amount())
                    self.money.append(-kind["leave_cost_per_m3"] * gone[-1])
                self.require(held + self.highs.qsum(gone, 0) - self.total("made", *pile, t) - before == 0)
                self.terms["held", pile[0], t].append(before := held)
                self.terms["held", *pile[:2], t].append(held)
            self.money.append(kind["residual_per_m3"] * held)
        for (unit, row), (name, kind) in product(self.units.items(), self.types.items()):
            stock = stocks.get((unit, name), {"max_m3": None, "volume_m3": 0})
            most = kind["max_stock_m3"] if stock["max_m3"] is None else stock["max_m3"]
            for t in self.periods:
                if name == next(iter(self.types)):
                    self.require(self.total("held", unit, t) <= row["max_stock_m3"])
                if most is not None:
                    self.require(self.total("held", unit, name, t) <= most)
            if self.settings["downgrade_only_stock"]:
                self.require(self.total("downgraded", unit, name) <= stock["volume_m3"])

    def sales(self, unit, kind, sed_cm, t):
        for demand in self.demands[t]:
            customer, sold_as = demand["customer"], demand["log_type"]
            share = self.shares.get((kind, sold_as, customer), self.shares.get((kind, sold_as, None), kind == sold_as))
            if not share:
                continue
            haul = self.hauls.cost_per_m3(self.units[unit]["node"], self.nodes[customer], sold_as)
            if haul is not None:
                yield (m3 := self.amount())
                self.money.append(share * (demand["price_per_m3"] - haul) * m3)
                self.terms["sold", customer, sold_as, t].append(float(share) * m3)
                self.terms["diameters", customer, sold_as].append(share * (sed_cm or 0) * m3)
                self.terms["downgraded", unit, kind].append((kind != sold_as) * m3)

    def limit(self, excess, penalty):
        if penalty is not None:
            excess = excess - (paid := self.amount())
            self.money.append(-penalty * paid)
        self.require(excess <= 0)

    def add_customers(self):
        for t, demands in self.demands.items():
            for demand in demands:
                m3, short = self.total("sold", demand["customer"], demand["log_type"], t), demand["short_penalty"]
                self.limit(demand["min_m3"] - m3, max(demand["price_per_m3"], 0) if short is None else short)
                if demand["max_m3"] is not None:
                    self.limit(m3 - demand["max_m3"], demand["excess_penalty"])
        for mix, (side, sign) in product(self.rows("mixes"), (("min", -1), ("max", 1))):
            customer, name = mix["customer"], mix["log_type"]
            sold = {t: self.total("sold", customer, name, t) for t in self.periods}
            if (cm := mix[f"{side}_sed_cm"]) is not None:
                excess = self.total("diameters", customer, name) - cm * self.highs.qsum(sold.values())
                self.limit(sign * excess, mix["sed_penalty"])
            kin = [other for other, row in self.types.items() if row["group"] == self.types[name]["group"]]
            for t in self.periods if (share := mix[f"{side}_fraction"]) is not None else ():
                whole = self.highs.qsum(self.total("sold", customer, other, t) for other in kin)
                self.limit(sign * (sold[t] - share * whole), mix["fraction_penalty"])
