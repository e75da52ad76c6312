"""Each crew's best schedule, by dynamic programming over periods and units.

In a column, a crew gives all of a period to one unit: the one that it leaves, or the one that it moves to. A mix of
columns with one route therefore moves at any moment within the period, and is still in one place at a time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.crews.solver.field import ABOVE, STATES, Field
from optiwood.crews.solver.totals import Totals
from optiwood.engine.problem import Column, Offers

IDLE = -1
_RUNNERS_UP = 12


class Orders(NamedTuple):
    """A restriction."""

    places: Bools
    """By crew, period and unit: where it may be at the period's end."""
    kits: Bools
    """By crew, period, unit and kit."""
    states: Bools
    """By unit and state."""

    def copy(self) -> "Orders":
        return Orders(*(own.copy() for own in self))


class Schedule(NamedTuple):
    """By period. A unit's column has its state in place of a schedule."""

    route: Ints
    unit: Ints
    """Where it works, or IDLE."""
    kit: Ints
    days: Floats


class Pricer:
    def __init__(self, field: Field, totals: Totals) -> None:
        self._field, self._totals = field, totals
        (periods, units, kits), crews = field.shape, len(field.start)
        has_kit = np.zeros((units, kits), np.bool_)
        has_kit[field.ways["at_unit"], field.ways["kit"]] = True
        can_work = has_kit & field.is_open[:, :, None] & (field.ha_per_day > 0)[:, None, :, None]
        states = np.ones((units, len(STATES)), np.bool_)
        states[:, ABOVE] = np.isfinite(field.remnant_ha)
        self.free = Orders(np.ones((crews, periods, units), np.bool_), can_work, states)
        self._stays = np.eye(units, dtype=np.bool_)
        self._cost = np.where(self._stays, 0, np.nan_to_num(field.move_cost, posinf=0))
        # By period, crew and two units: the days left for work, and minus infinity for a move that cannot be made.
        self._days = field.days.T[:, :, None, None] - np.where(self._stays, 0, field.move_days)
        self._barred = np.where(self._stays | ((self._days >= 0) & np.isfinite(field.move_cost)), 0, -np.inf)

    def price(self, prices: Floats, orders: Orders) -> Offers | None:
        field, totals, crews = self._field, self._totals, np.arange(len(self._field.start))
        per_ha = np.where(orders.kits, prices[totals.cut_ha], -np.inf)
        kit = per_ha.argmax(axis=3)
        per_day = (per_ha.max(axis=3) - prices[totals.money] * field.cost_per_ha[:, None]).clip(0) * field.ha_per_day[
            :, None
        ]
        arcs = [self._arcs(prices, per_day[:, t], t, orders) for t in range(len(self._days))]
        ahead, onward = [np.zeros(field.ha_per_day.shape)], list[Ints]()
        for own in reversed(arcs):
            onward.insert(0, (worth := own + ahead[0][:, None]).argmax(axis=2))
            ahead.insert(0, worth.max(axis=2))
        state_worth = np.where(orders.states, prices[totals.state], -np.inf)[field.ruled]
        if np.isinf(ahead[0][crews, field.start]).any() or np.isinf(state_worth.max(axis=1)).any():
            return None

        def onward_from(crew: int, route: list[int]) -> list[int]:
            for step in onward[len(route) - 1 :]:
                route.append(step[crew, route[-1]])
            return route

        def column(crew: int, route: Sequence[int]) -> Column:
            """In each period it works where a day is worth most, if anything."""
            here, there, own, t = route[:-1], route[1:], per_day[crew], np.arange(len(arcs))
            unit = np.where(own[t, here] > own[t, there], here, there)
            return self.column(crew, np.array(route), np.where(own[t, unit] > 0, unit, IDLE), kit[crew])

        def runners_up() -> list[Column]:
            """The best routes through other places."""
            behind, back, through = np.where(self._stays[field.start], 0, -np.inf), [], []
            for own, later in zip(arcs, ahead[1:], strict=True):
                back.append((worth := behind[:, :, None] + own).argmax(axis=1))
                through.append((behind := worth.max(axis=1)) + later)
            found = []
            for crew, worth in enumerate(np.stack(through, axis=1)):
                values, first = np.unique(-worth.round(4), return_index=True)
                for at in first[np.isfinite(values)][1 : _RUNNERS_UP + 1].tolist():
                    t, unit = divmod(at, worth.shape[1])
                    route = [unit]
                    for step in back[t::-1]:
                        route.insert(0, step[crew, route[0]])
                    found.append(column(crew, onward_from(crew, route)))
            return found

        best = [column(crew, onward_from(crew, [unit])) for crew, unit in enumerate(field.start.tolist())]
        best += [self.state_column(at, state) for at, state in enumerate(state_worth.argmax(axis=1).tolist())]
        starts = np.cumsum([0, *(len(own.totals) for own in best)])
        entries = np.concatenate([own.amounts for own in best]), np.concatenate([own.totals for own in best]), starts
        return Offers(csr_array(entries, (len(best), totals.count)), lambda block: best[block].detail, runners_up)

    def can_cut(self, orders: Orders) -> Bools:
        """By period, unit and kit: whether any crew may be there and use it."""
        before = np.concatenate([self._stays[self._field.start][:, None], orders.places[:, :-1]], axis=1)
        return np.logical_or.reduce(orders.kits & (before | orders.places)[..., None])

    def column(self, crew: int, route: Ints, unit: Ints, kits: Ints) -> Column:
        """`route` begins with the start. `unit` is where it works in each period, and `kits` is by period and unit."""
        field, totals, t = self._field, self._totals, np.arange(len(route) - 1)
        here, there = route[:-1], route[1:]
        days, moves = self._days[t, crew, here, there] * (unit != IDLE), here != there
        ha, kit = days * field.ha_per_day[crew, unit], kits[t, unit]
        cost = ha @ field.cost_per_ha[crew, unit] + self._cost[crew, here, there].sum()
        counted = [
            totals.present[t, there],
            totals.present[t, here][moves],
            totals.entries[(t >= field.periods).astype(int), there][moves],
            totals.there_at_end[route[[field.periods]]],
        ]
        numbers, times = np.unique(np.concatenate(counted), return_counts=True)
        numbers = np.concatenate([numbers, totals.cut_ha[t, unit, kit][ha > 0], [totals.money]])
        schedule = Schedule(there, np.where(ha > 0, unit, IDLE), kit, days)
        return Column(crew, numbers, np.concatenate([times, ha[ha > 0], [-cost]]), schedule)

    def state_column(self, number: int, state: int) -> Column:
        """Of the ruled unit with this number."""
        field = self._field
        return Column(len(field.start) + number, self._totals.state[field.ruled[[number]], state], np.ones(1), state)

    def _arcs(self, prices: Floats, per_day: Floats, t: int, orders: Orders) -> Floats:
        """By crew, what the period is worth if it begins at one unit and ends at another."""
        totals, present = self._totals, prices[self._totals.present[t]]
        moving = present[:, None] + prices[totals.entries[int(t >= self._field.periods)]]
        ending = present + prices[totals.there_at_end] * (t + 1 == self._field.periods)
        work = self._days[t] * np.maximum(per_day[:, :, None], per_day[:, None])
        fixed = -prices[totals.money] * self._cost + self._barred[t] + moving * ~self._stays
        return work + fixed + np.where(orders.places[:, t], ending, -np.inf)[:, None]
