"""Scenarios of the case that is worked by hand, which earns 140,000."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time

import pandas as pd
import psutil
import pytest

import optiwood as ow
from optiwood.studies.changes import Changes
from optiwood.studies.runner import running
from tests.tactical.handmade import orders, table, two_sites

HEADER = "scenario table where column set multiply add"


def changes(*rows):
    return table(HEADER, *([*row, None, None][:7] for row in rows))


CHANGES = changes(
    ["dear", "orders", "order=O1", "price_per_m3", None, 1.1],
    ["../B costs more", "sites", "site=B method=clear_cut", "harvest_cost", None, None, 1000],
    ["dear", "machine_rates", None, "cost_per_m3", 12],
    ["hopeless", "sites", None, "mandatory", "yes"],
    ["hopeless", "settings", None, "end", None, None, -80],
    ["slip", "sites", "site=b", "harvest_cost", 0],
    ["below zero", "orders", None, "volume_m3", None, -1],
)
PROFITS = {"base": 140_000, "dear": 156_000, "../B costs more": 139_000}


def test_each_scenario_gets_its_plan_and_a_second_run_skips_what_is_done(tmp_path, caplog):
    caplog.set_level(logging.INFO, "optiwood.studies")
    study = ow.scenarios(two_sites(), CHANGES, folder := tmp_path / "out", workers=2)
    stored = pd.read_csv(folder / "scenarios.csv").set_index("scenario")
    assert stored["status"].tolist() == ["optimal"] * 3 + ["infeasible", "invalid", "invalid"]
    assert {name: ow.read_plan(folder / own).profit for name, own in stored["folder"].dropna().items()} == PROFITS
    assert "changes, row 5, column where" in stored.loc["slip", "message"]
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert list(study.plot().data[0].x[:3]) == [0, 16_000, -1000]

    caplog.clear()
    again = ow.scenarios(two_sites(), CHANGES.replace(1.1, 1.2), folder, workers=1)
    assert (again.plans["dear"].profit, caplog.text.count("is planned"), caplog.text.count("unchanged")) == (
        176_000,
        1,
        3,
    )
    assert again.table["status"].tolist() == stored["status"].tolist()


@pytest.mark.parametrize(
    ("row", "column", "values"),
    [
        (["orders", "customer=Mill assortment=saw priority=1", "volume_m3", "1 250,5"], "volume_m3", [1250.5, 5]),
        (["orders", "order=Big one", "end", None, None, 14], "end", [pd.Timestamp("2027-03-14"), pd.NaT]),
        (["Orders", 'order="Big one" end=28.02.2027', "Price per m3", None, 2], "price_per_m3", [200, 9]),
        (["orders", "end=", "priority", 3], "priority", [1, 3]),
    ],
)
def test_a_change_finds_its_rows(row, column, values):
    case = two_sites(orders=orders(["Big one", 2000, 100, 1, None, "2027-02-28"], ["O2", 5, 9, 0, None, None]))
    changed = case.replace(**Changes(changes(["x", *row]), {}).tables(case, "x"))
    assert changed.orders[column].tolist() == values


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["order", None, "volume_m3", 1], "Did you mean 'orders'"),
        (["orders", None, "volume", 1], "Did you mean 'volume_m3'"),
        (["orders", "O1", "volume_m3", 1], "no condition"),
        (["orders", None, "volume_m3", 1, 2], "has set and multiply"),
        (["orders", None, "customer", None, 2], "no number"),
        (["orders", None, "end", None, None, 7], "no end there to change"),
        (["settings", "key=lead", "value", 7], "no setting"),
    ],
)
def test_a_change_that_would_do_nothing_is_an_error(row, words):
    with pytest.raises(ow.InputError, match=words):
        Changes(changes(["x", *row]), {}).tables(two_sites(), "x")


def test_a_file_of_changes_is_read_in_its_own_notation_or_the_cases(tmp_path):
    header, case = HEADER.replace(" ", ";"), two_sites()
    for rows, declared in (("\ny;orders;;volume_m3;;0,9;", {}), ("", {"decimal_mark": "comma"})):
        (tmp_path / "c.csv").write_text(f"{header}\nx;orders;;price_per_m3;4,125;;{rows}")
        assert Changes(tmp_path / "c.csv", declared).tables(case, "x")["orders"]["price_per_m3"].item() == 4.125


def test_a_worker_that_dies_takes_only_its_own_task():
    tasks = {"first": ("1",), "dies": ("__import__('os')._exit(1)",), "raises": ("1 / 0",), "last": ("4",)}
    with running(eval, tasks, workers=1, scheduler=None) as outcomes:
        results = dict(outcomes)
    assert [isinstance(results[name], Exception) or results[name] for name in tasks] == [1, True, True, 4]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.mark.skipif(os.name != "posix", reason="it needs signals")
@pytest.mark.parametrize("number", ["SIGTERM", "SIGKILL"])
def test_no_worker_outlives_the_command(number, tmp_path, root):
    CHANGES[2:3].to_csv(tmp_path / "changes.csv", index=False)
    words = ["scenarios", root / "data/karelia", "changes.csv", "--out", "out", "--gap", "0", "--workers", "1"]
    command = psutil.Popen([sys.executable, "-c", "from optiwood.cli import main; main()", *words], cwd=tmp_path)
    wait_for(lambda: any(child.cpu_times().user > 1 for child in command.children()))
    children = command.children()
    command.send_signal(getattr(signal, number))
    assert command.wait() != 0

    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(lambda: all(map(is_gone, children)), 20)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, each in an empty folder of its own."""

    def start(name, *words):
        (home := tmp_path / name).mkdir()
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        return subprocess.Popen([sys.executable, "-m", "dask", *words, *quiet], cwd=home, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler.json")]
    try:
        address = json.loads(wait_for(lambda: (file := tmp_path / "scheduler.json").exists() and file.read_text()))[
            "address"
        ]
        processes += [start(name, "worker", address, "--nthreads", "1", "--no-nanny") for name in ("one", "two")]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_cluster_finishes_though_a_worker_is_killed(cluster, tmp_path):
    import distributed

    address, workers = cluster
    prices = changes(*([f"price {n}", "orders", None, "price_per_m3", 100 + n] for n in range(1, 7)))
    with distributed.Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(2)

        def kill_one_at_work():
            wait_for(lambda: all(watcher.processing().values()))
            workers[0].kill()

        (killer := threading.Thread(target=kill_one_at_work)).start()
        study = ow.scenarios(two_sites(), pd.concat([prices, CHANGES[3:5]]), tmp_path / "out", scheduler=address)
        killer.join()
    assert workers[0].poll() is not None
    assert study.table["profit"].tolist()[:-1] == [140_000 + 2000 * n for n in range(7)]
    assert study.table["status"].iloc[-1] == "infeasible"
    assert not [*(tmp_path / "two").iterdir()]
    risk = ow.stress(two_sites(), study.plans["base"], draws=60, scheduler=address)
    assert risk.draws.equals(ow.stress(two_sites(), study.plans["base"], draws=60, workers=1).draws)
