"""Simulated years. The audit of the stitched year is that of an ordinary plan, and knows nothing of re-planning."""

import runpy

import numpy as np
import pandas as pd
import pytest

import optiwood as ow
from tests.oracle import compact, seeds
from tests.oracle.cases import TWISTS, random_case
from tests.tactical.handmade import exact
from tests.tactical.nights import Year

MONTHS = pd.date_range("2027-02-01", "2027-12-01", freq="MS")


def disturbed(case, plan, day, rng):
    """Nothing here changes what has already happened."""
    waiting = plan.by_site.query("start >= @day and earlier_m3 == 0 and site not in @case.actual_harvest.site")["site"]
    match rng.integers(4):
        case 0 if len(waiting):
            volumes = case.site_volumes
            factor = np.where(volumes["site"] == rng.choice(waiting), 0.8, 1)
            return case.replace(site_volumes=volumes.assign(volume_m3=volumes["volume_m3"] * factor))
        case 1:
            order = case.orders.sample(random_state=rng).assign(
                order=f"new {day:%m}", start=day, end=pd.NaT, volume_m3=300
            )
            return case.replace(orders=pd.concat([case.orders, order], ignore_index=True))
        case 2:
            closure = pd.DataFrame(
                {"road": [rng.choice(case.roads["road"])], "start": day, "end": day + pd.offsets.MonthEnd()}
            )
            return case.replace(road_closures=pd.concat([case.road_closures, closure], ignore_index=True))
    is_broken = (case.machines.index == len(case.machines) - 1) & (day.month > 7) & case.machines["available_to"].isna()
    last_day = case.machines["available_to"].mask(is_broken, day - pd.Timedelta(days=1))
    return case.replace(machines=case.machines.assign(available_to=last_day))


def test_a_year_that_goes_to_plan_changes_nothing_and_loses_nothing():
    year = Year(case := ow.example("small"), first := ow.solve(case, gap=0.02, workers=1))
    for day in MONTHS:
        year.go_on_to(day)
        changes = year.replan(day)
        assert changes.sites.empty and changes.orders.empty
    violations, profit = year.audit()
    assert (violations, profit) == ([], pytest.approx(first.profit, rel=1e-4))
    assert profit > first.profit * (1 - 2e-5)


@pytest.fixture(scope="module")
def rough_year(karelia):
    year, rng, counts = Year(karelia, ow.solve(karelia, workers=1)), np.random.default_rng(0), []
    for day in MONTHS:
        year.go_on_to(day)
        year.case = disturbed(year.case, year.plan, day, rng)
        counts.append(len(year.replan(day, gap=0.01, time_limit=20, freeze_days=7 * (day.month % 2)).sites))
    return year, counts


def test_a_year_of_disturbances_obeys_every_rule_with_few_changes(rough_year):
    year, counts = rough_year
    assert year.audit()[0] == []
    assert max(counts) <= 12
    assert np.median(counts) <= 2


def test_the_reference_auditor_agrees(rough_year, shared, tmp_path):
    year, _ = rough_year
    year.case.write(tmp_path / "case")
    (plan := year.stitched()).summary.update(profit=year.audit()[1], profit_bound=year.audit()[1], gap=0)
    plan.write(tmp_path / "plan")
    report = runpy.run_path(shared / "tools" / "check_plan.py")["audit"](tmp_path / "case", tmp_path / "plan")
    assert report["violations"] == []


def spot_case(seed):
    tables = random_case(seed, [None, *TWISTS][seed % (len(TWISTS) + 1)])
    return tables | {"orders": tables["orders"].assign(priority=0), "sites": tables["sites"].assign(mandatory=False)}


@pytest.mark.parametrize("seed", seeds(3))
def test_the_rest_of_a_best_plan_is_the_best_rest(seed):
    """With changes free, a re-plan that forgot a rule could beat the year's optimum, and a faulty one would miss it."""
    case = ow.Case(**(tables := spot_case(seed)))
    year = Year(case, plan := exact(case))
    year.go_on_to(day := plan.periods["start"][len(plan.periods) // 2])
    year.case, year.plan = year.case.replace(settings=case.settings | {"change_cost": 0}), plan
    year.replan(day, gap=0)
    assert year.audit() == ([], pytest.approx(compact.best_profit(tables, {}), rel=1e-5, abs=0.5))


@pytest.mark.parametrize("seed", seeds(3))
def test_changes_pay_for_themselves(seed):
    case, rng = ow.Case(**spot_case(seed)), np.random.default_rng(seed)
    old, cost = exact(case), 300.0
    prices = case.orders["price_per_m3"] * rng.uniform(0.5, 1.5, len(case.orders))
    case = case.replace(orders=case.orders.assign(price_per_m3=prices), settings=case.settings | {"change_cost": cost})
    new, free = ow.replan(case, old, as_of=case.settings["start"], gap=0, workers=1), exact(case)
    held = ow.replan(case, old, as_of=case.settings["start"], freeze_days=3660, gap=0, workers=1)
    net = [plan.profit - cost * len(ow.diff(old, plan).sites) for plan in (new, held)]
    assert new.status == "optimal"
    assert net[0] == pytest.approx(new.profit - new.summary["change_cost"])
    assert free.profit + 0.1 >= new.profit >= net[0] >= net[1] - 0.1
