"""A case small enough to work out on paper: its plan, its files, its errors and its audit."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import optiwood as ow
from optiwood import strategic
from optiwood.tables.formats import bulk
from tests.tactical.handmade import table


def two_units(problem="maximize mill_npv + end", **changes):
    """A hectare gives 1,000 at rest, or 100 m³. Each earns 49 from A or 48 from B, and 6 more as chips."""
    tables = {
        "settings": {"interest_rate": 0},
        "units": table("unit area_ha lease", ["A", 10, "north"], ["B", 10, "south"]),
        "schedules": table(
            "unit schedule log_1 end", *([u, *s] for u in "AB" for s in (["cut", 100, 0], ["rest", 0, 1000]))
        ),
        "mills": table("mill", ["Saw"], ["Pulp"]),
        "mill_prices": table("mill assortment price_per_m3", ["Saw", "log", 50], ["Pulp", "chips", 23]),
        "mill_limits": table("mill max_m3", ["Saw", 1400]),
        "by_products": table("mill assortment by_product share", ["Saw", "log", "chips", 0.3]),
        "distances": table("origin mill km", ["A", "Saw", 10], ["B", "Saw", 20], ["Saw", "Pulp", 30]),
        "tariffs": table("per_m3_km", [0.1]),
    }
    return strategic.Case(problem=problem, **tables | changes)


@pytest.fixture(scope="module")
def made():
    return (case := two_units()), strategic.solve(case)


def test_the_plan_and_its_prices(made):
    _, plan = made
    assert plan.objective == pytest.approx(1000 * 55 + 400 * 54 + 6 * 1000)
    assert plan.weights["area_ha"].tolist() == pytest.approx([10, 4, 6])
    assert plan.flows["volume_m3"].tolist() == pytest.approx([1000, 400, 420])
    assert plan.mill_utilisation["shadow_price"].tolist() == pytest.approx([54 - 10])
    assert plan.by_unit["shadow_price_per_ha"].tolist() == pytest.approx([1100, 1000])


def test_discounting_is_from_the_middle_of_the_period_and_hauls_follow_the_roads():
    roads = table(
        "from_node to_node length_km", ["a", "saw", 10], ["b", "a", 10], ["b", "saw", 25], ["saw", "pulp", 30]
    )
    places = {
        "units": table("unit area_ha node", ["A", 10, "a"], ["B", 10, "b"]),
        "mills": table("mill node", ["Saw", "saw"], ["Pulp", "pulp"]),
    }
    case = two_units("maximize mill_npv", settings={"period_years": 4}, distances=None, roads=roads, **places)
    assert strategic.solve(case).objective == pytest.approx((55_000 + 400 * 54) / 1.03**2)


def test_one_schedule_each_says_what_it_costs_and_breaks(caplog):
    plan = strategic.solve(two_units(), integer=True)
    assert plan.summary["integer"] == pytest.approx({"split_objective": 82_600, "cost": 17_600, "broken_rows": 0})
    plan = strategic.solve(two_units("maximize end\nlog_1 = 900"), integer=True)
    assert (plan.constraints["broken_by"].tolist(), plan.summary["integer"]["broken_rows"]) == ([pytest.approx(100)], 1)
    assert "line 2, log_1 = 900, by 100" in caplog.text


@pytest.mark.parametrize(("least", "short"), [(100, 0), (1500, 100)])
def test_a_heavy_penalty_does_not_drown_the_rest(least, short):
    penalty = 1e6 if short else 1e13
    plan = strategic.solve(two_units(f"maximize mill_npv + end - {penalty} * z\nvariables z\nlog_1 + z >= {least}"))
    assert (plan.status, plan.objective + penalty * short) == ("optimal", pytest.approx(82_600))


def test_slips_that_would_change_the_answer_get_a_warning():
    schedules, units = two_units().schedules.assign(Log_2=1), table("unit area_ha", ["A", 10], ["B", None])
    assert [own.column for own in two_units(schedules=schedules, units=units).warnings] == ["area_ha", "Log_2"]


def test_a_conflict_names_its_rows_and_no_others():
    with pytest.raises(ow.InfeasibleError) as error:
        strategic.solve(two_units("maximize end\nend >= 0\nlog_1 >= 1500"))
    (conflict,) = error.value.conflicts
    assert conflict.involves == {"problem": ("log_1 >= 1500",), "mill_limits": ("Saw",)}
    assert conflict.mends[0] == "Lower the least to 1400 in line 3: log_1 >= 1500"
    assert conflict.mends[1].startswith("Raise the most to 1500 in mill_limits, row 0")


def test_wood_that_cannot_be_hauled_rules_out_its_schedule(caplog):
    plan = strategic.solve(two_units(distances=table("origin mill km", ["A", "Saw", 10])))
    assert plan.weights["schedule"].tolist() == ["cut", "rest"]
    assert "log_1 from B. That rules out 1 schedule" in caplog.text


@pytest.mark.parametrize(
    ("row", "lower", "upper"),
    [
        ("2 * (log_1 + 5) - log_1 >= 110 <= 510", 100, 500),
        ("100 <= log_1 < 500 // why", 100, 500),
        ("500 >= log_1 * 4 / 2^2", np.nan, 500),
        ("intake(Saw, log_1) + \n 0 * `end` == 2e2 ! why", 200, 200),
        ("where lease in ('north') and not area_ha > 10:\nlog#1>-3+1.5e2", 147, np.nan),
        ("area_ha.gt.3.and.lease.ne.'a:b':\nintake('Saw', 1) <= 1", np.nan, 1),
    ],
)
def test_ways_to_write_a_row(row, lower, upper):
    (found,) = strategic.solve(two_units(f"* J's comment\nlog_1==max\n{row}")).constraints.itertuples()
    assert (found.lower, found.upper) == pytest.approx((lower, upper), nan_ok=True)
    assert np.isnan(upper) or found.value == pytest.approx(upper)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("end + lgo_1 >= 0", "line 2, column 7: 'lgo_1' is no variable. Did you mean 'log_1'?"),
        ("end +\n  shortfall >= 0", "line 3, column 3: 'shortfall' is no variable"),
        ("end * log_1 >= 0", "line 2, column 5: this is not linear"),
        ("end >= 1,5", "line 2, column 9: ',' cannot stand here"),
        ("\nend + 1", "line 3, column 8: the line ends too soon"),
        ("end / 0 >= 1", "column 5: this gives no number"),
        ("end >= 9^9^9^9", "this gives no number"),
        ("end >= 5 <= 4", "column 10: the upper limit is below the lower"),
        ("__import__('os') >= 1", "column 1: '__import__' is no function"),
        ("intake(Sow) <= 1", "'Sow' is not in mill_prices. Did you mean 'Saw'?"),
        ("where leese == 'north':", "column 7: 'leese' is no column of units"),
        ("minimize log_1", "more than one objective"),
        ("variables end", "column 11: 'end' is a variable already"),
    ],
)
def test_a_mistake_names_its_line_and_column(lines, words):
    with pytest.raises(ow.InputError) as error:
        two_units(f"maximize end\n{lines}")
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"schedules": table("unit log_1 end", ["A", -1, 0], ["B", 0, 0])}, "row 0, column log_1: -1 is below 0"),
        (
            {"schedules": table("unit log_1 end", ["A", 1, "1O"], ["B", 0, "3"])},
            "row 0, column end: '1O' is not a number",
        ),
        ({"schedules": table("unit log_2030 end", ["A", 1, 0], ["B", 0, 0])}, "Number the periods"),
        ({"schedules": table("unit log_1 end", ["A", 1, 0])}, "units, row 1, column unit: 'B' has no schedule"),
        ({"mill_limits": table("mill assortments max_m3", ["Saw", "lgo", 1])}, "no price for 'lgo'"),
        ({"distances": None}, "no row has a place"),
        ({"tariffs": None}, "there is no tariff"),
    ],
)
def test_bad_tables(tables, words):
    with pytest.raises(ow.InputError) as error:
        two_units(**tables)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("weights", {"area_ha": [9, 4, 6]}, "area: unit A has 10 ha"),
        ("weights", {"schedule": ["cut", "cut", "burn"]}, "has no schedule burn"),
        ("flows", {"volume_m3": [1000, 390, 400]}, "wood: unit B cuts 400 of log_1, and sends 390"),
        ("flows", {"volume_m3": [1000, 400, 430]}, "by-products: Saw sends 430"),
        ("flows", {"volume_m3": [1000, 410, 420]}, "mill_limits: Saw takes 1410"),
        ("flows", {"volume_m3": [1000, 400, 410]}, "objective:"),
        ("flows", {"mill": ["Pulp", "Saw", "Pulp"]}, "has no price"),
    ],
)
def test_the_audit_catches_a_spoiled_plan(made, name, cells, words):
    case, plan = made
    assert words in " ".join(
        strategic.check(case, replace(plan, **{name: getattr(plan, name).assign(**cells)})).violations
    )


def test_the_audit_holds_the_plan_to_each_row():
    plan = strategic.solve(two_units("maximize log_1\nlog_1 <= 500"))
    assert "line 2" in strategic.check(two_units("maximize log_1\nlog_1 <= 499"), plan).violations[0]


@pytest.mark.parametrize("form", ["folder", "case.xlsx", "parquet", "large csv"])
def test_a_case_and_its_plan_come_back_from_their_files(made, form, tmp_path, monkeypatch):
    case, plan = made
    monkeypatch.setattr("optiwood.tables.case._MOST_CSV_CELLS", 0 if form == "parquet" else 1000)
    monkeypatch.setattr(bulk, "LARGE_BYTES", 0 if form == "large csv" else 1000)
    case.write(tmp_path / form)
    plan.write(tmp_path / "plan")
    again, stored = strategic.read_case(tmp_path / form), strategic.read_plan(tmp_path / "plan")
    assert strategic.solve(again).summary["case_fingerprint"] == plan.summary["case_fingerprint"]
    assert strategic.check(again, stored).passed
    pd.testing.assert_frame_equal(stored.flows, plan.flows)


def test_a_large_file_names_its_bad_cell_and_keeps_its_ids(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk, "LARGE_BYTES", 0)
    for name, text in {
        "problem.txt": "max x",
        "units.csv": "unit\n007\n",
        "schedules.csv": "unit;x\n007;1,5\n007;\n",
    }.items():
        (tmp_path / name).write_text(text)
    assert strategic.solve(strategic.read_case(tmp_path)).objective == 1.5
    (tmp_path / "schedules.csv").write_text("unit,x,y\n007,1,1\n007,NaN,1\n007,1,oops\n")
    with pytest.raises(ow.InputError, match=r"(?s)row 3, column x.*row 4, column y"):
        strategic.read_case(tmp_path)


def test_the_first_removals_become_an_allowable_cut(made):
    rows = strategic.allowable_cut(*made, by=["lease"])
    assert rows.to_numpy().tolist() == [["north", 100], ["south", 40]]
    assert strategic.allowable_cut(*made, years=2).to_numpy().tolist() == [[280]]
    assert ow.example("tiny").replace(allowable_cut=rows).allowable_cut["max_volume_m3"].sum() == 140


def test_scenarios_change_tables_and_the_problem(made, tmp_path):
    changes = table(
        "scenario table where column set multiply",
        ["dear", "mill_prices", "mill=Saw", "price_per_m3", None, 1.1],
        ["rest", "problem", None, "objective", "maximize end", None],
        ["rest", "problem", "lease == 'south'", "row", "log_1 >= 100", None],
        ["too much", "problem", None, "row", "log_1 >= 1500", None],
    )
    study = ow.scenarios(made[0], changes, tmp_path, workers=1)
    assert study.table["objective"].tolist() == pytest.approx([82_600, 89_600, 19_000, np.nan], nan_ok=True)
    assert study.table["status"].iloc[-1] == "infeasible"


def records(rows, kind):
    size = np.array(len(rows[0]) * int(kind[-1]), kind[0] + "u4").tobytes()
    return b"".join(size + np.array(row, kind).tobytes() + size for row in rows)


X = [[1.5, 0], [2.5, 0], [0, 4]]


@pytest.mark.parametrize(
    "x", [b"1.5 0\n2.5,\n 0\r\n\n1*0\t.4D+1", *(records(X, kind) for kind in ("<f4", "<f8", ">f4"))]
)
def test_js_files(x, tmp_path):
    (tmp_path / "c").write_text("2 7\n1 8\n")
    (tmp_path / "x").write_bytes(x)
    case = strategic.import_j(tmp_path / "c", tmp_path / "x", ["ns", "area_ha"], ["a", "b"])
    assert case.schedules.to_numpy().tolist() == [["1", "1", *X[0]], ["1", "2", *X[1]], ["2", "1", *X[2]]]
    assert strategic.solve(case).objective == 2.5 * 7


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (b"1 0\n2 0\n", "it has 2 records, and c promises 3"),
        (b"1 0 5\n2 0 5\n", "row 1: a record of 2 fields would end in the middle"),
        (b"1 0\nnpv 0\n1 1", "row 2: 'npv 0' is not all numbers"),
        (records(X, "<f4")[:-1], "record 3 is cut short"),
        (records([[1, 2, 3]], "<f4"), "its records have 12 bytes"),
    ],
)
def test_damaged_j_files(x, words, tmp_path):
    (tmp_path / "c").write_text("3")
    (tmp_path / "x").write_bytes(x)
    with pytest.raises(ow.InputError, match=words):
        strategic.import_j(tmp_path / "c", tmp_path / "x", ["ns"], ["a", "b"])


def test_the_command_writes_a_plan_and_a_page(made, tmp_path):
    made[0].write(tmp_path / "case")
    words = [sys.executable, "-m", "optiwood", "strategic", "case", "--out", "plan", "--report"]
    assert "Objective: 82,600" in subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Removals" in (tmp_path / "plan/report.html").read_text(encoding="utf-8")
