"""The harvesters, each with its forwarder, bought in a few models."""

from dataclasses import dataclass
from itertools import cycle
from typing import NamedTuple

import pandas as pd
from numpy.random import Generator

from optiwood.examples.seasons import YEAR, Window, months
from optiwood.examples.tables import numbered, table

HOURS_PER_DAY = 8
LOAD_FACTOR = 0.85


class Rate(NamedTuple):
    productivity_m3_h: float
    cost_per_m3: int
    max_volume_m3: int | None = None


@dataclass(frozen=True)
class Model:
    days_per_week: int
    rates: dict[str, Rate]

    def easy_volume_m3(self, method: str, window: Window) -> float:
        """What one machine cuts in the window with time to spare."""
        return LOAD_FACTOR * self.rates[method].productivity_m3_h * HOURS_PER_DAY * window.workdays()


LIGHT = Model(5, {"clear_cut": Rate(5.6, 340), "selective": Rate(5.0, 390)})
MEDIUM = Model(5, {"clear_cut": Rate(7.0, 300), "selective": Rate(4.8, 440, 5000), "infrastructure": Rate(6.0, 350)})
HEAVY = Model(6, {"clear_cut": Rate(7.8, 270), "infrastructure": Rate(6.8, 310)})

# Every fleet starts with a machine that does every method all year. Stands are sized for it.
PURCHASES = (
    (MEDIUM, YEAR),
    (HEAVY, YEAR),
    (LIGHT, YEAR),
    (MEDIUM, YEAR),
    (MEDIUM, months(1, 9)),
    (HEAVY, YEAR),
    (MEDIUM, YEAR),
    (LIGHT, YEAR),
    (MEDIUM, YEAR),
    (MEDIUM, months(6, 12)),
)


@dataclass(frozen=True)
class Machine:
    name: str
    model: Model
    available: Window
    garage: str


def draw_fleet(count: int, garages: list[str], rng: Generator) -> list[Machine]:
    return [
        Machine(name, model, available, garages[rng.integers(len(garages))])
        for name, (model, available) in zip(numbered("H", count), cycle(PURCHASES))
    ]


def fleet_tables(fleet: list[Machine]) -> dict[str, pd.DataFrame]:
    return {
        "machines": table(
            {
                "machine": machine.name,
                "node": machine.garage,
                "hours_per_day": HOURS_PER_DAY,
                "days_per_week": machine.model.days_per_week,
                "available_from": None if machine.available.start == YEAR.start else machine.available.start,
                "available_to": None if machine.available.end == YEAR.end else machine.available.end,
            }
            for machine in fleet
        ),
        "machine_rates": table(
            {"machine": machine.name, "method": method, **rate._asdict()}
            for machine in fleet
            for method, rate in machine.model.rates.items()
        ),
    }
