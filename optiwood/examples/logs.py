"""Synthetic stems for bucking, and synthetic stands for procurement."""

from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.bucking.case.case import synthetic_products
from optiwood.examples.decades import scatter

_CENTRE = (28.0, 63.0)


def height_m(dbh_cm: Floats, top_m: Floats) -> Floats:
    return (1.3 + top_m * (dbh_cm / (dbh_cm + 5)) ** 2).round(1)


def tree_list(count: int, seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    site = random.integers(4, size=count)
    dbh_cm = (8 + random.weibull(2.4, count) * (13 + 3 * site)).round(1)
    stems = {
        "stem": np.arange(1, count + 1),
        "species": random.choice(["pine", "spruce", "birch"], count, p=[0.45, 0.4, 0.15]),
        "dbh_cm": dbh_cm,
        "height_m": height_m(dbh_cm, random.normal(27 + site, 1.5)),
        "site": [f"S{number + 1}" for number in site],
        "trees": random.integers(20, 60, count),
    }
    return {"settings": {"kerf_cm": 0.8}, "stems": pd.DataFrame(stems), "products": synthetic_products()}


def stands(count: int, log_types: int, mills: int, seed: int) -> dict[str, Any]:
    """The mills want about two thirds of what stands there. Each extra log type adds 7% to the cost of harvesting."""
    random = np.random.default_rng(seed)
    ids = pd.DataFrame({"stand": [f"S{number + 1}" for number in range(count)]})
    plots = ids.assign(**scatter(random, _CENTRE, count, 60), trees=random.integers(1500, 4000, count), cost_per_tree=2)
    classes = ids.merge(pd.DataFrame({"tree_class": ["small", "medium", "large", "very large"]}), how="cross")
    dbh_cm = (random.uniform(11, 17, (count, 1)) * [1, 1.35, 1.7, 2.1]).round().ravel()
    classes = classes.assign(
        share=random.multinomial(100, random.dirichlet([3] * 4, count)).ravel() / 100,
        species="spruce",
        dbh_cm=dbh_cm,
        height_m=height_m(dbh_cm, random.uniform(24, 30, count).repeat(4)),
    )
    length_m = np.linspace(2.5, 5.5, log_types).round(1)
    types = pd.DataFrame({"log_type": [f"L{round(10 * own)}" for own in length_m], "length_m": length_m})
    costs = ids.assign(base=random.uniform(13, 18, count)).merge(
        pd.Series(range(1, log_types + 1), name="log_types"), how="cross"
    )
    places = pd.DataFrame(
        {"mill": [f"M{number + 1}" for number in range(mills)], **scatter(random, _CENTRE, mills, 70)}
    )
    demands = places[["mill"]].merge(types[["log_type"]], how="cross")
    standing_m3 = (
        plots["trees"].to_numpy().repeat(4) * classes["share"] * dbh_cm**2 * classes["height_m"]
    ).sum() * 3.6e-5
    return {
        "settings": {"currency": "EUR"},
        "stands": plots,
        "tree_classes": classes,
        "log_types": types.assign(min_top_cm=np.linspace(7, 17, log_types).round()),
        "sorting_costs": costs.assign(cost_per_m3=(costs.pop("base") * 1.07 ** (costs["log_types"] - 1)).round(2)),
        "mills": places,
        "demands": demands.assign(
            volume_m3=(random.dirichlet([5] * len(demands)) * 0.65 * standing_m3).round(), outsourcing_per_m3=70
        ),
        "tariffs": pd.DataFrame({"per_m3": [2], "per_m3_km": 0.08}),
    }
