"""Each cause, in a case where it is the only one. Alone, A earns 75,000 and B 65,000."""

import pyomo.environ as pyo
import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites

CUT = {"allowable_cut": table("max_volume_m3", [1500])}
ADJACENT = {"adjacency": table("site neighbour", ["A", "B"])}
FEW_HOURS = {"machines": table("machine hours_per_day", ["H1", 3])}
CLOSED = {"road_closures": table("road start end", ["R2", "2027-01-01", "2027-12-31"])}
CAPPED = {
    "machine_rates": table(
        "machine method productivity_m3_h cost_per_m3 max_volume_m3", ["H1", "clear_cut", 10, 10, 1200]
    )
}


def ask(changes, **question):
    case = two_sites(**changes)
    return ow.explain(case, exact(case), **question)


@pytest.mark.parametrize(
    ("changes", "kind", "figures"),
    [
        (CUT, "allowable_cut", {"needed_m3": 1000, "free_m3": 500, "shadow_price": 65}),
        (ADJACENT, "neighbour", {"neighbour_margin": 75_000, "best_margin": 65_000}),
        (FEW_HOURS, "machine_hours", {"needed_m3": 1000}),
        (CAPPED, "machine_volume", {"needed_m3": 1000, "free_m3": 200}),
        (CLOSED, "no_haul", {"revenue": 0, "best_margin": -15_000}),
        ({"sites": sites(harvest_cost=[5000, 71_000])}, "loss", {"haul_cost": 20_000, "best_margin": -1000}),
        ({"orders": orders(["O1", 1100, 100, 0, None, None])}, "orders_full", {"revenue": 10_000}),
        ({"sites": sites(method=["clear_cut", "cable"])}, "method", {}),
        ({"site_windows": table("site start end", ["B", "2027-01-04", "2027-01-08"])}, "windows", {"free_m3": 400}),
        ({"site_volumes": table("site saw", ["A", 1000])}, "no_volume", {}),
        ({"sites": sites(infrastructure=[False, True])}, "not_needed", {}),
        ({"sites": sites(requires=[None, "A"], method=["cable", "clear_cut"])}, "roads", {}),
        ({"sites": sites(requires=[None, "A"], road_cost=[141_000, 0])}, "loss", {"best_margin": -1000}),
    ],
)
def test_why_a_site_is_not_cut(changes, kind, figures):
    answer = ask(changes, site="B")
    (cause,) = answer.causes
    assert (cause.kind, answer.verdict.endswith("is not cut.")) == (kind, True)
    assert {name: cause.figures[name] for name in figures} == pytest.approx(figures)


def test_a_shadow_price_is_called_an_estimate():
    assert "about 65.00 (a shadow price, estimated from the relaxation)" in str(ask(CUT, site="B"))


def test_a_site_that_is_cut_at_a_loss_names_the_contract():
    changes = {"sites": sites(harvest_cost=[5000, 71_000]), "orders": orders(["O1", 2000, 100, 1, None, None])}
    causes = ask(changes, site="B").causes
    assert [(c.kind, *c.figures.values()) for c in causes] == [("contracts", 1000), ("loss", pytest.approx(-1000))]


@pytest.mark.parametrize(
    ("changes", "kind", "volume_m3"),
    [
        (CUT, "allowable_cut", 1000),
        (ADJACENT, "neighbour", 1000),
        (FEW_HOURS, "machine_hours", 1000),
        (CLOSED, "no_haul", 1000),
        ({"tariffs": table("max_km per_m3_km", [15, 1])}, "no_haul", 1000),
        ({"site_volumes": table("site saw", ["A", 1000], ["B", 500])}, "supply", 1500),
        ({"site_volumes": table("site pulp", ["A", 1000], ["B", 500])}, "supply", 0),
        ({"orders": orders(["O1", 2000, 100, 1, None, None], ["O2", 700, 90, 2, None, None])}, "other_orders", 700),
    ],
)
def test_why_a_contract_is_short(changes, kind, volume_m3):
    causes = ask({"orders": orders(["O1", 2000, 100, 1, None, None])} | changes, order="O1").causes
    assert (causes[0].kind, causes[0].figures["volume_m3"]) == (kind, pytest.approx(volume_m3))


@pytest.mark.parametrize(
    ("changes", "kinds"),
    [
        ({}, []),
        ({"orders": orders(["O1", 2000, 9, 0, None, None])}, ["price"]),
        ({"orders": orders(["O1", 2000, 100, 0, "2028-01-01", None])}, ["dates"]),
        ({"sites": sites(harvest_cost=[5000, 71_000])}, ["loss"]),
    ],
)
def test_why_a_spot_order_is_short(changes, kinds):
    assert [cause.kind for cause in ask(changes, order="O1").causes] == kinds


def test_wood_that_finds_the_storage_full():
    changes = {
        "sites": sites(storage="Yard", mandatory=True),
        "storages": table("storage node capacity_m3", ["Yard", "a", 600]),
        "site_windows": table("site start end", *([site, "2027-01-01", "2027-02-28"] for site in "AB")),
        "orders": orders(["O1", 2000, 100, 0, "2027-03-01", None]),
    }
    cause = ask(changes, order="O1").causes[0]
    assert (cause.kind, cause.figures["volume_m3"]) == ("storage", pytest.approx(1400))


@pytest.mark.parametrize(("site", "cost", "cut"), [("B", 10_000, {"B"}), ("A", 10_000, {"B"})])
def test_solving_again_gives_the_true_cost(site, cost, cut):
    answer = ask(ADJACENT, site=site, solve_again=True, gap=0)
    assert (answer.cost, set(answer.alternative.harvest["site"])) == (cost, cut)
    assert "the profit falls by 10,000" in str(answer)


def test_a_mandatory_site_can_be_priced():
    assert ask({"sites": sites(harvest_cost=71_000, mandatory=True)}, site="B", solve_again=True).cost == -1000


def test_an_order_is_priced_by_putting_it_first():
    changes = {"orders": orders(["O1", 2000, 100, 1, None, None], ["O2", 500, 60, 0, None, None])}
    answer = ask(changes, order="O2", solve_again=True, gap=0)
    assert answer.cost == pytest.approx(500 * 40, abs=1)
    assert "Priority 1 gets 500 m³ less" in answer.trial


def test_a_site_that_cannot_be_forced_in_says_why():
    answer = ask(ADJACENT | {"sites": sites(mandatory=[True, False])}, site="B", solve_again=True)
    assert (answer.cost, answer.alternative) == (None, None)
    assert "are adjacent" in answer.trial


def test_own_constraints_are_suspected_and_kept(caplog):
    def one_site(model):
        model.one = pyo.Constraint(expr=sum(model.site_cut.values()) <= 1)

    plan = exact(case := two_sites(), constraints=one_site)
    answer = ow.explain(case, plan, site="B", solve_again=True, constraints=one_site)
    assert (answer.causes[0].kind, answer.cost, caplog.text) == ("constraints", 10_000, "")
    assert ow.explain(case, plan, site="B", solve_again=True).cost == -65_000
    assert "without them" in caplog.text


def test_the_sites_that_cannot_pay_count_their_roads():
    assert ow.unprofitable_sites(two_sites(sites=sites(requires=[None, "A"], road_cost=[139_000, 0]))).empty
    losses = ow.unprofitable_sites(two_sites(sites=sites(requires=[None, "A"], road_cost=[141_000, 0])))
    assert losses[["site", "best_margin"]].to_numpy().tolist() == [["A", -1000], ["B", -1000]]
    sunk = sites(requires=[None, "A"], road_cost=[141_000, 0], mandatory=[True, False])
    assert ow.unprofitable_sites(two_sites(sites=sunk))["site"].tolist() == ["A"]


@pytest.mark.parametrize(("question", "words"), [({"site": "b"}, "Did you mean 'B'"), ({}, "one site or one order")])
def test_a_bad_question_is_refused(question, words):
    with pytest.raises(ow.InputError, match=words):
        ask({}, **question)


def test_a_plan_of_another_case_is_not_explained():
    with pytest.raises(ow.InputError, match=r"does not fit the case \(R8"):
        ow.explain(two_sites(**CUT), exact(two_sites()), site="B")


JANUARY = table("site start end", *([site, "2027-01-01", "2027-02-28"] for site in "AB"))
DEAR_SPARE = {
    "machines": table("machine hours_per_day", ["H1", 2], ["H2", 8]),
    "machine_rates": table(
        "machine method productivity_m3_h cost_per_m3", ["H1", "clear_cut", 8, 10], ["H2", "clear_cut", 10, 150]
    ),
}
FULL_YARD = {
    "sites": sites(storage="Yard"),
    "storages": table("storage node capacity_m3", ["Yard", "a", 1000]),
    "site_windows": JANUARY,
}


@pytest.mark.parametrize(
    ("changes", "days", "kind"),
    [
        ({}, ("2027-03-01", "2027-03-02"), "machine_hours"),
        (DEAR_SPARE, (None, None), "machine_hours"),
        (FULL_YARD, ("2027-03-01", None), "storage"),
        (
            {"road_closures": table("road start end", ["R2", "2027-01-01", "2027-02-28"])},
            (None, "2027-02-28"),
            "no_haul",
        ),
        (
            {"machines": table("machine hours_per_day available_to", ["H1", 8, "2027-01-31"])},
            ("2027-03-01", None),
            "machine_hours",
        ),
        ({"site_windows": JANUARY}, ("2027-03-01", None), "dates"),
    ],
)
def test_limits_that_show_only_in_the_timing(changes, days, kind):
    assert ask(changes | {"orders": orders(["O1", 2000, 100, 0, *days])}, site="B").causes[0].kind == kind


def test_a_contract_whose_wood_would_find_the_storage_full():
    changes = FULL_YARD | {"orders": orders(["O1", 2000, 100, 1, "2027-03-01", None])}
    assert ask(changes, order="O1").causes[0].kind == "storage"


def test_the_cause_of_most_of_the_shortfall_comes_first():
    causes = ask(CUT | {"orders": orders(["O1", 2010, 100, 0, None, None])}, order="O1").causes
    assert [cause.kind for cause in causes] == ["allowable_cut", "supply"]


def test_a_site_that_a_constraint_forces_in_is_not_forced_out():
    plan = exact(case := two_sites(), constraints=(hook := lambda model: model.site_cut["B"].fix(1)))
    assert "There is no plan" in ow.explain(case, plan, site="B", solve_again=True, constraints=hook).trial
