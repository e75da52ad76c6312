"""The reference cases, audited by the reference auditor. They skip where those are absent."""

import csv
import runpy

import pytest

import optiwood as ow


@pytest.mark.parametrize(
    ("name", "gap"),
    [("tiny-1", 0.001), ("tiny-6", 0.001), ("karelia-1", 0.005), ("real-estate", 0.01), ("real-roads", 0.02)],
)
def test_plans_pass_the_independent_audit(name, gap, shared, tmp_path):
    case = ow.read_case(shared / "cases" / name)
    plan = ow.solve(case, gap=gap, workers=1)
    case.write(tmp_path / "case")
    plan.write(tmp_path / "plan")
    report = runpy.run_path(shared / "tools" / "check_plan.py")["audit"](tmp_path / "case", tmp_path / "plan")
    assert report["violations"] == []

    with (shared / "cases" / "known.csv").open() as file:
        known = next(row for row in csv.DictReader(file) if row["case"] == name)
    slack = float(known["slack"] or 1e-5)
    assert plan.status == "optimal"
    assert plan.profit_bound >= float(known["best_profit"]) * (1 - slack)
    assert plan.profit <= float(known["upper_bound"]) * (1 + slack)
