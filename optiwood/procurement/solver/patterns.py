"""The best use of one stand at given prices, if it may cut some log types at one cost.

No mill gets more from the stand than it wants, which makes this a small LP and not just one pattern. That is what gives
the master a strong bound. It has a row for each log type and one for the trees, and is solved thousands of times a
second, so its simplex method is written out here. Its columns come from a dynamic program up the stem.

A set of log types is an integer with a bit for each.
"""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.compiled import compiled, copy_into, lean
from optiwood.procurement.solver.supply import Supply

END = -1
_SLACK, _PATTERN = -1, -2
_TINY, _MOST_PIVOTS = 1e-9, 20_000


class Use(NamedTuple):
    """Of a stand, with a line for each row of the LP."""

    patterns: Ints
    shares: Floats
    """Of its trees. 0 where the line holds no pattern."""
    sent_m3: Floats
    """By demand."""
    made_m3: Floats
    """By log type."""


@compiled
def new_use(supply: Supply) -> Use:
    count = supply.after.shape[1]
    return Use(
        np.full((count + 1, supply.longest), END), np.zeros(count + 1), np.zeros(len(supply.log_type)), np.zeros(count)
    )


@compiled
def best_use(
    supply: Supply, stand: int, gain: Floats, tree: float, m3: float, allowed: int, floor: float, use: Use
) -> float:
    """Fills in `use` and returns its worth, or returns `floor` as soon as that cannot be beaten.

    `gain` is by demand, and `tree` and `m3` are the costs of a tree and of harvesting.
    """
    count, trees = len(use.made_m3), supply.trees[stand]
    inverse = np.zeros((count + 1, count + 1))
    duals, entering, step, level = np.zeros(count + 1), np.zeros(count + 1), np.zeros(count + 1), np.zeros(count + 1)
    basic, cost = np.full(count + 1, _SLACK), np.zeros(count + 1)
    for row in range(count + 1):
        # The sides differ a little from 0, so that the method cannot cycle.
        inverse[row, row], level[row] = 1, _TINY * (row + 2) ** 0.5
    level[count], use.sent_m3[:], worth = 1, 0, 0.0
    value, choice = np.zeros(len(supply.after) + 1), np.empty(len(supply.after) + 1, np.int64)
    pattern = np.full(supply.longest, END)
    for _ in range(_MOST_PIVOTS):
        which, sign, rate = _best_haul(supply, gain, allowed, duals, use.sent_m3)
        entering[:] = 0
        row = 0
        for other in range(count + 1):
            row = other if duals[other] < duals[row] else row
        if -duals[row] > max(rate, _TINY * (1 + worth * (row == count))):
            which, sign, rate, own_cost, room, entering[row] = _SLACK, 1, -duals[row], 0.0, np.inf, 1
        elif rate > _TINY:
            own_cost, room, entering[supply.log_type[which]] = gain[which], supply.cap_m3[which], 1
        else:
            _climb(supply, stand, duals, m3, allowed, value, choice)
            rate = trees * (value[0] - tree) - duals[count]
            if worth + max(rate, 0) <= floor:
                return floor
            if rate <= _TINY * (1 + worth):
                break
            _follow(supply, stand, choice, pattern, entering)
            which, sign, own_cost, room = _PATTERN, 1, m3 * entering.sum() - trees * tree, np.inf
            entering[count] = 1

        leaving = END
        for row in range(count + 1):
            step[row] = 0
            for other in range(count + 1):
                step[row] += sign * inverse[row, other] * entering[other]
            most = supply.cap_m3[basic[row]] if basic[row] >= 0 else np.inf
            reach = max(level[row], 0) / step[row] if step[row] > 0 else max(most - level[row], 0) / -step[row]
            if abs(step[row]) > 1e-11 and reach < room:
                leaving, room = row, reach
        worth += rate * room
        for row in range(count + 1):
            level[row] -= room * step[row]
        if leaving == END:
            use.sent_m3[which] = supply.cap_m3[which] * (sign > 0)
            continue
        if basic[leaving] >= 0:
            use.sent_m3[basic[leaving]] = 0 if step[leaving] > 0 else supply.cap_m3[basic[leaving]]
        level[leaving] = room if sign > 0 else supply.cap_m3[which] - room
        basic[leaving], cost[leaving] = which, own_cost
        if which == _PATTERN:
            copy_into(use.patterns[leaving], pattern)
        _pivot(inverse, step, sign, leaving, cost, duals)
    else:
        raise ArithmeticError("the LP of a stand did not converge")

    use.made_m3[:] = 0
    for row in range(count + 1):
        use.shares[row] = level[row] if basic[row] == _PATTERN and level[row] > _TINY else 0
        if basic[row] >= 0:
            use.sent_m3[basic[row]] = level[row] if level[row] > 100 * _TINY else 0
        place = 0
        for kind in use.patterns[row] if use.shares[row] else pattern[:0]:
            if kind != END:
                use.made_m3[kind] += use.shares[row] * trees * supply.yield_m3[stand, place, kind]
                place = supply.after[place, kind]
    return worth


@lean
def _best_haul(supply: Supply, gain: Floats, allowed: int, duals: Floats, sent_m3: Floats) -> tuple[int, int, float]:
    """The demand whose haul should change most, which way, and its gain per m³. One in the basis gains nothing."""
    best, sign, rate = END, 1, 0.0
    for demand in range(len(gain)):
        kind = supply.log_type[demand]
        if allowed >> kind & 1 and gain[demand] > 0 and supply.cap_m3[demand] > 0:
            way = -1 if sent_m3[demand] > 0 else 1
            if way * (gain[demand] - duals[kind]) > rate:
                best, sign, rate = demand, way, way * (gain[demand] - duals[kind])
    return best, sign, rate


@lean
def _pivot(inverse: Floats, step: Floats, sign: int, leaving: int, cost: Floats, duals: Floats) -> None:
    for column in range(len(step)):
        own = inverse[leaving, column] / step[leaving]
        duals[column] = 0
        for row in range(len(step)):
            inverse[row, column] = sign * own if row == leaving else inverse[row, column] - step[row] * own
            duals[column] += cost[row] * inverse[row, column]


@lean
def _climb(supply: Supply, stand: int, price: Floats, m3: float, allowed: int, value: Floats, choice: Ints) -> None:
    """The best logs from each place up. A log that is all waste may still lead on to a better one."""
    for place in range(supply.places[stand] - 1, -1, -1):
        best, chosen = 0.0, END
        for kind in range(len(price) - 1):
            if allowed >> kind & 1:
                gain = (price[kind] - m3) * supply.yield_m3[stand, place, kind] + value[supply.after[place, kind]]
                if gain > best + 1e-12:
                    best, chosen = gain, kind
        value[place], choice[place] = best, chosen


@lean
def _follow(supply: Supply, stand: int, choice: Ints, pattern: Ints, entries: Floats) -> None:
    place = at = 0
    pattern[:] = END
    while place < supply.places[stand] and choice[place] != END:
        kind = pattern[at] = choice[place]
        entries[kind] -= supply.trees[stand] * supply.yield_m3[stand, place, kind]
        place, at = supply.after[place, kind], at + 1
