import geopandas as gpd
import pytest

import optiwood as ow
from optiwood.tactical.case.case import clean_form
from tests.tactical.case.builders import (
    YEAR,
    drawn,
    drawn_sites,
    fingerprint,
    hauls_km,
    layer,
    lines,
    make,
    problems,
    save,
    spots,
    table,
)

LAYERS = ("sites", "customers", "roads")


def box(west, south, east, north):
    return f"POLYGON (({west} {south}, {east} {south}, {east} {north}, {west} {north}, {west} {south}))"


@pytest.fixture
def given(tmp_path):
    """The plain tables are saved in tmp_path."""
    sites = drawn_sites(box(900, 0, 1100, 200), box(1900, 200, 2100, 400), site=["0042", "1E5"], harvest_cost=[7, None])
    tables = drawn(sites=sites)
    save(tmp_path, tables)
    return tables


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_each_format_is_read_with_each_layer_in_its_own_crs(suffix, given, tmp_path):
    if suffix == "shp":
        given["sites"] = given["sites"].rename(columns={"harvest_cost": "HARVEST_CO"})
    for name, crs in zip(LAYERS, (3067, 4326, 3857), strict=True):
        given[name].to_crs(crs).to_file(tmp_path / f"{name}.{suffix}")
    case = ow.read_case(tmp_path)
    assert case.sites[["site", "harvest_cost"]].to_numpy().tolist() == [["0042", 7], ["1E5", 0]]
    assert hauls_km(case) == [1.1, 2.3]


def test_one_geopackage_holds_several_tables(given, tmp_path):
    for name in LAYERS:
        given[name].to_file(tmp_path / "forest.gpkg", layer=name.title())
    given["customers"].to_file(tmp_path / "forest.gpkg", layer="storage")
    case = ow.read_case(tmp_path)
    assert hauls_km(case) == [1.1, 2.3]
    assert [*map(str, case.warnings)] == ["forest.gpkg: the layer 'storage' is not read. Did you mean 'storages'?"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "roads.prj").unlink(), "no usable coordinate system"),
        (lambda folder: (folder / "roads.shp").write_text("text"), "cannot be read"),
        (lambda folder: (folder / "roads.csv").write_text("road\n"), "also in roads.csv"),
    ],
)
def test_a_spoilt_layer_gets_one_error(damage, message, given, tmp_path):
    for name in LAYERS:
        given[name].to_file(tmp_path / f"{name}.{'shp' if name == 'roads' else 'gpkg'}")
    damage(tmp_path)
    (problem,) = problems(ow.read_case, tmp_path)
    assert problem.source == "roads.shp"
    assert message in problem.message


def test_a_cut_name_that_fits_two_columns_is_refused(tmp_path):
    make().write(tmp_path)
    (tmp_path / "machines.csv").unlink()
    layer("POINT (0 0)", machine=["H1"], hours_per_=[8], available_=["2027-02-01"]).to_file(tmp_path / "machines.shp")
    assert spots(problems(ow.read_case, tmp_path)) == [("machines", None, "available_")]


def test_metres_declared_as_degrees_are_refused():
    roads = lines("0 0, 3000 0").set_crs(4326, allow_override=True)
    (problem,) = problems(ow.Case, **drawn("0 0", roads=roads))
    assert "off the earth" in problem.message


@pytest.mark.parametrize("wkt", [None, "LINESTRING EMPTY", "POINT (0 0)", "LINESTRING (0 0, NaN 1, 5 5)"])
def test_a_road_that_is_no_line_is_named(wkt):
    roads = layer("LINESTRING (0 0, 9 0)", wkt, road=["R1", "R2"])
    assert spots(problems(ow.Case, **drawn("0 0", roads=roads))) == [("roads", 1, "geometry")]


@pytest.mark.parametrize("wkt", [None, "POLYGON EMPTY", "LINESTRING (0 0, 1 1)", "POINT (1 NaN)"])
def test_a_site_that_is_no_place_is_named(wkt):
    (problem,) = problems(ow.Case, **drawn(sites=drawn_sites("POINT (0 0)", wkt)))
    assert (problem.table, problem.row) == ("sites", 1)


def test_a_layer_that_has_lost_its_geometry_is_a_plain_table():
    sites = drawn_sites("POINT (0 0)").rename(columns={"geometry": "outline"})
    assert spots(problems(ow.Case, **drawn(sites=sites))) == [("sites", 0, "node")]


def test_an_empty_layer_needs_no_crs():
    assert make(storages=gpd.GeoDataFrame(geometry=[])).storages.empty


@pytest.mark.parametrize(
    ("wkt", "km"),
    [
        pytest.param("POINT Z (1000 100 250)", 1.1, id="height"),
        pytest.param("POLYGON ((900 0, 1100 200, 900 200, 1100 0, 900 0))", 1.1, id="bow tie"),
        pytest.param("POLYGON ((900 0, 1000 0, 1100 0, 900 0))", 1, id="no area"),
        pytest.param("MULTIPOLYGON (((0 0, 0 9, 9 0, 0 0)), ((0 0, 0 -9, 9 0, 0 0)))", 0.003, id="two parts"),
    ],
)
def test_an_odd_shape_still_has_a_place(wkt, km):
    case = ow.Case(**drawn(sites=drawn_sites(wkt), settings=YEAR | {"adjacent_methods": "clear_cut"}))
    assert hauls_km(case) == pytest.approx([km], abs=0.1 * km)


@pytest.mark.parametrize(
    ("other", "method", "adjacent"),
    [
        pytest.param(box(100, 50, 200, 150), "clear_cut", True, id="border"),
        pytest.param(box(100.05, 0, 200, 100), "clear_cut", True, id="sliver"),
        pytest.param(box(50, 50, 150, 150), "clear_cut", True, id="overlap"),
        pytest.param(box(40, 40, 60, 60), "clear_cut", True, id="inside"),
        pytest.param(box(100, 100, 200, 200), "clear_cut", False, id="corner"),
        pytest.param(box(101, 0, 200, 100), "clear_cut", False, id="gap"),
        pytest.param(box(100, 0, 200, 100), "seed_tree", True, id="second method"),
        pytest.param(box(100, 0, 200, 100), "thinning", False, id="other method"),
    ],
)
def test_polygons_are_adjacent_if_they_share_a_border(other, method, adjacent):
    sites = drawn_sites(box(0, 0, 100, 100), other, method=["clear_cut", method])
    case = ow.Case(**drawn(sites=sites, roads=None, settings=YEAR | {"adjacent_methods": "clear_cut seed_tree"}))
    assert clean_form(case)["adjacency"].to_numpy().tolist() == [["A", "B"]] * adjacent


def test_borders_add_to_the_listed_pairs():
    sites = drawn_sites(box(0, 0, 9, 9), box(9, 0, 20, 9), box(50, 0, 60, 9))
    pairs, settings = table("site neighbour", ["A", "C"]), YEAR | {"adjacent_methods": ["clear_cut"]}
    case = ow.Case(**drawn(sites=sites, adjacency=pairs, settings=settings))
    assert clean_form(case)["adjacency"].to_numpy().tolist() == [["A", "C"], ["A", "B"]]


@pytest.mark.parametrize(("name", "sites", "pairs"), [("real-estate", 137, 0), ("real-roads", 318, 497)])
def test_real_layers_convert_and_read_back(name, sites, pairs, shared, tmp_path):
    """The pairs were counted by intersecting the polygons in their own CRS."""
    case = ow.read_case(shared / "cases" / name)
    case.write(tmp_path)
    again = ow.read_case(tmp_path)
    assert (len(again.sites), len(again.adjacency)) == (sites, pairs)
    assert fingerprint(again) == fingerprint(case)


def test_real_roads_keep_their_length_through_joining(shared):
    folder = shared / "cases" / "real-roads"
    roads = clean_form(ow.read_case(folder))["roads"]
    pieces = roads[roads["from_node"].str.startswith("junction:")]
    assert pieces["length_km"].sum() == pytest.approx(
        gpd.read_file(folder / "roads.shp").length.sum() / 1000, rel=0.002
    )
