"""Simulated annealing of the crews' tours, with the market reduced to prices and a rough curve for each log type.

A *tour* lists a crew's visits, the first at its start. A visit is a unit, and the period in which the crew leaves it if
it has not finished it by then.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.compiled import bulky, compiled, copy_into, lean

UNIT, UNTIL, NONE = 0, 1, -1
DONE_HA = 1e-9


class Ground(NamedTuple):
    """The fields of the same names in Field, and these."""

    periods: int
    days: Floats
    ha_per_day: Floats
    move_cost: Floats
    move_days: Floats
    area_ha: Floats
    max_crews: Ints
    is_open: Bools
    remnant_ha: Floats
    most_entries: Ints
    per_ha: Floats
    """By crew, period and unit: what cutting adds, at the prices."""
    m3_ha: Floats
    """By unit and log type."""
    curves: Floats
    """By period, log type and segment: its volume, and what each m³ of that earns beyond the price."""
    fine: float
    """For each remnant."""


class Trace(NamedTuple):
    """What the tours come to."""

    place: Ints
    """By crew and period: where it ends."""
    days: Floats
    """By crew and period: at the unit where it begins, and at the one that it moves to."""
    left_ha: Floats
    """By unit: at the end, and after the real periods."""
    visit: Ints
    counts: Ints
    """By unit: the crews that are there, those that have been there in this period, and the entries."""
    made_m3: Floats

    @staticmethod
    def empty(ground: Ground) -> "Trace":
        (crews, periods), (units, types) = ground.days.shape, ground.m3_ha.shape
        place, visit, counts = (np.zeros(shape, np.int64) for shape in ((crews, periods), crews, (3, units)))
        return Trace(place, np.zeros((crews, periods, 2)), np.zeros((2, units)), visit, counts, np.zeros(types))


@compiled
def anneal(ground: Ground, tours: Ints, spare: Ints, trace: Trace, heats: Floats, seed: int) -> None:
    """Try one edit at each heat. `tours` is by crew and visit, and is filled up with NONE. `trace` ends as theirs."""
    random.seed(seed)
    value = _follow(ground, tours, trace)
    for heat in heats:
        copy_into(spare, tours)
        if _edit(ground, spare):
            after = _follow(ground, spare, trace)
            if after - value >= heat * math.log(1 - random.random()):
                copy_into(tours, spare)
                value = after
    _follow(ground, tours, trace)


@bulky
def _follow(ground: Ground, tours: Ints, trace: Trace) -> float:
    value, (there_now, present, entries), left_ha = (
        0.0,
        (trace.counts[0], trace.counts[1], trace.counts[2]),
        trace.left_ha[0],
    )
    for unit in range(len(left_ha)):
        left_ha[unit], there_now[unit], entries[unit] = ground.area_ha[unit], 0, 0
    for crew in range(len(tours)):
        trace.visit[crew] = 0
        there_now[tours[crew, 0, UNIT]] += 1
    for t in range(ground.days.shape[1]):
        copy_into(present, there_now)
        for crew in range(len(tours)):
            value += _spend(ground, tours, trace, crew, t)
        for kind in range(len(trace.made_m3)):
            m3, trace.made_m3[kind] = trace.made_m3[kind], 0
            for segment in range(ground.curves.shape[2]):
                taken = min(m3, ground.curves[t, kind, segment, 0])
                value, m3 = value + taken * ground.curves[t, kind, segment, 1], m3 - taken
                if m3 <= 0:
                    break
        if t + 1 == ground.periods:
            for unit in range(len(left_ha)):
                trace.left_ha[1, unit] = left_ha[unit]
                value -= ground.fine * (not there_now[unit] and DONE_HA < left_ha[unit] < ground.remnant_ha[unit])
    return value


@lean
def _spend(ground: Ground, tours: Ints, trace: Trace, crew: int, t: int) -> float:
    """One period of one crew."""
    left_ha, counts, days, at = trace.left_ha[0], trace.counts, ground.days[crew, t], trace.visit[crew]
    here, ahead = tours[crew, at, UNIT], _next_visit(ground, tours, trace, crew)
    there = tours[crew, ahead, UNIT]
    pace = ground.ha_per_day[crew, here] * ground.is_open[t, here]
    needed = left_ha[here] / pace if pace else np.inf if left_ha[here] > DONE_HA else 0
    value, before, after = 0.0, min(needed, days), 0.0
    if there != NONE and counts[1, there] < ground.max_crews[there]:
        free = days - ground.move_days[crew, here, there]
        if needed <= free or (t >= tours[crew, at, UNTIL] and free >= 0):
            before = needed if needed <= free else 0
            value, after, trace.visit[crew] = -ground.move_cost[crew, here, there], free - before, ahead
            counts[0, here] -= 1
            for row in range(3):
                counts[row, there] += 1
    there = tours[crew, trace.visit[crew], UNIT]
    trace.place[crew, t] = there
    return value + _cut(ground, trace, crew, t, 0, here, before) + _cut(ground, trace, crew, t, 1, there, after)


@lean
def _next_visit(ground: Ground, tours: Ints, trace: Trace, crew: int) -> int:
    """Those that the crew cannot make are passed over."""
    here = tours[crew, trace.visit[crew], UNIT]
    for at in range(trace.visit[crew] + 1, tours.shape[1]):
        unit = tours[crew, at, UNIT]
        has_work = trace.left_ha[0, unit] > DONE_HA and trace.counts[2, unit] < ground.most_entries[unit]
        if unit == NONE or (has_work and ground.move_cost[crew, here, unit] < np.inf):
            return at
    return -1


@lean
def _cut(ground: Ground, trace: Trace, crew: int, t: int, part: int, unit: int, days: float) -> float:
    pace = ground.ha_per_day[crew, unit] * ground.is_open[t, unit]
    ha = min(pace * days, trace.left_ha[0, unit])
    trace.days[crew, t, part] = ha / pace if ha > 0 else 0
    if ha <= 0:
        return 0.0
    trace.left_ha[0, unit] -= ha
    for kind in range(len(trace.made_m3)):
        trace.made_m3[kind] += ha * ground.m3_ha[unit, kind]
    return ha * ground.per_ha[crew, t, unit]


@lean
def _edit(ground: Ground, tours: Ints) -> bool:
    """False if what was drawn makes no sense."""
    periods, kind = ground.days.shape[1], random.random()
    crew, other, unit = _any(len(tours)), _any(len(tours)), _any(len(ground.area_ha) - 1)
    length, until = _length(tours[crew]), _any(periods) if random.random() < 0.3 else periods
    at, second = 1 + _any(length), 1 + _any(_length(tours[other]))
    if kind < 0.15:
        was, tours[crew, at - 1, UNTIL] = tours[crew, at - 1, UNTIL], _any(periods) if until == periods else periods
        if was < periods and random.random() < 0.5:
            tours[crew, at - 1, UNTIL] = was + 2 * _any(2) - 1
        return tours[crew, at - 1, UNTIL] != was
    if kind < 0.25:
        for step in range(tours.shape[1] - max(at, second)):
            _swap(tours[crew, at + step], tours[other, second + step])
        tours[crew, -1, UNIT] = tours[other, -1, UNIT] = NONE
        return crew != other
    if kind < 0.5:
        if at == length or tours[other, second, UNIT] == NONE:
            return False
        _swap(tours[crew, at], tours[other, second])
        return True
    if kind < 0.85 and at < length:
        # It is taken out, and then forgotten, replaced, or put elsewhere.
        taken = tours[crew, at, UNIT]
        for step in range(at, length):
            _swap(tours[crew, step], tours[crew, step + 1])
        tours[crew, length, UNIT] = NONE
        if kind < 0.57:
            return True
        if kind < 0.72:
            crew, at, unit = other, 1 + _any(_length(tours[other])), taken
    length = _length(tours[crew])
    if length + 1 == tours.shape[1] or ground.ha_per_day[crew, unit] == 0:
        return False
    tours[crew, length, UNIT], tours[crew, length, UNTIL] = unit, until
    for step in range(length, at, -1):
        _swap(tours[crew, step], tours[crew, step - 1])
    return True


@lean
def _any(count: int) -> int:
    return int(random.random() * count)


@bulky
def _length(tour: Ints) -> int:
    """What lies past the first NONE is cleared."""
    length = 1
    while tour[length, UNIT] != NONE:
        length += 1
    for at in range(length, len(tour)):
        tour[at, UNIT] = NONE
    return length


@bulky
def _swap(one: Ints, other: Ints) -> None:
    one[UNIT], one[UNTIL], other[UNIT], other[UNTIL] = other[UNIT], other[UNTIL], one[UNIT], one[UNTIL]
