"""Calendars that can be worked by hand. The machine's garage is at the mill, and it moves at 10 km/h."""

import dataclasses

import pandas as pd
import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites

SETTINGS = {"start": "2027-01-01", "end": "2027-03-31", "relocation_speed_kmh": 10}


def garaged(**changes):
    machines = table("machine hours_per_day node", ["H1", 8, "mill"])
    return two_sites(**{"settings": SETTINGS, "machines": machines} | changes)


def windows(*rows):
    return table("site start end", *rows)


def scheduled(case):
    return ow.schedule(case, exact(case), workers=1)


def test_the_nearer_site_comes_first_and_moves_take_working_hours():
    # 15 working days hold 120 h: two moves of 1.5 h, and two sites of 58.5 h.
    case = garaged(
        settings=SETTINGS | {"end": "2027-01-21", "relocation_setup_hours": 0.5},
        site_volumes=table("site saw", ["A", 585], ["B", 585]),
    )
    calendar = scheduled(case)
    jobs = calendar.jobs
    assert jobs["site"].tolist() == ["A", "B"]
    assert jobs["start"].tolist() == [pd.Timestamp("2027-01-01 09:30"), pd.Timestamp("2027-01-12 13:30")]
    assert jobs["end"].tolist() == [pd.Timestamp("2027-01-12 12:00"), pd.Timestamp("2027-01-21 16:00")]
    assert jobs[["travel_km", "travel_hours", "work_hours"]].to_numpy().tolist() == [[10, 1.5, 58.5]] * 2
    assert calendar.summary["utilisation"] == pytest.approx(117 / 120)
    assert calendar.profit == pytest.approx(585 * (80 + 70) - 10_000)
    assert calendar.unscheduled.empty


@pytest.fixture
def full():
    """January's 168 h are all planned."""
    return garaged(
        settings=SETTINGS | {"end": "2027-01-31"},
        site_volumes=table("site saw", ["A", 840], ["B", 840]),
        sites=sites(mandatory=True),
        orders=orders(["O1", 1680, 100, 1, None, None]),
    )


def test_what_does_not_fit_is_named_and_priced(full, caplog):
    calendar = scheduled(full)
    (left,) = calendar.unscheduled.itertuples()
    assert (left.volume_m3, left.cause) == (20, "hours")
    assert "2.0 h more" in left.reason
    lost = 20 * {"A": 80, "B": 70}[left.site] - 5000 * 20 / 840
    assert calendar.profit == pytest.approx(calendar.summary["planned_profit"] - lost, abs=0.01)
    assert calendar.summary["priorities"]["1"] == {"ordered_m3": 1680, "planned_m3": 1680, "delivered_m3": 1660}
    assert "priority 1 get 20.0 m³ less" in caplog.text
    assert f"are not cut whole: {left.site}" in caplog.text


def test_a_reserve_makes_a_plan_that_fits(full):
    case = full.replace(sites=sites(), settings=full.settings | {"relocation_reserve": 0.02})
    plan = exact(case)
    assert plan.summary["sites_cut"] == 1
    assert ow.schedule(case, plan).unscheduled.empty
    assert any(fault.startswith("R9") for fault in ow.check(case, exact(full.replace(sites=sites()))).violations)


def test_the_quickest_road_is_taken_and_not_the_shortest():
    roads = table(
        "from_node to_node length_km speed_kmh", ["mill", "a", 10, 5], ["mill", "a", 30, 60], ["a", "b", 10, None]
    )
    case = garaged(roads=roads, site_volumes=table("site saw", ["A", 100], ["B", 0]))
    assert scheduled(case).jobs[["travel_km", "travel_hours"]].to_numpy().tolist() == [[30, 0.5]]


def test_a_machine_leaves_before_its_road_closes():
    case = garaged(
        roads=table("road from_node to_node length_km", ["ice", "mill", "a", 10], ["R2", "mill", "b", 10]),
        road_closures=table("road start end", ["ice", "2027-02-01", "2027-03-31"]),
        site_windows=windows(["A", "2027-01-01", "2027-01-31"], ["B", "2027-03-01", "2027-03-31"]),
    )
    last = scheduled(case).jobs.iloc[-1]
    assert (last.site, last.volume_m3, last.travel_start) == ("B", 1000, pd.Timestamp("2027-01-29 14:00"))


def test_a_site_passes_from_one_machine_to_another_and_has_two_only_if_it_may():
    def calendar(max_machines, *machines):
        case = garaged(
            settings=SETTINGS | {"end": "2027-01-31"},
            sites=sites(max_machines=max_machines),
            site_volumes=table("site saw", ["A", 1500 * max_machines], ["B", 0]),
            machines=table("machine hours_per_day shift_start_hour available_from available_to", *machines),
            machine_rates=table("machine", ["H1"], ["H2"]).assign(method="clear_cut", productivity_m3_h=10),
            orders=orders(["O1", 9000, 100, 0, None, None]),
        )
        return scheduled(case)

    relay = calendar(1, ["H1", 8, 8, None, "2027-01-14"], ["H2", 10, 5.5, "2027-01-15", None])
    assert relay.unscheduled.empty
    assert relay.jobs.groupby("machine")["end"].max()["H1"] <= relay.jobs.groupby("machine")["start"].min()["H2"]
    pair = calendar(2, ["H1", 8, 8, None, None], ["H2", 8, 14, None, None])
    assert pair.summary["scheduled_m3"] == 3000


def test_a_site_that_no_machine_can_reach_takes_the_site_behind_it_along():
    case = garaged(
        sites=sites(requires=[None, "A"]),
        machines=table("machine hours_per_day node", ["H1", 8, "island"]),
        roads=table("from_node to_node length_km", ["mill", "a", 10], ["a", "b", 10], ["island", "jetty", 1]),
    )
    calendar = scheduled(case)
    assert dict(calendar.unscheduled[["site", "cause"]].to_numpy()) == {"A": "no_way", "B": "road_site"}
    assert (len(calendar.jobs), calendar.profit) == (0, 0)
    assert "No machine has a job" in calendar.plot().to_json()


def test_after_a_replan_the_machine_starts_where_it_last_worked():
    first = exact(garaged())
    done = table("site date volume_m3 machine finished", ["B", "2027-01-20", 1000, "H1", True])
    case = garaged(actual_harvest=done, roads=table("from_node to_node length_km", ["mill", "a", 10], ["a", "b", 25]))
    jobs = ow.schedule(case, ow.replan(case, first, as_of="2027-02-01")).jobs
    assert (jobs["site"].tolist(), jobs["travel_km"].tolist()) == (["A"], [25])
    assert jobs["travel_start"][0] >= pd.Timestamp("2027-02-01")
    case = case.replace(actual_harvest=done.assign(volume_m3=400, finished=False))
    jobs = ow.schedule(case, ow.replan(case, first, as_of="2027-02-01")).jobs
    assert jobs.iloc[0][["site", "travel_hours"]].tolist() == ["B", 0]
    assert jobs.groupby("site")["volume_m3"].sum()["B"] == pytest.approx(600)


def test_a_plan_that_cuts_nothing_has_an_empty_calendar(tmp_path):
    case = garaged(sites=sites(harvest_cost=1e9))
    calendar = ow.schedule(case, plan := exact(case))
    assert (len(calendar.jobs), calendar.summary["utilisation"]) == (0, 0)
    ow.write_report(case, plan, tmp_path, calendar=calendar)


def test_a_plan_of_another_case_is_refused_but_the_calendars_own_settings_may_change():
    plan = exact(garaged())
    with pytest.raises(ow.InputError, match="made from a different case"):
        ow.schedule(garaged(sites=sites(area_ha=3)), plan)
    slower = garaged(settings=SETTINGS | {"relocation_setup_hours": 3})
    assert ow.schedule(slower, plan).jobs["travel_hours"].max() == 4


def test_a_calendar_is_stored_whole_and_never_over_its_plan(full, tmp_path):
    calendar = ow.schedule(full, plan := exact(full))
    calendar.write(tmp_path / "calendar")
    stored = ow.read_calendar(tmp_path / "calendar")
    for field in dataclasses.fields(calendar):
        if isinstance(frame := getattr(calendar, field.name), pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(stored, field.name), frame)
    assert stored.summary == calendar.summary
    assert ",2027-01-01T09:00:00," in (tmp_path / "calendar" / "calendar.csv").read_text()
    plan.write(tmp_path / "plan")
    for result, folder in ((calendar, "plan"), (plan, "calendar")):
        with pytest.raises(ow.InputError, match="which this would spoil"):
            result.write(tmp_path / folder)
    with pytest.raises(ow.InputError, match="written by `optiwood schedule`"):
        ow.read_plan(tmp_path / "calendar")
