"""The explanations of seeded cases, held against the compact MIP."""

import numpy as np
import pandas as pd
import pytest

import optiwood as ow
from optiwood.report.study import Study
from optiwood.tactical.case.case import clean_form
from tests.oracle import compact, seeds
from tests.oracle.cases import TWISTS, random_case
from tests.tactical.handmade import exact


def spot_case(seed):
    """No contracts, and dearer sites, so that money decides."""
    tables, rng = random_case(seed, [None, *TWISTS][seed % (len(TWISTS) + 1)]), np.random.default_rng(seed)
    volume_m3 = tables["sites"]["site"].map(tables["site_volumes"].groupby("site")["volume_m3"].sum())
    sites = tables["sites"].assign(harvest_cost=rng.uniform(0, 45, len(volume_m3)) * volume_m3, mandatory=False)
    return tables | {"sites": sites, "orders": tables["orders"].assign(priority=0)}


def forced(tables, site):
    sites = tables["sites"]
    return compact.best_profit(tables | {"sites": sites.assign(mandatory=sites["site"] == site)}, {})


@pytest.mark.parametrize("seed", seeds(10))
def test_what_is_said_of_a_site_holds_in_the_compact_mip(seed):
    tables = spot_case(seed)
    plan = exact(case := ow.Case(**tables))
    study = Study(clean_form(case), plan)
    assert study.sites["margin"].sum() == pytest.approx(plan.profit, abs=0.05)
    assert study.orders.loc[study.orders["short_m3"] > 0.05, "why"].notna().all()
    losses = ow.unprofitable_sites(case).set_index("site")["best_margin"]
    for at, site in enumerate(case.sites["site"]):
        if study.reasons.hindrances.bar(at):
            assert forced(tables, site) is None
        elif site in losses and (profit := forced(tables, site)) is not None:
            assert profit <= plan.profit + losses[site] + 0.1
    assert not pd.Series(losses.index).isin(plan.harvest["site"]).any()
