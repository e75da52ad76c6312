"""How a solve is steered and stopped."""

import signal
import subprocess
import sys
import threading

import highspy
import pandas as pd
import pytest

import optiwood as ow
from optiwood.tactical.plan.schema import TABLES
from optiwood.tactical.solver.results import decisions
from optiwood.tactical.solver.search.greedy import Greedy
from tests.tactical.handmade import exact, orders, table, two_sites


@pytest.fixture(scope="module")
def small():
    return ow.example("small")


def test_one_worker_and_one_seed_repeat_exactly(small):
    one, other = (ow.solve(small, gap=0.006, workers=1, seed=3) for _ in range(2))
    assert one.status == "optimal"
    assert one.summary | {"seconds": 0} == other.summary | {"seconds": 0}
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def test_a_depth_limit_ends_the_search_with_a_plan(small):
    plan = exact(small, max_depth=1)
    assert plan.status == "depth_limit"
    assert 0 < plan.gap < 0.1


def test_a_time_limit_gives_a_valid_plan_however_short(karelia):
    plan = ow.solve(karelia, time_limit=1e-6)
    assert plan.status == "time_limit"
    assert 0 < plan.profit < plan.profit_bound
    assert ow.check(karelia, plan).passed


def test_running_out_of_time_is_not_infeasibility():
    with pytest.raises(ow.NoPlanError, match="time limit"):
        exact(two_sites(), time_limit=1e-6, constraints=lambda m: m.delivered_m3["O1"].fix(1234))


def test_ctrl_c_returns_the_best_plan_so_far(karelia):
    seen = []

    def interrupt_once(progress):
        if progress.gap is not None and not seen:
            seen.append(progress)
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        plan = ow.solve(karelia, gap=0, time_limit=None, progress=interrupt_once)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert plan.status == "interrupted"
    assert plan.profit >= seen[0].profit - 1


def test_progress_comes_on_the_callers_thread_and_names_each_level():
    seen = []
    case = two_sites(orders=orders(["O1", 1500, 100, 2, None, None], ["O2", 1500, 100, 1, None, None]))
    plan = exact(case, workers=2, progress=lambda progress: seen.append((progress, threading.current_thread())))
    assert {thread for _, thread in seen} == {threading.current_thread()}
    assert {"building", "priority 2", "priority 1", "profit", "auditing"} == {progress.stage for progress, _ in seen}
    assert (seen[-1][0].profit, seen[-1][0].bound) == (plan.profit, plan.profit_bound)


def test_an_error_in_the_progress_callback_ends_the_solve(karelia):
    with pytest.raises(ZeroDivisionError):
        ow.solve(karelia, gap=0, progress=lambda progress: progress.stage == "profit" and 1 / 0)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("optiwood")]


def test_a_plan_that_fails_its_audit_is_withheld(monkeypatch):
    honest = decisions.harvest_table
    monkeypatch.setattr(decisions, "harvest_table", lambda *args: honest(*args).assign(volume_m3=1.0))
    with pytest.raises(ow.SolverError, match="R1"):
        exact(two_sites())


def test_it_works_beside_a_program_that_runs_highs_on_more_threads():
    highs = highspy.Highs()
    highs.resetGlobalScheduler(True)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.maximize(highs.addIntegral(0, 3))
    try:
        assert exact(two_sites()).profit == 140_000
    finally:
        highs.resetGlobalScheduler(True)


def test_bad_options_are_all_named():
    with pytest.raises(ow.InputError) as caught:
        ow.solve(two_sites(), gap=5, time_limit=float("nan"), max_depth=-1, workers=0, seed=1.5)
    names = [problem.message.split()[0] for problem in caught.value.problems]
    assert names == ["gap", "time_limit", "max_depth", "workers", "seed"]


def test_a_stop_at_the_first_priority_still_serves_the_rest(monkeypatch):
    """The first level's plan cuts both sites for their sawlogs, and has no reason to ship the rest."""
    case = two_sites(
        site_volumes=table("site saw pulp fuel", ["A", 600, 300, 100], ["B", 600, 300, 100]),
        orders=orders(["O1", 5000, 100, 2, None, None], ["O2", 600, 1, 1, None, None], ["O3", 200, 50, 0, None, None])
        .assign(assortment=["saw", "pulp", "fuel"]),
    )  # fmt: skip
    monkeypatch.setattr(Greedy, "plan", lambda _: None)

    def interrupt_once(progress):
        if progress.stage == "priority 2" and progress.delivered_m3 and not seen:
            seen.append(progress)
            signal.raise_signal(signal.SIGINT)

    seen, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        plan = exact(case, progress=interrupt_once)
    finally:
        signal.signal(signal.SIGINT, before)
    assert plan.status == "interrupted"
    assert plan.by_order["delivered_m3"].tolist() == pytest.approx([1200, 600, 200], rel=0.006)


@pytest.mark.parametrize("first", ["highspy", "ortools.sat.python.cp_model"])
def test_it_works_beside_or_tools_in_either_order_of_import(first, root):
    program = f"""
import {first}, highspy, ortools.sat.python.cp_model
from tests.tactical.handmade import exact, two_sites
print(exact(two_sites()).profit)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True, cwd=root)
    assert float(done.stdout) == 140_000
