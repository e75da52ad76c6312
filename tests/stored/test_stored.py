"""What a released optiwood wrote must open whole in every later one. The folders are synthetic, and named by format.

Never write them again. For a new format, add a folder.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import optiwood as ow
from optiwood.tactical.case.case import clean_form
from optiwood.tactical.plan.schema import FORMAT_VERSION

FORMATS = [Path(__file__).with_name(str(version)) for version in range(1, FORMAT_VERSION + 1)]


def assert_whole(owner, folder):
    for path in set(folder.glob("*.csv")) - {folder / "settings.csv"}:
        written, read = pd.read_csv(path), getattr(owner, path.stem)
        assert len(read) == len(written)
        assert set(written) <= set(read)


@pytest.mark.parametrize("stored", FORMATS, ids=lambda path: path.name)
@pytest.mark.parametrize("form", ["case", "case.xlsx"])
@pytest.mark.parametrize("name", ["plan", "replan"])
def test_stored_cases_and_plans_open_whole_and_still_agree(stored, form, name):
    case, plan = ow.read_case(stored / form), ow.read_plan(stored / name)
    assert plan.summary["case_fingerprint"] == clean_form(case).fingerprint
    assert ow.check(case, plan).profit == pytest.approx(plan.profit)
    assert ow.check(case, plan).passed
    assert_whole(case, stored / "case")
    assert_whole(plan, stored / name)


@pytest.mark.parametrize("stored", FORMATS, ids=lambda path: path.name)
def test_a_stored_plan_can_be_gone_on_from(stored):
    old = ow.read_plan(stored / "replan")
    assert ow.diff(old, ow.replan(ow.read_case(stored / "case"), old, as_of=old.summary["as_of"])).sites.empty


@pytest.mark.parametrize("name", ["strategic", "bucking", "procurement", "crews"])
def test_the_other_planners_stored_cases_and_plans_open_whole(name):
    planner, stored = getattr(ow, name), FORMATS[0] / name
    case, plan = planner.read_case(stored / "case"), planner.read_plan(stored / "plan")
    assert plan.summary["case_fingerprint"] == case._clean_form(case).fingerprint
    assert planner.check(case, plan).passed
    assert_whole(case, stored / "case")
    assert_whole(plan, stored / "plan")


def test_a_stored_calendar_opens_whole():
    stored = FORMATS[0]
    calendar = ow.read_calendar(stored / "calendar")
    assert ow.check_calendar(ow.read_case(stored / "case"), ow.read_plan(stored / "plan"), calendar).passed
    assert len(calendar.jobs) == len(pd.read_csv(stored / "calendar/calendar.csv"))


def test_a_later_format_is_refused(tmp_path):
    summary = shutil.copytree(FORMATS[-1] / "plan", tmp_path / "plan") / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"format_version": FORMAT_VERSION + 1}))
    with pytest.raises(ow.InputError, match="Upgrade optiwood"):
        ow.read_plan(summary.parent)
