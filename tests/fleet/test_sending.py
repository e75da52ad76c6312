"""The hauls of a calendar's wood, against the plain LP that the stress test uses."""

import numpy as np
import pytest

import optiwood as ow
from optiwood.fleet.solver.sending import best_flows
from optiwood.tactical.case.case import clean_form
from optiwood.tactical.explain.review import Review
from optiwood.tactical.solver.resend import Hauls, Resender
from optiwood.tactical.solver.results.accounts import Accounts
from optiwood.tactical.solver.results.overviews import order_table
from tests.oracle import seeds
from tests.oracle.cases import TWISTS, random_case


@pytest.mark.parametrize("seed", seeds(6))
def test_a_cut_that_is_late_and_short_is_sent_as_well_as_it_can_be(seed):
    tables, rng = random_case(seed, [None, *TWISTS][seed % (len(TWISTS) + 1)]), np.random.default_rng(seed)
    case = ow.Case(**tables | {"sites": tables["sites"].assign(mandatory=False)})
    review = Review(clean_form(case), ow.solve(case, gap=0.05, workers=1, max_depth=1))
    forest, cut_m3 = review.forest, review.cut_m3 * rng.uniform(0.3, 1, review.cut_m3.shape)
    cut_m3[::2] = np.roll(cut_m3[::2], 1, axis=1)
    planned_m3 = review["by_order"].query("priority > 0").groupby("priority")["delivered_m3"].sum()

    orders = order_table(forest, flows := best_flows(forest, cut_m3, planned_m3.to_dict()))
    hauls = Hauls.of(forest, cut_m3)._replace(ordered_m3=planned_m3.to_numpy()[::-1])
    delivered_m3, gain = Resender(hauls).send(np.ones(len(cut_m3)))
    for priority, m3 in planned_m3.items():
        ours, best = (
            min(own[orders["priority"] == priority].sum(), m3) for own in (orders["delivered_m3"], delivered_m3)
        )
        assert ours == pytest.approx(best, rel=1e-4, abs=0.01)
    with_hauls, without = (
        Accounts.of_cut(forest, cut_m3.sum(axis=1), 0, own, sales).profit
        for own, sales in ((flows, orders["sales"].sum()), (flows[:0], 0))
    )
    assert with_hauls - without == pytest.approx(gain, rel=2e-4, abs=1)
