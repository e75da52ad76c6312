"""Where a cubic metre earns most at given prices: an order now, an order later by way of storage, or surplus."""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.tactical.solver.model.forest import Layout
from optiwood.tactical.solver.model.market import Market
from optiwood.tactical.solver.model.sites import NONE
from optiwood.tactical.solver.pricing.compiled import compiled


class Routes(NamedTuple):
    """By origin-and-period and by assortment."""

    order: Ints
    """NONE for surplus."""
    leaves: Ints
    """The period in which it leaves the storage, or NONE if it goes direct."""
    haul_cost: Floats

    @classmethod
    def empty(cls, count: int, assortments: int) -> "Routes":
        shape = (count, assortments)
        return cls(np.full(shape, NONE), np.full(shape, NONE), np.zeros(shape))


class Router:
    """Routes wood at one set of prices."""

    def __init__(self, market: Market, layout: Layout, prices: Floats) -> None:
        self._market, self._layout, self._prices = market, layout, prices
        stocks, assortments = market.storage_is_open.size, market.share.shape[1]
        self._onward, self._stored_value = Routes.empty(stocks, assortments), np.full((stocks, assortments), -np.inf)
        _route_stock(market, layout, prices, self._onward, self._stored_value)

    def values(self, sites: Ints, periods: Ints) -> Floats:
        """What an average m³ of each site earns in each period."""
        return self._route(sites, periods, Routes.empty(0, 0))

    def routes(self, sites: Ints, periods: Ints) -> Routes:
        routes = Routes.empty(len(sites), self._market.share.shape[1])
        self._route(sites, periods, routes)
        return routes

    def _route(self, sites: Ints, periods: Ints, routes: Routes) -> Floats:
        values, stock = np.zeros(len(sites)), (self._onward, self._stored_value)
        _route_wood(self._market, self._layout, self._prices, *stock, sites, periods, values, routes)
        return values


@compiled
def _route_stock(market: Market, layout: Layout, prices: Floats, onward: Routes, stored_value: Floats) -> None:
    """A backward pass: the best sale, now or later, of a m³ that enters each storage in each period."""
    storages, periods = market.storage_is_open.shape
    sites, assortments = market.share.shape
    for storage in range(storages):
        for a in range(assortments):
            best, best_order, leaves, best_cost = -np.inf, NONE, NONE, 0.0
            for t in range(periods - 1, -1, -1):
                if not market.storage_is_open[storage, t]:
                    continue
                stock, slot = storage * periods + t, t * assortments + a
                for at in range(market.open_from[slot], market.open_from[slot + 1]):
                    order = market.open_orders[at]
                    cost = market.haul_cost[
                        market.road_state[t], sites + storage, market.tariff[a], market.customer[order]
                    ]
                    value = prices[layout.delivered + order] + prices[layout.retrieved + stock]
                    value += prices[layout.haul_cost] * cost
                    if cost < np.inf and value >= best:
                        best, best_order, leaves, best_cost = value, order, t, cost
                stored_value[stock, a] = best + prices[layout.stored + stock]
                onward.order[stock, a], onward.leaves[stock, a] = best_order, leaves
                onward.haul_cost[stock, a] = best_cost


@compiled
def _route_wood(
    market: Market,
    layout: Layout,
    prices: Floats,
    onward: Routes,
    stored_value: Floats,
    sites: Ints,
    periods: Ints,
    values: Floats,
    routes: Routes,
) -> None:
    """Fill in `values`, and `routes` unless it is empty."""
    storages, period_count = market.storage_is_open.shape
    assortments, customers = market.share.shape[1], market.haul_cost.shape[3] - storages
    haul_price = prices[layout.haul_cost]
    for cell in range(len(sites)):
        site, t = sites[cell], periods[cell]
        state, storage = market.road_state[t], market.storage[site]
        for a in range(assortments):
            if market.share[site, a] == 0:
                continue
            best, best_order, leaves, best_cost = 0.0, NONE, NONE, 0.0
            slot, tariff = t * assortments + a, market.tariff[a]
            for at in range(market.open_from[slot], market.open_from[slot + 1]):
                order = market.open_orders[at]
                cost = market.haul_cost[state, site, tariff, market.customer[order]]
                value = prices[layout.delivered + order] + haul_price * cost
                if value > best and cost < np.inf:
                    best, best_order, best_cost = value, order, cost
            if storage != NONE:
                stock, cost = storage * period_count + t, market.haul_cost[state, site, tariff, customers + storage]
                value = stored_value[stock, a] + haul_price * cost
                if value > best and cost < np.inf:
                    best, best_order, leaves = value, onward.order[stock, a], onward.leaves[stock, a]
                    best_cost = cost + onward.haul_cost[stock, a]
            values[cell] += market.share[site, a] * best
            if len(routes.order):
                routes.order[cell, a], routes.leaves[cell, a], routes.haul_cost[cell, a] = best_order, leaves, best_cost
