"""The strategic problem as one LP, with a variable for every schedule and haul. It shares no code with the planner.

A row is (terms, lower, upper, units or None). A term is a column of the schedules, an extra variable, mill_npv, or
(mill, assortment or None, period or None) for an intake. The first row is the objective.
"""

import itertools
import re

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array


def _km(tables, origins, mills):
    if tables.get("distances") is not None:
        known = tables["distances"].pivot(index="origin", columns="mill", values="km")
        km = known.reindex(index=origins.iloc[:, 0], columns=mills["mill"]).to_numpy(float, copy=True)
        km[np.isnan(km) & (origins.iloc[:, [0]].to_numpy() == mills["mill"].to_numpy())] = 0
        return km
    (lon, lat), (to_lon, to_lat) = (
        np.radians(origins[["lon", "lat"]].to_numpy().T)[:, :, None],
        np.radians(mills[["lon", "lat"]].to_numpy().T),
    )
    half = np.sin((lat - to_lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    return 1.5 * 6371.0088 * 2 * np.arcsin(np.sqrt(half))


def _hauls(tables):
    """Every haul that is possible. `unit` is -1 for a by-product."""
    names = [name for name in tables["schedules"] if re.fullmatch(r".+_\d+", name)]
    prices = tables.get("mill_prices", pd.DataFrame(columns=["mill", "assortment", "price_per_m3"]))
    prices = prices.reindex(columns=["mill", "assortment", "period", "price_per_m3"]).fillna({"period": 0})
    price = {(row.mill, row.assortment, row.period): row.price_per_m3 for row in prices.itertuples()}
    wood = [name for name in names if name.rsplit("_", 1)[0] in set(prices["assortment"])]
    periods = sorted({int(name.rsplit("_", 1)[1]) for name in wood})
    parts = [pd.DataFrame({name: [] for name in ["unit", "sender", "mill", "goods", "period", "npv"]})]
    if not wood:
        return parts[0], wood, periods
    mills, tariff, rate = (
        tables["mills"],
        tables["tariffs"].iloc[0],
        tables.get("settings", {}).get("interest_rate", 0.03),
    )
    from_units, from_mills = _km(tables, tables["units"], mills), _km(tables, mills, mills)
    products = tables.get("by_products", pd.DataFrame(columns=["mill", "by_product"]))
    for (at, mill), goods, period in itertools.product(
        enumerate(mills["mill"]), prices["assortment"].unique(), periods
    ):
        if (paid := price.get((mill, goods, period), price.get((mill, goods, 0)))) is None:
            continue
        sends = mills["mill"].isin(products.loc[products["by_product"] == goods, "mill"]).to_numpy()
        origins = [{"unit": -1, "sender": mills["mill"][sends].tolist(), "km": from_mills[sends, at]}]
        origins += [{"unit": range(len(from_units)), "km": from_units[:, at]}] * (f"{goods}_{period}" in wood)
        for own in map(pd.DataFrame, origins):
            own = own[own["km"] <= tariff.get("max_km", np.inf)]
            npv = (paid - tariff.get("per_m3", 0) - tariff["per_m3_km"] * own["km"]) / (1 + rate) ** (10 * period - 5)
            parts.append(own.assign(mill=mill, goods=goods, period=period, npv=npv))
    return pd.concat(parts, ignore_index=True).astype({"unit": int}), wood, periods


def full_lp(tables, rows, extras=()):
    """The gains, and the constraints."""
    units, schedules = tables["units"], tables["schedules"]
    unit, (hauls, wood, periods) = pd.Index(units["unit"]).get_indexer(schedules["unit"]), _hauls(tables)
    count, source = len(schedules), hauls["unit"].to_numpy(int)
    gate = hauls.groupby(["mill", "goods", "period"]).indices
    entries, lower, upper = [], [], []

    def add(row, column, value):
        entries.append(np.broadcast_arrays(len(lower) + np.asarray(row), np.asarray(column, int), value))

    def close(low, high):
        low, high = np.broadcast_arrays(np.atleast_1d(low), high)
        lower.extend(low.tolist()), upper.extend(high.tolist())

    def intake(mill, goods, period):
        fits = [at for (m, g, t), at in gate.items() if m == mill and goods in (None, g) and period in (None, t)]
        return np.concatenate([np.empty(0, int), *fits])

    for terms, low, high, members in rows:
        is_in = np.append(np.ones(len(units), bool) if members is None else members, members is None)
        for term, factor in terms.items():
            if term == "mill_npv":
                add(0, count + np.arange(len(hauls)), factor * hauls["npv"].to_numpy(float) * is_in[source])
            elif isinstance(term, tuple):
                add(0, count + (at := intake(*term)), factor * is_in[source[at]])
            elif term in extras:
                add(0, [count + len(hauls) + list(extras).index(term)], factor)
            else:
                add(0, np.arange(count), factor * schedules[term].to_numpy() * is_in[unit])
        close(low, high)
    add(unit, np.arange(count), 1.0)
    close(units["area_ha"].to_numpy(), units["area_ha"].to_numpy())
    for name in wood:
        goods, period = name.rsplit("_", 1)
        at = np.flatnonzero((hauls["goods"] == goods) & (hauls["period"] == int(period)) & (source >= 0))
        add(unit, np.arange(count), schedules[name].to_numpy())
        add(source[at], count + at, -1.0)
        close(np.zeros(len(units)), 0)
    limits = tables.get("mill_limits", pd.DataFrame()).reindex(
        columns=["mill", "assortments", "period", "min_m3", "max_m3"]
    )
    for limit in limits.fillna({"min_m3": 0, "max_m3": np.inf}).itertuples():
        for period in periods if pd.isna(limit.period) else [limit.period]:
            for goods in [None] if pd.isna(limit.assortments) else limit.assortments.split():
                add(0, count + intake(limit.mill, goods, period), 1.0)
            close(limit.min_m3, limit.max_m3)
    for (mill, product), made in (
        tables["by_products"].groupby(["mill", "by_product"]) if "by_products" in tables else ()
    ):
        for period in periods:
            sent = (hauls["sender"] == mill) & (hauls["goods"] == product) & (hauls["period"] == period)
            add(0, count + np.flatnonzero(sent), 1.0)
            for recipe in made.itertuples():
                add(0, count + intake(mill, recipe.assortment, period), -recipe.share)
            close(-np.inf, 0)
    row, column, value = (np.concatenate(part) for part in zip(*entries, strict=True))
    matrix = coo_array((value, (row, column)), shape=(len(lower), count + len(hauls) + len(extras))).tocsr()
    matrix.eliminate_zeros()
    return matrix[[0]].toarray()[0], LinearConstraint(matrix[1:], lower[1:], upper[1:])


def optimum(tables, rows, extras=(), sign=1):
    """The best objective, or the word infeasible or unbounded."""
    gain, constraints = full_lp(tables, rows, extras)
    if milp(0 * gain, constraints=constraints, bounds=Bounds(0), options={"presolve": False}).status:
        return "infeasible"
    result = milp(-sign * gain, constraints=constraints, bounds=Bounds(0))
    return "unbounded" if result.status else -sign * result.fun
