"""A plan made by hand, site by site, as columns that the master can start from."""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.problem import Column, Mix
from optiwood.engine.program import Program
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.pricing.pricer import SALE, Harvest


class Booking(NamedTuple):
    volume_m3: Floats
    """By period."""
    sales: list[tuple[int, int, int, int, float, float]]
    """The fields of SALE."""

    @property
    def last(self) -> int:
        return int(np.flatnonzero(self.volume_m3)[-1])


def as_mix(forest: Forest, master: MasterModel, program: Program, booked: dict[int, Booking], work_m3: Floats) -> Mix:
    """`work_m3` is by pool, method and period."""
    members = np.split(forest.blocks.members, forest.blocks.member_from[1:-1])
    columns = [
        _column(forest, block, {site: booked[site] for site in sites.tolist() if site in booked})
        for block, sites in enumerate(members)
    ]
    variables = np.zeros(len(program.gain))
    for (pool, method, period), work in master.model.rules.work_m3.items():
        variables[program.variable_index(work)] = work_m3[pool, method, period - 1]
    return Mix(0.0, columns, np.ones(len(columns)), variables).valued_by(program)


def _column(forest: Forest, block: int, booked: dict[int, Booking]) -> Column:
    layout, periods = forest.layout, len(forest.periods)
    sites = np.array(list(booked), dtype=np.int64)
    volumes = np.array([booking.volume_m3 for booking in booked.values()]).reshape(-1, periods)
    row, t = np.nonzero(volumes)
    sales = np.array([sale for booking in booked.values() for sale in booking.sales], dtype=SALE)

    totals = np.zeros(layout.size)
    totals[sites], totals[layout.haul_cost] = 1, sales["haul_cost"].sum()
    np.add.at(totals, layout.delivered + sales["order"], sales["m3"])
    np.add.at(totals, layout.cut + forest.sites.method[sites[row]] * periods + t, volumes[row, t])
    used = np.flatnonzero(totals)
    return Column(block, used, totals[used], Harvest(sites[row] * periods + t, volumes[row, t], sales=sales))
