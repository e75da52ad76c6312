import pytest

import optiwood as ow
from tests.oracle.cases import random_case
from tests.tactical.handmade import exact, orders, sites, table, two_sites


def starts(plan):
    return plan.periods["start"].dt.strftime("%m-%d").tolist()


def test_month_starts_stay_and_the_busiest_days_come_next():
    book = orders(
        ["O1", 10, 100, 0, "2027-01-12", None],
        ["O2", 10, 100, 0, "2027-01-15", None],
        ["O3", 10, 100, 0, "2027-01-15", "2027-02-25"],
    )
    assert starts(exact(two_sites(orders=book), min_period_days=7)) == ["01-01", "01-15", "02-01", "03-01"]
    assert starts(exact(two_sites(orders=book), min_period_days=31)) == ["01-01", "02-01", "03-01"]


def test_an_order_that_the_grid_shuts_out_is_named(caplog):
    case = two_sites(orders=orders(["Brief", 500, 100, 1, "2027-01-05", "2027-02-20"]))
    assert exact(case, min_period_days=31).by_order["delivered_m3"].tolist() == [0]
    assert "3 periods in place of 5" in caplog.text
    assert "hold no whole period of it: Brief" in caplog.text


@pytest.mark.parametrize(("second_opens", "profit"), [("2027-02-11", 140_000), ("2027-02-12", 65_000)])
def test_windows_that_touch_make_one(second_opens, profit):
    windows = table("site start end", ["A", second_opens, "2027-02-28"], ["A", "2027-02-01", "2027-02-10"])
    assert exact(two_sites(site_windows=windows), min_period_days=31).profit == profit


def test_a_case_is_not_called_infeasible_because_of_the_grid():
    case = two_sites(
        sites=sites(mandatory=True), site_windows=table("site start end", ["A", "2027-01-04", "2027-02-20"])
    )
    assert exact(case).profit == 140_000
    with pytest.raises(ow.NoPlanError, match="coarser grid"):
        exact(case, min_period_days=31)


@pytest.mark.parametrize("seed", range(8))
def test_coarse_plans_pass_the_audit(seed):
    tables = random_case(seed, "storage_throughput")
    case = ow.Case(**tables | {"sites": tables["sites"].assign(mandatory=False)})
    plan = exact(case, min_period_days=10 + 3 * seed)
    assert len(plan.periods) <= len(exact(case, time_limit=1e-6).periods)
    assert ow.check(case, plan).passed
