"""The commands as a user runs them."""

import json
import signal
import subprocess
import sys

import pytest

from optiwood.cli import main
from tests.tactical.handmade import sites, table, two_sites


@pytest.fixture
def optiwood(monkeypatch, capsys, tmp_path):
    """Runs a command in an empty folder, and returns its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["optiwood", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, "".join(capsys.readouterr())

    return run


def test_from_an_example_to_a_checked_plan(optiwood, tmp_path):
    assert optiwood("example", "tiny", "--out", "c")[0] == 0
    assert optiwood("validate", "c") == (0, "The case is valid: 12 sites, 28 orders, 1 machine; 0 warnings.\n")
    assert optiwood("convert", "c", "--out", "clean")[0] == 0
    code, text = optiwood("plan", "c", "--out", "p", "--gap", 0.01, "--workers", 1, "--seed", 2, "--max-depth", 9)
    summary = json.loads((tmp_path / "p" / "summary.json").read_text())
    assert code == 0
    assert f"Profit {summary['profit']:,.0f} RUB" in text
    asked = {"gap": 0.01, "max_depth": 9, "workers": 1, "seed": 2}
    assert summary["options"] == asked | {"time_limit": 300, "min_period_days": 1}
    assert optiwood("check", "clean", "p") == (
        0,
        f"The plan obeys every rule. Its profit is {summary['profit']:,.0f}.\n",
    )

    harvest = tmp_path / "p" / "harvest.csv"
    harvest.write_text("".join(harvest.read_text().splitlines(keepends=True)[:-1]))
    code, text = optiwood("check", "c", "p")
    assert code == 1
    assert "R9" in text


@pytest.mark.parametrize("command", [["validate"], ["plan", "--out", "p"], ["convert", "--out", "p"]])
def test_bad_input_exits_2_with_every_error_as_plain_text(optiwood, tmp_path, command):
    two_sites().write("c")
    (tmp_path / "c" / "adjacency.csv").write_text("site,neighbour\nA,[/bold]\n")
    (tmp_path / "c" / "machines.csv").write_text("machine,hours_per_day\nH1,eight\n")
    code, text = optiwood(*command, "c")
    assert code == 2
    assert "adjacency.csv, row 2, column neighbour: '[/bold]' is not in sites" in text
    assert "machines.csv, row 2, column hours_per_day: 'eight' is not a number" in text
    assert not (tmp_path / "p").exists()


def test_infeasible_exits_3(optiwood):
    two_sites(sites=sites(mandatory=True), adjacency=table("site neighbour", ["A", "B"])).write("c")
    code, text = optiwood("plan", "c", "--out", "p")
    assert code == 3
    assert "Mandatory sites A and B are adjacent" in text
    code, text = optiwood("validate", "c")
    assert code == 0
    assert "A and B are adjacent" in text
    assert "no plan can obey them" in text


def test_a_case_goes_from_a_workbook_to_a_folder_and_back(optiwood, tmp_path):
    assert optiwood("example", "tiny", "--out", "case.xlsx")[0] == 0
    assert optiwood("convert", "case.xlsx", "--out", "c")[0] == 0
    assert optiwood("convert", "c", "--out", "again.xlsx")[0] == 0
    assert (tmp_path / "again.xlsx").read_bytes() == (tmp_path / "case.xlsx").read_bytes()
    assert optiwood("plan", "case.xlsx", "--out", "p", "--gap", 0.1)[0] == optiwood("check", "c", "p")[0] == 0
    assert optiwood("example", "small", "--out", "case.xlsx")[0] == 2
    assert optiwood("example", "small", "--out", "case.xlsx", "--overwrite")[0] == 0


def test_no_plan_in_time_exits_4(optiwood):
    # Alone each site fits, and together they do not, which only the solver can tell.
    two_sites(sites=sites(mandatory=True), machines=table("machine hours_per_day", ["H1", 3])).write("c")
    assert optiwood("plan", "c", "--out", "p", "--time-limit", 1e-6)[0] == 4


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["plan", "nowhere", "--out", "p"], "no such folder"),
        (["plan", "c", "--out", "c/sites.csv"], "is a file"),
        (["plan", "c", "--out", "p", "--gap", "5"], "0.005 for 0.5%"),
        (["convert", "c", "--out", "c", "--overwrite"], "the case itself"),
        (["convert", "c", "--out", "c/case.xlsx"], "each table twice"),
        (["convert", "c", "--out", "case.ods"], "cannot be written as .ods"),
        (["convert", "c", "--out", "c/sites.csv/more"], "is a file"),
        (["validate", "c/sites.csv"], "cannot hold a whole case"),
        (["example", "karelya", "--out", "x"], "Did you mean 'karelia'"),
        (["example", "tiny", "--out", "c"], "another case"),
        (["check", "c", "c"], "summary.json"),
    ],
)
def test_a_wrong_call_exits_2(optiwood, words, message):
    two_sites().write("c")
    code, text = optiwood(*words)
    assert code == 2
    assert message in text


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_writes_the_best_plan_so_far(optiwood, root, tmp_path):
    command = [sys.executable, "-m", "optiwood", "plan", root / "data" / "karelia", "--out", "p", "--gap", "0"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "profit" in line)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=120)
    assert process.returncode == 0
    assert json.loads((tmp_path / "p" / "summary.json").read_text())["status"] == "interrupted"
    assert optiwood("check", root / "data" / "karelia", "p")[0] == 0


def test_help_imports_nothing_heavy():
    script = "import sys, optiwood.cli; print(*{'numpy', 'pandas', 'pyomo', 'numba'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


def test_a_plan_is_reported_and_questioned(optiwood, tmp_path):
    two_sites(sites=sites(harvest_cost=[5000, 71_000])).write(tmp_path / "c")
    assert optiwood("plan", "c", "--out", "p", "--report")[0] == optiwood("report", "c", "p", "--out", "r")[0] == 0
    for name in ("report.html", "plan.xlsx", "plan.gpkg"):
        assert (tmp_path / "p" / name).stat().st_size == (tmp_path / "r" / name).stat().st_size
    assert optiwood("check", "c", "p")[0] == 0
    assert "the profit falls by 1,000" in optiwood("explain", "c", "p", "--site", "B", "--solve-again")[1]
    assert "would make a loss: B" in optiwood("explain", "c", "p", "--order", "O1")[1]
    assert "-1,000" in optiwood("explain", "c", "p", "--unprofitable")[1]
    assert optiwood("explain", "c", "p")[0] == optiwood("report", "c", "p", "--out", "c")[0] == 2
