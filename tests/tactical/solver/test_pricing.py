"""A bound is only as good as pricing is exact, so the compiled loops are checked against plain enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import optiwood as ow
from optiwood.tactical.case.case import clean_form
from optiwood.tactical.solver.model.forest import make_forest
from optiwood.tactical.solver.model.periods import make_periods
from optiwood.tactical.solver.model.restriction import root_restriction
from optiwood.tactical.solver.pricing.market import MarketPricer
from optiwood.tactical.solver.search.branching import AnnualProblem
from tests.oracle.cases import random_case


def run_values(sites, restriction, site, value_m3):
    """The best value of each run that the restriction allows, by linear programming."""
    values, paced = {}, range(restriction.paced_first[site], restriction.paced_last[site] + 1)
    for first, last in product(range(restriction.first[site], restriction.last[site] + 1), repeat=2):
        if first > last or not restriction.may[site] or not sites.is_open[site, first : last + 1].all():
            continue
        bounds = [
            (sites.least_m3[site, t] * (first < t < last or t in paced), sites.most_m3[site, t] * (first <= t <= last))
            for t in range(len(value_m3))
        ]
        best = linprog(-value_m3, A_eq=[np.ones(len(value_m3))], b_eq=[sites.volume_m3[site]], bounds=bounds)
        if best.success:
            values[first, last] = -best.fun
    return values


def best_total(forest, restriction, values):
    """The best choice of runs over the whole forest, adjacency left to the master aside."""
    sites, in_master = forest.sites, {frozenset(pair) for clique in forest.cliques for pair in product(clique, clique)}

    def best_from(site, cut, earliest):
        behind = [other for other in cut if sites.road[other] == site]
        totals = (
            value + sum(best_from(other, cut, sites.ready[last]) for other in behind)
            for (first, last), value in values[site].items()
            if first >= earliest
        )
        return max(totals, default=-np.inf) if behind or not sites.needs_user[site] else -np.inf

    best = -np.inf
    for choice in product([False, True], repeat=len(values)):
        cut = set(np.flatnonzero(choice))
        clashes = any({a, b} <= cut and frozenset((a, b)) not in in_master for a, b in forest.adjacency.edges)
        if not clashes and set(np.flatnonzero(restriction.must)) <= cut and set(sites.road[list(cut)]) <= cut | {-1}:
            best = max(best, sum(best_from(site, cut, 0) for site in cut if sites.road[site] < 0))
    return best


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("twist", [None, "road_chain", "adjacent_across_roads", "several_machines"])
def test_blocks_are_priced_exactly_under_restrictions(twist, seed):
    case = clean_form(ow.Case(**random_case(seed, twist)))
    forest, rng = make_forest(case, make_periods(case)), np.random.default_rng(seed)
    problem = AnnualProblem(MarketPricer(forest), forest.adjacency)
    layout, sites, periods = forest.layout, forest.sites, len(forest.periods)
    prices = np.zeros(layout.size)
    prices[: layout.delivered] = rng.normal(0, 0.5, len(sites.road)) * sites.volume_m3
    prices[layout.cut : layout.stored] = rng.normal(0.2, 1, layout.stored - layout.cut)
    value_m3 = prices[layout.cut : layout.stored].reshape(-1, periods)

    restriction = root_restriction(forest)
    unrestricted = problem.price(prices, restriction)
    one, other = rng.choice(len(sites.road), 2, replace=False)
    t = rng.integers(periods)
    restriction = restriction.changed(one, last=periods - 2)
    if sites.is_open[other, t]:
        restriction = restriction.changed(other, must=True, paced_first=t, paced_last=t)
    values = [
        {run: v + prices[s] for run, v in run_values(sites, restriction, s, value_m3[sites.method[s]]).items()}
        for s in range(len(sites.road))
    ]
    offers = problem.price(prices, restriction)
    assert (-np.inf if offers is None else (offers.totals @ prices).sum()) == pytest.approx(
        best_total(forest, restriction, values)
    )
    if offers:
        blocks = range(problem.block_count)
        assert problem.admits(restriction, [offers.column(block) for block in blocks]).all()
        is_better = unrestricted.totals @ prices > offers.totals @ prices + 1e-6
        assert not (is_better & problem.admits(restriction, [unrestricted.column(block) for block in blocks])).any()
