"""Each stand's best column: a small search over the log types that it sorts."""

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.compiled import compiled, copy_into, lean
from optiwood.procurement.solver.patterns import END, Use, best_use, new_use
from optiwood.procurement.solver.supply import Supply


@compiled
def best_columns(
    supply: Supply, prices: Floats, paid: Ints, allowed: Ints
) -> tuple[Ints, Floats, Ints, Floats, Floats]:
    """By stand: the patterns, their shares, their types, what they yield of each, and the totals.

    A stand is charged for the types in `paid` whether it cuts them or not.
    """
    stands, _, count = supply.yield_m3.shape
    patterns, shares = np.full((stands, count + 1, supply.longest), END), np.zeros((stands, count + 1))
    used, made_m3, totals = np.zeros(stands, np.int64), np.zeros((stands, count)), np.zeros((stands, len(prices)))
    for stand in range(stands):
        best = Use(patterns[stand], shares[stand], totals[stand, :-1], made_m3[stand])
        used[stand] = _search(supply, stand, prices, paid[stand], allowed[stand], best)
        cost = supply.sorting[stand, _size(used[stand] | paid[stand])] * best.made_m3.sum()
        for demand, m3 in enumerate(best.sent_m3):
            cost += m3 * supply.haul[stand, demand] if m3 else 0
        totals[stand, -1] = cost + supply.trees[stand] * supply.tree_cost[stand] * best.shares.sum()
    return patterns, shares, used, made_m3, totals


@compiled
def _search(supply: Supply, stand: int, prices: Floats, paid: int, allowed: int, best: Use) -> int:
    """Fills in the best use, and returns its types.

    A use either keeps to the types paid so far, or costs at least one more. So all the allowed types at that cost give
    a bound. If that is promising, its largest unpaid type is either paid for or left out.
    """
    money, use, to_beat, best_types = -prices[-1], new_use(supply), 0.0, 0
    gain = np.zeros(len(supply.log_type))
    for demand, haul in enumerate(supply.haul[stand]):
        gain[demand] = prices[demand] - money * haul if haul < np.inf else 0
    waiting = [(paid, allowed, 1), (paid, allowed & paid, 0)]
    while waiting:
        paid, allowed, more = waiting.pop()
        if not (allowed & ~paid if more else allowed) or supply.sorting[stand, _size(paid) + more] == np.inf:
            continue
        m3_cost = money * supply.sorting[stand, _size(paid) + more]
        worth = best_use(supply, stand, gain, money * supply.tree_cost[stand], m3_cost, allowed, to_beat, use)
        if worth <= to_beat:
            continue
        types = _types(use)
        if _size(types & ~paid) <= more:
            to_beat, best_types = worth, types
            copy_into(best.patterns, use.patterns)
            copy_into(best.shares, use.shares)
            copy_into(best.sent_m3, use.sent_m3)
            copy_into(best.made_m3, use.made_m3)
        else:
            pivot = _largest(use, types & ~paid)
            waiting.append((paid, allowed & ~pivot, 1))
            waiting.append((paid | pivot, allowed, 1))
            waiting.append((paid | pivot, allowed & (paid | pivot), 0))
    return best_types


@lean
def _largest(use: Use, types: int) -> int:
    largest, most_m3 = 0, -1.0
    for kind, m3 in enumerate(use.made_m3):
        if types >> kind & 1 and m3 > most_m3:
            largest, most_m3 = 1 << kind, m3
    return largest


@lean
def _types(use: Use) -> int:
    types = 0
    for row in range(len(use.shares)):
        for at in range(use.patterns.shape[1] if use.shares[row] else 0):
            types |= 0 if use.patterns[row, at] == END else 1 << use.patterns[row, at]
    return types


@lean
def _size(types: int) -> int:
    count = 0
    while types:
        types, count = types & (types - 1), count + 1
    return count
