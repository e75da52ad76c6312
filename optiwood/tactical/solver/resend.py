"""Sends the wood of a fixed timetable again and again, as its volumes vary.

Only the supplies change from one time to the next, so a plain LP over the hauls, kept warm, beats the haulage's column
generation by far. Most hauls are never worth making, and enter the LP only once their reduced gain says so.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array, csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.highs import add_columns, checked, new_maximiser
from optiwood.errors import SolverError
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.sites import NONE

_WORTHWHILE, _SLACK_M3 = 1e-6, 1e-5


class Hauls(NamedTuple):
    """An LP. Its rows are the lots, which are a site's assortment in a period, the priorities, the orders, and more."""

    entries: csr_array
    """A row for each variable."""
    gain: Floats
    """Above what the wood is worth as surplus."""
    lot: Ints
    """By variable, if it is a haul from a site to an order, and otherwise NONE."""
    row_lower: Floats
    row_upper: Floats
    lot_site: Ints
    ordered_m3: Floats
    """By priority, highest first."""
    order_count: int

    @classmethod
    def of(cls, forest: Forest, cut_m3: Floats) -> "Hauls":
        case, market, periods = forest.case, forest.market, len(forest.periods)
        orders, storages, kinds = case["orders"], case["storages"], len(forest.assortments)
        cell_site, cell_t = np.nonzero(cut_m3)
        cell, a = np.nonzero(market.share[cell_site])
        site, t = cell_site[cell], cell_t[cell]
        levels = np.unique(orders["priority"][orders["priority"] > 0])[::-1]
        sizes = [len(site), len(levels), len(orders), len(storages) * kinds * periods, len(storages) * periods]
        level_row, order_row, balance_row, capacity_row, intake_row = np.cumsum(sizes).tolist()
        of_level = np.where(orders["priority"] > 0, level_row + np.searchsorted(-levels, -orders["priority"]), NONE)
        price, build = orders["price_per_m3"].to_numpy(), _Builder()

        def balance(storage: Ints, a: Ints, t: Ints) -> Ints:
            return balance_row + (storage * kinds + a) * periods + t

        def sell(origin: Ints, a: Ints, t: Ints, row: Ints, forgone: Floats, is_lot: bool) -> None:
            start, end = market.open_from[t * kinds + a], market.open_from[t * kinds + a + 1]
            at = np.repeat(np.arange(len(t)), end - start)
            order = market.open_orders[np.arange(len(at)) + np.repeat(end - (end - start).cumsum(), end - start)]
            cost = market.haul_cost[market.road_state[t[at]], origin[at], market.tariff[a[at]], market.customer[order]]
            rows = [(row[at], 1), (order_row + order, 1), (of_level[order], 1)]
            build.add(price[order] - forgone[at] - cost, rows, at if is_lot else NONE)

        surplus_price = forest.surplus_price[a]
        sell(site, a, t, np.arange(len(site)), surplus_price, is_lot=True)
        at = np.flatnonzero(market.storage[site] != NONE)
        at = at[market.storage_is_open[market.storage[site[at]], t[at]]]
        storage = market.storage[site[at]]
        cost = market.haul_cost[
            market.road_state[t[at]], site[at], market.tariff[a[at]], len(case["customers"]) + storage
        ]
        cost = cost + storages["handling_cost_per_m3"].to_numpy()[storage] + surplus_price[at]
        rows = [(at, 1), (balance(storage, a[at], t[at]), -1), (intake_row + storage, 1)]
        build.add(-cost, rows, NONE)
        storage, kind, when = np.nonzero(np.repeat(market.storage_is_open[:, None], kinds, axis=1))
        sell(len(market.storage) + storage, kind, when, balance(storage, kind, when), np.zeros(len(when)), is_lot=False)
        storage, kind, when = np.nonzero(np.repeat(market.storage_is_open[:, None, 1:], kinds, axis=1))
        here = balance(storage, kind, when)
        rows = [(here, 1), (here + 1, -1), (capacity_row + storage * periods + when, 1)]
        build.add(np.zeros(len(when)), rows, NONE)

        opening = forest.opening
        opening_m3 = np.bincount(
            balance(opening.storage, opening.assortment, 0 * opening.t) - balance_row, opening.sure_m3, sizes[3]
        )
        row_upper: Floats = np.concatenate(
            [
                cut_m3[site, t] * market.share[site, a],
                np.full(len(levels), np.inf),
                orders["volume_m3"],
                opening_m3,
                np.repeat(opening.room_m3(case), periods),
                storages["max_throughput_m3"].fillna(np.inf),
            ]
        )
        row_lower = np.full(len(row_upper), -np.inf)
        row_lower[balance_row:capacity_row] = opening_m3
        ordered_m3 = orders.groupby("priority")["volume_m3"].sum()[levels].to_numpy()
        entries, gain, lot = build.finish(len(row_upper))
        return cls(entries, gain, lot, row_lower, row_upper, site, ordered_m3, len(orders))


class Resender:
    """Fills each priority as far as it can, from the highest down, and then makes the most of the rest."""

    def __init__(self, hauls: Hauls) -> None:
        self._hauls, self._lots, self._levels = hauls, len(hauls.lot_site), len(hauls.ordered_m3)
        self._scale = max(np.abs(hauls.gain).max(initial=0), 1e-9)
        by_level = hauls.entries[:, self._lots : self._lots + self._levels].T.toarray()
        self._gains = [*by_level, hauls.gain / self._scale]
        self._solvers = [new_maximiser(hauls.row_lower, hauls.row_upper, presolve="off") for _ in self._gains]
        self._entered, self._is_in = np.empty(0, dtype=np.int64), np.zeros(len(hauls.gain), dtype=np.bool_)
        self._enter(np.append(np.flatnonzero(hauls.lot == NONE), self._best(hauls.gain, hauls.lot != NONE)))

    def send(self, factor: Floats) -> tuple[Floats, float]:
        """With each site's volume times its factor: what each order gets, and the gain above the surplus value."""
        hauls, rows = self._hauls, np.arange(self._lots + self._levels, dtype=np.int32)
        if not len(self._entered):
            return np.zeros(hauls.order_count), 0.0
        lower, upper = hauls.row_lower[rows], hauls.row_upper[rows]
        upper[: self._lots] *= factor[hauls.lot_site]
        for stage, highs in enumerate(self._solvers):
            checked(highs.changeRowsBounds(len(rows), rows, lower, upper))  # type: ignore[attr-defined]
            if stage < self._levels:
                enough_m3 = hauls.ordered_m3[stage]
                lower[self._lots + stage] = min(self._maximise(stage, enough_m3 - _SLACK_M3), enough_m3) - _SLACK_M3
        gain = self._maximise(self._levels, np.inf) * self._scale
        return np.array(highs.getSolution().row_value[len(rows) : len(rows) + hauls.order_count]), gain

    def _maximise(self, stage: int, enough: float) -> float:
        highs = self._solvers[stage]
        while True:
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                highs.clearSolver()
                highs.run()
            if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
                raise SolverError(f"HiGHS could not send the wood again: {highs.modelStatusToString(status)}")
            if (value := highs.getObjectiveValue()) >= enough:
                return value
            reduced = self._gains[stage] - self._hauls.entries @ np.array(highs.getSolution().row_dual)
            if not len(new := self._best(reduced, ~self._is_in & (reduced > _WORTHWHILE))):
                return value
            self._enter(new)

    def _best(self, worth: Floats, among: Bools) -> Ints:
        """One haul of each lot."""
        ranked = np.flatnonzero(among)[np.argsort(-worth[among], kind="stable")]
        return ranked[np.unique(self._hauls.lot[ranked], return_index=True)[1]]

    def _enter(self, new: Ints) -> None:
        """Into every stage, since a later one needs the hauls by which an earlier one reached its volume."""
        self._entered, self._is_in[new] = np.append(self._entered, new), True
        for highs, gain in zip(self._solvers, self._gains, strict=True):
            add_columns(highs, gain[new], np.zeros(len(new)), np.full(len(new), np.inf), self._hauls.entries[new])


class _Builder:
    def __init__(self) -> None:
        self._gains: list[Floats] = []
        self._lots: list[Ints] = []
        self._entries: list[tuple[Any, Any, Any]] = []

    def add(self, gain: Floats, rows: list[tuple[Ints, int]], lot: Ints | int) -> None:
        """Variables, but for the hauls that cannot be made. A row of NONE is no row."""
        kept, first = np.flatnonzero(np.isfinite(gain)), sum(map(len, self._gains))
        self._gains.append(gain[kept])
        self._lots.append(np.broadcast_to(lot, len(gain))[kept])
        for row, amount in rows:
            own = np.flatnonzero(row[kept] != NONE)
            self._entries.append((first + own, row[kept][own], np.full(len(own), float(amount))))

    def finish(self, row_count: int) -> tuple[csr_array, Floats, Ints]:
        (variable, row, amount), gain = (
            map(np.concatenate, zip(*self._entries, strict=True)),
            np.concatenate(self._gains),
        )
        places = (variable.astype(np.int32), row.astype(np.int32))
        return coo_array((amount, places), (len(gain), row_count)).tocsr(), gain, np.concatenate(self._lots)
