"""The annual plan as one compact MIP, to test the planner against.

It shares no code with the planner, so that the two do not share a mistake. It is written to be compared with rules
R1 to R12 line by line, and is far too slow for anything above a dozen sites.

`tables` is always a case in the clean form: a dict from table name to DataFrame.
"""

import math
from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

import highspy
import networkx as nx
import pandas as pd

DAY = timedelta(days=1)
EARTH_RADIUS_KM = 6371.0088
NOISE_KM = 1e-6  # a sum of road lengths must not miss the edge of a tariff band by rounding
NOISE_M3 = 1e-4  # a level that is short by less than this counts as filled
SOLVER_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    # At the default, a site that is cut "0.000001 times" could yield more than NOISE_M3.
    "mip_feasibility_tolerance": 1e-8,
}

# The table, its column for the first day of something, and its column for the last.
DATED_COLUMNS = (
    ("sites", "earliest_start", None),
    ("site_windows", "start", "end"),
    ("orders", "start", "end"),
    ("roads", "opens", None),
    ("road_closures", "start", "end"),
    ("storages", None, "closes"),
    ("machines", "available_from", "available_to"),
)


class Optimum(NamedTuple):
    """The answer to the whole objective."""

    floors: dict  # priority -> the least m³ that the plan has to deliver
    volumes: dict  # priority -> the most m³ that can be delivered, given the floors of the priorities above
    profit: float


def best_volume(tables, priority, floors):
    """The most m³ deliverable at `priority`, or None if no plan meets `floors` (priority -> least m³)."""
    model = Model(Case(tables), floors)
    return model.maximise(model.delivered_at(priority))


def best_profit(tables, floors):
    """The highest profit, or None if no plan meets `floors` (priority -> least m³)."""
    model = Model(Case(tables), floors)
    return model.maximise(model.profit())


def solve(tables, tolerance=0.005):
    """Settle the priorities from the highest down, then the profit. None if the rules allow no plan at all."""
    floors, volumes = {}, {}
    for priority, ordered_m3 in sorted(Case(tables).contracted_m3().items(), reverse=True):
        best_m3 = best_volume(tables, priority, floors)
        if best_m3 is None:
            return _no_plan(floors)
        volumes[priority] = best_m3
        floors[priority] = ordered_m3 if best_m3 >= ordered_m3 - NOISE_M3 else (1 - tolerance) * best_m3
    profit = best_profit(tables, floors)
    return _no_plan(floors) if profit is None else Optimum(floors, volumes, profit)


def _no_plan(floors):
    """Floors come from a plan that meets them, so only the first solve can truly be infeasible."""
    if floors:
        raise RuntimeError(f"HiGHS finds no plan for floors that it has just reached: {floors}")


class Span(NamedTuple):
    """Whole days, both ends included."""

    start: date
    end: date

    def days(self):
        return [self.start + n * DAY for n in range((self.end - self.start).days + 1)]

    def holds(self, other):
        return self.start <= other.start and other.end <= self.end

    def overlaps(self, other):
        return self.start <= other.end and other.start <= self.end


class Row(dict):
    """The filled cells of a table row. A blank cell and an absent column are the same thing."""

    def number(self, column, default=0.0):
        return float(self.get(column, default))

    def flag(self, column):
        return str(self.get(column)).lower() in ("1", "1.0", "true", "yes")

    def day(self, column, default=None):
        return date.fromisoformat(self[column]) if column in self else default

    def span(self, first="start", last="end"):
        return Span(self.day(first, date.min), self.day(last, date.max))


def _filled(cells):
    return Row((column, value) for column, value in cells if not pd.isna(value) and value != "")


class Case:
    """What the tables say about periods, sites, machines and hauls, before anything is decided."""

    def __init__(self, tables):
        self._rows = {
            name: [_filled(record.items()) for record in frame.to_dict("records")] for name, frame in tables.items()
        }
        self._ways = {}  # destination and period -> km from each node
        self.settings = _filled((row["key"], row.get("value")) for row in self.rows("settings"))
        self.sites = self._by_id("sites", "site")
        self.orders = self._by_id("orders", "order")
        self.customers = self._by_id("customers", "customer")
        self.storages = self._by_id("storages", "storage")
        self.machines = self._by_id("machines", "machine")
        self.assortments = self._by_id("assortments", "assortment")
        self.nodes = self._by_id("nodes", "node")
        self.rates = {(row["machine"], row["method"]): row for row in self.rows("machine_rates")}
        self.stand_m3 = {site: defaultdict(float) for site in self.sites}
        for row in self.rows("site_volumes"):
            self.stand_m3[row["site"]][row["assortment"]] += row.number("volume_m3")
        self.site_m3 = {site: sum(stand.values()) for site, stand in self.stand_m3.items()}
        self.road_lead = self.settings.number("road_lead_days") * DAY
        self.periods = self._periods()
        self._networks = {period: self._open_roads(period) for period in self.periods}

    def rows(self, table):
        return self._rows.get(table, [])

    def _by_id(self, table, column):
        return {row[column]: row for row in self.rows(table)}

    def _change_days(self):
        for table, first, last in DATED_COLUMNS:
            for row in self.rows(table):
                if first in row:
                    yield row.day(first)
                if last in row:
                    yield row.day(last) + DAY

    def _periods(self):
        horizon = self.settings.span()
        days = set(horizon.days())
        starts = {horizon.start, *(day for day in days if day.day == 1), *self._change_days()} & days
        if any("requires" in site for site in self.sites.values()):
            starts |= {day + self.road_lead for day in starts} & days
        starts = sorted(starts)
        ends = [day - DAY for day in starts[1:]] + [horizon.end]
        return [Span(start, end) for start, end in zip(starts, ends, strict=True)]

    def contracted_m3(self):
        """The volume ordered at each priority above 0."""
        volumes = defaultdict(float)
        for order in self.orders.values():
            if order.number("priority") > 0:
                volumes[int(order.number("priority"))] += order.number("volume_m3")
        return volumes

    def surplus_price(self, assortment):
        return self.assortments.get(assortment, Row()).number("surplus_price")

    def may_cut(self, site, period):
        """R3. Windows form a union, so a period is tested day by day."""
        if period.start < self.sites[site].day("earliest_start", date.min):
            return False
        windows = [row.span() for row in self.rows("site_windows") if row["site"] == site]
        return not windows or all(any(start <= day <= end for start, end in windows) for day in period.days())

    def storage_is_open(self, storage, period):
        return period.end <= self.storages[storage].day("closes", date.max)

    def is_available(self, machine, period):
        return self.machines[machine].span("available_from", "available_to").holds(period)

    def working_hours(self, machine, period):
        if not self.is_available(machine, period):
            return 0.0
        row = self.machines[machine]
        working_days = sum(day.weekday() < row.number("days_per_week", 5) for day in period.days())
        return working_days * row.number("hours_per_day")

    def pace_m3(self, method, period):
        """R4. What the slowest and the fastest machine at hand would cut in the whole period."""
        outputs_m3 = [
            rate.number("productivity_m3_h") * self.working_hours(machine, period)
            for (machine, rated_method), rate in self.rates.items()
            if rated_method == method and self.is_available(machine, period)
        ]
        return min(outputs_m3, default=0.0), max(outputs_m3, default=0.0)

    def _is_open(self, road, period):
        if road.day("opens", date.min) > period.start:
            return False
        closures = [row for row in self.rows("road_closures") if row.span().overlaps(period)]
        return not any(_closes(closure, road) for closure in closures)

    def _open_roads(self, period):
        network = nx.MultiGraph()
        for road in self.rows("roads"):
            if self._is_open(road, period):
                network.add_edge(road["from_node"], road["to_node"], km=road.number("length_km"))
        return network

    def distance_km(self, origin, destination, period):
        """R12. The shortest way between two nodes, or None if there is none."""
        if origin == destination:
            return 0.0
        if not self.rows("roads"):
            straight_km = great_circle_km(self.nodes[origin], self.nodes[destination])
            return straight_km * self.settings.number("detour_factor", 1.5)
        if (destination, period) not in self._ways:
            network = self._networks[period]
            is_on_road = destination in network
            ways = nx.shortest_path_length(network, destination, weight="km") if is_on_road else {}
            self._ways[destination, period] = ways
        return self._ways[destination, period].get(origin)

    def haul_cost_per_m3(self, origin, destination, assortment, period):
        """R12. None if there is no way, or no tariff row for its length."""
        km = self.distance_km(origin, destination, period)
        if km is None:
            return None
        own = [row for row in self.rows("tariffs") if row.get("assortment") == assortment]
        general = [row for row in self.rows("tariffs") if "assortment" not in row]
        costs = [
            row.number("per_m3") + row.number("per_m3_km") * km
            for row in own or general
            if row.number("min_km") - NOISE_KM <= km <= row.number("max_km", math.inf) + NOISE_KM
        ]
        return min(costs, default=None)


def _closes(closure, road):
    column = "road" if "road" in closure else "road_class"
    return closure[column] == road.get(column)


def great_circle_km(here, there):
    """From the chord between the two points, which stays accurate over short distances."""
    return 2 * EARTH_RADIUS_KM * math.asin(math.dist(_on_unit_sphere(here), _on_unit_sphere(there)) / 2)


def _on_unit_sphere(node):
    lon, lat = math.radians(node.number("lon")), math.radians(node.number("lat"))
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


class Haul(NamedTuple):
    """A possible flow of wood. Two of site, storage and order are filled."""

    period: Span
    assortment: str
    site: str | None
    storage: str | None
    order: str | None


class Model:
    """The rules as rows of a MIP.

    A run is marked by a binary on its first period and another on its last. The solver may mark a run that is longer
    than the cutting, with nothing cut at an end. That gains nothing: each rule that the longer run obeys, the true
    one obeys too.
    """

    def __init__(self, case, floors):
        self.case = case
        self.highs = highspy.Highs()
        for option, value in SOLVER_OPTIONS.items():
            _check(self.highs.setOptionValue(option, value), f"set {option}")
        self.add_variables()
        for site in case.sites:
            self.cut_whole_in_one_run(site)
            self.keep_pace(site)
            self.ship_what_arises(site)
            self.wait_for_road(site)
            self.cut_for_a_reason(site)
        self.spare_neighbours()
        self.keep_allowable_cut()
        self.match_cut_with_work()
        self.limit_machines()
        self.limit_orders()
        for storage in case.storages:
            self.keep_stock(storage)
        for priority, floor_m3 in floors.items():
            self.require(self.delivered_at(priority) >= floor_m3)

    def add_variables(self):
        case, binary, amount = self.case, self.add_binary, self.highs.addVariable
        site_periods = [(site, period) for site in case.sites for period in case.periods]
        self.is_cut = {site: binary() for site in case.sites}
        self.is_first = {key: binary() for key in site_periods}
        self.is_last = {key: binary() for key in site_periods}
        self.in_run = {key: amount(ub=int(case.may_cut(*key))) for key in site_periods}  # R3
        self.cut_m3 = {key: amount() for key in site_periods}
        self.work_m3 = {
            (machine, method, period): amount() for machine, method in case.rates for period in case.periods
        }
        costs = {haul: self.price_haul(haul) for period in case.periods for haul in self.allowed_hauls(period)}
        self.haul_cost_per_m3 = {haul: cost for haul, cost in costs.items() if cost is not None}  # R12
        self.hauled_m3 = {haul: amount() for haul in self.haul_cost_per_m3}
        self.hauls_by = {}  # field names -> their values -> variables, filled as `hauled` needs it

    def add_binary(self):
        variable = self.highs.addVariable(ub=1)
        _check(self.highs.changeColIntegrality(variable.index, highspy.HighsVarType.kInteger), "add a binary")
        return variable

    def allowed_hauls(self, period):
        """R10, R11. An order takes its assortment in its window; a site uses the storage it names, while open."""
        case = self.case
        orders = {order: row["assortment"] for order, row in case.orders.items() if row.span().holds(period)}
        storages = [storage for storage in case.storages if case.storage_is_open(storage, period)]
        for site, row in case.sites.items():
            stand = case.stand_m3[site]
            yield from (Haul(period, wood, site, None, order) for order, wood in orders.items() if wood in stand)
            if row.get("storage") in storages:
                yield from (Haul(period, wood, site, row["storage"], None) for wood in stand)
        for storage in storages:
            yield from (Haul(period, wood, None, storage, order) for order, wood in orders.items())

    def price_haul(self, haul):
        case = self.case
        origin = case.storages[haul.storage] if haul.site is None else case.sites[haul.site]
        if haul.order is None:
            destination = case.storages[haul.storage]
        else:
            destination = case.customers[case.orders[haul.order]["customer"]]
        return case.haul_cost_per_m3(origin["node"], destination["node"], haul.assortment, haul.period)

    def require(self, constraint):
        self.highs.addConstr(constraint)  # raises unless HiGHS accepts the row as it stands

    def total(self, terms):
        return self.highs.qsum(terms)

    def hauled(self, **fields):
        """The m³ on all hauls that have these fields."""
        names = tuple(fields)
        if names not in self.hauls_by:
            self.hauls_by[names] = defaultdict(list)
            for haul, m3 in self.hauled_m3.items():
                self.hauls_by[names][tuple(getattr(haul, name) for name in names)].append(m3)
        return self.total(self.hauls_by[names][tuple(fields.values())])

    def cut_whole_in_one_run(self, site):
        """R1, and the run that R3, R4 and R7 speak of."""
        periods, is_cut = self.case.periods, self.is_cut[site]
        self.require(self.total(self.cut_m3[site, period] for period in periods) == self.case.site_m3[site] * is_cut)
        self.require(self.total(self.is_first[site, period] for period in periods) == is_cut)
        self.require(self.total(self.is_last[site, period] for period in periods) == is_cut)
        for period in periods:
            ended = self.ended_before(site, period.start)
            self.require(self.in_run[site, period] == self.begun_by(site, period.start) - ended)

    def begun_by(self, site, day):
        return self.total(self.is_first[site, period] for period in self.case.periods if period.start <= day)

    def ended_before(self, site, day):
        return self.total(self.is_last[site, period] for period in self.case.periods if period.end < day)

    def keep_pace(self, site):
        """R4."""
        row = self.case.sites[site]
        for period in self.case.periods:
            key = site, period
            slowest_m3, fastest_m3 = self.case.pace_m3(row["method"], period)
            most_m3 = min(fastest_m3 * row.number("max_machines", 1), self.case.site_m3[site])
            self.require(self.cut_m3[key] <= most_m3 * self.in_run[key])
            self.require(self.cut_m3[key] >= slowest_m3 * (self.in_run[key] - self.is_first[key] - self.is_last[key]))

    def ship_what_arises(self, site):
        """R2. What is not shipped is surplus."""
        for assortment, volume_m3 in self.case.stand_m3[site].items():
            share = volume_m3 / self.case.site_m3[site]
            for period in self.case.periods:
                shipped_m3 = self.hauled(site=site, assortment=assortment, period=period)
                self.require(shipped_m3 <= share * self.cut_m3[site, period])

    def wait_for_road(self, site):
        """R7. A site that has begun by some day had its road finished the lead time before that day."""
        road = self.case.sites[site].get("requires")
        if road is not None:
            for day, _ in self.case.periods:
                self.require(self.begun_by(site, day) <= self.ended_before(road, day - self.case.road_lead))

    def cut_for_a_reason(self, site):
        """R5, and the part of R7 that forbids a road to nowhere."""
        sites = self.case.sites
        if sites[site].flag("mandatory"):
            self.require(self.is_cut[site] == 1)
        elif sites[site].flag("infrastructure"):
            served = self.total(self.is_cut[other] for other, row in sites.items() if row.get("requires") == site)
            self.require(self.is_cut[site] <= served)

    def spare_neighbours(self):
        """R6."""
        for pair in self.case.rows("adjacency"):
            self.require(self.is_cut[pair["site"]] + self.is_cut[pair["neighbour"]] <= 1)

    def keep_allowable_cut(self):
        """R8."""
        for limit in self.case.rows("allowable_cut"):
            fields = limit.keys() & {"lease", "category", "method", "species_group"}
            sites = [site for site, row in self.case.sites.items() if all(row.get(f) == limit[f] for f in fields)]
            cut_m3 = self.total(self.case.site_m3[site] * self.is_cut[site] for site in sites)
            self.require(cut_m3 <= limit.number("max_volume_m3"))

    def match_cut_with_work(self):
        """R9. Per method and period, the cut equals the machines' work."""
        cut_m3, work_m3 = defaultdict(list), defaultdict(list)
        for (site, period), m3 in self.cut_m3.items():
            cut_m3[self.case.sites[site]["method"], period].append(m3)
        for (_, method, period), m3 in self.work_m3.items():
            work_m3[method, period].append(m3)
        for key in cut_m3 | work_m3:
            self.require(self.total(cut_m3[key]) == self.total(work_m3[key]))

    def limit_machines(self):
        """R9. Hours per machine and period, and volume per machine and method."""
        hours = defaultdict(list)
        for (machine, method, period), m3 in self.work_m3.items():
            hours[machine, period].append(m3 / self.case.rates[machine, method].number("productivity_m3_h"))
        for (machine, period), used in hours.items():
            self.require(self.total(used) <= self.case.working_hours(machine, period))
        for (machine, method), rate in self.case.rates.items():
            if "max_volume_m3" in rate:
                work_m3 = self.total(self.work_m3[machine, method, period] for period in self.case.periods)
                self.require(work_m3 <= rate.number("max_volume_m3"))

    def limit_orders(self):
        """R10."""
        for order, row in self.case.orders.items():
            self.require(self.hauled(order=order) <= row.number("volume_m3"))

    def keep_stock(self, storage):
        """R11. Nothing moves after `closes`, so a storage that is empty at the end was empty by then."""
        row = self.case.storages[storage]
        assortments = dict.fromkeys(haul.assortment for haul in self.hauled_m3 if haul.storage == storage)
        stock_m3 = {assortment: self.total([]) for assortment in assortments}
        for period in self.case.periods:
            for assortment in assortments:
                here = {"storage": storage, "assortment": assortment, "period": period}
                intake_m3, sold_m3 = self.hauled(**here, order=None), self.hauled(**here, site=None)
                stock_m3[assortment] = stock_m3[assortment] + intake_m3 - sold_m3
                self.require(stock_m3[assortment] >= 0)
            if "capacity_m3" in row:
                self.require(self.total(stock_m3.values()) <= row.number("capacity_m3"))
        self.require(self.total(stock_m3.values()) == 0)
        if "max_throughput_m3" in row:
            self.require(self.hauled(storage=storage, order=None) <= row.number("max_throughput_m3"))

    def delivered_at(self, priority):
        orders = [order for order, row in self.case.orders.items() if row.number("priority") == priority]
        return self.total(self.hauled(order=order) for order in orders)

    def profit(self):
        case = self.case
        sales = self.total(row.number("price_per_m3") * self.hauled(order=order) for order, row in case.orders.items())
        surplus_value = self.total(
            case.surplus_price(assortment) * (m3 * self.is_cut[site] - self.hauled(site=site, assortment=assortment))
            for site, stand in case.stand_m3.items()
            for assortment, m3 in stand.items()
        )
        site_costs = self.total(
            (row.number("harvest_cost") + row.number("road_cost")) * self.is_cut[site]
            for site, row in case.sites.items()
        )
        machine_costs = self.total(
            case.rates[machine, method].number("cost_per_m3") * m3 for (machine, method, _), m3 in self.work_m3.items()
        )
        hauls = self.total(self.haul_cost_per_m3[haul] * m3 for haul, m3 in self.hauled_m3.items())
        handling = self.total(
            row.number("handling_cost_per_m3") * self.hauled(storage=storage, order=None)
            for storage, row in case.storages.items()
        )
        return sales + surplus_value - site_costs - machine_costs - hauls - handling

    def maximise(self, objective):
        """The proven maximum, or None if the rows cannot be met. Any other outcome raises. Call it once."""
        columns, coefficients = objective.unique_elements()
        _check(self.highs.changeColsCost(len(columns), columns, coefficients), "set the objective")
        _check(self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize), "set the sense")
        _check(_run_alone(self.highs), "solve")
        status = self.highs.getModelStatus()
        # The rows bound every variable, so "unbounded or infeasible" means infeasible.
        if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS stopped with: {self.highs.modelStatusToString(status)}")
        return self.highs.getObjectiveValue()


def _run_alone(highs):
    """HiGHS keeps the thread count of its first solve and refuses any other, and the planner may have its own."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        return highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _check(status, action):
    """HiGHS reports a failure only in its return value, and may leave the model's status at "optimal"."""
    if status != highspy.HighsStatus.kOk:
        raise RuntimeError(f"HiGHS could not {action}: {status}")
