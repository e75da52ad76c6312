"""Blocks: the clusters in which sites are laid out, each off one junction."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

from optiwood.examples.landscape import Landscape
from optiwood.examples.seasons import APPROACH_ROAD_WINDOW, FIRM, STONY, WET, Ground, Window
from optiwood.examples.size import Size
from optiwood.examples.tables import numbered

SITES_PER_BLOCK = 6
FEWEST_STANDS = 3

# The ground of a block and the number of roads to build first. Even the smallest case has the first three.
ACCESS = (
    (FIRM, 1),
    (WET, 0),
    (STONY, 0),
    (FIRM, 0),
    (FIRM, 0),
    (WET, 1),
    (FIRM, 2),
    (WET, 0),
    (FIRM, 0),
    (STONY, 1),
    (WET, 0),
    (FIRM, 0),
)


@dataclass(frozen=True)
class Block:
    junction: int
    lease: str
    ground: Ground
    road_windows: tuple[Window, ...]
    """One for each road to build, from the junction inward."""
    stands: int


def draw_blocks(size: Size, landscape: Landscape, rng: Generator) -> list[Block]:
    access = list(islice(cycle(ACCESS), max(3, size.sites // SITES_PER_BLOCK)))
    spare_stands = size.sites - sum(roads + FEWEST_STANDS for _, roads in access)
    stands = FEWEST_STANDS + np.bincount(rng.integers(len(access), size=spare_stands), minlength=len(access))
    junctions = _draw_junctions([ground for ground, _ in access], landscape, rng)

    # Each lease gathers the blocks nearest to one of the first few.
    spots = landscape.junctions[junctions]
    leases = numbered("L", size.leases)
    return [
        Block(
            junction=junction,
            lease=leases[abs(spots[: size.leases] - spot).argmin()],
            ground=ground,
            road_windows=(APPROACH_ROAD_WINDOW, ground.road_window)[2 - roads :],
            stands=int(count),
        )
        for junction, spot, (ground, roads), count in zip(junctions, spots, access, stands, strict=True)
    ]


def _draw_junctions(grounds: list[Ground], landscape: Landscape, rng: Generator) -> list[int]:
    """A junction for each block, dead ends for preference. Only wet blocks lie beyond a winter road."""
    ends = [end for road in landscape.roads for end in (road.from_junction, road.to_junction)]
    appeal = np.where(np.bincount(ends) == 1, 1.0, 0.02)
    junctions = []
    for ground in grounds:
        odds = appeal * np.where(landscape.winter_only, 5 if ground is WET else 0, 1)
        junctions.append(int(rng.choice(len(odds), p=odds / odds.sum())))
        appeal[junctions[-1]] = 0
    return junctions
