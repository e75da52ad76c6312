"""The crews as the engine sees them, with the constraint branches that make a mix of schedules a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import vstack

from optiwood.arrays import Bools, Floats, Ints
from optiwood.crews.solver.field import ABOVE, FINISHED, OCCUPIED, STATES
from optiwood.crews.solver.logs import Logs
from optiwood.crews.solver.master import Master
from optiwood.crews.solver.schedules import IDLE, Orders, Pricer
from optiwood.engine.dive import Decision, Step
from optiwood.engine.problem import Column, Mix, Offers

_CRUMB = 1e-6


class Use(NamedTuple):
    """What a mix adds up to."""

    places: Floats
    """By crew, period and unit."""
    days: Floats
    """By crew, period, unit and kit."""
    states: Floats


class _Doubts(NamedTuple):
    """What keeps a mix from being a plan, in the real periods."""

    places: Ints
    """Period and crew, the earliest first."""
    kits: Ints
    """Period, crew and unit, likewise."""
    units: Ints


class Crews:
    """The blocks are the crews, then the units' last states, and then the logs."""

    def __init__(self, master: Master) -> None:
        self.field, self.pricer, self.logs = master.field, Pricer(master.field, master.totals), Logs(master)
        self._first_logs, self._no_prices = len(self.field.start) + len(self.field.ruled), np.zeros(master.totals.count)
        self.block_count = self._first_logs + self.logs.block_count

    def price(self, prices: Floats, orders: Orders) -> Offers | None:
        if (crews := self.pricer.price(prices, orders)) is None:
            return None
        logs, first = self.logs.price(prices, self.pricer.can_cut(orders)), self._first_logs
        totals = vstack([crews.totals, logs.totals], format="csr")
        return Offers(totals, lambda at: crews.detail(at) if at < first else logs.detail(at - first), crews.runners_up)

    def idle(self) -> list[Column]:
        field, nothing = self.field, np.zeros(self.field.is_open.shape, np.int64)
        columns = [
            self.pricer.column(crew, np.full(len(nothing) + 1, unit), np.full(len(nothing), IDLE), nothing)
            for crew, unit in enumerate(field.start.tolist())
        ]
        states = (OCCUPIED if unit in field.start else ABOVE for unit in field.ruled)
        columns += [self.pricer.state_column(at, state) for at, state in enumerate(states)]
        kept = self.logs.price(self._no_prices, np.zeros(field.shape, np.bool_), sells=False)
        return columns + [replace(kept.column(at), block=len(columns) + at) for at in range(self.logs.block_count)]

    def admits(self, orders: Orders, columns: Sequence[Column]) -> Bools:
        crews, block = len(self.field.start), np.array([column.block for column in columns], np.int64)
        passes = np.ones(len(columns), np.bool_)
        if len(own := np.flatnonzero(block < crews)):
            route, unit, kit = np.array([columns[at].detail[:3] for at in own.tolist()]).transpose(1, 0, 2)
            crew, t = block[own, None], np.arange(route.shape[1])
            passes[own] = (orders.places[crew, t, route] & (orders.kits[crew, t, unit, kit] | (unit == IDLE))).all(
                axis=1
            )
        own = np.flatnonzero((block >= crews) & (block < self._first_logs))
        state = np.array([columns[at].detail for at in own.tolist()], np.int64)
        passes[own] = orders.states[self.field.ruled[block[own] - crews], state]
        return passes

    def use(self, mix: Mix) -> Use:
        use, t = Use(*(np.zeros(own.shape) for own in self.pricer.free)), np.arange(self.field.shape[0])
        for column, weight in zip(mix.columns, mix.weights, strict=True):
            if column.block >= self._first_logs:
                continue
            if (number := column.block - len(self.field.start)) >= 0:
                use.states[self.field.ruled[number], column.detail] += weight
            else:
                route, unit, kit, days = column.detail
                use.places[column.block, t, route] += weight
                use.days[column.block, t, unit, kit] += weight * days * (unit != IDLE)
        return use

    def branch(self, orders: Orders, mix: Mix) -> Sequence[Orders]:
        """On a crew and a unit, then on how a unit ends, and then on a crew and a strategy."""
        doubts = self._doubts(use := self.use(mix))
        if len(doubts.places):
            period, crew = doubts.places.T
            t, crew = doubts.places[((1 - use.places[crew, period].max(axis=1)) * 0.7**period).argmax()]
            return _split(orders, "places", (crew, t), use.places[crew, t])
        if len(doubts.units):
            return list(self._endings(doubts.units[0], use, orders))
        if len(doubts.kits):
            t, crew, unit = doubts.kits[
                np.sort(use.days[doubts.kits[:, 1], doubts.kits[:, 0], doubts.kits[:, 2]])[:, -2].argmax()
            ]
            return _split(orders, "kits", (crew, t, unit), use.days[crew, t, unit])
        return []

    def decide(self, step: Step[Orders], rng: np.random.Generator) -> Sequence[Decision[Orders]]:
        """Integer allocation: all crews are placed for one period at a time, and then given their strategies."""
        doubts = self._doubts(use := self.use(step.mix))
        first = doubts.places[0, 0] if len(doubts.places) else self.field.periods
        if left := [
            unit for unit in doubts.units if use.places[:, max(first - 1, 0) : self.field.periods, unit].max() < _CRUMB
        ]:
            return [partial(self._endings, unit, use) for unit in left]
        if len(doubts.places):
            return [partial(self._allocations, first, use.places * rng.uniform(0.9, 1.1, use.places.shape))]

        if len(doubts.kits) > len(self.field.start):
            return [partial(self._main_kits, t, use) for t in np.unique(doubts.kits[:, 0]).tolist()]

        def strategies(cell: tuple[int, ...], orders: Orders) -> Iterator[Orders]:
            for kit in np.argsort(-use.days[cell])[:2]:
                yield _only(orders, "kits", cell, kit)

        return [partial(strategies, (crew, t, unit)) for t, crew, unit in doubts.kits.tolist()]

    def near(self, record: Mix, node: Step[Orders], share: float, rng: np.random.Generator) -> Orders:
        """Some crews are let go for a stretch of periods."""
        use, orders, (crews, periods) = (
            self.use(record),
            self.pricer.free.copy(),
            (len(self.field.start), self.field.periods),
        )
        length = int(np.clip(round(periods * share ** rng.random()), min(2, periods), periods))
        first, count = rng.integers(periods - length + 1), max(round(share * crews * periods / length), 1)
        is_held = np.arange(self.field.shape[0]) < np.full((crews, 1), periods)
        is_held[rng.permutation(crews)[:count], first : first + length] = False
        orders.places[is_held] = use.places[is_held] > 0.5
        is_worked = is_held[:, :, None] & (use.days.max(axis=3) > _CRUMB)
        orders.kits[is_worked] = use.days[is_worked] > _CRUMB
        return orders

    def _doubts(self, use: Use) -> _Doubts:
        field, real = self.field, slice(self.field.periods)
        left_ha = field.area_ha - (use.days[:, real].sum(axis=(1, 3)) * field.ha_per_day).sum(axis=0)
        is_small = (left_ha > _CRUMB * field.area_ha) & (left_ha < field.remnant_ha - _CRUMB * field.area_ha)
        is_open = use.states.max(axis=1) < 1 - 1e-9
        return _Doubts(
            np.argwhere(use.places[:, real].max(axis=2).T < 1 - _CRUMB),
            np.argwhere((use.days[:, real] > _CRUMB).sum(axis=3).transpose(1, 0, 2) > 1),
            np.flatnonzero(is_small & is_open & (use.places[:, field.periods - 1].sum(axis=0) < 1 - _CRUMB)),
        )

    def _endings(self, unit: int, use: Use, orders: Orders) -> Iterator[Orders]:
        for state in sorted(STATES, key=lambda state: (-use.states[unit, state], state != FINISHED)):
            if orders.states[unit, state]:
                yield _only(orders, "states", (unit,), state)

    def _main_kits(self, t: int, use: Use, orders: Orders) -> Iterator[Orders]:
        """Each crew keeps to the kit that it uses most."""
        crew, unit = np.nonzero(use.days[:, t].max(axis=2) > _CRUMB)
        yield _only(orders, "kits", (crew, t, unit), use.days[crew, t, unit].argmax(axis=1))

    def _allocations(self, t: int, shares: Floats, orders: Orders) -> Iterator[Orders]:
        """Each crew goes where most of it is, if there is room. Failing that, the surest goes elsewhere or all stay."""
        field, settled = self.field, orders.copy()
        settled.places[:, :t] = shares[:, :t] > 0.5
        before = shares[:, t - 1].argmax(axis=1) if t else field.start
        room, placed = field.max_crews - np.bincount(before, minlength=len(field.max_crews)), np.full(len(before), -1)
        for at in np.argsort(-shares[:, t], axis=None)[: np.count_nonzero(shares[:, t])].tolist():
            crew, unit = divmod(at, shares.shape[2])
            if placed[crew] < 0 and (unit == before[crew] or room[unit] > 0):
                placed[crew], room[unit] = unit, room[unit] - (unit != before[crew])
        each, crew = np.arange(len(before)), int(shares[:, t].max(axis=1).argmin())
        yield _only(settled, "places", (each, t), np.where(placed < 0, before, placed))
        yield from _split(settled, "places", (crew, t), shares[crew, t])[::-1]


def _only(orders: Orders, name: str, cell: tuple[object, ...], choice: object) -> Orders:
    allowed = getattr(orders, name).copy()
    allowed[cell] &= np.arange(allowed.shape[-1]) == np.expand_dims(np.asarray(choice), -1)
    return orders._replace(**{name: allowed})


def _split(orders: Orders, name: str, cell: tuple[object, ...], amounts: Floats) -> list[Orders]:
    """Without the largest, and with it alone."""
    allowed = getattr(orders, name).copy()
    allowed[*cell, amounts.argmax()] = False
    return [orders._replace(**{name: allowed}), _only(orders, name, cell, amounts.argmax())]
