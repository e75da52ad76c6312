"""Whole routes from the duals alone, long before the master is solved."""

import time
from dataclasses import fields

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.crews.solver.field import ABOVE, FINISHED, OCCUPIED, STATES
from optiwood.crews.solver.master import Master
from optiwood.crews.solver.problem import Crews
from optiwood.crews.solver.schedules import IDLE, Orders
from optiwood.crews.solver.tours import DONE_HA, NONE, UNIT, UNTIL, Ground, Trace, anneal
from optiwood.engine.dive import Diver
from optiwood.engine.problem import Column
from optiwood.engine.stop import Stop

_EDITS_PER_CELL, _EDITS_AT_ONCE = 1000, 20_000
# As shares of what a crew earns in a period.
_HOT, _COLD = 0.15, 0.002
_GLUT = 0.6
"""The share of its price that a log is taken to keep, in stock or downgraded, when nobody wants it."""


class Sketches:
    """Each call anneals tours afresh, or warms the best so far, with some weight on the curves."""

    def __init__(self, master: Master, crews: Crews) -> None:
        self._master, self._crews, self._field = master, crews, master.field
        field, self._types = master.field, pd.Index(master.case["log_types"]["log_type"])
        made = field.yields.assign(kind=self._types.get_indexer(field.yields["log_type"]))
        self._m3_ha = np.zeros((len(field.area_ha), len(self._types)))
        np.add.at(self._m3_ha, (made["at_unit"], made["kind"]), made["m3_per_ha"].to_numpy())
        self._m3_ha /= np.bincount(field.ways["at_unit"], minlength=len(field.area_ha)).clip(1)[:, None]
        self._segments = self._demand_segments()
        self._staying = np.full((len(field.start), field.shape[0] + 2, 2), NONE)
        self._staying[:, 0, UNIT], self._staying[:, 0, UNTIL] = field.start, field.shape[0]

    def compile(self) -> float:
        """Returns the seconds that it took."""
        began = time.monotonic()
        self._anneal(self._ground(self._master.program.total_gain, 0), self._staying.copy(), np.ones(1), Stop(), 0)
        return time.monotonic() - began

    def __call__(self, prices: Floats, diver: Diver[Orders]) -> tuple[Orders, list[Column]]:
        field, ground = self._field, self._ground(prices, 10 ** -diver.rng.uniform(0, 1))
        heats = ground.fine / 10 * np.geomspace(_HOT, _COLD, _EDITS_PER_CELL * field.days.size)
        trace = self._anneal(ground, self._staying.copy(), heats, diver.stop, int(diver.rng.integers(2**30)))
        orders, units = self._crews.pricer.free.copy(), np.arange(len(field.area_ha))
        orders.places[:, : field.periods] = trace.place[:, : field.periods, None] == units
        is_done, has_crew = trace.left_ha[1] <= DONE_HA, np.isin(units, trace.place[:, field.periods - 1])
        state = np.select([has_crew, field.remnant_ha == 0, is_done], [OCCUPIED, ABOVE, FINISHED], ABOVE)
        orders.states[:] = state[:, None] == STATES
        orders.states[:] &= self._crews.pricer.free.states
        return orders, self._columns(trace, prices)

    def _anneal(self, ground: Ground, tours: np.ndarray, heats: Floats, stop: Stop, seed: int) -> Trace:
        trace = Trace.empty(ground)
        for first in range(0, len(heats), _EDITS_AT_ONCE):
            stop.check()
            anneal(ground, tours, tours.copy(), trace, heats[first : first + _EDITS_AT_ONCE], seed + first)
        return trace

    def _columns(self, trace: Trace, prices: Floats) -> list[Column]:
        """A mix of these is the trace."""
        field, pricer, found, t = self._field, self._crews.pricer, [], np.arange(trace.place.shape[1])
        for crew, place in enumerate(trace.place):
            route = np.append(field.start[crew], place)
            kits = np.where(pricer.free.kits[crew], prices[self._master.totals.cut_ha], -np.inf).argmax(axis=2)
            days = field.days[crew] - field.move_days[crew, route[:-1], place] * (route[:-1] != place)
            shares = trace.days[crew].cumsum(axis=1) / np.maximum(days, 1e-9)[:, None]
            for level in np.unique(shares.round(9).clip(1e-8)) - 2e-9:
                unit = np.select([level < shares[t, 0], level < shares[t, 1]], [route[:-1], place], IDLE)
                found.append(pricer.column(crew, route, unit, kits))
        return found

    def _ground(self, prices: Floats, weight: float) -> Ground:
        field, units = self._field, self._master.case["units"]
        per_ha, per_m3 = self._crews.logs.at_stump(prices, self._types)
        per_ha = per_ha - field.cost_per_ha[:, None] - np.append(units["residual_per_ha"], 0)
        curves = np.append(self._segments, np.stack([np.inf + per_m3, _GLUT * per_m3], axis=2)[:, :, None], axis=2)
        curves[..., 1] = weight * (np.maximum(curves[..., 1], curves[:, :, -1:, 1]) - per_m3[:, :, None])
        earned = np.abs(per_ha * field.ha_per_day[:, None] * field.days[:, :, None])
        entries = field.max_crews - np.bincount(field.start, minlength=len(field.area_ha))
        return Ground(
            **{own.name: getattr(field, own.name) for own in fields(field) if own.name in Ground._fields},
            most_entries=np.where(np.append(units["must_finish"], False), entries, field.days.size),
            per_ha=np.ascontiguousarray(per_ha),
            m3_ha=self._m3_ha,
            curves=np.ascontiguousarray(curves),
            fine=10 * float(earned[earned > 0].mean()) if earned.any() else 1.0,
        )

    def _demand_segments(self) -> Floats:
        """By period and log type, the best first: each customer's least, most and excess, and what a m³ of it earns."""
        demands, hauls = self._master.case.demands, self._crews.logs.hauls
        net = demands["price_per_m3"] - hauls.groupby("demand")["haul"].mean().reindex(demands.index)
        parts = (
            (demands["min_m3"], net + demands["short_penalty"]),
            ((demands["max_m3"] - demands["min_m3"]).fillna(np.inf), net),
            (np.inf, net - demands["excess_penalty"]),
        )
        own = pd.concat([demands.assign(m3=m3, slope=slope) for m3, slope in parts]).query("m3 > 0")
        own = own.dropna(subset="slope").sort_values("slope", ascending=False, kind="stable")
        rank = own.groupby(["period", "log_type"]).cumcount().to_numpy()
        segments = np.zeros((self._field.shape[0], len(self._types), rank.max(initial=-1) + 1, 2))
        segments[own["period"] - 1, self._types.get_indexer(own["log_type"]), rank] = own[["m3", "slope"]]
        return segments
