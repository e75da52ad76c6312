import pyomo.environ as pyo
import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites


def adding(rule):
    return lambda model: model.add_component("mine", pyo.Constraint(expr=rule(model)))


@pytest.mark.parametrize(
    ("hook", "profit"),
    [
        (adding(lambda m: m.site_cut["A"] + m.site_cut["B"] <= 1), 75_000),
        (adding(lambda m: m.delivered_m3["O1"] == 1500), 100_000),
        (adding(lambda m: m.haul_cost <= 20_000), 100_000),
        (adding(lambda m: m.cut_m3["clear_cut", 2] + m.cut_m3["clear_cut", 3] <= 0), 75_000),
        (lambda m: m.site_cut["A"].fix(0), 65_000),
        (lambda m: m.delivered_m3["O1"].setub(500), 30_000),
    ],
)
def test_a_constraint_holds_and_the_bound_knows_it(hook, profit):
    plan = exact(two_sites(), constraints=hook)
    assert (plan.profit, plan.profit_bound) == pytest.approx((profit, profit), abs=0.2)


def test_an_even_flow_through_a_variable_of_ones_own():
    def even(model):
        model.level = pyo.Var()
        model.even = pyo.Constraint(model.periods, rule=lambda m, t: m.cut_m3["clear_cut", t] == m.level)

    plan = exact(two_sites(), constraints=even)
    assert plan.harvest.groupby("period")["volume_m3"].sum().tolist() == pytest.approx([2000 / 3] * 3)


def test_a_constraint_comes_before_the_contracts():
    plan = exact(
        two_sites(orders=orders(["O1", 2000, 100, 1, None, None])), constraints=lambda m: m.site_cut["B"].fix(0)
    )
    assert plan.by_order["delivered_m3"].tolist() == [1000]


def test_a_constraint_has_a_shadow_price():
    prices = exact(two_sites(), constraints=adding(lambda m: m.delivered_m3["O1"] <= 1500)).shadow_prices
    assert prices.set_index("name").loc["mine", "value"] == pytest.approx(65, abs=0.01)


def test_a_hook_cannot_widen_a_storage():
    case = two_sites(sites=sites(storage="Yard"), storages=table("storage node capacity_m3", ["Yard", "a", 600]))
    with pytest.raises(ow.InfeasibleError):
        exact(case, constraints=lambda m: m.stock_m3["Yard", 1].fix(700))


def test_an_impossible_constraint_is_infeasible():
    with pytest.raises(ow.InfeasibleError, match="the added constraint mine"):
        exact(two_sites(), constraints=adding(lambda m: m.site_cut["A"] == 0.5))


@pytest.mark.parametrize(
    ("hook", "message"),
    [
        (adding(lambda m: m.site_cut["A"] * m.site_cut["B"] <= 0), "mine is not linear"),
        (lambda m: m.add_component("z", pyo.Var(within=pyo.Binary)), "z is not a continuous variable"),
        (lambda m: m.add_component("goal", pyo.Objective(expr=m.haul_cost)), "goal is a Pyomo Objective"),
        (lambda m: pyo.Constraint(expr=m.site_cut["A"] <= 0), "returned"),
        (lambda m: (yield m.site_cut["A"] <= 0), "returned"),
        (lambda m: m.site_cut["A"].set_value(0), "unless it is fixed"),
        (lambda m: m.add_component("one", pyo.SOSConstraint(var=m.site_cut, sos=1)), "one is a Pyomo SOSConstraint"),
        (lambda m: m.site_cut["A"] <= 0, "returned"),
    ],
)
def test_what_the_master_cannot_hold_is_refused(hook, message):
    with pytest.raises(ow.InputError, match=message):
        exact(two_sites(), constraints=hook)


@pytest.mark.parametrize("big", [1e4, 1e7, 1e9, 1e12])
def test_a_huge_coefficient_does_not_loosen_its_constraint(big):
    hook = adding(lambda m: m.delivered_m3["O1"] <= 995 + big * m.site_cut["B"])
    try:
        plan = exact(two_sites(sites=sites(harvest_cost=[5000, 500_000])), constraints=hook)
    except ow.SolverError:
        assert big > 1e7
    else:
        assert plan.by_order["delivered_m3"].tolist() == [995]
