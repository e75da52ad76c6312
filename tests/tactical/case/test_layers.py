import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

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
    assert [*map(str, case.warnings)] == ["forest.gpkg, layer storage: this is not read. Did you mean 'storages'?"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "roads.prj").unlink(), "no coordinate system"),
        (lambda folder: (folder / "roads.dbf").unlink(), "roads.dbf is missing"),
        (lambda folder: (folder / "roads.shp").write_text("text"), "cannot be read"),
        (lambda folder: (folder / "roads.csv").write_text("road\nR1\n"), "also in roads.csv"),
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


def test_two_names_cut_alike_are_taken_in_order_with_a_warning(tmp_path):
    make().write(tmp_path)
    (tmp_path / "machines.csv").unlink()
    days = {"available_": ["2027-02-01"], "availabl_1": ["2027-11-30"]}
    layer("POINT (0 0)", machine=["H1"], node=["a"], hours_per_=[8], **days).to_file(tmp_path / "machines.shp")
    case = ow.read_case(tmp_path)
    assert case.machines.loc[0, ["available_from", "available_to"]].tolist() == [
        *map(pd.Timestamp, days["available_"] + days["availabl_1"])
    ]
    assert "cut two names short" in str(*case.warnings)


def swapped(frame):
    return frame.set_geometry(shapely.transform(frame.geometry.to_numpy(), np.fliplr), crs=frame.crs)


ROAD = lines("0 0, 3000 0")


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        (
            ROAD.to_crs(3067).set_crs(4326, allow_override=True),
            "declares degrees, but its coordinates look like metres",
        ),
        (ROAD.to_crs(4326).set_crs(3067, allow_override=True), "in metres, but its coordinates look like degrees"),
        (swapped(ROAD.to_crs(3067)), "east and north are swapped"),
        (ROAD.to_crs(3067).set_crs(2154, allow_override=True).translate(0, 4e6).to_frame("geometry"), "far outside"),
        (swapped(ROAD.to_crs(4326)), "with lon and lat swapped"),
        (ROAD.set_crs(None, allow_override=True), "or set crs in settings"),
    ],
)
def test_coordinates_that_cannot_be_right_are_named(roads, words):
    (problem,) = problems(ow.Case, **drawn("0 0", roads=roads))
    assert (problem.table, problem.column) == ("roads", "geometry")
    assert words in str(problem)


@pytest.mark.parametrize("declared", [None, 4326])
def test_the_setting_crs_stands_in_for_a_missing_one(declared):
    roads = ROAD.to_crs(3067).set_crs(declared, allow_override=True)
    assert hauls_km(ow.Case(**drawn("2000 0", roads=roads, settings=YEAR | {"crs": "EPSG:3067"}))) == [2]
    assert "is not known" in str(*problems(ow.Case, **drawn("2000 0", roads=roads, settings=YEAR | {"crs": "here"})))


def test_swapped_or_metric_lon_and_lat_are_named():
    def case(lon, lat):
        mill = table("customer lon lat", ["Mill", 27, 62])
        return make(
            roads=None,
            customers=mill,
            sites=pd.DataFrame({"site": [*"ABC"], "method": "clear_cut", "lon": lon, "lat": lat}),
        )

    (problem,) = problems(case, [27.1, 62.1, 27.2], [62.1, 27.1, 62.2])
    assert (problem.row, problem.column) == (1, "lon")
    assert "with lon and lat swapped" in problem.message
    assert "not metres" in problems(case, [27, 27, 500_000], [62, 62, 6_900_000])[0].mend


def test_a_graph_shows_swapped_nodes_and_lengths_in_metres(karelia):
    nodes = karelia.nodes.rename(columns={"lon": "lat", "lat": "lon"})
    assert "unless lon and lat are swapped" in str(*karelia.replace(nodes=nodes).warnings)
    roads = karelia.roads.assign(length_km=karelia.roads["length_km"] * 1000)
    assert "look like metres" in str(*karelia.replace(roads=roads).warnings)


@pytest.mark.parametrize(("encoding", "lease"), [("cp1251", "Пудож"), ("cp1252", "Hyrylä"), ("utf-8", "Пудож")])
def test_a_shapefile_that_names_no_code_page_keeps_its_letters(encoding, lease, given, tmp_path):
    given["sites"] = given["sites"].drop(columns="harvest_cost").assign(lease=lease)
    for name in LAYERS:
        given[name].to_file(tmp_path / f"{name}.shp", encoding=encoding)
        (tmp_path / f"{name}.cpg").unlink()
    assert ow.read_case(tmp_path).sites["lease"].tolist() == [lease, lease]


def test_zipped_shapefiles_are_read(given, tmp_path):
    """A zip of the table's name may hold a layer of any name, and any zip may hold layers of the tables' names."""
    for archive, members in (("roads", {"roads": "tiet"}), ("gis", {"sites": "sites", "customers": "Customers"})):
        (folder := tmp_path / "work" / archive / "inner").mkdir(parents=True)
        for name, stem in members.items():
            given[name].drop(columns="harvest_cost", errors="ignore").to_file(folder / f"{stem}.shp")
        shutil.make_archive(tmp_path / archive, "zip", folder.parent)
    assert hauls_km(ow.read_case(tmp_path)) == [1.1, 2.3]


def test_a_geopackage_can_be_the_whole_case(given, tmp_path):
    given["settings"] = table("key value", *YEAR.items())
    for name, frame in given.items():
        pyogrio.write_dataframe(frame, tmp_path / "all.gpkg", layer=name)
    assert hauls_km(ow.read_case(tmp_path / "all.gpkg")) == [1.1, 2.3]


def test_a_geopackage_may_have_the_id_as_its_primary_key(tmp_path):
    given = drawn(sites=drawn_sites("POINT (1000 0)", site=[17]))
    save(tmp_path, given)
    for name in LAYERS:
        given[name].to_file(tmp_path / "forest.gpkg", layer=name, **{"FID": "site"} if name == "sites" else {})
    assert ow.read_case(tmp_path).sites["site"].tolist() == ["17"]


def test_a_ring_that_is_not_closed_is_closed(given, tmp_path):
    for name in LAYERS:
        given[name].to_crs(4326).to_file(tmp_path / f"{name}.geojson")
    content = json.loads((tmp_path / "sites.geojson").read_text())
    content["features"][0]["geometry"]["coordinates"][0].pop()
    (tmp_path / "sites.geojson").write_text(json.dumps(content))
    assert hauls_km(ow.read_case(tmp_path)) == [1.1, 2.3]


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
        pytest.param(f"GEOMETRYCOLLECTION (LINESTRING (0 0, 9 9), {box(900, 0, 1100, 200)})", 1.1, id="collection"),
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


def save_layers(given, folder, suffix="gpkg"):
    for name in LAYERS:
        given[name].to_crs(3067).to_file(folder / f"{name}.{suffix}")


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize(
    ("fields", "aliases"),
    [
        ({"harvest_code": 3, "harvest_cost": 7}, []),
        ({"kustannus_a": 1, "kustannus_b": 7}, [["harvest_cost", "kustannus_b"]]),
    ],
)
def test_two_fields_that_a_shapefile_cut_alike_are_not_guessed(fields, aliases, given, tmp_path):
    given["sites"] = given["sites"].drop(columns="harvest_cost").assign(**fields)
    save_layers(given, tmp_path, "shp")
    table("column header", *aliases).assign(table="sites").to_csv(tmp_path / "columns.csv", index=False)
    (problem,) = problems(ow.read_case, tmp_path)
    assert "_1" in str(problem)


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_a_cyrillic_field_is_cut_by_its_bytes(given, tmp_path):
    given["sites"] = given["sites"].rename(columns={"harvest_cost": "Стоим"})
    save_layers(given, tmp_path, "shp")
    table("table column header", ["sites", "harvest_cost", "Стоимость"]).to_csv(tmp_path / "columns.csv", index=False)
    assert ow.read_case(tmp_path).sites["harvest_cost"].tolist() == [7, 0]


@pytest.mark.parametrize("told", ["System", ""])
def test_a_code_page_file_that_names_none_is_passed_over(told, given, tmp_path):
    save_layers(given, tmp_path)
    (tmp_path / "sites.gpkg").unlink()
    given["sites"][["site", "method", "geometry"]].assign(lease="Аренда").to_crs(3067).to_file(
        tmp_path / "sites.shp", encoding="cp1251"
    )
    (tmp_path / "sites.cpg").write_text(told)
    assert set(ow.read_case(tmp_path).sites["lease"]) == {"Аренда"}


def test_a_zipped_shapefile_goes_by_the_name_of_its_zip(given, tmp_path):
    save_layers(given, tmp_path)
    (tmp_path / "roads.gpkg").unlink()
    (tmp_path / "export/2027").mkdir(parents=True)
    given["roads"].to_crs(3067).to_file(tmp_path / "export/2027/tiet.shp")
    shutil.make_archive(tmp_path / "roads.shp", "zip", tmp_path / "export")
    assert hauls_km(ow.read_case(tmp_path)) == [1.1, 2.3]


@pytest.mark.parametrize(
    "name", ["roads.fgb", "roads.dbf", "roads.cvs", "roads", "roads/roads.shp", "roads.gdb/a.gdbtable"]
)
def test_what_has_a_missing_tables_name_is_never_passed_over(name, given, tmp_path):
    save_layers(given, tmp_path)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).touch()
    assert hauls_km(ow.read_case(tmp_path)) == [1.1, 2.3]
    (tmp_path / "roads.gpkg").unlink()
    assert spots(problems(ow.read_case, tmp_path)) == [("roads", None, None)]


def test_a_layer_without_features_and_a_copy_of_a_table_get_warnings(given, tmp_path):
    save_layers(given | {"roads": given["roads"][:0]}, tmp_path)
    shutil.copy(tmp_path / "orders.csv", tmp_path / "orders (2).csv")
    assert [w.source or w.table for w in ow.read_case(tmp_path).warnings] == ["roads.gpkg", "orders (2).csv"]


def test_a_line_with_a_length_of_zero_gets_a_warning():
    case = ow.Case(**drawn("1000 50", roads=lines("0 0, 3000 0", length_km=[0])))
    assert spots(case.warnings) == [("roads", 0, "length_km")]
