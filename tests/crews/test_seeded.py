"""Tiny seeded cases with every rule in play, against the compact MIP."""

import logging

import numpy as np
import pandas as pd
import pytest

from optiwood import crews
from optiwood.examples.weeks import Size, generate
from tests.oracle import seeds
from tests.oracle.crews import best_objective


def tiny(seed):
    random = np.random.default_rng(seed)
    size = Size(*random.integers([1, 3, 7, 2, 1, 1, 0], [3, 5, 9, 4, 4, 4, 2]).tolist())
    tables = generate(size, seed)

    def vary(name, **choices):
        own = tables[name]
        tables[name] = own.assign(**{key: random.choice(values, len(own)) for key, values in choices.items()})

    tables["settings"] |= {
        "strategies": ("any", "one", "complementary")[seed % 3],
        "min_remnant_ha": random.choice([0, 0.5, 2]),
        "downgrade_only_stock": random.random() < 0.2,
    }
    tables["rates"] = pd.DataFrame({"crew": tables["crews"]["crew"], "m3_per_day": 250, "cost_per_m3": 22})
    odd = {"crew": "C1", "unit": ["U2", "U3"], "m3_per_day": random.choice([0, 150, 400], 2), "cost_per_m3": 18}
    tables["rates"] = pd.concat([tables["rates"], pd.DataFrame(odd)], ignore_index=True)
    tables["availability"] = pd.DataFrame({"crew": ["C1"], "period": size.periods, "days": random.choice([0, 0.6, 7])})
    vary("crews", move_cost=[0, 500, 4000], move_days=[0, 0.5, 2])
    tables["crews"]["unit"] = tables["crews"]["unit"].mask(random.random(size.crews) < 0.25)
    tables["units"]["area_ha"] *= random.choice([0.3, 0.6, 1.5], size.units)
    vary("units", must_finish=[False, False, True], max_crews=[1, 1, 2], max_stock_m3=[0, 100, 2000])
    vary("units", first_period=[1, 1, 1, 2], last_period=[np.nan, np.nan, np.nan, 2])
    vary("log_types", max_stock_m3=[np.nan, np.nan, 40], leave_cost_per_m3=[np.nan, 2, -5])
    vary("demands", excess_penalty=[np.nan, 10, 40])
    vary("mixes", sed_penalty=[np.nan, 3], fraction_penalty=[np.nan, 20], min_fraction=[np.nan, 0.2])
    vary("mixes", max_sed_cm=[np.nan, 36])
    stocked = tables["units"].query("max_stock_m3 > 0")["unit"][:1]
    tables["stocks"] = pd.DataFrame({"unit": stocked, "log_type": "saw1", "volume_m3": 35, "sed_cm": 30})
    return crews.Case(**tables)


@pytest.mark.parametrize("seed", seeds(4))
def test_the_objective_is_that_of_the_compact_mip(seed, caplog):
    caplog.set_level(logging.ERROR)
    case = tiny(seed)
    plan, (best, _, _) = crews.solve(case, gap=0, time_limit=100, workers=1 + seed % 2), best_objective(case)
    assert (plan.status, plan.objective, plan.bound) == ("optimal", *[pytest.approx(best, rel=1e-5, abs=0.1)] * 2)
    assert plan.summary["stay_put"]["objective"] <= plan.objective
