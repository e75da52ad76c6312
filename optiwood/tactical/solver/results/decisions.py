"""The three tables that are the plan: harvest, flows and machine work. Rows are by number until the last step."""

from collections import defaultdict

import numpy as np
import pandas as pd

from optiwood.arrays import Floats, Ints
from optiwood.engine.problem import Mix
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.pricing.routes import Router, Sales
from optiwood.tactical.solver.search.schedule import Schedule

DECIMALS = 6


def cut_volumes(forest: Forest, mix: Mix) -> Floats:
    """By site and period."""
    return Schedule.of(forest.sites, mix).volume_m3.round(DECIMALS)


def harvest_table(forest: Forest, cut_m3: Floats) -> pd.DataFrame:
    site, t = np.nonzero(cut_m3)
    ids = forest.case["sites"]["site"].to_numpy()
    return pd.DataFrame({"site": ids[site], "period": t + 1, "volume_m3": cut_m3[site, t]})


def flows_table(forest: Forest, master: MasterModel, mix: Mix, cut_m3: Floats) -> pd.DataFrame:
    routes = _routes(forest, mix)
    routes = routes[cut_m3[routes["site"], routes["t"]] > 0]
    direct, stored = routes[routes["leaves"] == NONE], routes[routes["leaves"] != NONE]
    stored = stored.assign(storage=forest.market.storage[stored["site"]])
    legs = [direct.assign(storage=NONE), stored.assign(order=NONE), stored.assign(site=NONE, t=stored["leaves"])]
    sold_m3 = mix.variables[[*map(master.program.variable_index, master.model.rules.opening_m3.values())]]
    legs.append(pd.DataFrame(forest.opening._asdict()).assign(site=NONE, m3=sold_m3))
    flows = pd.concat(legs).groupby(["t", "assortment", "site", "storage", "order"])["m3"].sum().round(DECIMALS)
    return costed_flows(forest, *(values.to_numpy() for _, values in flows[flows > 0].reset_index().items()))


def costed_flows(
    forest: Forest, t: Ints, assortment: Ints, site: Ints, storage: Ints, order: Ints, m3: Floats
) -> pd.DataFrame:
    case, market = forest.case, forest.market
    origin = np.where(site == NONE, len(case["sites"]) + storage, site)
    target = np.where(order == NONE, len(case["customers"]) + storage, np.append(market.customer, NONE)[order])
    state = market.road_state[t]
    return pd.DataFrame(
        {
            "period": t + 1,
            "assortment": forest.assortments[assortment],
            "site": case["sites"]["site"].array.take(site, allow_fill=True),
            "storage": case["storages"]["storage"].array.take(storage, allow_fill=True),
            "order": case["orders"]["order"].array.take(order, allow_fill=True),
            "volume_m3": m3,
            "haul_km": forest.haul_km[state, origin, target].round(3),
            "haul_cost": (m3 * market.haul_cost[state, origin, market.tariff[assortment], target]).round(DECIMALS),
            "length_m": np.append(case["orders"]["length_m"], np.nan)[order],
        }
    )


def work_table(forest: Forest, master: MasterModel, mix: Mix) -> pd.DataFrame:
    rows = []
    for (number, method, period), work in master.model.rules.work_m3.items():
        pool = forest.pools[number]
        m3 = round(float(mix.variables[master.program.variable_index(work)]) / len(pool.machines), DECIMALS)
        rate = next(rate for rate in pool.rates if rate.method == method)
        if m3 > 0:
            row = (forest.methods[method], period, m3, m3 / rate.productivity_m3_h, m3 * rate.cost_per_m3)
            rows += [(machine, *row) for machine in pool.machines]
    table = pd.DataFrame(rows, columns=["machine", "method", "period", "volume_m3", "hours", "cost"])
    return table.round(DECIMALS).sort_values(["machine", "period", "method"], ignore_index=True)


def _routes(forest: Forest, mix: Mix) -> pd.DataFrame:
    """Where each column sends its wood. Columns that were priced together are routed together."""
    by_prices, parts = defaultdict(list), []
    for column, weight in zip(mix.columns, mix.weights, strict=True):
        if (sales := column.detail.sales) is not None:
            parts.append(sales._replace(m3=weight * sales.m3))
        else:
            by_prices[id(column.detail.prices)].append((column.detail, weight))
    for group in by_prices.values():
        site, t = np.divmod(np.concatenate([harvest.cells for harvest, _ in group]), len(forest.periods))
        m3 = np.concatenate([weight * harvest.volume_m3 for harvest, weight in group])
        parts.append(Router(forest.market, forest.layout, group[0][0].prices).sales(site, t, m3))
    return pd.DataFrame(Sales.joined(parts)._asdict())
