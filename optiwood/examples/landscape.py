"""Towns, lakes and bogs, and the roads that find their way among them.

A point of the map is a complex number: km east plus km north of its south-west corner.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, KDTree

from optiwood.examples.seasons import month_start

Points = NDArray[np.complex128]
Link = tuple[int, int]

JUNCTIONS_PER_SITE = 7.2
TOWN_SPACING_KM = 30
LOOP_SHARE = 0.16
NEW_ROAD_SHARE = 0.04


@dataclass(frozen=True)
class Road:
    from_junction: int
    to_junction: int
    road_class: str
    opens: date | None = None


@dataclass(frozen=True)
class Landscape:
    """Every junction can be reached all year but for the thaw, except those that only winter roads lead to."""

    junctions: Points
    roads: list[Road]
    towns: list[int]
    on_public_road: NDArray[np.bool_]
    winter_only: NDArray[np.bool_]


def draw_landscape(sites: int, rng: Generator) -> Landscape:
    side_km = round(120 * (sites / 198) ** 0.38)
    junctions = _scatter(side_km, round(math.sqrt(JUNCTIONS_PER_SITE * sites)), rng)
    junctions = junctions[~_in_patches(junctions, side_km, cover=0.12, rng=rng)]
    in_bog = _in_patches(junctions, side_km, cover=0.08, rng=rng)
    town_spots = _scatter(side_km, max(2, round(side_km / TOWN_SPACING_KM)), rng)
    towns = np.unique(KDTree(as_xy(junctions)).query(as_xy(town_spots))[1])

    # Squared lengths make a road take many short links round a lake rather than one long link across it.
    links = _neighbours(junctions)
    tails, heads = np.transpose(links)
    effort = abs(junctions[tails] - junctions[heads]) ** 2 * np.where(in_bog[tails] | in_bog[heads], 3, 1)
    terrain = csr_matrix((effort, (tails, heads)), shape=(len(junctions), len(junctions)))

    classes = dict.fromkeys(_public_links(terrain, junctions, towns), "public")
    on_public_road = np.isin(np.arange(len(junctions)), list(classes))

    # Forest roads branch out from the public ones. All that lies beyond a bog is winter road.
    distance, parents, _ = dijkstra(
        terrain, directed=False, indices=np.flatnonzero(on_public_road), return_predecessors=True, min_only=True
    )
    winter_only = in_bog & ~on_public_road
    for junction in np.argsort(distance, kind="stable"):
        if not on_public_road[junction]:
            winter_only[junction] |= winter_only[parents[junction]]
            classes[_link(junction, parents[junction])] = "winter" if winter_only[junction] else "forest"
    roads = [Road(*link, road_class) for link, road_class in classes.items()]

    short = effort < np.quantile(effort, 0.7)
    spare = [link for link, is_short in zip(links, short, strict=True) if is_short and link not in classes]
    loops = [spare[index] for index in rng.permutation(len(spare))[: round(LOOP_SHARE * len(junctions))]]
    roads += _loop_roads(loops, winter_only, rng)
    return Landscape(junctions, roads, towns.tolist(), on_public_road, winter_only)


def as_xy(points: Points) -> NDArray[np.float64]:
    return np.column_stack([points.real, points.imag])


def _scatter(side_km: float, per_side: int, rng: Generator) -> Points:
    """A point somewhere in each cell of a square grid."""
    north, east = np.divmod(np.arange(per_side**2), per_side) + rng.uniform(0.05, 0.95, (2, per_side**2))
    return np.round((east + 1j * north) * side_km / per_side, 3)


def _in_patches(points: Points, side_km: float, cover: float, rng: Generator) -> NDArray[np.bool_]:
    """Which points fall in patches drawn out from north-west to south-east, as the ice left them."""
    inside = np.zeros(len(points), dtype=bool)
    while inside.mean() < cover:
        offset = (points - complex(*rng.uniform(0, side_km, 2))) * (0.6 + 0.8j)
        inside |= np.hypot(offset.real / 2.5, offset.imag) < rng.uniform(0.3, 1) * side_km**0.4
    return inside


def _link(one: int, other: int) -> Link:
    return int(min(one, other)), int(max(one, other))


def _neighbours(points: Points) -> list[Link]:
    """The Gabriel graph: pairs with no third point between them. It is connected and has no crossings."""
    triangles = Delaunay(as_xy(points)).simplices.tolist()
    links = sorted({_link(*side) for a, b, c in triangles for side in ((a, b), (b, c), (a, c))})
    _, nearest = KDTree(as_xy(points)).query(as_xy(points[np.array(links)].mean(axis=1)))
    return [link for link, point in zip(links, nearest.tolist(), strict=True) if point in link]


def _public_links(terrain: csr_matrix, junctions: Points, towns: NDArray[np.intp]) -> list[Link]:
    """The easiest ways between neighbouring towns."""
    _, parents = dijkstra(terrain, directed=False, indices=towns, return_predecessors=True)
    links = []
    for origin, destination in _neighbours(junctions[towns]):
        junction = towns[destination]
        while junction != towns[origin]:
            links.append(_link(junction, parents[origin, junction]))
            junction = parents[origin, junction]
    return links


def _loop_roads(loops: list[Link], winter_only: NDArray[np.bool_], rng: Generator) -> list[Road]:
    """Short cuts between branches. Some open during the year; no junction depends on one."""
    new_roads = math.ceil(NEW_ROAD_SHARE * len(loops))
    return [
        Road(
            *link,
            road_class="winter" if winter_only[list(link)].any() else "forest",
            opens=month_start(int(rng.integers(7, 11))) if index < new_roads else None,
        )
        for index, link in enumerate(loops)
    ]
