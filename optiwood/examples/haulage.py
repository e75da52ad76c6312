"""The way from a site to a mill: roads, storages and the hauliers' tariffs."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from optiwood.examples.blocks import Block
from optiwood.examples.landscape import Landscape
from optiwood.examples.seasons import CLOSURES, months
from optiwood.examples.stands import Site
from optiwood.examples.tables import numbered, round_to, table
from optiwood.examples.timber import Assortment

CORNER_LON, CORNER_LAT = 32.2, 61.4
KM_PER_DEGREE = 111.195
SPEED_KMH = {"public": 60, "forest": 30, "winter": 20}
WINDING = 1.12
STORAGE_REACH_KM = 40

# Each band is min_km, max_km, per_m3, per_m3_km. The last is open, so no haul is too long to be priced.
LOG_TARIFF = ((0, 40, 140, 5.5), (40, 120, 200, 4.0), (120, None, 320, 3.0))
FUELWOOD_TARIFF = ((0, 60, 110, 4.5), (60, None, 50, 5.5))


@dataclass(frozen=True)
class Storage:
    name: str
    junction: int
    blocks: list[Block]


def junction_node(junction: int) -> str:
    return f"J{junction + 1}"


def place_storages(count: int, blocks: list[Block], landscape: Landscape) -> list[Storage]:
    """Yards on public roads, which stay open in the thaw, by the first few blocks. Others use one within reach."""
    free = np.flatnonzero(landscape.on_public_road)
    storages = []
    for name, block in zip(numbered("Y", count), blocks, strict=False):
        yard = free[abs(landscape.junctions[free] - landscape.junctions[block.junction]).argmin()]
        storages.append(Storage(name, int(yard), [block]))
        free = free[free != yard]

    yards = landscape.junctions[[storage.junction for storage in storages]]
    for block in blocks[count:]:
        distances_km = abs(yards - landscape.junctions[block.junction])
        if distances_km.min() <= STORAGE_REACH_KM:
            storages[distances_km.argmin()].blocks.append(block)
    return storages


def storages_table(storages: list[Storage], standing_m3: int) -> pd.DataFrame:
    """Room for about two weeks of the year's cut. Every third yard is rented, dearer and only until autumn."""
    capacity_m3 = round_to(0.03 * standing_m3 / len(storages), 100)
    own = {"max_throughput_m3": None, "closes": None, "handling_cost_per_m3": 80}
    rented = {"max_throughput_m3": 2 * capacity_m3, "closes": months(1, 9).end, "handling_cost_per_m3": 110}
    return table(
        {
            "storage": storage.name,
            "node": junction_node(storage.junction),
            "capacity_m3": capacity_m3,
            **(rented if index % 3 == 1 else own),
        }
        for index, storage in enumerate(storages)
    )


def tariffs_table(assortments: list[Assortment]) -> pd.DataFrame:
    fuelwood = [assortment.name for assortment in assortments if assortment.product.grade == "fuelwood"]
    bands = [(None, *band) for band in LOG_TARIFF] + [(name, *band) for name in fuelwood for band in FUELWOOD_TARIFF]
    columns = ("assortment", "min_km", "max_km", "per_m3", "per_m3_km")
    return table(dict(zip(columns, band, strict=True)) for band in bands)


def network_tables(landscape: Landscape, sites: list[Site]) -> dict[str, pd.DataFrame]:
    """The landscape's roads, and a spur to each site from its block's junction or from the road it requires."""
    points = {junction_node(junction): point for junction, point in enumerate(landscape.junctions.tolist())}
    points |= {site.name: site.point for site in sites}

    def row(from_node: str, to_node: str, road_class: str, opens: date | None = None) -> dict[str, object]:
        return {
            "from_node": from_node,
            "to_node": to_node,
            "length_km": round(WINDING * abs(points[from_node] - points[to_node]), 2),
            "speed_kmh": SPEED_KMH[road_class],
            "road_class": road_class,
            "opens": opens,
        }

    roads = [
        row(junction_node(road.from_junction), junction_node(road.to_junction), road.road_class, road.opens)
        for road in landscape.roads
    ]
    for site in sites:
        origin = site.requires.name if site.requires else junction_node(site.block.junction)
        roads.append(row(origin, site.name, site.block.ground.road_class))
    return {
        "roads": table({"road": name, **road} for name, road in zip(numbered("R", len(roads)), roads, strict=True)),
        "road_closures": table(
            {"road": None, "road_class": road_class, **window._asdict()} for road_class, window in CLOSURES.items()
        ),
        "nodes": table({"node": node, **_lon_lat(point)} for node, point in points.items()),
    }


def _lon_lat(point: complex) -> dict[str, float]:
    lat = CORNER_LAT + point.imag / KM_PER_DEGREE
    lon = CORNER_LON + point.real / (KM_PER_DEGREE * math.cos(math.radians(lat)))
    return {"lon": round(lon, 5), "lat": round(lat, 5)}
