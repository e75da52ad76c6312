import numpy as np
import pandas as pd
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
    lines,
    make,
    problems,
    sites,
    spots,
    table,
    tables,
)


def test_edits_in_place_are_used_and_validated():
    case = make()
    case.roads.loc[0, "length_km"] = 20
    case.settings["road_lead_days"] = "7"
    assert hauls_km(case) == [20, 25]
    assert case.settings["road_lead_days"] == 7
    case.roads.loc[1, "length_km"] = -1
    for _ in range(2):
        assert spots(problems(clean_form, case)) == [("roads", 1, "length_km")]


def test_a_moved_shape_is_snapped_again():
    case = ow.Case(**drawn("1000 0", "2000 0"))
    case.sites.loc[0, "geometry"] = case.sites.geometry[1]
    assert hauls_km(case) == [2, 2]


def test_a_case_shares_nothing_with_the_frames_that_it_came_from():
    given = tables()
    case = ow.Case(**given)
    given["roads"].loc[0, "length_km"] = 99
    assert hauls_km(case) == [10, 15]


def test_replace_leaves_the_original_alone():
    case = make(adjacency=table("site neighbour", ["A", "B"]))
    other = case.replace(adjacency=None)
    assert (len(case.adjacency), len(other.adjacency)) == (1, 0)
    assert fingerprint(case.replace()) == fingerprint(case) != fingerprint(other)


def test_a_case_with_a_table_taken_out_can_still_be_shown():
    case = make()
    case.roads = None
    assert repr(case) == "<Case 2027-01-01 to 2027-12-31: 2 sites, 1 orders, 1 machines, 0 roads>"


@pytest.mark.parametrize(
    "given",
    [
        tables(sites=sites(area_ha=[1 / 3, None], note=["one\rtwo", 'a, "b"'], earliest_start=["2027-02-01", None])),
        drawn("1000 50", "2000 9000", roads=lines("0 0, 3000 0", "500 -9, 500 800", opens=[None, "2027-06-01"])),
        drawn("1000 50", roads=None),
    ],
    ids=["graph", "lines", "no roads"],
)
def test_the_clean_form_reads_back_as_itself(given, tmp_path):
    case = ow.Case(**given)
    case.write(tmp_path)
    again = ow.read_case(tmp_path)
    assert fingerprint(again) == fingerprint(case)
    assert clean_form(again).files() == clean_form(case).files()


def test_another_case_is_overwritten_only_on_request(tmp_path):
    first, second = make(), make(sites=sites(harvest_cost=1))
    first.write(tmp_path)
    first.write(tmp_path)
    assert "another case" in problems(second.write, tmp_path)[0].message
    assert fingerprint(ow.read_case(tmp_path)) == fingerprint(first)
    second.write(tmp_path, overwrite=True)
    assert fingerprint(ow.read_case(tmp_path)) == fingerprint(second)


@pytest.mark.parametrize("name", ["roads.gpkg", "forest.gpkg"])
def test_the_clean_form_is_never_written_beside_layers(name, tmp_path):
    lines("0 0, 1 1").to_file(tmp_path / name, layer="roads")
    assert "clash" in problems(make().write, tmp_path, overwrite=True)[0].message
    assert "written as .gpkg" in problems(make().write, tmp_path / name, overwrite=True)[0].message
    assert [path.name for path in tmp_path.iterdir()] == [name]


ODD_CELLS = [None, "", "A", "a", "x,\n", -1, 0, 0.5, 1e300, np.inf, True, "2027-06-01", "9999-12-31", pd.NaT, [1]]
ODD_SHAPES = [None, *shapely.from_wkt(["POINT EMPTY", "POINT (1e9 0)", "LINESTRING (0 0, 0 0)", "POINT (5 5)"])]


def mutate(frame, rng):
    def pick(options):
        return options[rng.integers(len(options))]

    if frame.empty:
        return frame
    column, row = pick(frame.columns), rng.integers(len(frame))
    match rng.integers(8):
        case 0:
            return frame.drop(columns=column)
        case 1:
            return frame.iloc[:row]
        case 2:
            return pd.concat([frame, frame.iloc[[row]]])
        case 3:
            return frame.rename(columns={column: f"{column}s"})
    cells = frame[column].tolist()
    cells[row] = pick(ODD_SHAPES if column == "geometry" else ODD_CELLS)
    return frame.assign(**{column: cells})


@pytest.mark.parametrize("seed", range(30))
def test_a_damaged_case_is_read_or_refused_but_never_crashes(seed, tmp_path):
    rng = np.random.default_rng(seed)
    places = drawn_sites("POLYGON ((0 0, 90 0, 90 90, 0 0))", "POINT (900 9)", requires=[None, "A"])
    given = (drawn(sites=places, roads=lines("0 0, 3000 0", "9 0, 9 500")) if seed % 2 else tables()) | {
        "settings": table("key value", *YEAR.items(), ["adjacent_methods", "clear_cut"]),
        "site_windows": table("site start end", ["A", "2027-01-01", "2027-03-31"]),
        "road_closures": table("road_class start end", ["winter", "2027-04-01", "2027-11-30"]),
    }
    for name in rng.choice([*given, *["sites", "roads", "customers"] * 3], size=rng.integers(1, 3)):
        given[name] = mutate(given[name], rng)
    try:
        case = ow.Case(**given)
    except ow.InputError as error:
        assert all(problem.table in given and problem.mend for problem in error.problems)
    else:
        case.write(tmp_path)
        assert fingerprint(ow.read_case(tmp_path)) == fingerprint(case)
