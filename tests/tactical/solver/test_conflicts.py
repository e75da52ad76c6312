"""Why there is no plan. The figures are worked by hand, and the seeded cases are held against the compact MIP."""

import pickle
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import optiwood as ow
from optiwood.engine.stop import Stop, Stopped
from optiwood.tactical.case.case import clean_form
from optiwood.tactical.case.schema import TABLES
from optiwood.tactical.solver import stages
from optiwood.tactical.solver.conflicts.arithmetic import mandatory_load
from optiwood.tactical.solver.conflicts.diagnosis import require_a_chance
from optiwood.tactical.solver.conflicts.fit import fits
from tests.oracle import compact, seeds
from tests.oracle.cases import random_case
from tests.tactical.handmade import exact, sites, table, two_sites

BOTH = sites(mandatory=True)
JANUARY = table("site start end", ["A", "2027-01-01", "2027-01-31"], ["B", "2027-01-01", "2027-01-31"])


def refusal(case, **options):
    with pytest.raises(ow.InfeasibleError) as caught:
        exact(case, **options)
    return caught.value


def test_the_allowable_cut():
    limits = table("lease max_volume_m3", ["L1", 1500], [None, 9000])
    volumes = table("site saw", ["A", 1000], ["B", 900])
    error = refusal(two_sites(sites=BOTH.assign(lease="L1"), site_volumes=volumes, allowable_cut=limits))
    assert str(error).splitlines()[1:] == [
        "  Mandatory sites A and B hold 1,900 m³, but lease L1 allows 1,500 m³.",
        "    Mend: Raise that allowable cut by 400 m³, to 1,900 m³.",
        "  To settle it all by letting sites go, the least is to clear mandatory or the lock on B.",
    ]
    (conflict,) = error.conflicts
    assert (conflict.kind, conflict.needed, conflict.available) == ("allowable_cut", 1900, 1500)
    assert conflict.involves == {"sites": ("A", "B"), "allowable_cut": ("lease L1",)}
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


@pytest.mark.parametrize(
    ("changes", "kind", "available", "words", "mend"),
    [
        # January has 21 working days, and 320 m³ more take four.
        ({"site_windows": JANUARY}, "machine_hours", 1680, "H1 has 168 hours", "window of A and B 4 days later"),
        ({"site_windows": JANUARY}, "machine_hours", 1680, "2027-01-01 to 2027-01-31", "hours_per_day of H1 by 1.75"),
        ({"site_windows": JANUARY[:1].assign(end="2027-01-10")}, "windows", 480, "site A holds", "9 days later"),
        ({"sites": BOTH.assign(method=["thinning", "clear_cut"])}, "method", 0, "no machine does", "rate for thinning"),
        (
            {"machine_rates": table("machine method productivity_m3_h max_volume_m3", ["H1", "clear_cut", 10, 1700])},
            "machine_volume",
            1700,
            "max_volume_m3 lets machine H1",
            "of H1 by 300 m³",
        ),
        # The road is done on 31 January. B needs 13 working days, from 15 March.
        (
            {
                "sites": sites(mandatory=[False, True], requires=[None, "A"]),
                "settings": {"start": "2027-01-01", "end": "2027-03-31", "road_lead_days": 50},
            },
            "roads",
            560,
            "requires A, whose last period ends on 2027-01-31",
            "road_lead_days to 42",
        ),
        # A must work all through February, which B needs.
        (
            {
                "site_volumes": table("site saw", ["A", 3000], ["B", 1000]),
                "site_windows": table("site start end", ["B", "2027-02-01", "2027-02-28"]),
            },
            "runs",
            None,
            "one unbroken run",
            "hours_per_day of H1 by 1.5",
        ),
    ],
)
def test_too_little_time(changes, kind, available, words, mend):
    (conflict,) = refusal(two_sites(**{"sites": BOTH} | changes)).conflicts
    assert (conflict.kind, conflict.available) == (kind, available and pytest.approx(available))
    assert words in conflict.message
    assert any(mend in offered for offered in conflict.mends)


def test_separate_bottlenecks_are_told_apart_and_other_sites_left_out():
    ids, march = [*"ABCDE"], JANUARY.assign(site=["C", "D"], start="2027-03-01", end="2027-03-31")
    case = two_sites(
        sites=pd.DataFrame({"site": ids, "node": "a", "method": "clear_cut", "mandatory": True}),
        site_volumes=pd.DataFrame({"site": ids, "saw": [1000, 900, 1100, 1000, 500]}),
        site_windows=pd.concat([JANUARY, march]),
    )
    error = refusal(case)
    assert [conflict.involves["sites"] for conflict in error.conflicts] == [("A", "B"), ("C", "D")]
    assert error.release == ("B", "D")


def test_a_conflict_that_the_search_finds_first_is_explained_alike(monkeypatch):
    case = two_sites(sites=BOTH, site_windows=JANUARY)
    expected = str(refusal(case))
    monkeypatch.setattr(stages, "require_a_chance", lambda *_: None)
    assert str(refusal(case)) == expected


def test_added_constraints_are_named_and_the_harmless_ones_left_out():
    def add(model):
        model.promise = pyo.Constraint(expr=model.delivered_m3["O1"] >= 1500)
        model.budget = pyo.Constraint(expr=model.haul_cost <= 1e6)
        model.site_cut["B"].fix(0)

    (conflict,) = refusal(two_sites(), constraints=add).conflicts
    assert conflict.involves == {"constraints": ("promise", "site_cut[B]"), "sites": ()}
    assert conflict.mends == ("Loosen promise by 500.", "Loosen site_cut[B] by 1.")

    def cap(model):
        model.cap = pyo.Constraint(expr=sum(model.cut_m3.values()) <= 800)

    (conflict,) = refusal(two_sites(sites=sites(mandatory=[False, True])), constraints=cap).conflicts
    assert (
        str(conflict)
        == "No plan can meet the added constraint cap and cut mandatory site B.\n    Mend: Loosen cap by 200."
    )


def test_running_out_of_time_proves_nothing():
    case = two_sites(sites=BOTH, site_windows=JANUARY)
    assert require_a_chance(clean_form(case), 1, Stop(0)) is None
    with pytest.raises(ow.NoPlanError):
        exact(case, time_limit=1e-6)


def test_a_coarse_grid_is_blamed_only_if_the_full_one_has_a_plan():
    assert refusal(two_sites(sites=BOTH, site_windows=JANUARY.assign(end="2027-01-30")), min_period_days=31).conflicts


def test_too_many_periods_are_refused_with_the_way_out():
    days = pd.date_range("2027-01-01", periods=1100)
    orders = two_sites().orders.loc[[0] * len(days)].assign(order=range(len(days)), start=days)
    with pytest.raises(ow.InputError, match=r"periods, and the limit is 1,000.*--min-period-days"):
        exact(two_sites(orders=orders, settings={"start": "2027-01-01", "end": "2030-12-31"}))


def with_mandatory(tables, ids):
    return tables | {"sites": tables["sites"].assign(mandatory=tables["sites"]["site"].isin(ids))}


def has_plan(tables):
    return compact.best_volume(tables, 99, {}) is not None


def tight_case(seed):
    """Most sites are mandatory. In two cases of three, only time can stand in their way."""
    tables, rng = (
        random_case(seed, [None, "road_chain", "several_machines", None][seed % 4]),
        np.random.default_rng(seed),
    )
    if seed % 3:
        tables = {
            name: frame[:0] if name in ("allowable_cut", "adjacency") else frame for name, frame in tables.items()
        }
    ids = tables["sites"]["site"]
    return with_mandatory(tables, ids[rng.random(len(ids)) < 0.8])


def mended(tables, mend):
    """Does what the words say."""
    if match := re.fullmatch(r"Set (\w+) to (\S+) in settings.", mend):
        kept = tables["settings"][tables["settings"]["key"] != match[1]]
        return tables | {"settings": pd.concat([kept, table("key value", match.groups())])}
    what, whose, amount, way = re.fullmatch(
        r"\w+ (.*) of (.*?)(?: by)? ([\d,.]*\d)(?: days? (\w+)| m³)?\.", mend
    ).groups()
    column = what.split()[1] if "window" in what else what.split()[-1]
    name = next(n for n in ("site_windows", "sites", "machines", "machine_rates") if column in TABLES[n].names)
    default = next(c.default for c in TABLES[name].columns if c.name == column)
    frame, amount = tables[name].copy(), float(amount.replace(",", ""))
    if default is not None:
        frame[column] = pd.to_numeric(frame[column]).fillna(default) if column in frame else default
    rows = frame["machine" if "machine" in name else "site"].isin(re.split(", | and ", whose))
    if name == "machine_rates":
        rows &= frame["method"] == what.split()[1]
    if way:
        moved = pd.to_datetime(frame[column]) + pd.Timedelta(days=amount if way == "later" else -amount)
        return tables | {name: frame.assign(**{column: frame[column].mask(rows, moved.dt.strftime("%Y-%m-%d"))})}
    return tables | {name: frame.assign(**{column: frame[column].mask(rows, pd.to_numeric(frame[column]) + amount)})}


@pytest.mark.parametrize("seed", seeds(10))
def test_conflicts_mends_and_release_hold_in_the_compact_mip(seed):
    tables = tight_case(seed)
    case = clean_form(ow.Case(**tables))
    if has_plan(tables):
        assert (load := mandatory_load(case, 1)) is None or fits(load, Stop())
        return
    with pytest.raises(ow.InfeasibleError) as caught:
        require_a_chance(case, 1, Stop())
    error, mandatory = caught.value, set(case["sites"].query("mandatory")["site"])
    assert has_plan(with_mandatory(tables, mandatory - set(error.release)))
    for fewer in list(combinations(sorted(mandatory), len(error.release) - 1))[:10]:
        assert not has_plan(with_mandatory(tables, mandatory - set(fewer)))
    for conflict in error.conflicts:
        own = with_mandatory(tables, conflict.involves["sites"])
        assert not has_plan(own)
        own |= {name: own[name][:0] for name in ("allowable_cut", "adjacency") if name in own}
        for mend in conflict.mends:
            if mend.startswith(("Move", "Raise", "Set")) and conflict.kind != "allowable_cut":
                assert has_plan(mended(own, mend)), mend


def test_many_conflicts_of_one_kind_hide_no_other():
    kinds = ["adjacency"] * 30 + ["windows"]
    words = str(ow.InfeasibleError(ow.Conflict(kind=kind, message=kind, mends=(), involves={}) for kind in kinds))
    assert (words.count("adjacency"), words.count("windows"), "25 more" in words) == (5, 1, True)


def test_a_mend_that_cannot_be_settled_in_time_says_so(monkeypatch):
    def undecided(*_):
        raise Stopped

    monkeypatch.setattr("optiwood.tactical.solver.conflicts.mends.fits", undecided)
    (conflict,) = refusal(two_sites(sites=BOTH, machines=table("machine hours_per_day", ["H1", 3]))).conflicts
    assert conflict.mends[0] == "Raise hours_per_day of H1 by 0.25. Less cannot work, and it may take more."
