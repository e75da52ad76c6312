"""Re-plans of the case that is worked by hand. February has 1,600 m³ of machine time, and March 1,840."""

import pandas as pd
import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites

QUARTER = {"start": "2027-01-01", "end": "2027-03-31"}
FEBRUARY = "2027-02-01"


def cut(*rows):
    return table("site date volume_m3 finished", *([site, "2027-01-29", m3, done] for site, m3, done in rows))


def lock(*rows):
    return table("site decision start end", *([*row, None, None][:4] for row in rows))


def again(previous=None, as_of=FEBRUARY, freeze_days=0, **changes):
    case = two_sites(**changes)
    plan = ow.replan(case, previous or exact(two_sites()), as_of=as_of, freeze_days=freeze_days, gap=0, workers=1)
    assert ow.check(case, plan).passed
    return plan


def cuts(plan):
    return plan.harvest.groupby("site")["volume_m3"].sum().round(2).to_dict()


def in_months(a, b):
    """A plan that cuts A and B in these months."""
    days = [(f"2027-0{month}-01", str(pd.Period(f"2027-0{month}").end_time.date())) for month in (a, b)]
    return exact(two_sites(locks=lock(["A", "in", *days[0]], ["B", "in", *days[1]])))


def test_the_past_counts_against_the_site_and_the_order():
    delivered = table("order date volume_m3", ["O1", "2027-01-29", 700])
    plan = again(actual_harvest=cut(["A", 400, False]), actual_deliveries=delivered)
    assert (str(plan.periods["start"][0].date()), cuts(plan)) == (FEBRUARY, {"A": 600, "B": 1000})
    assert plan.by_order[["ordered_m3", "delivered_m3", "earlier_m3"]].to_numpy().tolist() == [[1300, 1300, 700]]
    assert plan.harvest.query("site == 'A'")["period"].tolist() == [1]
    assert plan.profit == 1300 * 100 - 1600 * 10 - 600 * 10 - 700 * 20 - 3000 - 5000


@pytest.mark.parametrize(("m3", "left"), [(800, {"B": 1000}), (900, {})])
def test_the_years_allowable_cut_is_not_forgotten(m3, left):
    assert cuts(again(actual_harvest=cut(["A", m3, True]), allowable_cut=table("max_volume_m3", [1850]))) == left


@pytest.mark.parametrize("machine", ["H1", None])
def test_a_machines_limit_is_not_forgotten(machine):
    rates = table("machine method productivity_m3_h max_volume_m3", ["H1", "clear_cut", 10, 1500])
    previous = exact(two_sites(machine_rates=rates, locks=lock(["A", "in", None, "2027-01-31"])))
    assert (
        cuts(again(previous, machine_rates=rates, actual_harvest=cut(["A", 1000, True]).assign(machine=machine))) == {}
    )


def test_a_started_site_is_finished_at_a_loss_and_its_neighbour_stays():
    changes = {"sites": sites(harvest_cost=[500_000, 0]), "adjacency": table("site neighbour", ["A", "B"])}
    plan = again(actual_harvest=cut(["A", 10, False]), **changes)
    assert cuts(plan) == {"A": 990}
    assert (
        ow.explain(two_sites(actual_harvest=cut(["A", 10, False]), **changes), plan, site="B").causes[0].kind
        == "neighbour"
    )


@pytest.mark.parametrize(("lead_days", "start"), [(2, "2027-02-01"), (3, "2027-02-04"), (20, "2027-02-21")])
def test_what_is_left_of_a_roads_lead_time_still_runs(lead_days, start):
    changes = {"sites": sites(requires=[None, "A"]), "settings": QUARTER | {"road_lead_days": lead_days}}
    plan = again(
        exact(two_sites(**changes)),
        actual_harvest=cut(["A", 1000, True]),
        orders=orders(["O1", 2000, 100, 1, None, "2027-02-28"]),
        **changes,
    )
    assert plan.by_site["start"][1] >= pd.Timestamp(start)
    assert plan.flows["volume_m3"].sum() == pytest.approx(400 if lead_days == 20 else 1000, rel=0.006)


def test_a_road_that_was_built_gets_a_site():
    dear = sites(requires=[None, "A"], infrastructure=[True, False], harvest_cost=[0, 100_000])
    assert cuts(again(sites=dear, actual_harvest=cut(["A", 1000, True]))) == {"B": 1000}


YARD = {"storages": table("storage node capacity_m3", ["Yard", "b", 500])}


def test_the_stock_is_sold_before_any_site_is_cut():
    plan = again(actual_stock=table("storage assortment volume_m3", ["Yard", "saw", 1000]), **YARD)
    assert (cuts(plan), plan.by_order["delivered_m3"].item()) == ({"A": 1000}, 2000)
    assert plan.profit == 1000 * 80 + 75_000


@pytest.mark.parametrize(
    ("changes", "left", "words"),
    [
        (
            {"actual_stock": table("storage assortment volume_m3", ["Yard", "pulp", 9])} | YARD,
            "AB",
            "9.0 m³ of pulp stay",
        ),
        ({"actual_harvest": cut(["A", 1, False]), "allowable_cut": table("max_volume_m3", [900])}, "A", "breaks R8"),
        (
            {"actual_harvest": cut(["A", 1, False], ["B", 1, False]), "adjacency": table("site neighbour", ["A", "B"])},
            "AB",
            "breaks R6",
        ),
        ({"actual_harvest": cut(["B", 1, False]), "sites": sites(requires=[None, "A"])}, "AB", "breaks R7"),
        ({"actual_deliveries": table("order date volume_m3", ["O1", "2027-01-04", 2500])}, "", "breaks R10"),
        ({"orders": orders(["O1", 2000, 100, 1, None, "2027-01-31"])}, "", "ended short"),
        (
            {
                "sites": sites(mandatory=True),
                "site_windows": table("site start end", ["A", "2027-01-01", "2027-01-31"]),
            },
            "B",
            "A is not cut, against R5",
        ),
        (
            {
                "actual_harvest": cut(["A", 1, False]),
                "site_windows": table("site start end", ["A", "2027-01-01", "2027-01-31"]),
            },
            "B",
            "A is left unfinished",
        ),
        (
            {
                "actual_harvest": cut(["A", 1, False]),
                "sites": sites(mandatory=[False, True]),
                "adjacency": table("site neighbour", ["A", "B"]),
            },
            "A",
            "B is not cut",
        ),
        (
            {
                "actual_harvest": cut(["A", 1000, True]),
                "sites": sites(requires=[None, "A"], infrastructure=[True, False]),
                "locks": lock(["B", "out"]),
            },
            "",
            "no site behind them fits",
        ),
    ],
)
def test_a_past_that_breaks_a_rule_is_told_and_made_no_worse(changes, left, words, caplog):
    assert "".join(cuts(again(**changes))) == left
    assert words in caplog.text


def test_a_site_that_closes_before_it_is_finished_goes_on_when_it_opens(caplog):
    windows = table("site start end", ["A", "2027-01-01", "2027-02-05"], ["A", "2027-03-01", "2027-03-31"])
    plan = again(actual_harvest=cut(["A", 100, False]), site_windows=windows)
    run = plan.harvest.query("site == 'A'").merge(plan.periods)
    assert list(zip(run["start"].dt.month, run["volume_m3"], strict=True)) == [(2, 400), (3, 500)]
    assert "after a time in which they are closed: A" in caplog.text


def test_two_started_sites_take_turns_on_one_machine(caplog):
    plan = again(actual_harvest=cut(["A", 10, False], ["B", 10, False]))
    assert (cuts(plan), len(plan.summary["past"]["paused"])) == ({"A": 990, "B": 990}, 1)
    assert "Work may pause" in caplog.text


def test_a_case_that_never_had_a_plan_has_no_replan():
    with pytest.raises(ow.InfeasibleError):
        again(sites=sites(mandatory=True), allowable_cut=table("max_volume_m3", [1500]))


@pytest.mark.parametrize(("cost", "changes"), [(900, {"added": 1, "dropped": 1}), (1100, {})])
def test_a_swap_must_pay_for_two_changes(cost, changes):
    one = {"allowable_cut": table("max_volume_m3", [1000])}
    previous = exact(two_sites(**one))
    plan = again(
        previous,
        "2027-01-01",
        sites=sites(harvest_cost=[17_000, 5000]),
        settings=QUARTER | {"change_cost": cost},
        **one,
    )
    assert {kind: n for kind, n in ow.diff(previous, plan).counts.items() if n} == changes
    assert (plan.profit, plan.summary["change_cost"]) == ((65_000, 1800) if changes else (63_000, 0))


@pytest.mark.parametrize(
    ("cost", "freeze_days", "moved"), [(900, 0, ["B"]), (1100, 0, []), (900, 60, []), (900, 59, ["B"])]
)
def test_a_move_must_pay_and_may_be_frozen(cost, freeze_days, moved):
    """An early order pays 1 more for each of B's 1,000 m³."""
    book = orders(["O1", 2000, 100, 0, None, None], ["O2", 2000, 101, 0, None, "2027-02-28"])
    previous = in_months(1, 3)
    plan = again(previous, "2027-01-01", freeze_days, orders=book, settings=QUARTER | {"change_cost": cost})
    assert ow.diff(previous, plan).sites["site"].tolist() == moved


def test_a_freeze_that_cannot_hold_is_lifted(caplog):
    away = table("machine hours_per_day available_from", ["H1", 8, "2027-03-01"])
    previous = in_months(1, 2)
    plan = again(previous, FEBRUARY, 14, actual_harvest=cut(["A", 1000, True]), machines=away)
    assert ow.diff(previous, plan).sites[["site", "change"]].to_numpy().tolist() == [["B", "moved"]]
    assert "The freeze is lifted for B" in caplog.text


def test_locks_price_a_list_and_are_audited():
    case = two_sites(locks=lock(["A", "out"], ["B", "in", "2027-02-10", "2027-02-28"]))
    plan = exact(case)
    assert (plan.profit, str(plan.by_site["start"][1].date())) == (65_000, "2027-02-10")
    assert ow.check(case, exact(two_sites())).violations[0].startswith("locks")
    assert [ow.explain(case, plan, site=site).causes[0].kind for site in "AB"] == ["lock", "lock"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"locks": lock(["A", "in"], ["A", "out"])}, "'A' is already in row 0"),
        ({"locks": lock(["A", "out"]), "sites": sites(mandatory=True)}, "'A' is locked out, but is mandatory"),
        (
            {"locks": lock(["A", "out"], ["B", "in"]), "sites": sites(requires=[None, "A"])},
            "road to 'B', which is locked in by row 1",
        ),
        (
            {"locks": lock(["A", "in"], ["B", "in"]), "adjacency": table("site neighbour", ["A", "B"])},
            "adjacent to 'B', which is locked",
        ),
        (
            {"locks": lock(["A", "in"], ["B", "in"]), "allowable_cut": table("max_volume_m3", [1500])},
            "Locked sites A and B hold",
        ),
        ({"locks": lock(["A", "in", "2027-02-01", "2027-02-02"])}, "Locked site A holds"),
        ({"locks": lock(["A", "out"]), "actual_harvest": cut(["A", 1, False])}, "'A' is locked out, but is started"),
        (
            {"actual_harvest": cut(["A", 1, False]).assign(date=FEBRUARY)},
            "actual_harvest, row 0, column date: 2027-02-01 is not before",
        ),
        ({"as_of": "2028-01-01"}, "as_of is 2028-01-01"),
        ({"as_of": "01/02/2027"}, "for as_of"),
        ({"freeze_days": -1}, "freeze_days is -1"),
    ],
)
def test_what_conflicts_is_named(changes, words):
    with pytest.raises((ow.InputError, ow.InfeasibleError), match=words):
        again(**changes)


def test_a_replan_is_stored_reported_and_checked(tmp_path):
    changes = {
        "actual_harvest": cut(["A", 400, False]),
        "actual_stock": table("storage assortment volume_m3", ["Yard", "saw", 50]),
    } | YARD
    again(**changes).write(tmp_path)
    ow.write_report(case := two_sites(**changes), stored := ow.read_plan(tmp_path), tmp_path)
    assert "what is left from 2027-02-01" in (tmp_path / "report.html").read_text()
    assert not ow.check(case.replace(actual_stock=None), stored).passed
    assert ow.stress(case, stored, volume_cv=0, draws=1, workers=1).summary["profit_mean"] == pytest.approx(
        stored.profit
    )


def test_wood_that_the_plan_did_not_expect_is_not_all_to_plan():
    """A was cut and delivered as planned. With 1,000 m³ more in the yard, B is no longer needed."""
    changes = YARD | {
        "site_windows": table("site start end", ["A", "2027-01-01", "2027-01-31"], ["B", FEBRUARY, "2027-03-31"])
    }
    changes["orders"] = orders(["O1", 2000, 100, 0, None, None], ["dump", 9000, 21, 0, None, None])
    changes["sites"], changes["settings"] = sites(harvest_cost=[0, 30_000]), QUARTER | {"change_cost": 1000}
    previous = exact(two_sites(**changes))
    changes |= {
        "actual_harvest": cut(["A", 1000, True]),
        "actual_deliveries": table("order date volume_m3", ["O1", "2027-01-29", 1000]),
    }
    assert cuts(again(previous, **changes)) == {"B": 1000}
    assert (
        cuts(again(previous, actual_stock=table("storage assortment volume_m3", ["Yard", "saw", 1000]), **changes))
        == {}
    )


@pytest.mark.parametrize(
    ("days", "words"), [((None, "2027-01-31"), "past the end of its lock"), (("2027-02-10", None), "outside its dates")]
)
def test_a_started_site_goes_on_though_it_has_missed_its_locks_dates(days, words, caplog):
    assert cuts(again(actual_harvest=cut(["A", 900, False]), locks=lock(["A", "in", *days])))["A"] == 100
    assert words in caplog.text


def test_a_lock_that_has_run_out_is_named():
    with pytest.raises(ow.InputError, match="locks, row 0, column end"):
        again(locks=lock(["A", "in", None, "2027-01-31"]))


def test_a_contract_that_ended_short_is_not_called_safe():
    book = orders(["O1", 500, 100, 1, None, "2027-01-31"], ["O2", 2000, 100, 0, None, None])
    risk = ow.stress(two_sites(orders=book), again(orders=book), draws=1, workers=1)
    assert risk.order_risk.set_index("order")["fill_probability"]["O1"] == 0
