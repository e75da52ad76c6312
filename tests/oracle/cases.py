"""Seeded synthetic cases, small enough for the compact MIP to solve in a blink.

A plain case mixes the rules at random, so that each one binds in some seeds; a few seeds are infeasible. A twist
forces one feature that chance would seldom make decisive.
"""

import itertools
import random
from datetime import date, timedelta

import pandas as pd

DAY = timedelta(days=1)
PRICES_PER_M3 = {"sawlog": 85, "pulpwood": 50, "fuelwood": 35}
METHODS = ("clear_cut", "thinning")
SITE_CLASSES = {
    "lease": ("north", "south"),
    "category": ("production", "protective"),
    "species_group": ("coniferous", "deciduous"),
}
JUNCTIONS = ("J1", "J2", "J3", "J4")

# These tables keep their columns even if they have no rows, or a column is all blank.
KEPT_COLUMNS = {
    "orders": ("order", "customer", "assortment", "volume_m3", "price_per_m3", "start", "end", "priority"),
    "tariffs": ("assortment", "min_km", "max_km", "per_m3", "per_m3_km"),
}


def random_case(seed, twist=None):
    """A case in the clean form, as table name -> DataFrame. `twist` is None or one of TWISTS."""
    if twist is not None and twist not in TWISTS:
        raise ValueError(f"unknown twist {twist!r}; choose from {', '.join(TWISTS)}")
    draft = Draft(seed, twist)
    for add in (_add_sites, _add_site_rules, _add_machines, _add_market, _add_storages, _add_roads, _add_tariffs):
        add(draft)
    if twist is not None:
        _TWISTS[twist](draft)
    return draft.tables()


class Draft:
    """A case in the making: its dice, its calendar and its rows.

    Every date comes from a short list of change days, for otherwise each would begin a period of its own.
    """

    def __init__(self, seed, twist):
        self.dice = random.Random(f"{seed} {twist}")
        self.twist = twist
        self.has_road_sites = twist in ("road_chain", "adjacent_across_roads") or self.chance(0.35)
        self.road_lead_days = self.dice.choice((0, 3, 7, 10))
        self.assortments = list(PRICES_PER_M3)[: self.dice.randint(2, 3)]
        self.rows = {}
        self._draw_calendar()
        settings = {"start": self.start, "end": self.end, "road_lead_days": self.road_lead_days}
        for key, value in settings.items():
            self.add("settings", key=key, value=str(value))

    def _draw_calendar(self):
        doubled = self.has_road_sites and self.road_lead_days > 0  # the lead time splits every period in two
        month_count = self.dice.randint(2, 3 if doubled else 4)
        first_month = 12 - self.dice.randrange(month_count - 1) if self.twist == "new_year" else self.dice.randint(1, 9)
        year = self.dice.choice((2027, 2028))
        months = range(first_month - 1, first_month + month_count)
        firsts = [date(year + month // 12, month % 12 + 1, 1) for month in months]
        self.start = firsts[0] + self.dice.choice((0, 0, 9)) * DAY
        self.end = firsts[-1] - self.dice.choice((1, 1, 8)) * DAY
        self.day_count = (self.end - self.start).days + 1
        extra_count = (self.dice.randint(4, 5) if doubled else self.dice.randint(6, 9)) - month_count
        other_days = [day for n in range(1, self.day_count) if (day := self.start + n * DAY).day != 1]
        self.change_days = sorted(firsts[1:-1] + self.dice.sample(other_days, extra_count))

    def chance(self, probability):
        return self.dice.random() < probability

    def maybe(self, probability, value):
        return value if self.chance(probability) else None

    def part_of(self, whole, least, most):
        return round(whole * self.dice.uniform(least, most))

    def first_day(self):
        """A day for something to begin, early rather than late."""
        return min(self.dice.choices(self.change_days, k=2))

    def last_day(self):
        """A day for something to end, late rather than early."""
        return max(self.dice.choices(self.change_days, k=2)) - DAY

    def window(self):
        """A start and an end, which may stick out of the horizon."""
        overhang = self.dice.choice((0, 0, 5)) * DAY
        edges = [self.start - overhang, *self.change_days, self.end + DAY + overhang]
        start, day_after = sorted(self.dice.sample(edges, 2))
        return {"start": start, "end": day_after - DAY}

    def __getitem__(self, table):
        return self.rows.setdefault(table, [])

    def add(self, table, **cells):
        self[table].append(cells)
        return cells

    def drop(self, *tables):
        for table in tables:
            self[table].clear()

    def update(self, table, **cells):
        for row in self[table]:
            row.update(cells)

    def volume_m3(self, sites=None, assortment=None):
        """What stands on these sites, or on all."""
        names = {site["site"] for site in (self["sites"] if sites is None else sites)}
        rows = [row for row in self["site_volumes"] if row["site"] in names]
        return sum(row["volume_m3"] for row in rows if assortment in (None, row["assortment"]))

    def tables(self):
        """Optional tables and columns with nothing in them are left out, as a user would leave them out."""
        return {
            name: _frame(rows, KEPT_COLUMNS.get(name, ()))
            for name, rows in self.rows.items()
            if rows or name in KEPT_COLUMNS
        }


def _frame(rows, kept_columns):
    filled = [{column: _cell(value) for column, value in row.items() if value is not None} for row in rows]
    return pd.DataFrame(filled, columns=list(dict.fromkeys(itertools.chain(kept_columns, *filled))))


def _cell(value):
    return value.isoformat() if isinstance(value, date) else value


def _add_node(draft, node):
    lon, lat = draft.dice.uniform(32.0, 33.0), draft.dice.uniform(61.0, 61.5)
    draft.add("nodes", node=node, lon=round(lon, 4), lat=round(lat, 4))
    return node


def _add_sites(draft):
    least = {"road_chain": 5, "adjacent_across_roads": 5, "dense_adjacency": 6}.get(draft.twist, 4)
    methods = METHODS[: draft.dice.randint(1, 2)]
    for number in range(1, draft.dice.randint(least, 7) + 1):
        site = draft.add("sites", site=f"S{number}", node=_add_node(draft, f"N{number}"))
        site.update({field: draft.dice.choice(values) for field, values in SITE_CLASSES.items()})
        site.update(method=draft.dice.choice(methods), max_machines=draft.maybe(0.1, 2))
        # The first site holds every assortment, so that each one that is ordered stands somewhere.
        count = len(draft.assortments) if number == 1 or draft.chance(0.75) else 1
        for assortment in draft.dice.sample(draft.assortments, count):
            draft.add("site_volumes", site=site["site"], assortment=assortment, volume_m3=draft.dice.randint(60, 420))
        volume_m3 = draft.volume_m3([site])
        site["harvest_cost"] = draft.part_of(volume_m3, 3, 14)
        site["road_cost"] = draft.maybe(0.4, draft.part_of(volume_m3, 1, 8))


def _add_site_rules(draft):
    sites = draft["sites"]
    for site in sites:
        for _ in range(draft.dice.choice((0, 0, 0, 1, 2))):
            draft.add("site_windows", site=site["site"], **draft.window())
        site["earliest_start"] = draft.maybe(0.15, draft.first_day())
    if draft.has_road_sites:
        road, *behind = draft.dice.sample(sites, draft.dice.randint(2, 3))
        # An ordinary site may open the way to another as well.
        _make_road(draft, road, behind, infrastructure=draft.chance(0.8))
    if draft.twist is None and draft.chance(0.4):
        draft.dice.choice(sites)["mandatory"] = 1
    for pair in draft.dice.sample(list(itertools.combinations(sites, 2)), draft.dice.choice((0, 0, 1, 2))):
        _make_adjacent(draft, *draft.dice.sample(pair, 2))
    for _ in range(draft.dice.choice((0, 0, 1, 2))):
        _add_allowable_cut(draft)


def _make_road(draft, road, behind, infrastructure=True):
    """A road line holds little wood, which leaves time to cut what lies behind it."""
    road["infrastructure"] = int(infrastructure)
    road["harvest_cost"] //= 3
    for row in draft["site_volumes"]:
        if row["site"] == road["site"]:
            row["volume_m3"] = max(10, row["volume_m3"] // 4)
    for site in behind:
        site["requires"] = road["site"]


def _make_adjacent(draft, site, neighbour):
    draft.add("adjacency", site=site["site"], neighbour=neighbour["site"])


def _add_allowable_cut(draft):
    example = draft.dice.choice(draft["sites"])
    fields = {field: example[field] for field in draft.dice.sample([*SITE_CLASSES, "method"], draft.dice.randint(0, 2))}
    if any(row.keys() - {"max_volume_m3"} == fields.keys() for row in draft["allowable_cut"]):
        return
    matching = [site for site in draft["sites"] if fields.items() <= site.items()]
    draft.add("allowable_cut", **fields, max_volume_m3=draft.part_of(draft.volume_m3(matching), 0.5, 1.0))


def _add_machines(draft):
    """Size the fleet against the standing volume: from too small for it, to idle most of the time."""
    count = draft.dice.randint(1, 3)
    fleet_m3 = draft.volume_m3() * draft.dice.choice((0.7, 1.0, 1.5, 2.0, 3.0))
    has_twins = count > 1 and draft.chance(0.4)
    for _ in range(count - has_twins):
        _add_machine(draft, fleet_m3 / count)
    if has_twins:
        _add_twin(draft, draft.dice.choice(draft["machines"]))


def _add_machine(draft, output_m3):
    """The first machine knows every method and is always there, so that most sites can be cut."""
    is_first = not draft["machines"]
    machine = draft.add("machines", machine=f"M{len(draft['machines']) + 1}", hours_per_day=draft.dice.choice((8, 10)))
    machine["days_per_week"] = draft.dice.choice((None, 4, 5, 6, 7))
    if not is_first:
        machine["available_from"] = draft.maybe(0.3, draft.first_day())
        machine["available_to"] = None if machine["available_from"] else draft.maybe(0.3, draft.last_day())
    methods = sorted({site["method"] for site in draft["sites"]})
    for method in methods if is_first or draft.chance(0.6) else [draft.dice.choice(methods)]:
        rate = draft.add("machine_rates", machine=machine["machine"], method=method)
        rate["productivity_m3_h"] = _productivity_m3_h(draft, machine, draft.part_of(output_m3, 0.7, 1.3))
        rate["cost_per_m3"] = draft.dice.randint(4, 12)
        rate["max_volume_m3"] = draft.maybe(0.15, draft.part_of(output_m3, 0.3, 0.7))


def _productivity_m3_h(draft, machine, output_m3):
    """The rate at which the machine would cut about `output_m3` over the horizon."""
    hours = draft.day_count * (machine["days_per_week"] or 5) / 7 * machine["hours_per_day"]
    return round(output_m3 / hours, 2)


def _add_twin(draft, machine):
    name = f"M{len(draft['machines']) + 1}"
    draft.add("machines", **machine | {"machine": name})
    for rate in [rate for rate in draft["machine_rates"] if rate["machine"] == machine["machine"]]:
        draft.add("machine_rates", **rate | {"machine": name})


def _add_market(draft):
    for number in range(1, draft.dice.randint(2, 3) + 1):
        draft.add("customers", customer=f"C{number}", node=_add_node(draft, f"mill{number}"))
    priorities = draft.dice.choice(((0,), (0, 0, 1), (0, 0, 1, 2), (0, 2, 5)))
    has_surplus_prices = draft.chance(0.8)
    for assortment in draft.assortments:
        if has_surplus_prices:
            draft.add("assortments", assortment=assortment, surplus_price=draft.dice.choice((-12, -4, 0, 6, 20)))
        for _ in range(draft.dice.randint(1, 3)):
            priority = draft.dice.choice(priorities)
            least, most = (0.05, 0.3) if priority else (0.15, 0.7)
            order = _add_order(draft, assortment, least, most, priority)
            if draft.chance(0.7):
                order.update(draft.window())


def _add_order(draft, assortment, least, most, priority=0):
    """An order for a share of what stands. A contract may be priced below cost, so that only its priority fills it."""
    return draft.add(
        "orders",
        order=f"O{len(draft['orders']) + 1}",
        customer=draft.dice.choice(draft["customers"])["customer"],
        assortment=assortment,
        volume_m3=max(1, draft.part_of(draft.volume_m3(assortment=assortment), least, most)),
        price_per_m3=draft.part_of(PRICES_PER_M3[assortment], 0.4 if priority else 0.8, 1.4),
        priority=priority,
    )


def _add_storages(draft):
    for number in range(1, draft.dice.choice((0, 1, 1, 2)) + 1):
        storage = draft.add("storages", storage=f"Y{number}", node=draft.dice.choice(JUNCTIONS))
        storage["capacity_m3"] = draft.maybe(0.6, draft.part_of(draft.volume_m3(), 0.02, 0.15))
        storage["max_throughput_m3"] = draft.maybe(0.25, draft.part_of(draft.volume_m3(), 0.03, 0.2))
        storage["closes"] = draft.maybe(0.4, draft.last_day())
        storage["handling_cost_per_m3"] = draft.maybe(0.7, draft.dice.randint(1, 4))
    if draft["storages"]:
        for site in draft["sites"]:
            site["storage"] = draft.maybe(0.75, draft.dice.choice(draft["storages"])["storage"])


def _add_roads(draft):
    """A ring of junctions with a spur to each site and customer, or no roads at all."""
    for junction in JUNCTIONS:
        _add_node(draft, junction)
    if draft.twist != "unreachable_site" and draft.chance(0.2):
        if draft.chance(0.5):
            draft.add("settings", key="detour_factor", value=draft.dice.choice(("1.2", "1.8")))
        return
    for here, there in itertools.pairwise((*JUNCTIONS, JUNCTIONS[0])):
        _add_road(draft, here, there, draft.dice.randint(10, 45), draft.dice.choice(("public", "forest")))
    for site in draft["sites"]:
        road_class = draft.dice.choice(("public", "forest", "winter"))
        _add_road(draft, site["node"], draft.dice.choice(JUNCTIONS), draft.dice.randint(10, 150) / 10, road_class)
    for customer in draft["customers"]:
        _add_road(draft, draft.dice.choice(JUNCTIONS), customer["node"], draft.dice.randint(2, 20), "public")
    for road in draft.dice.sample(draft["roads"], draft.dice.randint(0, 2)):
        length_km = round(road["length_km"] * draft.dice.choice((0.5, 1.6)), 1)
        _add_road(draft, road["to_node"], road["from_node"], length_km, draft.dice.choice(("public", "winter")))
    _add_closures(draft)


def _add_road(draft, from_node, to_node, length_km, road_class):
    name = f"R{len(draft['roads']) + 1}"
    draft.add("roads", road=name, from_node=from_node, to_node=to_node, length_km=length_km, road_class=road_class)


def _add_closures(draft):
    for road in draft["roads"]:
        road["opens"] = draft.maybe(0.07, draft.first_day())
    for road_class in sorted({road["road_class"] for road in draft["roads"]} - {"public"}):
        if draft.chance(0.35):
            draft.add("road_closures", road_class=road_class, **draft.window())
    for road in draft.dice.sample(draft["roads"], draft.dice.randint(0, 2)):
        draft.add("road_closures", road=road["road"], **draft.window())


def _add_tariffs(draft):
    """One flat row, or two bands that meet, overlap or leave a gap. An assortment may have a row of its own."""
    if draft.chance(0.3):
        _add_tariff(draft)
    else:
        edge_km = draft.dice.randint(25, 50)
        _add_tariff(draft, max_km=edge_km)
        _add_tariff(draft, min_km=edge_km + draft.dice.choice((-15, 0, 12)), max_km=draft.maybe(0.3, edge_km + 40))
    if draft.chance(0.35):
        _add_tariff(draft, assortment=draft.dice.choice(draft.assortments), max_km=draft.maybe(0.5, 60))


def _add_tariff(draft, **cells):
    draft.add("tariffs", per_m3=draft.dice.randint(1, 6), per_m3_km=draft.dice.randint(6, 20) / 100, **cells)


def _free_sites(draft):
    """Lift the other rules that keep a site standing, so that the twist is what decides."""
    draft.drop("site_windows", "adjacency", "allowable_cut")
    draft.update("sites", earliest_start=None, requires=None, infrastructure=None)


def _free_machines(draft):
    """Let the first machine alone cut everything twice over."""
    draft.update("machine_rates", max_volume_m3=None)
    first = draft["machines"][0]
    for rate in draft["machine_rates"]:
        if rate["machine"] == first["machine"]:
            rate["productivity_m3_h"] = _productivity_m3_h(draft, first, 2 * draft.volume_m3())


def _add_spot_market(draft):
    """Buyers for everything, all the time, so that most sites are worth cutting."""
    for assortment in draft.assortments:
        _add_order(draft, assortment, 0.8, 1.0)


def _several_machines(draft):
    """Three slow twins, and a site that one of them alone cannot finish in time."""
    _free_sites(draft)
    _add_spot_market(draft)
    largest = max(draft["sites"], key=lambda site: draft.volume_m3([site]))
    draft.drop("machines", "machine_rates")
    _add_machine(draft, draft.part_of(draft.volume_m3([largest]), 0.6, 1.1))
    for _ in range(2):
        _add_twin(draft, draft["machines"][0])
    for site in draft["sites"]:
        site["max_machines"] = draft.dice.choice((2, 3) if site is largest else (1, 2, 3))


def _storage_throughput(draft):
    """Sites close before the best order opens, and the storage between them takes only part of it."""
    _free_sites(draft)
    _free_machines(draft)
    day = draft.change_days[len(draft.change_days) // 2]
    for site in draft["sites"]:
        draft.add("site_windows", site=site["site"], start=draft.start, end=day - DAY)
    order = _add_order(draft, "sawlog", 0.5, 0.9, priority=draft.dice.choice((0, 0, 1)))
    order.update(start=day, end=draft.end, price_per_m3=130)
    draft.drop("storages")
    storage = draft.add("storages", storage="Y1", node=draft.dice.choice(JUNCTIONS), handling_cost_per_m3=2)
    storage["max_throughput_m3"] = draft.part_of(order["volume_m3"], 0.15, 0.5)
    draft.update("sites", storage="Y1")


def _road_chain(draft):
    """A mandatory site that does not pay, behind two or three road sites in a row."""
    _free_sites(draft)
    _free_machines(draft)
    chain = draft.dice.sample(draft["sites"], draft.dice.choice((3, 3, 4)))
    for road, site in itertools.pairwise(chain):
        _make_road(draft, road, [site])
    chain[-1].update(mandatory=1, road_cost=draft.part_of(draft.volume_m3(chain), 30, 80))


def _adjacent_across_roads(draft):
    """Two neighbours behind a road site each: the conflict ties together two otherwise separate trees."""
    _free_sites(draft)
    _free_machines(draft)
    _add_spot_market(draft)
    first_road, first, second_road, second = draft.dice.sample(draft["sites"], 4)
    _make_road(draft, first_road, [first])
    _make_road(draft, second_road, [second])
    _make_adjacent(draft, first, second)


def _new_year(draft):
    """The calendar already spans New Year; add a good order whose window does too."""
    order = _add_order(draft, "sawlog", 0.4, 0.8)
    order.update(start=date(draft.start.year, 12, 1), end=date(draft.end.year, 1, 31), price_per_m3=120)


def _no_orders(draft):
    """Only the surplus prices can pay for a site, and they pay for some."""
    draft.drop("orders", "assortments")
    for assortment in draft.assortments:
        price_per_m3 = draft.part_of(PRICES_PER_M3[assortment], 0.2, 0.55)
        draft.add("assortments", assortment=assortment, surplus_price=price_per_m3)


def _tempting_site(draft):
    """A site that any plan would cut if it could."""
    _free_sites(draft)
    _free_machines(draft)
    _add_spot_market(draft)
    site = max(draft["sites"], key=lambda site: draft.volume_m3([site], "sawlog"))
    site.update(harvest_cost=0, road_cost=None)
    return site


def _no_machine_for_method(draft):
    _tempting_site(draft)["method"] = "cable_yarding"


def _unreachable_site(draft):
    """The site's road leads to a dead end. It may still be cut for its surplus value."""
    site = _tempting_site(draft)
    dead_end = _add_node(draft, "dead_end")
    for road in draft["roads"]:
        if site["node"] in (road["from_node"], road["to_node"]):
            road.update(from_node=site["node"], to_node=dead_end)


def _dense_adjacency(draft):
    """A ring of five, which no clique describes, and further borders at random."""
    _free_sites(draft)
    _add_spot_market(draft)
    ring = draft.dice.sample(draft["sites"], 5)
    for site, neighbour in itertools.pairwise((*ring, ring[0])):
        _make_adjacent(draft, site, neighbour)
    for site, neighbour in itertools.combinations(draft["sites"], 2):
        if not (site in ring and neighbour in ring) and draft.chance(0.6):
            _make_adjacent(draft, site, neighbour)


def _scarce(draft):
    """Three levels of contracts, which together ask for more of each assortment than stands."""
    draft.drop("orders")
    for assortment in draft.assortments:
        for priority in (3, 2, 1):
            least, most = (0.1, 0.4) if priority == 3 else (0.5, 0.8)
            order = _add_order(draft, assortment, least, most, priority)
            if draft.chance(0.4):
                order.update(draft.window())


_TWISTS = {
    "several_machines": _several_machines,
    "storage_throughput": _storage_throughput,
    "road_chain": _road_chain,
    "adjacent_across_roads": _adjacent_across_roads,
    "new_year": _new_year,
    "no_orders": _no_orders,
    "no_machine_for_method": _no_machine_for_method,
    "unreachable_site": _unreachable_site,
    "dense_adjacency": _dense_adjacency,
    "scarce": _scarce,
}
TWISTS = tuple(_TWISTS)
