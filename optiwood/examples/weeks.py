"""Synthetic crew cases, with the sizes of two of Mitchell's case studies (2004). No real data is in them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from optiwood.examples.decades import scatter

_CENTRE, _GRADES = (176.2, -38.4), ("pruned", "export", "saw", "pulp")
_PRICES = np.array([150, 100, 85, 48])


class Size(NamedTuple):
    crews: int
    units: int
    log_types: int
    customers: int
    strategies: int
    periods: int
    extra_periods: int
    is_coarse: bool = False
    """As in an annual schedule: fortnights, no stock or downgrading, no maxima, and a minimum for one type in four."""


SIZES = {
    "crews-small": Size(3, 7, 8, 4, 3, 4, 1),
    "crews-weeks": Size(7, 26, 30, 10, 7, 4, 4),
    "crews-year": Size(8, 39, 12, 5, 1, 26, 0, is_coarse=True),
}


def generate(size: Size, seed: int) -> dict[str, Any]:
    """The units hold about twice what the crews can cut. Every third crew and unit is for steep ground."""
    random, horizon = np.random.default_rng(seed), size.periods + size.extra_periods
    crews, units = (
        [f"{letter}{at + 1}" for at in range(count)] for letter, count in (("C", size.crews), ("U", size.units))
    )
    grade = np.arange(size.log_types) * len(_GRADES) // size.log_types
    types = np.array([f"{_GRADES[own]}{at - np.searchsorted(grade, own) + 1}" for at, own in enumerate(grade)])
    price = (_PRICES[grade] * random.uniform(0.92, 1.08, len(grade))).round()
    pace, m3_ha = random.uniform(180, 320, size.crews), random.uniform(450, 750, size.units).round()
    days = 10 if size.is_coarse else 5
    weekly_m3 = days * pace.sum()
    mix = random.dirichlet([3, 7, 7, 5], size.units)
    mix[random.random(size.units) < 0.4, 0] = 0
    mix /= mix.sum(axis=1, keepdims=True)
    yields = _yields(random, size, units, types, grade, mix * m3_ha[:, None])
    rates = [
        (
            crew,
            unit,
            round(pace[c] * random.uniform(0.85, 1.15)),
            round((20 + 9 * (u % 3 == 0)) * random.uniform(0.9, 1.1), 1),
        )
        for c, crew in enumerate(crews)
        for u, unit in enumerate(units)
        if (c % 3 == 0) == (u % 3 == 0)
    ]
    area_ha = (random.dirichlet([4] * size.units) * 2 * horizon * weekly_m3 / m3_ha).round(1).clip(1)
    customers = [f"K{at + 1}" for at in range(size.customers)]
    average_m3 = (
        yields.groupby("log_type")["m3_per_ha"].sum().reindex(types, fill_value=0)
        / yields["m3_per_ha"].sum()
        * weekly_m3
    )
    demands = _demands(random, customers, types, grade, price, average_m3.to_numpy(), horizon)
    if size.is_coarse:
        demands = demands.assign(min_m3=demands["min_m3"] * demands["log_type"].isin(types[3::4]))
        demands = demands.drop(columns=["max_m3", "excess_penalty"])
    tables = {
        "settings": {
            "days_per_period": days,
            "periods": size.periods,
            "extra_periods": size.extra_periods,
            "min_remnant_ha": 0.5,
            "currency": "NZD",
        },
        "crews": pd.DataFrame(
            {"crew": crews, "unit": units[: size.crews], "move_cost": 2000 + 2000 * (np.arange(size.crews) % 3 == 0)}
        ).assign(move_cost_per_km=15, move_days=0.5, move_days_per_km=0.005),
        "units": pd.DataFrame({"unit": units, **scatter(random, _CENTRE, size.units, 30), "area_ha": area_ha}).assign(
            max_crews=1 + (np.arange(size.units) % 3 == 1),
            max_stock_m3=0 if size.is_coarse else 500,
            must_finish=np.arange(size.units) % 6 == 0,
            residual_per_ha=(0.6 * m3_ha * (mix @ _PRICES - 42)).round(),
        ),
        "rates": pd.DataFrame(rates, columns=["crew", "unit", "m3_per_day", "cost_per_m3"]),
        "log_types": pd.DataFrame({"log_type": types, "group": np.take(_GRADES, grade)}).assign(
            residual_per_m3=(0.6 * price - 12).round(), leave_cost_per_m3=np.where(grade == 3, 2, np.nan)
        ),
        "yields": yields,
        "customers": pd.DataFrame({"customer": customers, **scatter(random, _CENTRE, size.customers, 60)}),
        "demands": demands,
        "mixes": pd.DataFrame({"customer": customers[2 % len(customers)], "log_type": types[grade == 1][:2]}).assign(
            min_sed_cm=[33, np.nan], sed_penalty=[3, np.nan], max_fraction=[np.nan, 0.5], fraction_penalty=[np.nan, 20]
        ),
        "downgrades": pd.DataFrame({"log_type": types[grade == 2], "sold_as": types[-1], "share": 0.95}),
        "tariffs": pd.DataFrame({"per_m3": [3], "per_m3_km": 0.14}),
    }
    return {name: own for name, own in tables.items() if not (size.is_coarse and name in ("mixes", "downgrades"))}


def _yields(
    random: np.random.Generator, size: Size, units: list[str], types: Any, grade: Any, m3_ha: Any
) -> pd.DataFrame:
    """A strategy cuts up to two log types of each grade. Every other one has the same types as the one before."""
    rows, cuts = [], list[list[Any]]()
    for at in range(size.strategies):
        drawn = [
            np.roll(np.flatnonzero(grade == own), -at)[: None if size.is_coarse else 2] for own in range(len(_GRADES))
        ]
        cuts.append(cuts[-1] if at % 2 else drawn)
    for unit, by_grade in zip(units, m3_ha, strict=True):
        sed_cm = random.uniform(-4, 4) + np.array([42, 34, 28, 16])
        for at, cut in enumerate(cuts):
            recovery = random.uniform(0.94, 1)
            for own, kinds in enumerate(cut):
                for kind, share in zip(kinds, random.dirichlet([2] * len(kinds)), strict=True):
                    rows.append(
                        (
                            unit,
                            f"S{at + 1}",
                            types[kind],
                            round(by_grade[own] * recovery * share, 1),
                            round(sed_cm[own] + at % 2),
                        )
                    )
    return pd.DataFrame(rows, columns=["unit", "strategy", "log_type", "m3_per_ha", "sed_cm"]).query("m3_per_ha > 0")


def _demands(
    random: np.random.Generator, customers: list[str], types: Any, grade: Any, price: Any, m3: Any, horizon: int
) -> pd.DataFrame:
    """Each log type has two buyers, whose orders swing from week to week."""
    rows = []
    for kind, name in enumerate(types):
        second = 1 + kind % 3 if len(customers) > 2 * len(_GRADES) else 1
        for customer in (customers[(2 * grade[kind] + step) % len(customers)] for step in (0, second)):
            own = price[kind] + random.integers(-3, 4)
            for period, usual in enumerate(m3[kind] / 2 * random.uniform(0.7, 1.3, horizon), 1):
                rows.append(
                    (
                        customer,
                        name,
                        period,
                        own,
                        round(0.6 * usual),
                        round(1.3 * usual),
                        round(0.3 * own),
                        round(0.5 * own),
                    )
                )
    names = "customer log_type period price_per_m3 min_m3 max_m3 short_penalty excess_penalty"
    return pd.DataFrame(rows, columns=names.split())
