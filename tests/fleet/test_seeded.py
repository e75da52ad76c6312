"""Synthetic cases with every rule in play. `schedule` audits each calendar, and raises if it fails."""

import json
import os
import random
import signal
import subprocess
import sys

import numpy as np
import openpyxl
import pytest

import optiwood as ow
from optiwood.engine.stop import Stop
from optiwood.fleet.solver import polish, search
from optiwood.fleet.solver.anneal import Annealer
from optiwood.fleet.solver.jobs import score
from tests.oracle import seeds
from tests.oracle.cases import TWISTS, random_case
from tests.tactical.nights import Year


def varied(seed):
    draw, tables = random.Random(seed), random_case(seed, [None, *TWISTS][seed % (len(TWISTS) + 1)])
    machines, nodes = tables["machines"], [None, *tables["sites"]["node"], *tables["customers"]["node"]]
    machines["node"] = [draw.choice(nodes) for _ in machines.index]
    machines["shift_start_hour"] = [draw.choice([0, 6.33, 8, 20]) for _ in machines.index]
    case = ow.Case(**tables)
    moves = {"relocation_setup_hours": draw.choice([0, 0.5, 11]), "relocation_speed_kmh": draw.choice([3, 40])}
    return case.replace(settings=case.settings | moves)


@pytest.mark.parametrize("seed", seeds(6))
def test_every_calendar_passes_and_accounts_for_the_whole_plan(seed, monkeypatch):
    try:
        plan = ow.solve(case := varied(seed), gap=0.02, workers=1, max_depth=2)
    except ow.InfeasibleError:
        pytest.skip("this case has no plan")
    monkeypatch.setattr(polish, "_WHOLE_EFFORT", 0.05)
    monkeypatch.setattr(search, "_PARTS", 2)
    calendar = ow.schedule(case, plan, workers=1, seed=seed)
    summary = calendar.summary
    assert summary["scheduled_m3"] + calendar.unscheduled["volume_m3"].sum() == pytest.approx(
        summary["planned_m3"], abs=0.01
    )
    assert summary["on_pace_m3"] - 0.01 <= summary["on_time_m3"] <= summary["scheduled_m3"] + 0.01


@pytest.fixture(scope="module")
def small():
    case = ow.example("small")
    return case, ow.solve(case, gap=0.05, workers=1)


def test_cp_sat_alone_builds_a_valid_calendar_part_by_part(small, monkeypatch):
    monkeypatch.setattr(Annealer, "run", lambda *_: [])
    monkeypatch.setattr(search, "_PARTS", 15)
    summary = ow.schedule(*small, workers=1).summary
    assert summary["scheduled_m3"] > 0.1 * summary["planned_m3"]


def test_the_boards_running_score_is_the_true_one(small, monkeypatch):
    def spy(work, *_):
        annealer = Annealer(work)
        jobs = annealer.run(50_000, (0, 0), Stop())
        np.testing.assert_array_equal(annealer.latest, score(work, jobs))
        return jobs, True

    monkeypatch.setattr("optiwood.fleet.schedule.search", spy)
    assert ow.schedule(*small).summary["scheduled_m3"] > 0


def test_a_run_repeats_and_reaches_the_page_and_the_workbook(small, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "_PARTS", 2)
    monkeypatch.setattr(search, "_EDITS_PER_SITE", 20_000)
    one, two = (ow.schedule(*small, workers=2, seed=3) for _ in range(2))
    assert one.status == "finished"
    assert one.jobs.equals(two.jobs)
    assert one.summary["scheduled_m3"] > 0.97 * one.summary["planned_m3"]
    ow.write_report(*small, tmp_path, calendar=one)
    assert 'id="figure-gantt"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [row[2] for row in book["calendar"].values][1:] == one.jobs["start"].tolist()
    assert [row[5] for row in book["utilisation"].values][1:] == one.by_machine["utilisation"].tolist()
    assert one.jobs["site"][0] in next(book["gantt"].iter_rows(3, values_only=True))


def test_the_rest_of_a_year_is_scheduled_and_a_time_limit_gives_a_calendar(small):
    (year := Year(*small)).go_on_to(day := np.datetime64("2027-07-01"))
    year.replan("2027-07-01")
    calendar = ow.schedule(year.case, year.plan, time_limit=0.01)
    assert calendar.status == "time_limit"
    assert calendar.jobs["travel_start"].min() >= day
    assert calendar.summary["scheduled_m3"] > 0.8 * calendar.summary["planned_m3"]


@pytest.mark.skipif(os.name != "posix", reason="it needs signals")
def test_ctrl_c_writes_a_calendar_that_passes_the_check(karelia, root, tmp_path):
    ow.solve(karelia, gap=0.05).write(tmp_path / "plan")
    command, case = [sys.executable, "-m", "optiwood"], root / "data/karelia"
    words = [*command, "schedule", case, "plan", "--out", "calendar"]
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background shell hands it down ignored.
    ) as run:
        next(line for line in run.stderr if "scheduling" in line)
        run.send_signal(signal.SIGINT)
        assert "Utilisation" in run.communicate()[0]
    assert json.loads((tmp_path / "calendar" / "summary.json").read_text())["status"] == "interrupted"
    checked = subprocess.run(
        [*command, "check", case, "plan", "--calendar", "calendar"], cwd=tmp_path, capture_output=True
    )
    assert (run.returncode, checked.returncode) == (0, 0)
