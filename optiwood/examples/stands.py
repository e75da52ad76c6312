"""The sites of each block: the road lines to clear, and the stands behind them."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from numpy.random import Generator

from optiwood.examples.blocks import Block
from optiwood.examples.fleet import MEDIUM
from optiwood.examples.seasons import YEAR, Window, after_road, after_thaw, month_start
from optiwood.examples.timber import CONIFERS, Assortment, buck

ROAD_LINE_HA_PER_KM = 1.2
ROAD_COST_PER_KM = {"forest": 1_100_000, "winter": 350_000}
TWO_MACHINES_FROM_M3 = 3000
MEDIAN_AREA_HA = {"clear_cut": 8.25, "selective": 9.5}
YIELD_M3_HA = {"clear_cut": (180, 270), "selective": (60, 95), "infrastructure": (130, 200)}
HARVEST_COST_PER_M3 = {"clear_cut": (270, 390), "selective": (350, 480), "infrastructure": (300, 400)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    name: str
    block: Block
    point: complex
    method: str
    category: str = "production"
    area_ha: float
    piles_m3: dict[Assortment, int]
    harvest_cost: float
    road_cost: float
    windows: tuple[Window, ...]
    requires: "Site | None"
    earliest_start: date | None = None

    @property
    def volume_m3(self) -> int:
        return sum(self.piles_m3.values())

    @property
    def species_group(self) -> str:
        conifers_m3 = sum(m3 for assortment, m3 in self.piles_m3.items() if assortment.product.species in CONIFERS)
        return "coniferous" if 2 * conifers_m3 >= self.volume_m3 else "deciduous"

    @property
    def max_machines(self) -> int:
        return 2 if self.volume_m3 >= TWO_MACHINES_FROM_M3 else 1


def radius_km(area_ha: float) -> float:
    return math.sqrt(area_ha / 100 / math.pi)


@dataclass(frozen=True)
class Surveyor:
    """Walks into blocks and marks out their sites, naming them in turn."""

    names: Iterator[str]
    assortments: list[Assortment]
    rng: Generator

    def survey(self, block: Block, point: complex) -> Iterator[Site]:
        """The block's roads and then its stands, strung out from the junction at `point`."""
        heading = self.rng.uniform(0, math.tau)
        road = None
        for window in block.road_windows:
            length_km = self.rng.uniform(0.8, 1.8)
            point += cmath.rect(length_km, heading + self.rng.uniform(-0.4, 0.4))
            road = self._road(block, point, length_km, window, requires=road)
            yield road

        for index in range(block.stands):
            method = "selective" if index % 4 == 2 else "clear_cut"
            shares_border = index == 1 or self.rng.random() < 0.15
            gap_km = 0 if shares_border else self.rng.uniform(0.15, 0.5)
            heading += self.rng.uniform(-0.9, 0.9)
            stand = self._stand(block, method, point + cmath.rect(gap_km, heading), heading, requires=road)
            point = stand.point + cmath.rect(radius_km(stand.area_ha), heading)
            yield stand

    def _road(self, block: Block, end: complex, length_km: float, window: Window, requires: Site | None) -> Site:
        area_ha = round(ROAD_LINE_HA_PER_KM * length_km, 1)
        volume_m3 = area_ha * self.rng.uniform(*YIELD_M3_HA["infrastructure"])
        return Site(
            name=next(self.names),
            block=block,
            point=end,
            method="infrastructure",
            area_ha=area_ha,
            piles_m3=buck(volume_m3, self.assortments, self.rng),
            harvest_cost=volume_m3 * self.rng.uniform(*HARVEST_COST_PER_M3["infrastructure"]),
            road_cost=length_km * ROAD_COST_PER_KM[block.ground.road_class],
            windows=(window,),
            requires=requires,
        )

    def _stand(self, block: Block, method: str, edge: complex, heading: float, requires: Site | None) -> Site:
        """A stand that reaches back to `edge`, and that one machine can cut and ship in its main season."""
        season = after_thaw(block.ground.windows[0])
        earliest_start = None
        if requires:
            season = season.overlap(after_road(requires.windows[0]))
        elif self.rng.random() < 0.12:  # the felling declaration is still to be approved
            earliest_start = month_start(season.start.month + 1)
            season = season.overlap(Window(earliest_start, YEAR.end))

        yield_m3_ha = self.rng.uniform(*YIELD_M3_HA[method])
        largest_ha = MEDIUM.easy_volume_m3(method, season) / yield_m3_ha
        area_ha = math.floor(10 * min(MEDIAN_AREA_HA[method] * self.rng.lognormal(sigma=0.4), largest_ha)) / 10
        volume_m3 = area_ha * yield_m3_ha
        spur_km = self.rng.uniform(0.05, 0.3) if requires else self.rng.uniform(0.2, 0.9)
        return Site(
            name=next(self.names),
            block=block,
            point=edge + cmath.rect(radius_km(area_ha), heading),
            method=method,
            category="protective" if method == "selective" and self.rng.random() < 0.6 else "production",
            area_ha=area_ha,
            piles_m3=buck(volume_m3, self.assortments, self.rng),
            harvest_cost=volume_m3 * self.rng.uniform(*HARVEST_COST_PER_M3[method]),
            road_cost=spur_km * ROAD_COST_PER_KM[block.ground.road_class],
            windows=block.ground.windows,
            requires=requires,
            earliest_start=earliest_start,
        )
