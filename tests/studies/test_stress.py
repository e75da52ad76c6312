"""Stress tests, against the lognormal's own figures and the solver's plans."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

import optiwood as ow
from optiwood.tactical.case.case import clean_form
from optiwood.tactical.explain.review import Review
from optiwood.tactical.solver.resend import Hauls, Resender
from tests.oracle.cases import TWISTS, random_case
from tests.tactical.handmade import exact, orders, table, two_sites


def test_one_sites_risk_is_that_of_its_volume(tmp_path):
    book = orders(
        ["first", 850, 60, 2, None, None], ["second", 150, 70, 1, None, None], ["spot", 9000, 100, 0, None, None]
    )
    case = two_sites(site_volumes=table("site saw", ["A", 1000]), orders=book)
    risk = ow.stress(case, exact(case), volume_cv=0.2, draws=2000, workers=1)
    spread = np.sqrt(np.log(1.04))
    volume = lognorm(spread, scale=1000 * np.exp(-(spread**2) / 2))
    assert risk.order_risk["order"].tolist() == ["second", "first", "spot"]
    assert risk.order_risk["fill_probability"].tolist() == pytest.approx([volume.sf(1000), volume.sf(850), 0], abs=0.03)
    m3 = risk.draws["volume_m3"]
    assert (m3.mean(), m3.std()) == pytest.approx((1000, 200), abs=12)
    sales = 60 * m3.clip(upper=850) + 70 * (m3 - 850).clip(0, 150) + 100 * (m3 - 1000).clip(0)
    assert risk.draws["profit"].tolist() == pytest.approx((sales - 20 * m3 - 5000).tolist(), abs=0.1)
    risk.write(tmp_path)
    assert pd.read_csv(tmp_path / "order_risk.csv")["expected_m3"].sum() == pytest.approx(m3.mean(), abs=0.01)


@pytest.mark.parametrize("seed", range(len(TWISTS)))
def test_the_planned_volumes_give_the_plans_own_hauls_after_any_other_draw(seed):
    tables = random_case(seed, TWISTS[seed])
    case = ow.Case(**tables | {"sites": tables["sites"].assign(mandatory=False)})
    plan = exact(case := case.replace(settings=case.settings | {"priority_tolerance": 0}))
    review = Review(clean_form(case), plan)
    resender, ones = Resender(Hauls.of(review.forest, review.cut_m3)), np.ones(len(case.sites))
    resender.send(np.random.default_rng(seed).uniform(0.3, 2, len(ones)))
    delivered_m3, gain = resender.send(ones)
    forest, costs = review.forest, plan.summary["costs"]
    as_surplus = (review.is_cut * forest.sites.volume_m3) @ forest.market.share @ forest.surplus_price
    assert gain + as_surplus - costs["harvest"] - costs["roads"] - costs["machines"] == pytest.approx(
        plan.profit, abs=1, rel=1e-4
    )
    for priority in set(case.orders["priority"]) - {0}:
        level_m3 = delivered_m3[case.orders["priority"] == priority].sum()
        assert level_m3 == pytest.approx(plan.summary["priorities"][str(priority)]["delivered_m3"], abs=0.05)


def test_bad_options_are_all_named():
    with pytest.raises(ow.InputError, match=r"(?s)volume_cv is 15.*draws is 0"):
        ow.stress(two_sites(), exact(two_sites()), volume_cv=15, draws=0)
