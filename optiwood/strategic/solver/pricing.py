"""Each unit's best schedule and mills at given prices, and the columns that groups of units make of them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.compiled import compiled
from optiwood.engine.problem import Column, Mix, Offers
from optiwood.strategic.solver.estate import Estate
from optiwood.strategic.solver.master import Model

NO_GATE = -1


class Choices(NamedTuple):
    """Ways to treat units. A unit may have several here, or none."""

    unit: Ints
    schedule: Ints
    gates: Ints
    """For each wood variable."""

    def take(self, at: Ints | Bools) -> "Choices":
        return Choices(*(field[at] for field in self))

    @classmethod
    def join(cls, parts: Sequence["Choices"]) -> "Choices":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def distinct(self) -> tuple["Choices", Ints]:
        """In the order of their units, and where each one went."""
        rows = np.column_stack([self.schedule, self.gates]).astype(">i4")
        keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * 4}").ravel()
        _, kept, went = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(kept), went


class Pricer:
    def __init__(self, estate: Estate, model: Model) -> None:
        self.estate, self.model = estate, model

    def best(self, prices: Floats) -> tuple[Choices, Floats]:
        """And what a hectare of each unit is then worth."""
        estate = self.estate
        by_kind = (self.model.to_totals @ prices).reshape(-1, estate.atom_count)
        market = (estate.gates_from, *estate.gate_arrays, estate.haul)
        schedule, gates, worth = _choose(estate.values, estate.first, self.model.kind, by_kind, *market)
        return Choices(np.arange(estate.unit_count), schedule, gates), worth

    def totals(self, choices: Choices, owner: Ints, owners: int, share: Floats | float = 1) -> csr_array:
        """What the choices add to each total, summed by their owners."""
        estate, (goods, mill, price, discount) = self.estate, self.estate.gate_arrays
        amounts = estate.values[:, choices.schedule].T * (estate.area_ha[choices.unit] * share)[:, None]
        at, wood = np.nonzero(choices.gates != NO_GATE)
        gate, m3 = choices.gates[at, wood], amounts[at, wood]
        worth = m3 * discount[gate] * (price[gate] - estate.haul[goods[gate], choices.unit[at], mill[gate]])
        each, count = np.arange(len(owner)), amounts.shape[1]
        whose = np.concatenate([each.repeat(count), at, each])
        atom = np.concatenate(
            [np.tile(np.arange(count), len(each)), count + gate, np.full(len(each), estate.atom_count - 1)]
        )
        amount = np.concatenate([amounts.ravel(), m3, np.bincount(at, worth, len(each))])
        cells = owner[whose], self.model.kind[choices.unit][whose] * estate.atom_count + atom
        return csr_array((amount, cells), (owners, self.model.to_totals.shape[0])) @ self.model.to_totals


class Groups:
    """The problem as the engine sees it: each group of units is a block."""

    def __init__(self, pricer: Pricer, group: Ints) -> None:
        self._pricer, self._group, self.block_count = pricer, group, int(group.max()) + 1
        self._members = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])

    def price(self, prices: Floats, _: None) -> Offers:
        choices, _worth = self._pricer.best(prices)
        totals = self._pricer.totals(choices, self._group, self.block_count)
        return Offers(totals, lambda block: choices.take(self._members[block]))

    def admits(self, _: None, columns: Sequence[Column]) -> Bools:
        return np.ones(len(columns), np.bool_)

    def branch(self, _: None, mix: Mix) -> Sequence[None]:
        return []

    def columns(self, choices: Choices) -> list[Column]:
        """A column for each choice of a unit that is a group of its own. The other units must have one choice."""
        block = self._group[choices.unit]
        is_alone = np.bincount(self._group)[block] == 1
        keys = np.where(is_alone, self.block_count + np.arange(len(block)), block)
        _, one, owner = np.unique(keys, return_index=True, return_inverse=True)
        parts = np.split(np.argsort(owner, kind="stable"), np.bincount(owner).cumsum()[:-1])
        offers = Offers(self._pricer.totals(choices, owner, len(one)), lambda at: choices.take(parts[at]))
        return [replace(offers.column(at), block=int(own)) for at, own in enumerate(block[one])]


@compiled
def _choose(
    values: Floats,
    first: Ints,
    kind: Ints,
    prices: Floats,
    gates_from: Ints,
    goods: Ints,
    mill: Ints,
    price: Floats,
    discount: Floats,
    haul: Floats,
) -> tuple[Ints, Ints, Floats]:
    units, woods, variables = len(kind), len(gates_from) - 1, len(values)
    schedule, gates, worth = np.empty(units, np.int64), np.full((units, woods), NO_GATE), np.empty(units)
    scores = np.empty(np.max(first[1:] - first[:-1]))
    for unit in range(units):
        own, score = prices[kind[unit]], scores[: first[unit + 1] - first[unit]]
        score[:] = 0
        for variable in range(variables):
            at_gate = 0.0
            for gate in range(gates_from[variable], gates_from[variable + 1]) if variable < woods else range(0):
                cost = haul[goods[gate], unit, mill[gate]]
                offer = own[variables + gate] + own[-1] * discount[gate] * (price[gate] - cost)
                if cost < np.inf and (gates[unit, variable] == NO_GATE or offer > at_gate):
                    gates[unit, variable], at_gate = gate, offer
            weight, amounts = own[variable] + at_gate, values[variable, first[unit] : first[unit + 1]]
            for at in range(len(score) if weight else 0):
                score[at] += weight * amounts[at]
        best = np.argmax(score)
        schedule[unit], worth[unit] = first[unit] + best, score[best]
        for variable in range(woods):
            if values[variable, schedule[unit]] == 0:
                gates[unit, variable] = NO_GATE
    return schedule, gates, worth
