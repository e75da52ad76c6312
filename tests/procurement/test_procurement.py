"""Procurement against full enumeration, a reference optimum, and a case worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

import optiwood as ow
from optiwood import procurement
from optiwood.examples.logs import stands
from tests.oracle import seeds
from tests.oracle.enumerated import given_outright, least_cost
from tests.tactical.handmade import table


@pytest.mark.parametrize("seed", seeds(10))
def test_the_cost_is_that_of_full_enumeration(seed):
    random = np.random.default_rng(seed)
    tables = given_outright(stands(*random.integers([1, 2, 1], [4, 5, 4]).tolist(), seed))
    demands, costs, reach = (tables[name] for name in ("demands", "sorting_costs", "reach"))
    tables["reach"] = reach.assign(
        height_m=(reach["height_m"] * random.choice([0, 0.5, 0.7, 0.7], len(reach))).round(1)
    )
    tables["demands"] = demands.assign(
        volume_m3=demands["volume_m3"] * random.choice([0, 0.1, 0.5, 1], len(demands)),
        outsourcing_per_m3=random.choice([25, 70, 300], len(demands)),
    )
    steps = costs["cost_per_m3"] * random.choice([0, 0.1, 0.5], len(costs))
    tables["sorting_costs"] = costs.assign(cost_per_m3=steps.groupby(costs["stand"]).cumsum()).query(
        f"log_types <= {random.integers(1, 6)}"
    )
    tables["stands"] = tables["stands"].assign(cost_per_tree=random.choice([0, 2]))
    tables["tariffs"] = tables["tariffs"].assign(max_km=random.choice([100, 1000]))
    plan, (best, _, _) = procurement.solve(procurement.Case(**tables), gap=0, workers=1 + seed % 2), least_cost(tables)
    assert (plan.status, plan.cost, plan.cost_bound) == ("optimal", *[pytest.approx(best, rel=1e-5, abs=0.01)] * 2)


def test_the_reference_case(shared):
    plan = procurement.solve(procurement.read_case(shared / "cases/procure-1"))
    best = float((shared / "cases/procure-1.optimum").read_text())
    assert plan.cost_bound - 0.01 <= best <= plan.cost + 0.01 <= 1.001 * best


def test_a_price_that_forbids_outsourcing_and_trees_without_end_change_nothing_else():
    """Both once set the scale of the master, so that a real gap passed for noise."""
    tables, costs = given_outright(stands(3, 3, 2, 0)), []
    for trees, price in ((1e5, 1e3), (1e12, 1e9)):
        tables |= {
            "stands": tables["stands"].assign(trees=trees),
            "demands": tables["demands"].assign(outsourcing_per_m3=price),
        }
        costs.append(procurement.solve(procurement.Case(**tables), gap=1e-5, time_limit=20).cost)
    assert costs[0] == pytest.approx(costs[1], rel=1e-4)


def one_stand(**changes):
    """A cone of 20 m that is 40 cm thick at the butt. A sawlog of 5 m fits twice, and pulp up to 15 m."""
    tables = {
        "settings": {"stump_cm": 0},
        "stands": table("stand node trees cost_per_tree", ["S", "s", 100, 1]),
        "tree_classes": table("stand tree_class share species dbh_cm height_m", ["S", "all", 1, "cone", 37.4, 20]),
        "taper": table("species relative_height relative_diameter", ["cone", 0, 1], ["cone", 1, 0]),
        "log_types": table("log_type length_m min_top_cm", ["saw", 5, 19.9], ["pulp", 5, 9.9]),
        "sorting_costs": table("stand log_types cost_per_m3", ["S", 1, 10], ["S", 2, 12]),
        "mills": table("mill node", ["M", "m"]),
        "demands": table("mill log_type volume_m3 outsourcing_per_m3", ["M", "saw", 100, 90], ["M", "pulp", 100, 50]),
        "roads": table("from_node to_node length_km", ["s", "m", 10]),
        "tariffs": table("per_m3_km", [0.5]),
    }
    return procurement.Case(**tables | changes)


@pytest.fixture(scope="module")
def made():
    return (case := one_stand()), procurement.solve(case)


def test_a_cone_by_hand(made, tmp_path):
    case, plan = made
    cone_m3 = 100 * np.pi * 0.2**2 * 20 / 3
    saw_m3, pulp_m3 = cone_m3 * 7 / 8, cone_m3 * (1 / 8 - 1 / 64)
    assert plan.patterns.to_numpy().tolist() == [["S", "saw saw pulp", pytest.approx(100)]]
    assert plan.cost == pytest.approx(100 + 17 * (saw_m3 + pulp_m3) + 90 * (100 - saw_m3) + 50 * (100 - pulp_m3))
    case.write(tmp_path / "case.xlsx")
    plan.write(tmp_path / "plan")
    assert procurement.check(procurement.read_case(tmp_path / "case.xlsx"), procurement.read_plan(tmp_path / "plan"))
    assert sum(plan.plot.flows().data[0].link.value) == pytest.approx(200)


@pytest.mark.parametrize(
    ("name", "cells", "words"),
    [
        ("patterns", {"trees": 101}, "trees:"),
        ("patterns", {"pattern": "pulp saw saw"}, "supply: S sends 73.30 m³ of saw"),
        ("patterns", {"pattern": "saw veneer"}, "is unknown"),
        ("flows", {"volume_m3": 1}, "demand: M gets 2.00"),
        ("flows", {"stand": None}, "cost:"),
    ],
)
def test_the_audit_catches_a_spoiled_plan(made, name, cells, words):
    case, plan = made
    assert words in " ".join(
        procurement.check(case, replace(plan, **{name: getattr(plan, name).assign(**cells)})).violations
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"sorting_costs": table("stand log_types cost_per_m3", ["S", 1, 10], ["S", 2, 9])},
            "row 1, column cost_per_m3",
        ),
        ({"sorting_costs": table("stand log_types cost_per_m3", ["S", 2, 9])}, "no row for 1"),
        ({"taper": None}, "no taper curve for 'cone'"),
        ({"tree_classes": table("stand tree_class share", ["S", "all", 1])}, "column dbh_cm: the cell is blank"),
        ({"reach": table("stand tree_class log_type height_m", ["S", "big", "saw", 1])}, "has no class 'big'"),
    ],
)
def test_bad_tables(tables, words):
    with pytest.raises(ow.InputError, match=words):
        one_stand(**tables)


def test_a_time_limit_gives_a_plan_and_a_bound():
    plan = procurement.solve(ow.example("procurement-large"), time_limit=0.01)
    assert plan.status == "time_limit"
    assert 0 <= plan.cost_bound <= plan.cost
