"""A case worked by hand, the audit, bad input, tree lists, and the weeks of an annual plan."""

import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import optiwood as ow
from optiwood import crews
from optiwood.cli.app import app
from optiwood.cli.planners import read_case
from optiwood.examples.logs import tree_list
from tests.tactical.handmade import table


def two_units(**changes):
    """The crew cuts 1 ha a day. A has 7 ha of sawlogs at a margin of 3,000, and B has 20 ha of pulp at 1,000."""
    tables = {
        "settings": {"periods": 2},
        "crews": table("crew unit move_cost move_days", ["C", "A", 500, 1]),
        "units": table("unit node area_ha", ["A", "a", 7], ["B", "b", 20]),
        "rates": table("crew m3_per_day cost_per_m3", ["C", 100, 10]),
        "log_types": table("log_type", ["saw"], ["pulp"]),
        "yields": table("unit strategy log_type m3_per_ha", ["A", "S", "saw", 100], ["B", "S", "pulp", 100]),
        "customers": table("customer node", ["K", "k"]),
        "demands": table("customer log_type price_per_m3", ["K", "saw", 50], ["K", "pulp", 30]),
        "roads": table("from_node to_node length_km", ["a", "k", 10], ["b", "k", 10]),
        "tariffs": table("per_m3_km", [1]),
    }
    return crews.Case(**tables | changes)


def solved(**changes):
    return crews.solve(two_units(**changes), gap=0, workers=1)


@pytest.fixture(scope="module")
def made():
    return two_units(), solved()


def test_a_crew_moves_in_mid_period(made):
    work = made[1].crew_work[["period", "sequence", "unit", "share", "area_ha"]].round(6).to_numpy().tolist()
    assert work == [[1, 1, "A", 1, 5], [2, 1, "A", 0.4, 2], [2, 2, "B", 0.4, 2]]
    assert made[1].objective == made[1].summary["stay_put"]["objective"] == 7 * 3000 + 2 * 1000 - 500
    bars = made[1].plot.crews().data[0]
    assert (list(bars.base), list(bars.x)) == (pytest.approx([0, 1, 1.6]), pytest.approx([1, 0.4, 0.4]))


@pytest.mark.parametrize(
    ("must_finish", "remnant_ha", "cut_ha"), [(False, 0, (6, 3)), (False, 1.2, (5.8, 3.2)), (True, 0, (7, 2))]
)
def test_a_contract_draws_the_crew_away_as_far_as_the_unit_allows(must_finish, remnant_ha, cut_ha):
    plan = solved(
        settings={"periods": 2, "min_remnant_ha": remnant_ha},
        units=table("unit node area_ha must_finish", ["A", "a", 7, must_finish], ["B", "b", 20, False]),
        demands=table(
            "customer log_type period price_per_m3 min_m3", ["K", "saw", None, 50, 0], ["K", "pulp", 2, 30, 300]
        ),
    )
    assert plan.by_unit["cut_ha"].tolist() == pytest.approx(cut_ha)
    assert plan.summary["penalties"] == 30 * 100 * max(3 - cut_ha[1], 0)


def test_downgraded_logs_earn_after_their_loss():
    plan = solved(
        settings={"periods": 1},
        demands=table("customer log_type price_per_m3", ["K", "pulp", 60]),
        rates=table("crew unit m3_per_day cost_per_m3", ["C", "A", 100, 10]),
        downgrades=table("log_type sold_as share", ["saw", "pulp", 0.8]),
    )
    assert plan.objective == 500 * (0.8 * (60 - 10) - 10)


def test_what_is_worth_more_standing_stays():
    plan = solved(units=table("unit node area_ha residual_per_ha", ["A", "a", 7, 100], ["B", "b", 20, 1200]))
    assert (plan.objective, plan.summary["residual_value"], len(plan.moves)) == (21000 + 24000, 24000, 0)


def test_the_command_writes_a_plan_that_passes(made, tmp_path):
    made[0].write(case := tmp_path / "case.xlsx")
    for words in (["crews", case, "--out", tmp_path / "plan", "--report"], ["check", case, tmp_path / "plan"]):
        assert CliRunner().invoke(app, list(map(str, words))).exit_code == 0
    with pytest.raises(ow.InputError, match="Give it to `optiwood crews`"):
        read_case(case)
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert {"objective", "bound", "gap", "status", "profit", "penalties"} <= summary.keys() & summary["stay_put"].keys()
    assert crews.read_plan(tmp_path / "plan").objective == made[1].objective


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("crew_work", {"share": 1}, "time: C in period 2"),
        ("crew_work", {"area_ha": 4}, "area: more is cut at A"),
        ("crew_work", {"unit": "B"}, "place: C in period 1 works at B"),
        ("crew_work", {"sequence": [1, 2, 1]}, "after leaving it"),
        ("crew_work", {"strategy": "T"}, "does not have or allow"),
        ("moves", {"share": 0.5}, "moves: C in period 2"),
        ("flows", {"volume_m3": 1}, "go nowhere"),
    ],
)
def test_the_audit_catches_a_spoiled_plan(made, name, cells, words):
    case, plan = made
    assert words in " ".join(crews.check(case, replace(plan, **{name: getattr(plan, name).assign(**cells)})).violations)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"units": table("unit node area_ha max_crews", ["A", "a", 7, 1], ["B", "b", 20, 0])}, "crews: too many"),
        ({"units": table("unit node area_ha last_period", ["A", "a", 7, 1], ["B", "b", 20, 2])}, "is closed"),
        ({"units": table("unit node area_ha must_finish", ["A", "a", 8, True], ["B", "b", 20, True])}, "A is left"),
        (
            {"demands": table("customer log_type price_per_m3 max_m3", ["K", "saw", 50, 1], ["K", "pulp", 30, 1])},
            "most",
        ),
        ({"tariffs": table("per_m3_km", [2])}, "summary: it says 22,500.00"),
    ],
)
def test_the_audit_holds_a_plan_to_other_rules(made, tables, words):
    assert words in " ".join(crews.check(two_units(**tables), made[1]).violations)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"crews": table("crew unit", ["C", "A"], ["D", "A"])}, "row 1, column unit: more crews start"),
        ({"yields": table("unit strategy log_type m3_per_ha", ["A", "S", "saw", 1])}, "'B' has no yield"),
        ({"mixes": table("customer log_type min_sed_cm", ["K", "saw", 30])}, "row 0, column sed_cm"),
        ({"stocks": table("unit log_type volume_m3", ["A", "saw", 5])}, "more than may be in stock"),
        ({"rates": table("crew m3_per_day", ["C", 1], ["C", 2])}, "an earlier row has the same"),
        ({"tariffs": table("assortment per_m3", ["Saw", 1])}, "Did you mean 'saw'"),
        ({"settings": {}}, "periods"),
    ],
)
def test_bad_tables(tables, words):
    with pytest.raises(ow.InputError, match=words):
        two_units(**tables)


def test_trees_are_bucked_again_for_what_the_market_wants():
    """The list prices favour sawlogs, but this customer pays most for pulp."""
    given = tree_list(12, 0)
    names = given["products"]["product"].unique()
    tables = {
        "yields": None,
        "trees": given["stems"].drop(columns="stem").assign(unit=["A", "B"] * 6, trees_per_ha=60),
        "products": given["products"],
        "log_types": table("log_type", *([name] for name in names)),
        "demands": table(
            "customer log_type price_per_m3", *(["K", name, 90 if "pulp" in name else 40] for name in names)
        ),
    }
    plans = [solved(settings={"periods": 2, "yield_rounds": rounds}, **tables) for rounds in (0, 2)]
    assert plans[1].objective > 1.2 * plans[0].objective
    assert plans[1].flows["log_type"].str.contains("pulp").all()


def test_trees_that_the_list_prices_scorn_still_take_their_time():
    given = tree_list(4, 0)
    names = given["products"]["product"].unique()
    plan = solved(
        yields=None,
        trees=given["stems"].drop(columns="stem").assign(unit=["A", "B"] * 2, trees_per_ha=300),
        products=given["products"].assign(price_per_m3=0),
        log_types=table("log_type", *([name] for name in names)),
        demands=table("customer log_type price_per_m3", *(["K", name, 50] for name in names)),
    )
    assert 0 < plan.flows["volume_m3"].sum() <= 10 * 100 + 0.01


def test_staying_put_is_proven_and_never_worse_than_idling(made):
    assert made[1].summary["stay_put"]["status"] == "optimal"
    losing = solved(demands=table("customer log_type price_per_m3", ["K", "saw", 5], ["K", "pulp", 5]))
    assert losing.objective == losing.summary["stay_put"]["objective"] == 0


def test_a_customer_without_a_road_is_named(caplog):
    assert solved(roads=table("from_node to_node length_km", ["a", "b", 1], ["k", "l", 1])).objective == 0
    assert "any log that they want: " in caplog.text


def test_a_huge_penalty_does_not_blunt_the_audit():
    wanted = table(
        "customer log_type price_per_m3 min_m3 short_penalty", ["K", "saw", 50, 100, 1e9], ["K", "pulp", 30, 0, 0]
    )
    case, plan = two_units(demands=wanted), solved(demands=wanted)
    assert not crews.check(case, replace(plan, summary=plan.summary | {"objective": plan.objective - 100}))


def test_the_weeks_of_an_annual_plan():
    annual = ow.solve(case := ow.example("small"), gap=0.02, workers=1)
    weeks = crews.from_annual(case, annual, start=annual.periods["start"].iloc[1], weeks=2, extra_weeks=1)
    assert set(weeks.units["unit"]) <= set(annual.harvest["site"])
    assert weeks.crews["crew"].tolist() == case.machines["machine"].tolist()
    assert weeks.units["residual_per_ha"].abs().sum() > 0
    assert crews.solve(weeks, gap=0.05, workers=1).flows["volume_m3"].sum() > 0
    before_the_thaw = crews.from_annual(case, annual, start="2027-03-15", weeks=4, extra_weeks=0)
    assert set(crews.solve(before_the_thaw, gap=0.05, workers=1).flows["period"]) >= {1}
    assert before_the_thaw.units["last_period"].min() < 4
    with pytest.raises(ow.InputError, match="a day from"):
        crews.from_annual(case, annual, start="1990-01-01")


def test_a_time_limit_gives_a_plan_and_a_bound():
    plan = crews.solve(ow.example("crews-small"), time_limit=0.01)
    assert (plan.status, plan.objective <= plan.bound) == ("time_limit", True)
