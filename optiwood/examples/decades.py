"""Synthetic regions for the strategic planner, with the sizes of two published studies. No real data is in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats, Ints

_PERIODS, _YEARS = 5, 10
_SPECIES = ("pine", "spruce", "birch")
_STUMPAGE = {"log": 55.0, "pulp": 17.0, "energy": 4.0}
_ROADSIDE = {"log": 70.0, "pulp": 36.0, "energy": 28.0}
_CHUNK = 250_000


@dataclass(frozen=True)
class Region:
    units: int
    schedules: int
    has_species: bool = False
    """With species, chips and heating plants, as in the study of 2019. Otherwise two assortments, as in 2014."""


REGIONS = {
    "north-savo": Region(4336, 2_081_902),
    "north-karelia": Region(5130, 1_080_000, has_species=True),
    "supply-study": Region(300, 9000, has_species=True),
}


def generate(region: Region, seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    count, centre = region.units, (29.9, 62.9) if region.has_species else (27.5, 63.1)
    units = pd.DataFrame(
        {
            "unit": pd.RangeIndex(1, count + 1).astype("str"),
            "area_ha": (random.uniform(0.6, 1.4, count) * 1.4e6 / count).round(2),
            **scatter(random, centre, count, 85),
            "site": random.choice([1, 2, 3, 4, 5], count, p=[0.05, 0.25, 0.4, 0.22, 0.08]),
            "age": (random.beta(1.7, 2.4, count) * 130).round(),
        }
    )
    units["lease"] = np.where(units["lat"] > centre[1], "north", "south")
    pine = np.clip(0.15 * units["site"].to_numpy() + random.normal(0, 0.15, count), 0, 1)
    birch = random.beta(1.5, 7, count)
    mix = np.array([pine * (1 - birch), (1 - pine) * (1 - birch), birch])
    weight = random.gamma(2, 1, count)
    unit = np.arange(count).repeat(2 + random.multinomial(region.schedules - 2 * count, weight / weight.sum()))
    number = np.arange(len(unit)) - np.searchsorted(unit, unit) + 1
    rate, columns = 0.04 if region.has_species else 0.03, dict[str, Floats]()
    for start in range(0, len(unit), _CHUNK):
        part = slice(start, start + _CHUNK)
        for name, values in _simulate(random, units, unit[part], number[part] == 1, mix, rate, region).items():
            columns.setdefault(name, np.empty(len(unit)))[part] = values.round(2)
    names = pd.RangeIndex(number.max() + 1).astype("str").array
    schedules = pd.DataFrame({"unit": units["unit"].array[unit], "schedule": names[number], **columns}, copy=False)
    area_ha = units["area_ha"].sum()
    market = (
        _karelian_mills(random, centre, area_ha) if region.has_species else _savonian_mills(random, centre, area_ha)
    )
    return {"settings": {"interest_rate": rate, "currency": "EUR"}, "units": units, "schedules": schedules, **market}


def scatter(random: np.random.Generator, centre: tuple[float, float], count: int, km: float) -> dict[str, Floats]:
    away, angle = km * np.sqrt(random.random(count)) / 111.2, random.uniform(0, 2 * np.pi, count)
    lon = centre[0] + away * np.cos(angle) / np.cos(np.radians(centre[1]))
    return {"lon": lon.round(4), "lat": (centre[1] + away * np.sin(angle)).round(4)}


def _simulate(
    random: np.random.Generator,
    units: pd.DataFrame,
    unit: Ints,
    rests: Any,
    mix: Floats,
    rate: float,
    region: Region,
) -> dict[str, Floats]:
    """A toy stand model, under random thinnings and clear cuts. Each unit's first schedule only grows."""
    age, top_m3 = units["age"].to_numpy()[unit], (560 - 70 * units["site"].to_numpy())[unit]
    density = 0.75 + 0.25 * (unit * 0.618 % 1)

    def stock_m3() -> Floats:
        return density * top_m3 * (1 - np.exp(-age / 33)) ** 3

    def log_share() -> Floats:
        return 0.75 / (1 + np.exp((58 - age) / 11))

    def worth() -> Floats:
        """Standing wood, the growth still to come, and the land."""
        return stock_m3() * (_STUMPAGE["pulp"] + 38 * log_share()) + top_m3 * density * (
            2 + 9 * np.exp(-(((age - 35) / 30) ** 2))
        )

    columns, cost_npv, income_npv, start_value = dict[str, Floats](), np.zeros(len(unit)), np.zeros(len(unit)), worth()
    for period in range(1, _PERIODS + 1):
        age, draw = age + _YEARS / 2, np.where(rests, 1, random.random(len(unit)))
        is_cleared = (draw < 0.35) & (age >= 50)
        taken = np.where(is_cleared, 1, (draw < 0.7) * (age >= 25) * random.uniform(0.15, 0.4, len(unit)))
        cut_m3, logs = taken * stock_m3(), log_share() * np.where(is_cleared, 1, 0.7)
        wood = {"log": cut_m3 * logs, "pulp": cut_m3 * (1 - logs)}
        if region.has_species:
            wood["energy"] = 0.2 * cut_m3 * (random.random(len(unit)) < 0.4)
        cost = (wood["log"] + wood["pulp"]) * np.where(is_cleared, 9, 17) + 13 * wood.get("energy", 0)
        cost += 1100 * is_cleared + 120 * (taken > 0)
        columns |= {f"{name}_{period}": m3 for name, m3 in _assortments(wood, mix[:, unit], region).items()}
        discount, income = (
            (1 + rate) ** -(_YEARS * (period - 0.5)),
            sum(_ROADSIDE[k] * m3 for k, m3 in wood.items()) - cost,
        )
        cost_npv, income_npv = cost_npv + discount * cost, income_npv + discount * income
        if region.has_species:
            columns[f"income_{period}"] = income
        density = np.where(is_cleared, 1, density * (1 - taken))
        density += 0.35 * (1 - density)
        age = np.where(is_cleared, 0, age) + _YEARS / 2
    end_npv = worth() * (1 + rate) ** -(_YEARS * _PERIODS)
    columns |= {"cost_npv": cost_npv, "end_npv": end_npv, "value_gain": worth() - start_value}
    return columns | ({"income_npv": income_npv} if region.has_species else {})


def _assortments(wood: Mapping[str, Floats], mix: Floats, region: Region) -> dict[str, Floats]:
    if not region.has_species:
        return {"sawlog": wood["log"], "pulp": wood["pulp"]}
    shares = zip(_SPECIES, mix, strict=True)
    return {f"{name}_{kind}": wood[kind] * own for name, own in shares for kind in ("log", "pulp")} | {
        "energy": wood["energy"]
    }


def _savonian_mills(random: np.random.Generator, centre: tuple[float, float], area_ha: float) -> dict[str, Any]:
    names = [*(f"Sawmill {n}" for n in range(1, 9)), *(f"Pulp mill {n}" for n in range(1, 4))]
    capacity = np.append(random.dirichlet([5] * 8) * 30, random.dirichlet([8] * 3) * 26) * area_ha
    mills = pd.DataFrame({"mill": names, **scatter(random, centre, len(names), 80)})
    steps = range(1, _PERIODS)
    rows = [f"sawlog_{t + 1} - sawlog_{t} >= 0" for t in steps]
    rows += [f"sawlog_{t + 1} + pulp_{t + 1} - sawlog_{t} - pulp_{t} >= 0" for t in steps]
    return {
        "problem": "\n".join(["// Synthetic.", "maximize mill_npv - cost_npv + end_npv", *rows, "value_gain >= 0"]),
        "mills": mills,
        "mill_prices": mills[["mill"]].assign(
            assortment=["sawlog"] * 8 + ["pulp"] * 3, price_per_m3=[67] * 8 + [38] * 3
        ),
        "mill_limits": mills[["mill"]].assign(max_m3=capacity.round(-3)),
        "tariffs": pd.DataFrame({"per_m3_km": [0.064]}),
    }


def _karelian_mills(random: np.random.Generator, centre: tuple[float, float], area_ha: float) -> dict[str, Any]:
    """The new mill is there, with no capacity yet."""
    soft, logs = ("pine", "spruce"), [("pine",)] * 4 + [("spruce",)] * 4 + [("pine", "spruce")] * 3 + [("birch",)] * 2
    pulps = [("pine",)] * 2 + [("spruce",)] * 3 + [("birch",)] + [soft] * 3 + [_SPECIES] * 3 + [soft]
    mills, prices, limits, chips = (list[Any]() for _ in range(4))
    kinds = (("Sawmill", logs, 130, 27), ("Pulp mill", pulps, 190, 28), ("Heating plant", [()] * 42, 85, 3))
    for kind, recipes, km, m3_per_ha in kinds:
        names = [f"{kind} {n}" for n in range(1, len(recipes) + 1)]
        capacity = (random.dirichlet([4] * len(names)) * m3_per_ha * area_ha).round(-3)
        if kind == "Pulp mill":
            names[-1], capacity[-1] = "New pulp mill", 0
        mills.append(pd.DataFrame({"mill": names, **scatter(random, centre, len(names), km)}))
        limits += zip(names, capacity, strict=True)
        for name, recipe in zip(names, recipes, strict=True):
            if kind == "Sawmill":
                prices += [(name, f"{own}_log", 70 if own == "birch" else 80) for own in recipe]
                chips += [(name, f"{own}_log", f"{own}_chips", 0.315 if own == "birch" else 0.3) for own in recipe]
            for form in ("pulp", "chips") if kind == "Pulp mill" else ():
                prices += [(name, f"{own}_{form}", 49 if own == "birch" else 47) for own in recipe]
            for goods in ("energy", *(f"{own}_pulp" for own in _SPECIES)) if not recipe else ():
                prices.append((name, goods, 36))
    tariffs = [(None, 0.09), ("energy", 0.1), *((f"{own}_log", 0.07) for own in _SPECIES)]
    return {
        "problem": "// Synthetic.\nmaximize mill_npv - cost_npv + end_npv",
        "mills": pd.concat(mills, ignore_index=True),
        "mill_prices": pd.DataFrame(prices, columns=["mill", "assortment", "price_per_m3"]),
        "mill_limits": pd.DataFrame(limits, columns=["mill", "max_m3"]),
        "by_products": pd.DataFrame(chips, columns=["mill", "assortment", "by_product", "share"]),
        "tariffs": pd.DataFrame(tariffs, columns=["assortment", "per_m3_km"]),
    }
