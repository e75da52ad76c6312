import networkx as nx
import numpy as np
import pandas as pd
import pytest

from optiwood.roads.geodesy import great_circle_km
from optiwood.roads.network import Network

FIRST = np.datetime64("2027-01-01")


def random_tables(rng, size=30):
    """So few nodes that parallel roads and loops are sure to occur. A fifth of the roads have no length."""
    roads = pd.DataFrame(
        {
            "road": rng.integers(20, size=size).astype(str),
            "from_node": rng.integers(10, size=size).astype(str),
            "to_node": rng.integers(10, size=size).astype(str),
            "length_km": rng.integers(5, size=size) * 1.5,
            "road_class": rng.choice(["winter", "forest", None], size),
            "opens": pd.Series(FIRST + rng.integers(20, size=size)).where(rng.random(size) < 0.4),
        }
    )
    start = FIRST + rng.integers(20, size=4)
    closures = {"road": ["1", "2", None, None], "road_class": [None, "forest", "winter", "forest"]}
    return roads, pd.DataFrame(closures | {"start": start, "end": start + rng.integers(4, size=4)})


def is_open_on(day, road, closures):
    return not road.opens > day and not any(
        row.start <= day <= row.end
        and (row.road_class == road.road_class if pd.isna(row.road) else row.road == road.road)
        for row in closures
    )


@pytest.mark.parametrize("seed", range(10))
def test_shortest_ways_agree_with_networkx(seed):
    rng = np.random.default_rng(seed)
    roads, closures = random_tables(rng)
    network, nodes, rows = Network(roads, closures), [*map(str, range(10)), "off road"], list(closures.itertuples())
    for start in FIRST + rng.integers(20, size=3):
        graph = nx.MultiGraph()
        graph.add_nodes_from(nodes)
        for road in roads.itertuples():
            if all(is_open_on(start + days, road, rows) for days in range(3)):
                graph.add_edge(road.from_node, road.to_node, weight=road.length_km)
        ways = dict(nx.all_pairs_dijkstra_path_length(graph))
        found = network.distances(nodes, nodes[::-1], network.open_during(start, start + 2))
        assert found.tolist() == [[ways[a].get(b, np.inf) for b in nodes[::-1]] for a in nodes]


def test_with_every_road_closed_a_place_reaches_only_itself():
    network = Network(*random_tables(np.random.default_rng(0)))
    assert network.distances(["1", "2"], ["1"], np.zeros(30, dtype=bool)).tolist() == [[0], [np.inf]]


def test_a_degree_of_the_great_circle_is_111_km_also_across_the_date_line():
    km = great_circle_km(np.array([[179.5, 0]]), np.array([[-179.5, 0], [179.5, 90]]))
    assert km[0] == pytest.approx([111.195, 10007.557], abs=1e-3)
