"""Drafts, against the compact MIP on tiny synthetic cases, and by the audit on a forest large enough to need them."""

import logging

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import optiwood as ow
from optiwood.engine.stop import Stop
from optiwood.examples.forest import Size, generate
from optiwood.tactical.case.case import clean_form
from optiwood.tactical.solver.drafts import drafter
from optiwood.tactical.solver.drafts.estimates import Appraiser
from optiwood.tactical.solver.drafts.haulage import Haulage
from optiwood.tactical.solver.model.forest import make_forest
from optiwood.tactical.solver.model.master import make_master
from optiwood.tactical.solver.model.periods import make_periods
from optiwood.tactical.solver.model.restriction import root_restriction
from tests.oracle import compact
from tests.oracle.cases import TWISTS, random_case
from tests.tactical.handmade import exact, orders, two_sites
from tests.tactical.solver.test_against_compact_mip import assert_agrees


@pytest.fixture
def always_drafting(monkeypatch):
    monkeypatch.setattr(drafter, "_MANY_SITES", 0)
    monkeypatch.setattr(drafter, "_FREE_SITES", 3)


@pytest.fixture(scope="module")
def large():
    return ow.Case(**generate(Size.of(480), seed=1))


def modelled(case):
    clean = clean_form(case)
    forest = make_forest(clean, make_periods(clean, 1))
    return forest, make_master(forest, None)


@pytest.mark.parametrize(("seed", "twist"), [*((1, twist) for twist in (None, *TWISTS)), (1003, "storage_throughput")])
def test_the_optimum_is_the_same_with_drafts(seed, twist, always_drafting, caplog):
    with caplog.at_level(logging.INFO, drafter.__name__):
        assert_agrees(random_case(seed, twist), workers=1)
    assert "given up" not in caplog.text


@pytest.mark.parametrize("seed", range(8))
def test_the_best_cut_sells_for_the_best_profit_and_no_estimate_is_lower(seed):
    tables = random_case(seed, "storage_throughput")
    optimum, case = compact.solve(tables), ow.Case(**tables)
    harvest, (forest, master) = exact(case).harvest, modelled(case)
    volume_m3 = np.zeros(forest.sites.is_open.shape)
    site = pd.Index(forest.case["sites"]["site"]).get_indexer(harvest["site"])
    volume_m3[site, harvest["period"] - 1] = harvest["volume_m3"] * (1 - 1e-8)
    program = master.aiming_at(None, {priority: m3 - 0.001 for priority, m3 in optimum.floors.items()})

    haulage = Haulage(forest, program, volume_m3)
    relaxation = haulage.solve(np.zeros(len(program.row_lower)), Stop(60))
    plan = haulage.plan(relaxation.mix)
    assert plan.value == pytest.approx(optimum.profit, rel=5e-5, abs=1)
    assert not program.broken_rows(plan.totals(program), plan.variables)

    appraiser, rng = Appraiser(forest, root_restriction(forest), program), np.random.default_rng(seed)
    earned = plan.value - program.gain @ plan.variables
    assert appraiser.estimate(relaxation.duals).of(volume_m3) == pytest.approx(earned, rel=1e-4, abs=1)
    for _ in range(20):
        duals = program.signed(relaxation.duals + rng.normal(0, 5, len(relaxation.duals)))
        assert appraiser.estimate(duals).of(volume_m3) >= earned - 0.01


def test_a_cut_that_cannot_fill_a_contract_is_proven_so():
    forest, master = modelled(two_sites(orders=orders(["O1", 1500, 100, 1, None, "2027-01-31"])))
    program = master.aiming_at(None, {1: 1500})

    def best(volume_m3):
        return Haulage(forest, program, np.array(volume_m3)).solve(np.zeros(len(program.row_lower)), Stop(60)).bound

    assert best([[1000.0, 0, 0], [499, 501, 0]]) == -np.inf
    assert best([[1000.0, 0, 0], [500, 500, 0]]) == pytest.approx(150_000 - 10_000 - 20_000 - 20_000, rel=1e-4)


def test_a_large_forest_is_planned_without_its_master_and_repeats(large, caplog):
    with caplog.at_level(logging.INFO, "optiwood.engine.root"):
        one, other = (ow.solve(large, gap=0.01, workers=1) for _ in range(2))
    assert "surveyed" in caplog.text
    assert "solved" not in caplog.text
    assert one.status == "optimal"
    assert ow.check(large, one).passed
    assert (one.shadow_prices.query("kind == 'allowable_cut'")["value"] > 0).any()
    pd.testing.assert_frame_equal(one.flows, other.flows, check_exact=True)


def test_drafts_keep_a_users_constraints(large):
    banned = ow.solve(large, gap=0.05).by_site.query("cut")["site"]
    banned = banned[~banned.isin(large.sites["requires"]) & ~banned.isin(large.sites.query("mandatory")["site"])][:10]

    def own(model):
        model.banned = pyo.Constraint(expr=sum(model.site_cut[site] for site in banned) <= 1)
        model.peak = pyo.Var(bounds=(0, 1000))
        model.low = pyo.Constraint(model.storages, model.periods, rule=lambda m, *at: m.stock_m3[at] <= m.peak)

    plan = ow.solve(large, gap=0.02, workers=2, constraints=own)
    assert plan.status == "optimal"
    assert plan.by_site.query("cut")["site"].isin(banned).sum() <= 1
    assert plan.stock.groupby(["storage", "period"])["volume_m3"].sum().max() <= 1000.01
