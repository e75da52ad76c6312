"""How a solve is steered and stopped."""

import signal
import threading

import highspy
import pandas as pd
import pytest

import optiwood as ow
from optiwood.tactical.plan.schema import TABLES
from optiwood.tactical.solver.results import decisions
from tests.tactical.handmade import exact, orders, two_sites


@pytest.fixture(scope="module")
def small():
    return ow.example("small")


def test_one_worker_and_one_seed_repeat_exactly(small):
    one, other = (ow.solve(small, gap=0.004, workers=1, seed=3) for _ in range(2))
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
