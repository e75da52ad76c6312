from dataclasses import replace
from datetime import date, timedelta

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp

from optiwood.examples.forest import Size, generate

YEAR = ("2027-01-01", "2027-12-31")
# Each quarter, and its days on which forest roads are open without a break.
HAULING = {
    ("2027-01-01", "2027-03-31"): ("2027-01-01", "2027-03-31"),
    ("2027-04-01", "2027-06-30"): ("2027-05-21", "2027-06-30"),
    ("2027-07-01", "2027-09-30"): ("2027-07-01", "2027-09-30"),
    ("2027-10-01", "2027-12-31"): ("2027-10-01", "2027-12-31"),
}


@pytest.fixture(scope="module", params=[(sites, seed) for sites in (12, 45, 198) for seed in range(3)], ids=str)
def case(request):
    sites, seed = request.param
    return generate(Size.of(sites), seed)


def shifted(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def volumes_m3(case):
    return case["site_volumes"].groupby("site").volume_m3.sum()


def windows(case, site):
    rows = case["site_windows"][case["site_windows"].site == site]
    return list(zip(rows.start, rows.end, strict=True)) or [YEAR]


def matches(sites, limit):
    fields = {name: getattr(limit, name) for name in ("lease", "category", "method", "species_group")}
    return np.all([sites[name] == value for name, value in fields.items() if value], axis=0)


def output_m3(case, machine, method, start, end):
    """What the machine can cut between two days."""
    days = np.busday_count(
        max(start, machine.available_from or start),
        shifted(min(end, machine.available_to or end), 1),
        weekmask=[day < machine.days_per_week for day in range(7)],
    )
    rates = case["machine_rates"]
    productivity = rates.productivity_m3_h[(rates.machine == machine.machine) & (rates.method == method)].sum()
    return max(days, 0) * machine.hours_per_day * productivity


def open_roads(case, day):
    closures = case["road_closures"]
    closed = set(closures.road_class[(closures.start <= day) & (day <= closures.end)])
    roads = case["roads"]
    return nx.from_pandas_edgelist(roads[roads.opens.isna() & ~roads.road_class.isin(closed)], "from_node", "to_node")


def test_a_seed_fixes_the_tables():
    first, again, other = (generate(Size.of(40), seed) for seed in (1, 1, 2))
    assert all(first[name].equals(again[name]) for name in first)
    assert not any(first[name].equals(other[name]) for name in ("sites", "site_volumes", "orders", "roads"))


@pytest.mark.parametrize("size", [Size.of(12), Size.of(500), Size(60, 9, 7, 30, 4, 3)], ids=str)
def test_tables_have_the_size_asked_for(size):
    case = generate(size, seed=0)
    counts = [len(case[name]) for name in ("sites", "machines", "customers", "assortments", "storages")]
    assert Size(*counts, leases=case["sites"].lease.nunique()) == size


def test_sizes_scale_from_the_published_company():
    assert Size.of(198) == Size(sites=198, machines=14, customers=10, assortments=12, storages=3, leases=2)
    assert Size.of(3000) == Size(sites=3000, machines=201, customers=40, assortments=50, storages=15, leases=12)


@pytest.mark.parametrize("change", [{"sites": 11}, {"machines": 0}, {"assortments": 61}, {"leases": 17}], ids=str)
def test_impossible_sizes_are_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(Size.of(198), **change)


def test_198_sites_resemble_the_published_company():
    case = generate(Size.of(198), seed=0)
    limits = case["allowable_cut"]
    whole_leases = limits[["category", "method", "species_group"]].isna().all(axis=1)
    assert volumes_m3(case).sum() == pytest.approx(300_000, rel=0.07)
    assert limits.max_volume_m3[whole_leases].sum() == pytest.approx(180_000, rel=0.07)
    assert len(case["orders"]) == pytest.approx(60, abs=5)

    sites = case["sites"].set_index("site")
    assert sites.requires[sites.infrastructure == 1].notna().any()
    assert sites.earliest_start.notna().any()
    assert set(sites.max_machines) == {1, 2}
    assert set(case["orders"].priority) == {0, 1, 2}
    assert set(case["roads"].road_class) == {"public", "forest", "winter"}


def test_tables_are_filled_and_clean(case):
    assert len(case) == 16
    for frame in case.values():
        assert len(frame)
        assert all(cell is None for cell in frame.to_numpy(dtype=object)[frame.isna()])
        assert {type(cell) for cell in frame.to_numpy(dtype=object).flat} <= {str, int, float, type(None)}
    assert (case["roads"].length_km > 0).all()
    assert (case["site_volumes"].volume_m3 > 0).all()


def test_references_resolve(case):
    aliases = {"requires": "site", "neighbour": "site", "from_node": "node", "to_node": "node"}
    kinds = ("site", "node", "assortment", "customer", "order", "storage", "machine", "road")
    ids = {kind: case[f"{kind}s"][kind] for kind in kinds}
    assert all(column.is_unique for column in ids.values())
    for frame in case.values():
        for name, column in frame.items():
            if (kind := aliases.get(name, name)) in ids:
                assert column.dropna().isin(ids[kind]).all()


def test_nothing_is_pointless(case):
    sites, orders = case["sites"], case["orders"]
    assert set(orders.assortment) <= set(case["site_volumes"].assortment)
    assert set(orders.customer) == set(case["customers"].customer)
    assert set(sites.site) == set(case["site_volumes"].site)
    assert set(sites.method) <= set(case["machine_rates"].method)
    assert set(sites.storage.dropna()) == set(case["storages"].storage)
    assert set(sites.requires.dropna()) == set(sites.site[sites.infrastructure == 1])
    assert all(matches(sites, limit).any() for limit in case["allowable_cut"].itertuples())


def test_tariffs_price_every_distance(case):
    for _, bands in case["tariffs"].groupby("assortment", dropna=False):
        assert [*bands.min_km, None] == [0, *bands.max_km]


def test_sites_reach_every_customer_in_their_windows(case):
    mill = case["customers"].node[0]
    days = (*YEAR, "2027-07-01")
    reached = {day: nx.node_connected_component(open_roads(case, day), mill) for day in days}
    for site in case["sites"].itertuples():
        for start, end in windows(case, site.site):
            assert all(site.node in reached[day] for day in days if start <= day <= end)
    in_thaw = nx.node_connected_component(open_roads(case, "2027-05-01"), mill)
    assert {*case["customers"].node, *case["storages"].node} <= in_thaw


def test_one_machine_can_cut_any_site_however_late_its_road_is_built(case):
    machine = next(case["machines"].itertuples())
    volume_m3 = volumes_m3(case)
    for site in case["sites"].itertuples():
        ready = shifted(windows(case, site.requires)[-1][1], 15) if site.requires else site.earliest_start or YEAR[0]
        runs = [(max(start, ready), end) for start, end in windows(case, site.site)]
        assert volume_m3[site.site] <= 0.9 * max(output_m3(case, machine, site.method, *run) for run in runs)


def test_contracts_are_a_modest_share(case):
    orders = case["orders"]
    assert 0 < orders.volume_m3[orders.priority > 0].sum() < 0.5 * orders.volume_m3.sum()


def one_site_jobs(case):
    """Each way for a machine to cut a clear cut that needs no road within one quarter."""
    sites, volume_m3 = case["sites"], volumes_m3(case)
    runs = [
        (site.site, quarter, (max(start, first, site.earliest_start or first), min(end, last)))
        for site in sites[sites.requires.isna() & (sites.method == "clear_cut")].itertuples()
        for start, end in windows(case, site.site)
        for quarter, (first, last) in HAULING.items()
    ]
    jobs = []
    for machine in case["machines"].itertuples():
        outputs_m3 = {days: output_m3(case, machine, "clear_cut", *days) for days in {days for *_, days in runs}}
        jobs += [
            (site, machine.machine, *quarter) for site, quarter, days in runs if volume_m3[site] <= outputs_m3[days]
        ]
    return pd.DataFrame(jobs, columns=["site", "machine", "start", "end"])


def test_a_plan_cuts_the_mandatory_sites_and_fills_the_contracts_with_room_to_spare(case):
    sites, jobs = case["sites"].set_index("site"), one_site_jobs(case)
    piles_m3 = case["site_volumes"].pivot(index="site", columns="assortment", values="volume_m3").fillna(0)
    piles_m3 = piles_m3.loc[jobs.site].reset_index(drop=True)
    contracts = case["orders"].query("priority > 0")

    rules = [(jobs.site == site, mandatory, 1) for site, mandatory in sites.mandatory.items()]
    rules += [(jobs.index.isin(slot), 0, 1) for slot in jobs.groupby(["machine", "start"]).groups.values()]
    rules += [(jobs.site.isin(pair), 0, 1) for pair in case["adjacency"].to_numpy()]
    for limit in case["allowable_cut"].itertuples():
        rules.append((piles_m3.sum(axis=1) * matches(sites.loc[jobs.site], limit), 0, limit.max_volume_m3 / 1.2))
    for assortment, orders in contracts.groupby("assortment"):
        for start, end in (*HAULING, YEAR):
            due_m3 = orders.volume_m3[(start <= orders.start) & (orders.end <= end)].sum()
            rules.append((piles_m3[assortment] * ((start <= jobs.start) & (jobs.end <= end)), 1.1 * due_m3, np.inf))

    rows, lower, upper = zip(*rules, strict=True)
    constraints = LinearConstraint(np.array(rows, dtype=float), lower, upper)
    assert sites.mandatory.any()
    assert milp(np.zeros(len(jobs)), integrality=1, bounds=(0, 1), constraints=constraints).success
