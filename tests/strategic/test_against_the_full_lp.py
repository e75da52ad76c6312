"""Seeded synthetic cases with every part of the model, against one LP that is written apart from the planner."""

import numpy as np
import pandas as pd
import pytest

import optiwood as ow
from optiwood import strategic
from optiwood.strategic.solver import relax
from tests.oracle import seeds
from tests.oracle.full_lp import optimum
from tests.tactical.handmade import table

EXTRAS, INF = ("short", "spare"), np.inf


def draw(seed):
    random = np.random.default_rng(seed)
    count, size = int(random.integers(3, 40)), 10.0 ** random.integers(-1, 4)
    spots = {"lon": random.uniform(27, 29, count + 4), "lat": random.uniform(62, 63, count + 4)}
    places = pd.DataFrame(spots)
    units = pd.DataFrame({"unit": [f"U{n}" for n in range(count)], "area_ha": random.uniform(0.2, 5, count) * size})
    units = units.assign(site=random.integers(1, 6, count)).join(places)
    owner = random.permutation(np.append(np.arange(count), random.integers(count, size=4 * count)))
    cuts = pd.Series(owner).duplicated().to_numpy()
    schedules = pd.DataFrame({"unit": units["unit"].to_numpy()[owner], "end": random.normal(2000, 1500, len(owner))})
    for name in ("log_1", "log_2", "log_3", "pulp_1", "pulp_2", "pulp_3"):
        schedules[name] = random.uniform(0, 150, len(owner)).round(1) * (random.random(len(owner)) < 0.6) * cuts
    m3 = 40 * units["area_ha"].sum()
    tables = {
        "units": units,
        "schedules": schedules,
        "mills": places[count:].reset_index(drop=True).assign(mill=list("ABCD"))[["mill", "lon", "lat"]],
        "mill_prices": table(
            "mill assortment price_per_m3 period",
            *(["A", "log", 70, None], ["A", "log", 90, 2], ["B", "log", 65, None], ["B", "bark", 9, None]),
            *(
                ["C", "pulp", 35, None],
                ["C", "chips", 40, None],
                ["C", "log", 30, 1],
                ["D", "pulp", 5, None],
                ["D", "chips", 33, None],
            ),
        ),
        "mill_limits": table(
            "mill assortments period min_m3 max_m3",
            ["A", None, None, None, m3 * random.uniform(0, 1)],
            ["B", "log", 3, m3 * random.uniform(0, 1.2), None],
            ["C", "pulp chips", None, m3 * random.uniform(0, 0.2), m3 * random.uniform(0.2, 1)],
        ),
        "by_products": table(
            "mill assortment by_product share",
            ["A", "log", "chips", 0.3],
            ["B", "log", "chips", 0.2],
            ["C", "chips", "bark", 0.1],
        ),
        "tariffs": pd.DataFrame({"per_m3": [2], "per_m3_km": 0.1, "max_km": random.choice([110, 1000])}),
    }
    if seed % 3 == 0:
        pairs = pd.merge(pd.Series([*units["unit"], *"ABC"], name="origin"), tables["mills"]["mill"], how="cross")
        tables["distances"] = pairs.assign(km=random.uniform(0, 130, len(pairs))).sample(frac=0.85, random_state=seed)
    if seed % 5 == 4:
        tables = {"units": units, "schedules": schedules}
    has_mills, fertile = "mills" in tables, units["site"].to_numpy() <= 3
    aims = [
        {
            "mill_npv" if has_mills else "log_1": 1,
            "end": 1,
            "short": -random.uniform(1, 500),
            "spare": random.uniform(-1, 3),
        }
    ]
    aims += [{"short": -1}, {"spare": 1}, {"end": 1e-3, "short": -1e4}]
    candidates = [
        ({"log_2": 1, "log_1": -1}, 0, INF, None),
        ({"pulp_3": 1, "pulp_2": -1}, 0, 0, fertile),
        ({"log_3": 1, "short": 1}, m3 * random.uniform(0, 3), INF, None),
        ({"spare": 1, "pulp_1": -1}, -INF, -m3 * random.uniform(-0.2, 0.3), None),
        ({"spare": 1, "log_2": -2}, -INF, 0, ~fertile),
        ({"log_1": 2, "pulp_1": 1}, m3 * random.uniform(0, 2.5), 2.5 * m3, None),
    ]
    if has_mills:
        candidates += [
            ({("A", "log", 1): 1, ("B", None, None): -0.3}, -INF, 0, fertile),
            ({("D", "chips", None): 1}, 0.05 * m3, INF, None),
        ]
        candidates += [({"mill_npv": 1}, 10 * m3, INF, ~fertile)]
    sign, aim = random.choice([1, -1]), aims[random.choice(4, p=[0.55, 0.15, 0.15, 0.15])]
    rows = [
        ({term: sign * f for term, f in aim.items()}, -INF, INF, None),
        *(row for row in candidates if random.random() < 0.6),
    ]
    return tables, rows, sign, fertile


def written(rows, sign, fertile):
    def name(term):
        if isinstance(term, str):
            return term
        return f"intake({', '.join(filter(None, [term[0], '_'.join(map(str, filter(None, term[1:])))]))})"

    sums = [" + ".join(f"{float(factor)!r} * {name(term)}" for term, factor in row[0].items()) for row in rows]
    lines = [f"variables {', '.join(EXTRAS)}", f"{'maximize' if sign > 0 else 'minimize'} {sums[0]}"]
    for words, (_, lower, upper, members) in zip(sums[1:], rows[1:], strict=True):
        lines.append("all:" if members is None else "where site <= 3:" if members is fertile else "site.gt.3:")
        lines.append(words + f" >= {float(lower)!r}" * bool(lower > -INF) + f" <= {float(upper)!r}" * bool(upper < INF))
    return "\n".join(lines)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_optimum_and_the_shadow_prices_are_those_of_the_full_lp(seed, monkeypatch):
    monkeypatch.setattr(relax, "_GROUPS", [200, 4][seed % 2])
    monkeypatch.setattr(relax, "_FEW_ROWS", [100, 0][seed % 4 == 1])
    tables, rows, sign, fertile = draw(seed)
    case, best = strategic.Case(**tables, problem=written(rows, sign, fertile)), optimum(tables, rows, EXTRAS, sign)
    if best == "unbounded":
        with pytest.raises(ow.InputError, match="spare can grow for ever"):
            strategic.solve(case)
        return
    if best == "infeasible":
        with pytest.raises(ow.InfeasibleError) as error:
            strategic.solve(case)
        named = error.value.conflicts[0].involves
        lines = written(rows, sign, fertile).splitlines()[3::2]
        kept = [row for row, line in zip(rows[1:], lines, strict=True) if line in named.get("problem", ())]
        limits = (
            {"mill_limits": tables["mill_limits"].query("mill in @named.get('mill_limits', ())")}
            if "mills" in tables
            else {}
        )
        assert optimum(tables | limits, [rows[0], *kept], EXTRAS, sign) == "infeasible"
        return
    plan, slack = strategic.solve(case), 1e-6 * (abs(best) + 1)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", *[pytest.approx(best, abs=slack)] * 2)
    assert plan.weights["unit"].duplicated().sum() <= len(plan.constraints) + len(plan.mill_utilisation) + 9

    def assert_is_slope(price, moved):
        """The optimum is concave in a right-hand side, so it lies below the line of any true shadow price."""
        for step in (-1e-3, 1e-3):
            change, (own_tables, own_rows) = moved(step)
            if not isinstance(after := optimum(own_tables, own_rows, EXTRAS, sign), str):
                assert sign * (after - best - price * change) <= 0.01 * slack + 1e-3 * abs(price * change)

    area_ha = tables["units"]["area_ha"]
    for at in plan.constraints.index[:3]:
        terms, lower, upper, members = rows[at + 1]

        def shifted(step, at=at, terms=terms, lower=lower, upper=upper, members=members):
            by = 40 * step * area_ha.sum()
            return by, (tables, [*rows[: at + 1], (terms, lower + by, upper + by, members), *rows[at + 2 :]])

        assert_is_slope(plan.constraints["shadow_price"][at], shifted)
    assert_is_slope(
        plan.by_unit["shadow_price_per_ha"][0],
        lambda step: (
            by := step * area_ha[0],
            (tables | {"units": tables["units"].assign(area_ha=area_ha + by * (area_ha.index == 0))}, rows),
        ),
    )
    if "mills" in tables:
        most = tables["mill_limits"]["max_m3"].astype(float)
        assert_is_slope(
            plan.mill_utilisation.query("mill == 'A'")["shadow_price"].sum(),
            lambda step: (
                by := step * most[0],
                (tables | {"mill_limits": tables["mill_limits"].assign(max_m3=most + np.array([by, 0, 0]))}, rows),
            ),
        )
    whole = strategic.solve(case, integer=True)
    assert whole.weights["unit"].is_unique
    assert whole.summary["integer"]["broken_rows"] or whole.summary["integer"]["cost"] >= -slack
