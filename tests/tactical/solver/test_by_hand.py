"""Cases whose answers are worked by hand. handmade.py has the figures."""

import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites


def delivered(plan):
    return plan.by_order.set_index("order")["delivered_m3"].to_dict()


def test_accounts():
    plan = exact(two_sites())
    assert (plan.status, plan.profit, plan.profit_bound, plan.gap) == ("optimal", 140_000, 140_000, 0)
    assert plan.summary["revenue"] == 200_000
    costs = {"harvest": 10_000, "roads": 0, "machines": 20_000, "hauls": 30_000, "storage_handling": 0}
    assert plan.summary["costs"] == costs
    assert plan.machine_work["hours"].sum() == pytest.approx(200)
    assert plan.flows.groupby("site")["haul_km"].max().to_dict() == {"A": 10, "B": 20}


def test_periods_follow_every_change_and_the_road_lead_time():
    case = two_sites(
        settings={"start": "2026-12-20", "end": "2027-01-31", "road_lead_days": 7},
        sites=sites(requires=[None, "A"]),
        orders=orders(["O1", 2000, 100, 0, "2027-01-10", "2027-01-27"]),
    )
    starts = exact(case).periods["start"].dt.strftime("%m-%d").tolist()
    assert starts == ["12-20", "12-27", "01-01", "01-08", "01-10", "01-17", "01-28"]


def test_a_site_is_cut_whole_and_the_rest_is_surplus():
    case = two_sites(
        orders=orders(["O1", 1500, 100, 0, None, None]), assortments=table("assortment surplus_price", ["saw", 4])
    )
    plan = exact(case)
    assert plan.profit == 75_000 + 500 * 80 + 500 * 4 - 15_000
    assert plan.surplus.groupby("site")["volume_m3"].sum().to_dict() == {"B": pytest.approx(500)}


def test_a_contract_is_filled_at_a_loss_before_any_spot_sale():
    plan = exact(two_sites(orders=orders(["Contract", 1800, 1, 1, None, None], ["Spot", 2000, 100, 0, None, None])))
    assert delivered(plan) == {"Contract": 1800, "Spot": 200}
    assert plan.profit == 1800 + 20_000 - 60_000


def test_priorities_are_strict_and_only_an_unfillable_one_gives_up_its_tolerance():
    book = orders(["High", 1200, 1, 900, None, None], ["Low", 5000, 2, 1, None, None], ["Spot", 99, 1e4, 0, None, None])
    assert delivered(exact(two_sites(orders=book))) == {"High": 1200, "Low": 796, "Spot": 4}
    strict = {"start": "2027-01-01", "end": "2027-03-31", "priority_tolerance": 0}
    assert delivered(exact(two_sites(orders=book, settings=strict))) == {"High": 1200, "Low": 800, "Spot": 0}


def test_a_level_that_only_the_relaxation_can_fill():
    # 1,500 m³ are allowed, but whole sites give 1,000 or 2,000.
    case = two_sites(orders=orders(["O1", 1400, 100, 1, None, None]), allowable_cut=table("max_volume_m3", [1500]))
    plan = exact(case)
    assert plan.status == "optimal"
    level = {"ordered_m3": 1400, "delivered_m3": 1000, "floor_m3": 995, "bound_m3": 1000}
    assert plan.summary["priorities"]["1"] == level


def test_wood_waits_in_storage_for_its_order():
    case = two_sites(
        sites=sites(storage=["Yard", None]),
        site_windows=table("site start end", ["A", "2027-01-01", "2027-01-31"], ["B", "2027-01-01", "2027-01-31"]),
        storages=table("storage node capacity_m3 handling_cost_per_m3", ["Yard", "a", 600, 3]),
        orders=orders(["March", 2000, 100, 0, "2027-03-01", None]),
    )
    plan = exact(case)
    assert plan.profit == 600 * (100 - 10 - 3) - 15_000
    assert plan.stock[["period", "volume_m3"]].to_numpy().tolist() == [[1, 600], [2, 600]]
    assert plan.shadow_prices.query("kind == 'storage_capacity'")["value"].sum() > 0


def test_a_closure_sends_the_haul_the_long_way():
    case = two_sites(
        roads=table(
            "road from_node to_node length_km", ["R1", "mill", "a", 10], ["R2", "a", "b", 10], ["R3", "a", "mill", 15]
        ),
        road_closures=table("road start end", ["R1", "2026-01-01", "2027-12-31"]),
    )
    assert exact(case).profit == 130_000


@pytest.mark.parametrize(
    ("changes", "kind", "value"),
    [
        ({"allowable_cut": table("max_volume_m3", [1500])}, "allowable_cut", 65),
        ({"orders": orders(["O1", 1500, 100, 0, None, None])}, "order", 65),
        ({"orders": orders(["O1", 1500, 20, 1, None, None])}, "order", -15),
        ({"settings": {"start": "2027-01-01", "end": "2027-01-31"}}, "machine_hours", 650),
    ],
)
def test_a_shadow_price_is_the_margin_of_the_farther_site(changes, kind, value):
    prices = exact(two_sites(**changes)).shadow_prices
    assert prices.loc[prices["kind"] == kind, "value"].max() == pytest.approx(value, abs=0.01)


@pytest.mark.parametrize(
    "changes",
    [
        {"orders": orders(), "customers": table("customer node")},
        {"machines": table("machine hours_per_day"), "machine_rates": table("machine method productivity_m3_h")},
        {"tariffs": table("per_m3")},
        {"site_volumes": table("site assortment volume_m3")},
        {"settings": {"start": "2027-01-02", "end": "2027-01-02"}},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_nothing_worth_cutting_gives_an_empty_plan(changes, tmp_path):
    case = two_sites(**changes)
    exact(case).write(tmp_path)
    plan = ow.read_plan(tmp_path)
    assert (plan.status, plan.profit, plan.profit_bound, len(plan.harvest)) == ("optimal", 0, 0, 0)
    assert ow.check(case, plan).passed


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"allowable_cut": table("max_volume_m3", [1500])}, "sites A and B hold 2,000 m³"),
        ({"adjacency": table("site neighbour", ["A", "B"])}, "A and B are adjacent"),
        ({"site_windows": table("site start end", ["B", "2027-01-04", "2027-01-08"])}, "yields at most 400 m³"),
        ({"machines": table("machine hours_per_day", ["H1", 3])}, "H1 has 192 hours"),
    ],
)
def test_infeasibility_is_proven_and_explained(changes, cause):
    with pytest.raises(ow.InfeasibleError, match=cause):
        exact(two_sites(sites=sites(mandatory=True), **changes))


def test_a_contract_that_the_greedy_plan_misses_by_a_hair_still_gets_a_full_search():
    # The greedy plan used to pass for filling it, and then stood as the optimum of a search with nothing to search.
    book = orders(["Contract", 2000.0005, 100, 1, None, None], ["Spot", 10, 10_000, 0, None, None])
    plan = exact(two_sites(orders=book))
    assert plan.profit_bound >= plan.profit >= 140_000 - 1
    book.loc[0, "volume_m3"] = 2000.005
    assert exact(two_sites(orders=book)).profit == pytest.approx(140_000 + 10 * 9900)


def test_a_sliver_of_a_huge_site_is_not_taken_for_free():
    case = two_sites(
        site_volumes=table("site saw", ["A", 1000], ["B", 100_000]),
        machine_rates=table("machine method productivity_m3_h cost_per_m3", ["H1", "clear_cut", 1000, 10]),
        orders=orders(["O1", 1000.05, 100, 0, None, None]),
    )
    assert exact(case).profit == 75_000


def test_one_outlandish_cost_does_not_blunt_the_search():
    book = orders(["O1", 1500, 100, 0, None, None], ["Idle", 0, 1e9, 0, None, None])
    plan = exact(two_sites(orders=book))
    assert (plan.status, plan.profit) == ("optimal", 100_000)


def test_whole_sites_bound_the_profit_with_no_branching():
    """The relaxation cuts A and half of B, for 107,500."""
    plan = exact(two_sites(allowable_cut=table("max_volume_m3", [1500])), max_depth=0, gap=1e-4)
    assert plan.status == "optimal"
    assert (plan.profit, plan.profit_bound) == pytest.approx((75_000, 75_000), rel=1e-4)
