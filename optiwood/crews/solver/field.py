"""The crews and the units as arrays.

The last unit is *nowhere*, where a crew with no first unit starts. A *kit* is a set of a unit's strategies that a crew
may mix in one period.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.crews.case import CleanCase
from optiwood.geography.distances import distances_km

ABOVE, OCCUPIED, FINISHED = STATES = range(3)
"""How a unit may stand after the last real period: with enough left, with a crew, or with nothing left."""


@dataclass(frozen=True)
class Field:
    periods: int
    """The real ones."""
    start: Ints
    days: Floats
    """By crew and period."""
    ha_per_day: Floats
    """By crew and unit."""
    cost_per_ha: Floats
    move_cost: Floats
    """By crew and two units. Infinite where it cannot go."""
    move_days: Floats
    km: Floats
    area_ha: Floats
    max_crews: Ints
    is_open: Bools
    """By period and unit."""
    remnant_ha: Floats
    """The least that may be left without a crew, if anything is. Infinite if it must be finished."""
    volume_m3_ha: Floats
    yields: pd.DataFrame
    """With the numbers `at_unit` and `way`."""
    ways: pd.DataFrame
    """Each unit's strategies: at_unit, strategy and kit."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Periods, units and kits."""
        return len(self.is_open), len(self.area_ha), int(self.ways["kit"].to_numpy().max(initial=0)) + 1

    @property
    def ruled(self) -> Ints:
        """The units that have a last state, and so a block of their own."""
        return np.flatnonzero(self.area_ha > 0)


def make_field(case: CleanCase, yields: pd.DataFrame, volume_m3_ha: Floats, mode: str | None) -> Field:
    crews, units, rates, settings = case["crews"], case["units"], case["rates"], case.settings
    crew_ids, unit_ids, count = pd.Index(crews["crew"]), pd.Index(units["unit"]), len(units)
    days, given = np.full((len(crews), case.horizon), settings["days_per_period"]), case["availability"]
    given = given[given["period"] <= case.horizon]
    days[crew_ids.get_indexer(given["crew"]), given["period"] - 1] = given["days"]
    m3_per_day, cost_per_m3 = np.zeros((2, len(crews), count + 1))
    for rate in rates.sort_values("unit", na_position="first").itertuples():
        cells = crew_ids.get_loc(rate.crew), slice(count) if pd.isna(rate.unit) else unit_ids.get_loc(rate.unit)
        m3_per_day[cells], cost_per_m3[cells] = rate.m3_per_day, rate.cost_per_m3

    km = np.pad(distances_km(case, units["node"], units["node"]), (0, 1))
    can_go = np.isfinite(km) & (m3_per_day > 0)[:, None] & ~np.eye(count + 1, dtype=np.bool_)
    cost, lost = (
        crews[name].to_numpy()[:, None, None]
        + crews[f"{name}_per_km"].to_numpy()[:, None, None] * np.nan_to_num(km, posinf=0)
        for name in ("move_cost", "move_days")
    )
    start, area_ha = unit_ids.get_indexer(crews["unit"]) % (count + 1), np.append(units["area_ha"], 0)
    remnant_ha = np.where(
        np.append(units["must_finish"], False), area_ha, np.minimum(settings["min_remnant_ha"], area_ha)
    )
    remnant_ha[start[np.append(units["must_finish"] & (units["area_ha"] > 0), False)[start]]] = np.inf
    period = np.arange(1, case.horizon + 1)[:, None]
    is_open = (period >= units["first_period"].to_numpy()) & ~(period > units["last_period"].to_numpy())

    yields = yields[yields["m3_per_ha"] > 0].assign(at_unit=lambda own: unit_ids.get_indexer(own["unit"]))
    by_way = yields.groupby(["at_unit", "strategy"], sort=False)
    ways = by_way["log_type"].agg(lambda own: "\n".join(sorted(own))).reset_index()
    alike = {"one": ways["strategy"], "complementary": ways["log_type"]}.get(mode or "any", ways["at_unit"])
    ways["kit"] = alike.groupby(ways["at_unit"]).transform(lambda own: pd.factorize(own)[0]).astype(np.int64)
    volume_m3_ha = np.append(np.where(volume_m3_ha > 0, volume_m3_ha, 1), 1)
    return Field(
        periods=settings["periods"],
        start=start,
        days=days,
        ha_per_day=m3_per_day / volume_m3_ha,
        cost_per_ha=cost_per_m3 * volume_m3_ha,
        move_cost=np.where(can_go, cost, np.inf),
        move_days=lost,
        km=km,
        area_ha=area_ha,
        max_crews=np.append(units["max_crews"], len(crews)),
        is_open=np.pad(is_open, ((0, 0), (0, 1))) & (area_ha > 0),
        remnant_ha=remnant_ha,
        volume_m3_ha=volume_m3_ha,
        yields=yields.assign(way=by_way.ngroup()),
        ways=ways,
    )
