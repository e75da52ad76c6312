"""Where a cubic metre earns most at given prices: an order now, an order later by way of storage, or surplus."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.compiled import compiled
from optiwood.tactical.solver.model.forest import Layout
from optiwood.tactical.solver.model.market import Market
from optiwood.tactical.solver.model.sites import NONE

_BATCH = 64
_STORED = -2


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


class Sales(NamedTuple):
    """Lots of wood on their way from sites to orders."""

    site: Ints
    t: Ints
    assortment: Ints
    order: Ints
    leaves: Ints
    m3: Floats
    haul_cost: Floats
    """Per m³."""

    @classmethod
    def joined(cls, parts: Iterable["Sales"]) -> "Sales":
        nothing = (*np.empty((5, 0), np.int64), *np.empty((2, 0)))
        return cls(*map(np.concatenate, zip(nothing, *parts, strict=True)))

    def only(self, which: Ints | Bools | slice) -> "Sales":
        return Sales._make(values[which] for values in self)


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

    def sales(self, sites: Ints, periods: Ints, volume_m3: Floats) -> Sales:
        """Where these volumes go, but for the surplus."""
        routes = self.routes(sites, periods)
        is_sold = routes.order != NONE
        cell, assortment = np.nonzero(is_sold)
        order, leaves, haul_cost = (values[is_sold] for values in routes)
        m3 = (volume_m3[:, None] * self._market.share[sites])[is_sold]
        return Sales(sites[cell], periods[cell], assortment, order, leaves, m3, haul_cost)

    def _route(self, sites: Ints, periods: Ints, routes: Routes) -> Floats:
        values, stock = np.zeros(len(sites)), (self._onward, self._stored_value)
        in_time = np.argsort(periods.astype(np.int16), kind="stable")
        _route_wood(self._market, self._layout, self._prices, *stock, sites, periods, in_time, values, routes)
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
    in_time: Ints,
    values: Floats,
    routes: Routes,
) -> None:
    """Fill in `values`, and `routes` unless it is empty.

    The cells of a period see the same orders. They are taken in batches, so that the inner loops run over cells
    and compile to vector instructions.
    """
    storages, period_count = market.storage_is_open.shape
    assortments, (tariffs, targets) = market.share.shape[1], market.haul_cost.shape[2:]
    haul_price = prices[layout.haul_cost]
    to_customer, to_storage = np.empty((tariffs, targets - storages, _BATCH)), np.empty((tariffs, _BATCH))
    share, stock = np.empty((assortments, _BATCH)), np.empty(_BATCH, np.uint64)
    best, best_order, earned = np.empty(_BATCH), np.empty(_BATCH, np.int64), np.empty(_BATCH)
    done = 0
    while done < len(sites):
        t, count = periods[in_time[done]], 0
        while count < _BATCH and done + count < len(sites) and periods[in_time[done + count]] == t:
            site = sites[in_time[done + count]]
            storage = market.storage[site]
            for tariff in range(tariffs):
                cost = market.haul_cost[market.road_state[t], site, tariff]
                for customer in range(targets - storages):
                    to_customer[tariff, customer, count] = cost[customer]
                to_storage[tariff, count] = np.inf if storage == NONE else cost[targets - storages + storage]
            for a in range(assortments):
                share[a, count] = market.share[site, a]
            stock[count], earned[count] = max(storage, 0) * period_count + t, 0.0
            count += 1

        for a in range(assortments):
            slot, tariff = t * assortments + a, market.tariff[a]
            for i in range(count):
                best[i], best_order[i] = 0.0, NONE
            for at in range(market.open_from[slot], market.open_from[slot + 1]):
                order = market.open_orders[at]
                price, customer = prices[layout.delivered + order], market.customer[order]
                for i in range(count):
                    value = price + haul_price * to_customer[tariff, customer, i]
                    is_better = (value > best[i]) & (value < np.inf)
                    best[i], best_order[i] = value if is_better else best[i], order if is_better else best_order[i]
            for i in range(count if storages else 0):
                value = stored_value[stock[i], a] + haul_price * to_storage[tariff, i]
                is_better = (value > best[i]) & (value < np.inf)
                best[i], best_order[i] = value if is_better else best[i], _STORED if is_better else best_order[i]
            for i in range(count):
                earned[i] += share[a, i] * best[i]

            for i in range(count if len(routes.order) else 0):
                cell, order = in_time[done + i], best_order[i]
                if share[a, i] == 0 or order == NONE:
                    continue
                if order == _STORED:
                    routes.order[cell, a], routes.leaves[cell, a] = (
                        onward.order[stock[i], a],
                        onward.leaves[stock[i], a],
                    )
                    routes.haul_cost[cell, a] = to_storage[tariff, i] + onward.haul_cost[stock[i], a]
                else:
                    routes.order[cell, a] = order
                    routes.haul_cost[cell, a] = to_customer[tariff, market.customer[order], i]
        for i in range(count):
            values[in_time[done + i]] = earned[i]
        done += count
