"""Procurement as one MIP over every pattern. It shares no code with the planner, and needs reach and volumes."""

import math

import numpy as np
from ortools.linear_solver import pywraplp


def given_outright(tables):
    """The same kind of case, with a straight cone for a taper and one volume for each log type."""
    types = tables["log_types"]
    pairs = tables["tree_classes"].merge(types, how="cross", suffixes=("", "_wanted"))
    reach_m = (pairs["height_m"] * (1 - 0.8 * pairs["min_top_cm"] / pairs["dbh_cm"]) * 0.85).clip(0).round(2)
    volume_m3 = (np.pi * ((types["min_top_cm"] + 7) / 200) ** 2 * types["length_m"]).round(3)
    reach = pairs[["stand", "tree_class", "log_type"]].assign(height_m=reach_m)
    return tables | {"reach": reach, "log_types": types.assign(volume_m3=volume_m3)}


def _patterns(types, reach, shares, most):
    """Each distinct set of types and yields."""
    found, top_m = set(), reach.to_numpy().max()
    waiting = [(0.0, frozenset(), (0.0,) * len(types))]
    while waiting:
        height_m, used, made = waiting.pop()
        for at, kind in enumerate(types.itertuples()):
            if (end_m := round(height_m + kind.length_m, 6)) <= top_m and len(used | {at}) <= most:
                m3 = kind.volume_m3 * shares[reach[kind.log_type].to_numpy() >= end_m].sum()
                state = (end_m, used | {at}, (*made[:at], round(made[at] + m3, 9), *made[at + 1 :]))
                waiting += [state] * (state not in found)
                found.add(state)
    return {(used, made) for _, used, made in found}


def least_cost(tables, gap=0.0, seconds=1e4):
    """The cost, its bound, and the solver's own seconds."""
    solver, types, tariff = pywraplp.Solver.CreateSolver("SCIP"), tables["log_types"], tables["tariffs"].iloc[0]
    mills, demands = tables["mills"].set_index("mill"), list(tables["demands"].itertuples())
    got, costs = [[] for _ in demands], []
    for stand in tables["stands"].itertuples():
        own = {
            name: tables[name][tables[name]["stand"] == stand.stand]
            for name in ("tree_classes", "reach", "sorting_costs")
        }
        shares = own["tree_classes"].set_index("tree_class")["share"]
        reach = own["reach"].pivot(index="tree_class", columns="log_type", values="height_m").loc[shares.index]
        sorting = dict(own["sorting_costs"][["log_types", "cost_per_m3"]].itertuples(index=False))
        sorts, level = [solver.BoolVar("") for _ in types.index], {n: solver.BoolVar("") for n in sorting}
        solver.Add(sum(level.values()) <= 1)
        solver.Add(sum(sorts) <= sum(n * level[n] for n in level))
        patterns = [
            (*own, solver.NumVar(0, stand.trees, ""))
            for own in _patterns(types, reach, shares.to_numpy(), max(sorting))
        ]
        solver.Add(solver.Sum(trees for *_, trees in patterns) <= stand.trees)
        most_m3 = stand.trees * max((sum(made) for _, made, _ in patterns), default=0)
        at_level = {n: solver.NumVar(0, most_m3, "") for n in level}
        solver.Add(sum(at_level.values()) == solver.Sum(sum(made) * trees for _, made, trees in patterns))
        for n, m3 in at_level.items():
            solver.Add(m3 <= most_m3 * level[n])
            costs.append(sorting[n] * m3)
        costs += [stand.cost_per_tree * trees for *_, trees in patterns]
        for at, name in enumerate(types["log_type"]):
            solver.Add(solver.Sum(trees for used, _, trees in patterns if at in used) <= stand.trees * sorts[at])
            sent = []
            for number, demand in enumerate(demands):
                km = _km(stand, mills.loc[demand.mill])
                if demand.log_type == name and not km > tariff.get("max_km", math.inf):
                    sent.append(m3 := solver.NumVar(0, demand.volume_m3, ""))
                    solver.Add(m3 <= demand.volume_m3 * sorts[at])
                    got[number].append(m3)
                    costs.append((tariff["per_m3"] + tariff["per_m3_km"] * km) * m3)
            solver.Add(solver.Sum(sent) <= solver.Sum(made[at] * trees for _, made, trees in patterns))
    for demand, own in zip(demands, got, strict=True):
        solver.Add(solver.Sum(own) + (bought := solver.NumVar(0, math.inf, "")) == demand.volume_m3)
        costs.append(demand.outsourcing_per_m3 * bought)
    solver.Minimize(solver.Sum(costs))
    solver.SetTimeLimit(int(1000 * seconds))
    (parameters := pywraplp.MPSolverParameters()).SetDoubleParam(parameters.RELATIVE_MIP_GAP, gap)
    began = solver.wall_time()
    solver.Solve(parameters)
    return solver.Objective().Value(), solver.Objective().BestBound(), (solver.wall_time() - began) / 1000


def _km(one, other):
    lon, lat, to_lon, to_lat = map(math.radians, (one.lon, one.lat, other.lon, other.lat))
    return (
        1.5
        * 6371.0088
        * math.acos(math.sin(lat) * math.sin(to_lat) + math.cos(lat) * math.cos(to_lat) * math.cos(lon - to_lon))
    )
