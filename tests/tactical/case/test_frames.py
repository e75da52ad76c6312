from datetime import date

import numpy as np
import pandas as pd
import pytest

import optiwood as ow
from tests.tactical.case.builders import YEAR, fingerprint, make, problems, save, sites, spots, table, tables


def test_ids_stay_text(tmp_path):
    ids = ["0042", "42", "NA", "1E5", "nan", "1.10", "TRUE"]
    given = tables(sites=sites(site=ids, node="a"), site_volumes=pd.DataFrame({"site": ids, "saw": 1}))
    ow.read_case(save(tmp_path, given)).write(tmp_path / "clean")
    case = ow.read_case(tmp_path / "clean")
    assert case.sites["site"].tolist() == case.site_volumes["site"].tolist() == ids


@pytest.mark.parametrize("dtype", ["float64", "float32", "Int64", "Float64", "category", "object"])
def test_numbered_ids_match_whatever_their_type(dtype):
    given = sites(site=[1, 2], requires=pd.Series([None, 1], dtype=dtype))
    case = make(sites=given, site_volumes=table("site saw", ["1", 5], [2.0, 5]))
    assert case.sites["requires"].fillna("").tolist() == ["", "1"]


@pytest.mark.parametrize(
    "recast", [lambda f: f.astype("category"), pd.DataFrame.convert_dtypes, lambda f: f.astype("O")]
)
def test_other_dtypes_give_the_same_case(recast):
    given = tables(sites=sites(mandatory=[True, None], max_machines=[None, 2], earliest_start=["2027-02-01", None]))
    case = ow.Case(**{name: frame if name == "settings" else recast(frame) for name, frame in given.items()})
    assert fingerprint(case) == fingerprint(ow.Case(**given))
    assert case.sites[["mandatory", "max_machines"]].to_numpy().tolist() == [[True, 1], [False, 2]]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/Toronto"])
def test_timestamps_keep_their_own_day(zone):
    day = pd.Timestamp("2027-02-01", tz=zone)
    case = make(sites=sites(earliest_start=[day, pd.NaT]), settings=YEAR | {"start": day})
    assert case.settings["start"] == case.sites["earliest_start"][0].date() == date(2027, 2, 1)


def test_an_index_stands_in_for_the_column_of_its_name():
    indexed = {"sites": "site", "roads": "road", "site_volumes": ["site", "assortment"]}
    case = make(**{name: tables()[name].set_index(key) for name, key in indexed.items()})
    assert fingerprint(case) == fingerprint(make())


def test_empty_rows_and_frames_count_for_nothing():
    case = make(sites=sites().reindex([0, 7, 1]), storages=pd.DataFrame(), adjacency=table("site neighbour"))
    assert fingerprint(case) == fingerprint(make())


@pytest.mark.parametrize(
    ("index", "row"), [([10, 20], 20), (["x", "y"], "y"), ([0, 0], "0 (position 1)"), ([[1, 1], [2, 3]], "1/3")]
)
def test_a_row_is_named_by_the_index(index, row):
    assert spots(problems(make, sites=sites(area_ha=[1, -1]).set_axis(index))) == [("sites", row, "area_ha")]


def test_every_error_comes_at_once():
    found = problems(
        make,
        settings=YEAR | {"end": "2026-01-01"},
        sites=sites(area_ha=["big", 1], node=["a", "c"], requires=["A", None]),
        site_windows=table("site start end", ["A", "2027-05-01", "2027-04-01"], ["Z", "2027-01-01", "2027-01-02"]),
        machines=table("machine hours_per_day", ["H1", 25], ["H1", 8]),
    )
    assert sorted(spots(found)) == [
        ("machines", 0, "hours_per_day"),
        ("machines", 1, "machine"),
        ("settings", "end", "value"),
        ("site_windows", 0, "end"),
        ("site_windows", 1, "site"),
        ("sites", 0, "area_ha"),
        ("sites", 0, "requires"),
        ("sites", 1, "node"),
    ]


@pytest.mark.parametrize(
    ("changes", "spot"),
    [
        ({"sites": None}, ("sites", None, None)),
        ({"sites": pd.DataFrame()}, ("sites", None, None)),
        ({"sites": [1, 2]}, ("sites", None, None)),
        ({"sites": sites().rename(columns={"site": "stand"})}, ("sites", None, "site")),
        ({"sites": sites().drop(columns="node")}, ("sites", None, "node")),
        ({"sites": sites(node=[None, "b"], lon=["east", None], lat=[62, None])}, ("sites", 0, "lon")),
        ({"sites": sites(storage="Yard")}, ("sites", None, "storage")),
        ({"roads": tables()["roads"].drop(columns="to_node")}, ("roads", None, "to_node")),
        ({"settings": {"strat": "2027-01-01", "end": "2027-12-31"}}, ("settings", "strat", "key")),
        ({"tariffs": table("price", [3])}, ("tariffs", None, None)),
        ({"site_volumes": table("stand saw", ["A", 1], ["B", 1])}, ("site_volumes", None, None)),
        ({"site_volumes": table("site assortment volume", ["A", "saw", 1])}, ("site_volumes", None, "volume_m3")),
        ({"storage": pd.DataFrame()}, ("storage", None, None)),
    ],
)
def test_one_mistake_gives_one_error(changes, spot):
    assert spots(problems(make, **changes)) == [spot]


def test_an_error_names_file_row_column_and_mend(tmp_path):
    save(tmp_path, tables(orders=tables()["orders"].assign(customer="Mil")))
    assert str(problems(ow.read_case, tmp_path)[0]) == (
        "orders.csv, row 2, column customer: 'Mil' is not in customers. "
        "Did you mean 'Mill'? Correct it, or add it to customers."
    )


def test_a_folder_with_only_a_workbook_gets_one_error(tmp_path):
    (tmp_path / "case.xlsx").write_bytes(b"PK")
    assert len(problems(ow.read_case, tmp_path)) == len(problems(ow.read_case, tmp_path / "case.xlsx")) == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sites": sites(harvest_cots=5)}, "Did you mean 'harvest_cost'?"),
        ({"sites": sites(earliest="2027-03-01")}, "Did you mean 'earliest_start'?"),
        ({"orders": tables()["orders"].assign(start_date="2027-03-01")}, "Did you mean 'start'?"),
        (
            {"orders": tables()["orders"].assign(assortment="sav")},
            "no site yields 'sav', so its orders get nothing. Did",
        ),
        ({"orders": tables()["orders"].assign(end="2026-12-31")}, "no site can supply 'O1': it lies outside"),
        ({"orders": tables()["orders"][:0]}, "nothing is sold"),
        (
            {"orders": tables()["orders"].assign(end="2027-02-28"), "sites": sites(earliest_start="2027-03-01")},
            "no site can supply 'O1': no site with saw is open between its dates",
        ),
        ({"sites": sites(earliest_start=[None, "2028-01-01"])}, "no machine can cut 'B': it is open on no day"),
        (
            {"site_windows": table("site start end", ["B", "2027-01-01", "2027-01-04"])},
            "no machine can cut 'B': it holds 200 m³, and they do at most 160 m³",
        ),
        (
            {"sites": sites(category=["A1", "А1"]), "allowable_cut": table("category max_volume_m3", ["A1", 5])},
            "Cyrillic letters",
        ),
        ({"sites": sites(method=["clear_cut", "thin"])}, "no machine does 'thin'"),
        ({"tariffs": table("max_km price", [50, 3])}, "every haul is free"),
        ({"allowable_cut": table("lease max_volume_m3", ["L9", 5])}, "no site has lease L9"),
        (
            {"sites": sites(lease=["L1", "l1"]), "allowable_cut": table("lease max_volume_m3", ["L1", 5])},
            "'l1' is not 'L1'",
        ),
        ({"roads": table("from_node to_node length_km", ["mill", "a", 1], ["b", "c", 1])}, "no road leads from 'B'"),
        (
            {
                "roads": None,
                "sites": sites(node="a", lon=[27, 28], lat=62),
                "nodes": table("node lon lat", ["mill", 27, 62]),
            },
            "puts 'a' elsewhere",
        ),
    ],
)
def test_what_is_surely_unmeant_gets_a_warning(changes, words):
    (warning,) = make(**changes).warnings
    assert words in str(warning)


def test_wide_volumes_are_made_long():
    wide = table("Site saw Saw 1", ["A", 100, None, 0], ["B", 200, 30.5, np.nan])
    assert make(site_volumes=wide).site_volumes.to_numpy().tolist() == [
        ["A", "saw", 100],
        ["A", "1", 0],
        ["B", "saw", 200],
        ["B", "Saw", 30.5],
    ]


def test_a_pivot_table_is_a_wide_table():
    wide = tables()["site_volumes"].pivot(index="site", columns="assortment", values="volume_m3")
    assert fingerprint(make(site_volumes=wide)) == fingerprint(make())


@pytest.mark.parametrize("stray", ["Total", "Unnamed: 0", "area_ha"])
def test_a_stray_column_of_a_wide_table_is_not_wood(stray):
    wide = table("site saw", ["A", 1], ["B", 2]).assign(**{stray: 3})
    assert spots(problems(make, site_volumes=wide)) == [("site_volumes", None, stray)]
