"""How sure the relaxation is of each site."""

import numpy as np

from optiwood.arrays import Bools, Floats
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.search.branching import AnnualProblem

_MOST_PASSES = 16


def regrets(problem: AnnualProblem, prices: Floats, root: Restriction, is_cut: Bools, scale: float) -> Floats:
    """What each site's block loses at these prices if the site goes the other way.

    Each pass bribes one site of every block to turn. Sites past the last pass, in a huge block, count as undecided.
    """
    blocks, bribe = problem.blocks, 10 * scale

    def block_values(prices: Floats) -> Floats:
        offers = problem.price(prices, root)
        assert offers, "the root is feasible"
        return offers.totals @ prices

    before, regret = block_values(prices), np.zeros(len(is_cut))
    place = np.arange(len(is_cut)) - blocks.member_from[blocks.block_of[blocks.members]]
    for turn in range(min(place.max() + 1, _MOST_PASSES)):
        sites, bribed = blocks.members[place == turn], prices.copy()
        bribed[sites] += np.where(is_cut[sites], -bribe, bribe)
        regret[sites] = (before - block_values(bribed))[blocks.block_of[sites]] + bribe * ~is_cut[sites]
    return regret.clip(0)
