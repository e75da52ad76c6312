import json
from pathlib import Path

import pandas as pd
import pytest

import optiwood as ow
from optiwood.tactical.plan.schema import TABLES
from tests.oracle.cases import random_case
from tests.tactical.handmade import exact, sites, table, two_sites

STORED = Path(__file__).parent / "format_1"


@pytest.mark.parametrize("seed", range(3))
def test_a_written_plan_reads_back_the_same(seed, tmp_path):
    plan = exact(ow.Case(**random_case(seed, "storage_throughput")))
    plan.write(tmp_path / "new" / "plan")
    again = ow.read_plan(tmp_path / "new" / "plan")
    assert again.summary == plan.summary
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(again, name), getattr(plan, name), check_exact=True)


@pytest.mark.parametrize("seed", range(3))
def test_the_overviews_add_up(seed):
    plan = exact(ow.Case(**random_case(seed, "storage_throughput")))
    cut_m3 = plan.harvest["volume_m3"].sum()
    assert plan.by_order["delivered_m3"].sum() + plan.surplus["volume_m3"].sum() == pytest.approx(cut_m3, abs=0.05)
    assert plan.by_site[["shipped_m3", "surplus_m3"]].sum(axis=None) == pytest.approx(cut_m3, abs=0.05)
    assert plan.surplus["value"].sum() == pytest.approx(plan.summary["surplus_value"], abs=1)
    assert plan.summary["revenue"] - sum(plan.summary["costs"].values()) == pytest.approx(plan.profit, abs=0.05)


def test_awkward_ids_stay_as_they_are(tmp_path):
    ids = ["0042", 'NA, "Сосна"']
    case = two_sites(sites=sites(site=ids), site_volumes=table("site saw", [ids[0], 1000], [ids[1], 1000]))
    exact(case).write(tmp_path)
    assert set(ow.read_plan(tmp_path).harvest["site"]) == set(ids)


def test_a_plan_written_into_its_case_spoils_neither(tmp_path):
    case = two_sites()
    case.write(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    exact(case).write(tmp_path)
    assert {path: path.read_bytes() for path in before} == before
    assert ow.check(ow.read_case(tmp_path), ow.read_plan(tmp_path)).passed


def test_a_case_and_plan_stored_in_format_1_still_open(caplog):
    case, plan = ow.read_case(STORED / "case"), ow.read_plan(STORED / "plan")
    assert ow.check(case, plan).passed
    assert "different case" not in caplog.text
    for path in (STORED / "plan").glob("*.csv"):
        stored = pd.read_csv(path)
        assert getattr(plan, path.stem)[stored.columns].shape == stored.shape


@pytest.mark.parametrize(
    ("summary", "message"),
    [(json.dumps({"format_version": 2}), "Upgrade optiwood"), ("{", "not JSON"), ("[]", "no format_version")],
)
def test_a_summary_that_cannot_be_used_is_refused(summary, message, tmp_path):
    (tmp_path / "summary.json").write_text(summary)
    with pytest.raises(ow.InputError, match=message):
        ow.read_plan(tmp_path)
