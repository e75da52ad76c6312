"""plan.xlsx and plan.gpkg, as other programs read them, and `plan.plot`."""

import json
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

import optiwood as ow
from optiwood.report.lines import Lines
from tests.oracle.cases import TWISTS, random_case
from tests.report.conftest import SITES
from tests.tactical.case.builders import METRES
from tests.tactical.handmade import exact, orders, sites, table, two_sites


def test_the_workbook_has_the_plans_totals_with_units_and_real_dates(small):
    _, plan, folder = small
    sheets = pd.read_excel(folder / "plan.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["accounts"]["Amount, RUB"].sum() == pytest.approx(plan.profit)
    assert sheets["harvest"]["Volume, m³"].sum() == pytest.approx(plan.summary["volume_m3"])
    assert sheets["flows"]["Hauls, RUB"].sum() == pytest.approx(plan.summary["costs"]["hauls"])
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert all(sheet.freeze_panes for sheet in book)
    assert isinstance(book["harvest"]["B2"].value, datetime)


def test_names_are_never_formulas_or_numbers(odd):
    book = openpyxl.load_workbook(odd[2] / "plan.xlsx")
    assert [cell.value for cell in book["sites"]["A"][1:]] == SITES
    assert "f" not in {cell.data_type for sheet in book for row in sheet.rows for cell in row}


def test_routes_follow_the_drawn_roads(odd):
    case, plan, folder = odd
    layers = {name: pyogrio.read_dataframe(folder / "plan.gpkg", layer=name) for name in ("sites", "routes")}
    assert layers["sites"]["site"].tolist() == SITES
    assert layers["sites"].geometry.geom_equals(case.sites.geometry).all()
    routes = layers["routes"].to_crs(METRES)
    assert routes["volume_m3"].sum() == pytest.approx(plan.flows["volume_m3"].sum())
    assert (routes.length / 1000).tolist() == pytest.approx(routes["haul_km"].tolist(), abs=0.002)
    assert (routes[~routes["from_storage"]].distance(shapely.Point(1000, 1000)) < 0.1).all()


def test_a_route_goes_round_a_road_while_it_is_closed(tmp_path):
    case = two_sites(
        sites=sites(mandatory=True),
        site_windows=table("site start end", ["A", "2027-01-01", "2027-01-31"], ["B", "2027-03-01", "2027-03-31"]),
        roads=table(
            "road from_node to_node length_km", ["R1", "mill", "a", 10], ["R2", "a", "b", 9], ["R3", "mill", "b", 30]
        ),
        road_closures=table("road start end", ["R1", "2027-01-01", "2027-01-31"]),
        nodes=table("node lon lat", ["mill", 25, 62], ["a", 25.1, 62], ["b", 25.1, 62.05]),
    )
    ow.write_report(case, exact(case), tmp_path)
    routes = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="routes").set_index("origin").geometry.to_wkt()
    assert routes["A"] == "LINESTRING (25.1 62, 25.1 62.05, 25 62)"
    assert routes["B"] == "LINESTRING (25.1 62.05, 25.1 62, 25 62)"
    loads = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="road_loads")
    assert dict(zip(loads["road"], loads["volume_m3"], strict=True)) == {"R1": 1000, "R2": 2000, "R3": 1000}


@pytest.mark.parametrize("seed", range(5))
def test_strung_lines_make_the_same_picture(seed):
    ends = np.random.default_rng(seed).integers(0, 5, (2, 15, 2)).astype(float)
    strung = Lines.straight(*ends).strung()
    steps = [np.stack([p[:-1], p[1:]], axis=1) for p in np.split(strung.points, strung.start[1:-1])]

    def picture(segments):
        return {frozenset(map(tuple, segment)) for segment in segments if (segment[0] != segment[1]).any()}

    assert picture(np.concatenate(steps)) == picture(ends.swapaxes(0, 1))
    assert len(strung.start) < 15


@pytest.mark.parametrize("twist", TWISTS[::2])
def test_any_case_has_a_report(twist, tmp_path):
    tables = random_case(1, twist)
    case = ow.Case(**tables | {"sites": tables["sites"].assign(mandatory=False)})
    ow.write_report(case, plan := ow.solve(case, gap=0.2, workers=1), tmp_path)
    cut = pyogrio.read_dataframe(tmp_path / "plan.gpkg", layer="sites").query("cut")
    assert cut["margin"].sum() == pytest.approx(plan.profit, abs=0.05)


def test_a_plan_with_only_its_decisions_gives_the_same_workbook(tmp_path):
    plan = exact(case := two_sites(orders=orders(["O1", 1500, 100, 1, None, None])))
    ow.write_report(case, plan, tmp_path / "whole")
    for name, columns in {"periods": 3, "harvest": 3, "flows": 6, "machine_work": 4}.items():
        getattr(plan, name).iloc[:, :columns].to_csv(tmp_path / f"{name}.csv", index=False)
    kept = ("format_version", "status", "profit", "profit_bound", "gap")
    (tmp_path / "summary.json").write_text(json.dumps({key: plan.summary[key] for key in kept}))
    ow.write_report(case, ow.read_plan(tmp_path), tmp_path)
    for sheet in ("sites", "flows", "machines", "accounts"):
        whole, bare = (
            pd.read_excel(folder / "plan.xlsx", sheet, engine="openpyxl") for folder in (tmp_path / "whole", tmp_path)
        )
        pd.testing.assert_frame_equal(whole, bare)


def test_no_report_is_written_for_the_wrong_case_or_into_a_case(tmp_path):
    plan = exact(case := two_sites())
    with pytest.raises(ow.InputError, match="does not fit the case"):
        ow.write_report(two_sites(tariffs=table("per_m3_km", [2])), plan, tmp_path)
    assert not any(tmp_path.iterdir())
    case.write(tmp_path)
    with pytest.raises(ow.InputError, match="over the case"):
        ow.write_report(ow.read_case(tmp_path), plan, tmp_path)


def test_each_figure_is_one_call_and_shows_the_case_as_it_was_solved(tmp_path):
    plan = exact(case := two_sites())
    plan.write(tmp_path)
    stored = ow.read_plan(tmp_path, case=case)
    case.sites["harvest_cost"] = 0
    exact(case)
    for own in (plan, stored):
        assert list(own.plot.costs().data[0].y) == [200_000, -30_000, -30_000, 0, 140_000]
        assert sum(own.plot.harvest().data[0].y) == 2000
        assert all(getattr(own.plot, name)().layout.height for name in dir(own.plot) if not name.startswith("_"))
    with pytest.raises(ow.InputError, match="case=case"):
        ow.read_plan(tmp_path).plot.map()


def test_a_notebook_shows_summaries_in_which_names_stay_text():
    plan = exact(case := two_sites(settings={"start": "2027-01-01", "end": "2027-03-31", "currency": "<b>"}))
    assert "140,000 &lt;b&gt;" in plan._repr_html_()
    assert "2,000 m³ on 2 sites" in case._repr_html_()
    assert "75,000 &lt;b&gt;" in ow.explain(case, plan, site="A")._repr_html_()
