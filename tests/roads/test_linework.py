"""Joining and snapping, seen through the haul from each site to the mill at the origin."""

from math import inf

import pytest

import optiwood as ow
from tests.tactical.case.builders import YEAR, drawn, hauls_km, layer, lines, problems, spots, table

MAIN = "0 0, 3000 0"
CLOSE_BY = YEAR | {"max_snap_km": 0.2}


def mapped(*places, **changes):
    return ow.Case(**drawn(*places, **changes))


@pytest.mark.parametrize(
    ("courses", "site", "km"),
    [
        pytest.param([MAIN, "3000 1000, 3000 0"], "3000 1000", 4, id="end to end"),
        pytest.param([MAIN, "1000 0, 1000 1000"], "1000 1000", 2, id="T"),
        pytest.param([MAIN, "2000 -500, 2000 1000"], "2000 1000", 3, id="crossing"),
        pytest.param([MAIN, "1000 4, 1000 1004"], "1000 1004", 2, id="4 m short"),
        pytest.param([MAIN, "1000 6, 1000 1006"], "1000 1006", inf, id="6 m short"),
        pytest.param([MAIN, "2000 0, 5000 0"], "5000 0", 5, id="overlap"),
        pytest.param([MAIN, "9 9, 9 9"], "3000 0", 3, id="line of no length"),
        pytest.param(["0 0, 1000 0, 1000 1000, 0 1000, 0 0"], "0 700", 0.7, id="ring"),
        pytest.param(["0 0, 2000 0, 2000 1000, 1000 1000, 1000 -500"], "1000 -500", 1.5, id="crossing itself"),
        pytest.param(["0 0, 2000 0, 2000 1000, 1000 1000, 1000 3"], "1000 503", 1.5, id="ending near itself"),
    ],
)
def test_lines_join_where_they_meet(courses, site, km):
    assert hauls_km(mapped(site, roads=lines(*courses), settings=CLOSE_BY)) == [km]


def test_the_tolerance_can_be_raised():
    roads = lines(MAIN, "1000 6, 1000 1006")
    assert hauls_km(mapped("1000 1006", roads=roads, settings=CLOSE_BY | {"join_tolerance_m": 7})) == [2]


@pytest.mark.parametrize(
    "wkt",
    [
        "MULTILINESTRING ((0 0, 1000 0), (3000 0, 1000 0))",
        "MULTILINESTRING (EMPTY, (0 0, 3000 0))",
        "LINESTRING Z (0 0 0, 3000 0 900)",
    ],
)
@pytest.mark.parametrize("ends", [{}, {"from_node": ["west"], "to_node": ["east"]}])
def test_parts_and_heights_change_nothing(wkt, ends):
    assert hauls_km(mapped("2000 100", roads=layer(wkt, **ends))) == [2.1]


def test_a_stated_length_is_shared_among_the_pieces():
    assert hauls_km(mapped("1000 0", "3000 100", roads=lines(MAIN, length_km=[6]))) == [2, 6.1]


def test_every_piece_of_a_road_keeps_its_closure():
    roads = lines(MAIN, "0 0, 0 1000, 2000 1000, 2000 0", road=["short", "long"])
    closures = table("road start end", ["short", "2027-04-01", "2027-04-30"])
    case = mapped("1000 0", "3000 0", "2000 500", roads=roads, road_closures=closures)
    assert hauls_km(case, "2027-03-31") == [1, 3, 2.5]
    assert hauls_km(case, "2027-04-30") == [inf, inf, 3.5]


def test_the_way_to_the_road_counts_at_both_ends():
    assert hauls_km(mapped("2000 300", customers=layer("POINT (500 -200)", customer=["Mill"]))) == [2]


def test_a_site_passes_over_a_road_that_reaches_no_customer():
    assert hauls_km(mapped("1000 900", roads=lines(MAIN, "0 1000, 3000 1000"))) == [1.9]


def test_a_site_beyond_max_snap_km_is_named_and_cut_off():
    case = mapped("1000 1900", "1000 2100")
    assert hauls_km(case) == [2.9, inf]
    assert spots(case.warnings) == [("sites", 1, None)]
    assert "'B' is 2.1 km from a road" in case.warnings[0].message


def test_a_far_customer_is_named_and_linked():
    case = mapped("1000 0", customers=layer("POINT (-5000 0)", customer=["Mill"]))
    assert hauls_km(case) == [6]
    assert spots(case.warnings) == [("customers", 0, None)]


def test_places_snap_to_a_graph_between_its_nodes():
    nodes = layer("POINT (0 0)", "POINT (4000 0)", node=["m", "n"])
    roads = table("from_node to_node length_km", ["n", "m", 8])
    assert hauls_km(mapped("1000 500", roads=roads, nodes=nodes)) == [2.5]


def test_a_graph_without_coordinates_names_the_places_that_need_them():
    (problem,) = problems(mapped, "0 0", roads=table("from_node to_node length_km", ["m", "n", 8]))
    assert "customer 'Mill' and site 'A'" in problem.message


def test_a_line_drawn_backwards_is_turned_by_its_neighbour():
    roads = lines(MAIN, "6000 0, 3000 0", from_node=["m", "n"], to_node=["n", "o"])
    assert hauls_km(mapped("4000 0", roads=roads)) == [4]


def test_a_line_drawn_backwards_is_turned_by_its_nodes():
    roads, mill = lines("3000 0, 0 0", from_node=["m"], to_node=["n"]), table("customer node", ["Mill", "m"])
    assert hauls_km(mapped("1000 0", roads=roads, nodes=layer("POINT (0 0)", node=["m"]), customers=mill)) == [1]


def test_a_graph_road_with_a_gap_is_snapped_to_all_along():
    roads = layer("MULTILINESTRING ((0 0, 500 0), (510 0, 3000 0))", from_node=["m"], to_node=["n"], length_km=[3])
    assert hauls_km(mapped("2000 0", roads=roads)) == [2]


def test_roads_of_no_length_do_not_turn_into_hauls_by_air():
    assert spots(problems(mapped, "1000 0", roads=lines("0 0, 0 0"))) == [("roads", None, "geometry")]
