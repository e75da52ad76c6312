"""The decomposition against one MIP of the same rules, on seeded synthetic cases."""

import pytest

import optiwood as ow
from optiwood.tactical.solver.model import blocks
from tests.oracle import compact, seeds
from tests.oracle.cases import TWISTS, random_case
from tests.tactical.handmade import exact


def assert_agrees(tables, **options):
    optimum = compact.solve(tables)
    if optimum is None:
        with pytest.raises(ow.InfeasibleError):
            exact(ow.Case(**tables), **options)
        return
    plan = exact(ow.Case(**tables), **options)
    assert plan.status == "optimal"
    assert plan.profit == pytest.approx(optimum.profit, rel=1e-5, abs=0.02)
    assert plan.profit_bound >= optimum.profit - 0.02
    for priority, floor_m3 in optimum.floors.items():
        assert plan.summary["priorities"][str(priority)]["floor_m3"] == pytest.approx(floor_m3, abs=0.01)


@pytest.mark.parametrize("seed", seeds(12))
def test_plain_cases(seed):
    assert_agrees(random_case(seed), workers=1 + seed % 2)


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("twist", TWISTS)
def test_cases_with_a_twist(twist, seed):
    assert_agrees(random_case(seed, twist))


@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize("twist", ["dense_adjacency", "adjacent_across_roads"])
def test_adjacency_as_rows_of_the_master(twist, seed, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_PATTERNS", 1)
    assert_agrees(random_case(seed, twist))


@pytest.mark.parametrize("limit", [{"max_depth": 0}, {"max_depth": 2}, {"gap": 0.2}, {"time_limit": 0.001}], ids=str)
@pytest.mark.parametrize("seed", seeds(2))
def test_bounds_hold_under_every_limit(seed, limit):
    tables = random_case(seed, "scarce")
    plan = exact(ow.Case(**tables), **limit)
    floors = {}
    for priority, level in plan.summary["priorities"].items():
        if priority != "0":
            assert level["bound_m3"] >= compact.best_volume(tables, int(priority), floors) - 0.05
            floors[int(priority)] = level["floor_m3"] - 0.001
    best = compact.best_profit(tables, floors)
    assert plan.profit - 1 <= best <= plan.profit_bound + 1
