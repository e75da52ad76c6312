"""Each rule of the audit catches a calendar that is spoiled in just that way."""

from dataclasses import replace

import pandas as pd
import pytest

import optiwood as ow
from tests.tactical.handmade import exact, sites, table, two_sites

T = pd.Timestamp


@pytest.fixture(scope="module")
def made():
    case = two_sites(
        settings={"start": "2027-01-01", "end": "2027-03-31", "road_lead_days": 10},
        sites=sites(requires=[None, "A"]),
        site_windows=table("site start end", ["A", "2027-01-01", "2027-01-31"], ["B", "2027-03-01", "2027-03-31"]),
        machines=table("machine hours_per_day node", ["H1", 8, "mill"], ["H2", 8, "b"], ["H3", 8, "b"]),
        machine_rates=table("machine max_volume_m3", ["H1", 2000], ["H2", 1]).assign(
            method="clear_cut", productivity_m3_h=10
        ),
        road_closures=table("road start end", ["R2", "2027-02-01", "2027-02-05"]),
    )
    plan = exact(case)
    jobs = table(
        "site start end travel_start",
        ["A", T("2027-01-04 08:00"), T("2027-01-20 12:00"), T("2027-01-01 08:00")],
        ["B", T("2027-03-01 08:00"), T("2027-03-17 12:00"), T("2027-02-08 08:00")],
    ).assign(machine="H1", volume_m3=1000.0, work_hours=100.0, travel_km=10.0, travel_hours=0.25, on_time_m3=1000)
    calendar = ow.schedule(case, plan, workers=1)
    # The first period ends after five days of work at A. The seventh ends after eight at B.
    m3 = pd.Series([400.0, 600.0, 640.0, 360.0])
    flows = plan.flows.assign(period=[1, 2, 7, 8], volume_m3=m3, haul_cost=m3 * [10, 10, 20, 20])
    summary = calendar.summary | {"relocation_hours": 0.5, "relocation_km": 20}
    return case, plan, replace(calendar, jobs=jobs, flows=flows, summary=summary)


def test_a_calendar_made_by_hand_passes(made):
    audit = ow.check_calendar(*made)
    assert (audit.violations, audit.profit) == ((), pytest.approx(160_000))


@pytest.mark.parametrize(
    ("row", "cells", "words"),
    [
        (0, {"site": "Z"}, "C1: H1 at Z"),
        (1, {"volume_m3": 900, "work_hours": 90}, "C1: site B has 100.00 m³ left"),
        (
            1,
            {"volume_m3": 1100, "work_hours": 110, "end": T("2027-03-30 12:00")},
            "C1: site B has 1000.00 m³, and 1100",
        ),
        (1, {"machine": "H3"}, "has no rate"),
        (1, {"machine": "H2", "travel_km": 0, "travel_hours": 0}, "C2: H2 cuts 1000.00"),
        (0, {"work_hours": 90}, "its volume takes 100.000 h"),
        (0, {"end": T("2027-01-20 11:00")}, "do not fit the machine's working hours"),
        (0, {"start": T("2027-01-03 08:00")}, "do not fit the machine's working hours"),
        (1, {"travel_start": T("2027-01-19 08:00")}, "is not free until"),
        (1, {"travel_start": T("2027-02-26 15:50")}, "too few for its move"),
        (
            1,
            {"travel_start": T("2027-02-02 08:00")},
            "C4: H1 at B from 2027-03-01 08:00: the quickest open way on 2027-02-02",
        ),
        (0, {"travel_hours": 0.1}, "C4"),
        (0, {"travel_km": 9}, "the quickest way is 10.00 km"),
        (0, {"end": T("2027-02-01 09:00")}, "not open on 2027-02-01"),
        (
            1,
            {"machine": "H2", "site": "A", "start": T("2027-01-05 08:00"), "travel_start": T("2027-01-01 08:00")},
            "C6",
        ),
        (0, {"volume_m3": 990, "work_hours": 99}, "C7: site B is cut, and its road site A is not finished"),
        (0, {"end": T("2027-02-19 09:00")}, "C7: site B starts less than 10 days"),
        (1, {"volume_m3": 900, "work_hours": 90}, "R2: site B ships"),
        (1, {"travel_km": 11}, "summary: it says 20.000 for relocation_km"),
    ],
)
def test_a_spoiled_job_is_caught(made, row, cells, words):
    case, plan, calendar = made
    jobs = calendar.jobs.copy()
    jobs.loc[row, list(cells)] = list(cells.values())
    assert words in "\n".join(ow.check_calendar(case, plan, replace(calendar, jobs=jobs)).violations)


def test_the_calendar_of_another_plan_is_refused(made):
    case, plan, calendar = made
    with pytest.raises(ow.InputError, match="different plan"):
        ow.check_calendar(case, replace(plan, harvest=plan.harvest[:1]), calendar)
