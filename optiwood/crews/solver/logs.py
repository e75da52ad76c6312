"""The best fate of every log: sold, downgraded or left, at once or after some periods in stock.

Each unit and period is a block, whose column cuts all that could be cut there by one strategy, and places its logs.
So is each unit's opening stock. The master then needs no row for any pile.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.crews.solver.master import Master
from optiwood.crews.solver.piles import PILE, make_hauls
from optiwood.engine.problem import Offers

LEFT, KEPT = -1, -2


class Placing(NamedTuple):
    """What a column does. Each of its piles is in stock from `period` up to `until`, and then meets its fate."""

    source: int
    period: int
    amount: float
    """Hectares, or 1 for an opening stock."""
    piles: Ints
    m3: Floats
    until: Ints
    fates: Ints
    """A row of the hauls, LEFT or KEPT."""


class Logs:
    def __init__(self, master: Master) -> None:
        field, piles, parts, totals = master.field, master.piles, master.parts, master.totals
        self._master, self._totals, self._periods = master, totals, field.shape[0]
        self.hauls = hauls = make_hauls(master.case, piles)
        self._yields = csr_array(
            (parts["m3"], (parts["source"], parts["pile"])), (len(field.ways) + field.shape[1], len(piles))
        )
        self._stock = totals.stock_m3[piles["heap"]]
        self._can_keep = ((piles["max_m3"] > 0) & (piles["unit_max_m3"] > 0)).to_numpy()
        self._residual, self._leaving = piles["residual_per_m3"].to_numpy(), -piles["leave_cost_per_m3"].to_numpy()
        self._cell = (hauls["pile"] * self._periods + hauls["t"]).to_numpy(np.int64)
        self._selling = self._sales(hauls, piles["heap"].to_numpy()[hauls["pile"].to_numpy(np.int64)])

        most_ha = np.minimum(field.area_ha, field.max_crews * (field.days.T[:, :, None] * field.ha_per_day).max(axis=1))
        most_ha = most_ha * field.is_open * np.isin(np.arange(field.shape[1]), field.ways["at_unit"])
        period, unit = np.nonzero(most_ha)
        stocked = np.unique(parts["source"][parts["source"] >= len(field.ways)]).astype(np.int64)
        self._period = np.append(period, 0 * stocked)
        self._amount, self.block_count = (
            np.append(most_ha[period, unit], np.ones(len(stocked))),
            len(period) + len(stocked),
        )
        # Each block's sources, filled up with its first.
        ways = [
            *(field.ways.index[field.ways["at_unit"] == at].to_numpy() for at in range(field.shape[1])),
            *stocked[:, None],
        ]
        width = max(map(len, ways), default=0)
        choices = np.array([np.resize(own, width) for own in ways], np.int64)
        self._sources = choices[np.append(unit, field.shape[1] + np.arange(len(stocked)))]
        self._is_cut = np.arange(self.block_count) < len(period)
        self._kits = np.pad(field.ways[["at_unit", "kit"]].to_numpy(np.int64).T, ((0, 0), (0, field.shape[1])))
        self._sent = totals.sent_ha[:, *self._kits].T

    def price(self, prices: Floats, can_cut: Bools, sells: bool = True) -> Offers:
        """`can_cut` is by period, unit and kit. Unless it `sells`, all stock is kept."""
        worth, until, fate = self._fates(prices, sells)
        cells = self._sources, self._period[:, None]
        cutting = np.where(
            can_cut[self._period[:, None], *self._kits[:, self._sources]], prices[self._sent[cells]], -np.inf
        )
        gain = (self._yields @ worth)[cells] + np.where(self._is_cut[:, None], cutting, 0)
        each = np.arange(self.block_count)
        source = self._sources[each, gain.argmax(axis=1)] if gain.size else each
        amount = self._amount * (~self._is_cut | (gain.max(axis=1, initial=0) > 0))
        made = csr_array(self._yields[source] * amount[:, None])
        made.eliminate_zeros()
        block, pile, m3 = np.repeat(each, np.diff(made.indptr)), made.indices, made.data
        since = self._period[block]
        ends, fates = until[pile, since], fate[pile, since]
        sold, (held, t) = (
            fates >= 0,
            np.nonzero((since[:, None] <= np.arange(self._periods)) & (np.arange(self._periods) < ends[:, None])),
        )
        unsold = np.select([fates == LEFT, fates == KEPT], [self._leaving[pile], self._residual[pile]])
        entries = (
            (m3[held], block[held], self._stock[pile[held], t]),
            (m3 * unsold, block, np.full(len(block), self._totals.money)),
            (amount * self._is_cut, each, self._sent[source, self._period]),
        )
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        sales = csr_array((m3[sold], (block[sold], fates[sold])), (self.block_count, len(self.hauls))) @ self._selling
        totals = sales + csr_array((values, (rows, columns)), sales.shape)

        def placing(at: int) -> Placing:
            own = slice(*made.indptr[at : at + 2])
            return Placing(
                source[at], self._period[at], amount[at], *(part[own].copy() for part in (pile, m3, ends, fates))
            )

        return Offers(totals, placing)

    def at_stump(self, prices: Floats, types: pd.Index) -> tuple[Floats, Floats]:
        """By period: what the logs of a hectare of each unit are worth, and a m³ of each log type on average."""
        field, worth = self._master.field, np.nan_to_num(self._fates(prices, sells=True)[0], neginf=0)
        per_ha, per_m3 = np.zeros((field.shape[1], self._periods)), np.zeros((len(types), self._periods))
        np.maximum.at(per_ha, field.ways["at_unit"], (self._yields @ worth)[: len(field.ways)])
        np.add.at(per_m3, kind := types.get_indexer(self._master.piles["log_type"]), worth)
        return per_ha.T, per_m3.T / np.bincount(kind, minlength=len(types)).clip(1)

    def worth(self, prices: Floats) -> pd.DataFrame:
        """What a m³ of each log type would earn from each unit in each period, also of those that it does not make."""
        case = self._master.case
        every = pd.MultiIndex.from_product(
            [range(len(case["units"])), case["log_types"]["log_type"], [0.0]], names=PILE
        )
        hauls = make_hauls(case, every.to_frame(index=False))
        net = hauls["price_per_m3"] - hauls["haul"] + prices[self._totals.sold_m3[hauls["demand"]]]
        return hauls.assign(unit=case["units"]["unit"].array[hauls["at_unit"].to_numpy()], worth=net * hauls["share"])

    def _sales(self, hauls: pd.DataFrame, heap: Ints) -> csr_array:
        """What a m³ that takes each haul adds to the totals."""
        totals, share, demand = self._totals, hauls["share"], hauls["demand"].to_numpy(np.int64)
        entries = (
            (share, totals.sold_m3[demand]),
            (share * hauls["sed_cm"], totals.sed_m3[demand]),
            (hauls["log_type"] != hauls["sold_as"], totals.downgraded_m3[heap]),
            (share * (hauls["price_per_m3"] - hauls["haul"]), np.full(len(hauls), totals.money)),
        )
        values, columns = map(np.concatenate, zip(*entries, strict=True))
        return csr_array((values, (np.tile(np.arange(len(hauls)), len(entries)), columns)), (len(hauls), totals.count))

    def _fates(self, prices: Floats, sells: bool) -> tuple[Floats, Ints, Ints]:
        """By pile and period: the worth of a m³, the period in which it leaves the stock, and how."""
        money, shape = prices[self._totals.money], (len(self._residual), self._periods)
        offer, worth = (
            self._selling @ prices,
            np.repeat(np.nan_to_num(money * self._leaving, nan=-np.inf), self._periods),
        )
        np.maximum.at(worth, self._cell, offer)
        fate = np.full(len(worth), LEFT)
        best = np.flatnonzero(offer == worth[self._cell])
        fate[self._cell[best]] = best
        worth, fate, until = worth.reshape(shape), fate.reshape(shape), np.tile(np.arange(self._periods), (shape[0], 1))
        later: tuple[Floats, Ints | int, Ints | int] = (money * self._residual, self._periods, KEPT)
        for t in reversed(range(self._periods)):
            waiting = np.where(self._can_keep, later[0] + prices[self._stock[:, t]], -np.inf)
            waits = (waiting > worth[:, t]) | (not sells)
            for now, then in zip((worth, until, fate), (waiting, *later[1:]), strict=True):
                now[:, t] = np.where(waits, then, now[:, t])
            later = worth[:, t], until[:, t], fate[:, t]
        return worth, until, fate
