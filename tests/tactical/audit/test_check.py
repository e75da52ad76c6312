"""Each rule is broken in turn, in a plan written by hand or in its case, and the audit must name that rule."""

from dataclasses import replace

import pytest

import optiwood as ow
from tests.tactical.handmade import exact, orders, sites, table, two_sites

YARD = {"sites": sites(storage=["Yard", None]), "storages": table("storage node", ["Yard", "a"])}


def harvest(*rows):
    return table("site period volume_m3", *rows)


def flows(*rows):
    return table("period site storage order volume_m3", *rows).assign(assortment="saw")


def work(*rows):
    return table("period volume_m3", *rows).assign(machine="H1", method="clear_cut")


def yard(header, value):
    return {"storages": table(f"storage node {header}", ["Yard", "a", value])}


@pytest.fixture(scope="module")
def plan():
    """A is cut in January and waits in the yard until February, when B is cut."""
    return replace(
        exact(two_sites(**YARD)),
        harvest=harvest(["A", 1, 1000], ["B", 2, 1000]),
        flows=flows([1, "A", "Yard", None, 1000], [2, None, "Yard", "O1", 1000], [2, "B", None, "O1", 1000]),
        machine_work=work([1, 1000], [2, 1000]),
    )


def test_the_sound_plan_passes(plan):
    audit = ow.check(two_sites(**YARD), plan)
    assert (audit.violations, audit.profit, audit.delivered_m3) == ((), 140_000, {0: 2000})


@pytest.mark.parametrize(
    ("expected", "changes"),
    [
        ("R1: site A", {"site_volumes": table("site saw", ["A", 1001], ["B", 1000])}),
        ("R2: site B", {"site_volumes": table("site saw pulp", ["A", 1000, 0], ["B", 900, 100])}),
        ("R3: site B", {"site_windows": table("site start end", ["B", "2027-02-02", "2027-03-31"])}),
        ("R3: site A", {"sites": sites(storage="Yard", earliest_start=["2027-01-02", None])}),
        ("R4: site A has 1000.00", {"machines": table("machine hours_per_day", ["H1", 4])}),
        ("R6", {"adjacency": table("site neighbour", ["B", "A"])}),
        ("R7: site A starts", {"sites": sites(storage="Yard", requires=["B", None])}),
        ("R7: road site A", {"sites": sites(storage="Yard", infrastructure=[True, False])}),
        (
            "R7: site B starts",
            {
                "sites": sites(storage="Yard", requires=[None, "A"]),
                "settings": {"start": "2027-01-01", "end": "2027-03-31", "road_lead_days": 1},
            },
        ),
        ("R8", {"allowable_cut": table("method max_volume_m3", ["clear_cut", 1999])}),
        ("R9: machine H1 works", {"machines": table("machine hours_per_day available_to", ["H1", 8, "2027-02-27"])}),
        (
            "R9: machine H1 cuts",
            {"machine_rates": table("machine method productivity_m3_h max_volume_m3", ["H1", "clear_cut", 10, 1999])},
        ),
        ("R10: order O1 gets", {"orders": orders(["O1", 1999, 100, 0, None, None])}),
        ("R10: order O1 does not", {"orders": orders(["O1", 2000, 100, 0, None, "2027-02-27"])}),
        ("R11: site A may not", {"sites": sites()}),
        ("R11: storage Yard holds", yard("capacity_m3", 999)),
        ("R11: storage Yard takes in", yard("max_throughput_m3", 999)),
        ("R11: storage Yard is closed", yard("closes", "2027-01-31")),
        ("R12", {"tariffs": table("max_km per_m3_km", [19, 1])}),
        ("R12", {"road_closures": table("road start end", ["R2", "2027-02-28", "2027-03-05"])}),
        ("profit", yard("handling_cost_per_m3", 0.01)),
        ("periods", {"settings": {"start": "2027-01-01", "end": "2027-04-01"}}),
    ],
)
def test_a_stricter_case_is_caught(plan, expected, changes, caplog):
    violations = ow.check(two_sites(**YARD | changes), plan).violations
    assert any(violation.startswith(expected) for violation in violations), violations
    assert "different case" in caplog.text


@pytest.mark.parametrize(
    ("expected", "changes"),
    [
        ("R4: site A pauses", {"harvest": harvest(["A", 1, 500], ["A", 3, 500], ["B", 2, 1000])}),
        ("R5", {"harvest": harvest(["A", 1, 1000])}),
        ("R9: the cut", {"machine_work": work([1, 1000], [3, 1000])}),
        ("R11: storage Yard ships", {"flows": flows([1, None, "Yard", "O1", 5])}),
        ("R11: storage Yard is not empty", {"flows": flows([1, "A", "Yard", None, 5])}),
        ("flows: a row", {"flows": flows([1, "A", "Yard", "O1", 5])}),
        ("flows: a volume", {"flows": flows([1, "A", None, "O1", -5])}),
        ("harvest: there is no site 'Z' and no period 9", {"harvest": harvest(["Z", 9, 1])}),
    ],
)
def test_an_edited_plan_is_caught(plan, expected, changes):
    case = two_sites(**YARD | {"sites": sites(storage="Yard", mandatory=True)})
    violations = ow.check(case, replace(plan, **changes)).violations
    assert any(violation.startswith(expected) for violation in violations), violations


def test_a_floor_that_is_not_met_is_caught(plan):
    claimed = replace(plan, summary=plan.summary | {"priorities": {"1": {"floor_m3": 2001}}})
    case = two_sites(**YARD, orders=orders(["O1", 3000, 100, 1, None, None]))
    assert [violation.split(":")[0] for violation in ow.check(case, claimed).violations] == ["priorities"]
