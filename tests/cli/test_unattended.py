"""The nightly job, as real processes."""

import json
import os
import signal
import subprocess
import sys

import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs signals and limits")
COMMAND = [sys.executable, "-c", "from optiwood.cli import main; main()"]


def run(folder, *words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], cwd=folder, capture_output=True, text=True, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_night_replans_in_place_in_json_and_tells_of_a_short_contract(tmp_path):
    contract = {"orders": orders(["O1", 2000, 100, 2, None, None])}
    exact(two_sites(**contract)).write(tmp_path / "plan")
    done = table("site date volume_m3 finished", ["A", "2027-01-29", 800, True])
    sold = table("order date volume_m3", ["O1", "2027-01-29", 800])
    two_sites(actual_harvest=done, actual_deliveries=sold, **contract).write(tmp_path / "case")
    night = ["replan", "case", "--previous", "plan", "--as-of", "2027-02-01", "--out", "plan", "--log-format", "json"]
    ended = run(tmp_path, *night, "--require-priority", 2)
    events = [json.loads(line) for line in (ended.stdout + ended.stderr).splitlines()]
    assert (ended.returncode, events[-1]["orders"]) == (5, ["O1"])
    assert {"progress", "result", "error"} <= {event["event"] for event in events}
    assert events[0]["profit"] == ow.read_plan(tmp_path / "plan").profit
    assert events[1]["orders"][0]["change_m3"] == pytest.approx(-200, abs=6)
    assert run(tmp_path, *night, "--require-priority", 3).returncode == 0


def test_a_failed_solve_and_a_full_disk_leave_the_last_good_plan(tmp_path):
    import resource

    exact(two_sites()).write(tmp_path / "plan")
    before = contents(tmp_path / "plan")
    two_sites(sites=sites(mandatory=True), allowable_cut=table("max_volume_m3", [1])).write(tmp_path / "hopeless")
    two_sites(sites=sites(harvest_cost=1)).write(tmp_path / "case")
    assert run(tmp_path, "plan", "hopeless", "--out", "plan").returncode == 3
    ended = run(
        tmp_path,
        "plan",
        "case",
        "--out",
        "plan",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )
    assert (ended.returncode, "Traceback" in ended.stderr, "File too large" in ended.stderr) == (1, False, True)
    assert contents(tmp_path / "plan") == before


def test_sigterm_saves_the_best_plan_so_far_and_leaves_nothing_running(tmp_path, root):
    words = ["plan", root / "data/karelia", "--out", "plan", "--gap", "0"]
    with subprocess.Popen(
        [*COMMAND, *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as night:
        next(line for line in night.stderr if "profit" in line)
        night.send_signal(signal.SIGTERM)
        assert "\x1b" not in night.stderr.read()
    assert (night.returncode, ow.read_plan(tmp_path / "plan").status) == (0, "interrupted")
    with pytest.raises(ProcessLookupError):
        os.killpg(night.pid, 0)


def test_only_optiwoods_own_files_are_replaced(tmp_path):
    two_sites().write(tmp_path / "case")
    plan = exact(case := ow.read_case(tmp_path / "case"))
    with pytest.raises(ow.InputError, match="over the case"):
        plan.write(tmp_path / "case")
    (tmp_path / "harvest.csv").write_text("mine")
    with pytest.raises(ow.InputError, match=r"did not write harvest\.csv"):
        plan.write(tmp_path)
    plan.write(folder := tmp_path / "plan")
    ow.write_report(case, plan, folder)
    (folder / "notes.txt").write_text("mine")
    plan.write(folder)
    assert {path.name for path in folder.glob("[!.]*") if path.suffix != ".csv"} == {"summary.json", "notes.txt"}
