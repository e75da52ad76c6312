"""The stands as the engine sees them. A column is one way to cut a stand and send its logs."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.dive import Decision, Step
from optiwood.engine.problem import Column, Mix, Offers
from optiwood.procurement.solver.pricing import best_columns
from optiwood.procurement.solver.supply import Supply


class Sorts(NamedTuple):
    """A restriction: by stand, the log types that it pays for, and those that it may cut."""

    paid: Ints
    allowed: Ints

    def at(self, stand: int | Ints, paid: int | Ints, allowed: int | Ints) -> "Sorts":
        new = Sorts(self.paid.copy(), self.allowed.copy())
        new.paid[stand], new.allowed[stand] = paid, allowed
        return new


class Cut(NamedTuple):
    patterns: list[tuple[Ints, float]]
    """With their shares of the trees."""
    types: int
    charged: int
    """The number of log types whose cost it bears."""
    made_m3: Floats


class _Use(NamedTuple):
    """How a mix uses the stands."""

    types: Ints
    unpaid: Floats
    """What sorting all its types would cost beyond what its columns bear."""
    share: Floats
    """By stand and log type, how much of the stand's volume comes from columns that have that type."""
    made_m3: Floats
    """By stand and log type."""


class Stands:
    def __init__(self, supply: Supply) -> None:
        self._supply, self.block_count = supply, len(supply.trees)
        self._bits = 1 << np.arange(supply.after.shape[1])
        self.free = Sorts(np.zeros(self.block_count, np.int64), np.full(self.block_count, self._bits.sum()))
        # Beyond its last row a stand cannot sort at all. A high cost ranks such a mix, and never reaches a plan.
        costs = supply.sorting
        self._sorting = np.where(
            np.isinf(costs), np.arange(costs.shape[1]) + 2 * costs[np.isfinite(costs)].max(), costs
        )

    def idle(self) -> list[Column]:
        nothing = Cut([], 0, 0, np.zeros(len(self._bits)))
        return [Column(stand, np.empty(0, np.int64), np.empty(0), nothing) for stand in range(self.block_count)]

    def price(self, prices: Floats, sorts: Sorts) -> Offers:
        patterns, shares, used, made_m3, totals = best_columns(self._supply, prices, *sorts)

        def cut(stand: int) -> Cut:
            own = [(patterns[stand, at].copy(), share) for at, share in enumerate(shares[stand].tolist()) if share]
            return Cut(own, int(used[stand]), int(used[stand] | sorts.paid[stand]).bit_count(), made_m3[stand].copy())

        # SciPy takes three times as long to find the entries itself.
        stand, total = totals.nonzero()
        starts = np.searchsorted(stand, np.arange(len(totals) + 1))
        return Offers(csr_array((totals[stand, total], total, starts), totals.shape), cut)

    def admits(self, sorts: Sorts, columns: Sequence[Column]) -> Bools:
        stand, types, charged = np.array([(c.block, *c.detail[1:3]) for c in columns], np.int64).reshape(-1, 3).T
        is_charged = charged >= np.bitwise_count(types | sorts.paid[stand])
        return (types == 0) | (is_charged & (types & ~sorts.allowed[stand] == 0))

    def branch(self, sorts: Sorts, mix: Mix) -> Sequence[Sorts]:
        """On a log type of which a stand makes much, in few of its columns: all must pay for it, or none may cut it."""
        use = self._use(mix)
        if not use.unpaid.any():
            return []
        is_open = np.where(use.unpaid, use.types & ~sorts.paid, 0)[:, None] & self._bits > 0
        doubt = np.where(is_open, use.made_m3 * (1 - use.share), -np.inf)
        stand, kind = map(int, np.unravel_index(doubt.argmax(), doubt.shape))
        paid, allowed = sorts.paid[stand], sorts.allowed[stand]
        return [sorts.at(stand, paid, allowed & ~(1 << kind)), sorts.at(stand, paid | 1 << kind, allowed)]

    def decide(self, step: Step[Sorts], rng: np.random.Generator) -> Sequence[Decision[Sorts]]:
        use = self._use(step.mix)
        share, stands = use.share, np.flatnonzero(use.unpaid)
        sureness = np.abs(share[stands] - 0.5).sum(axis=1) + rng.normal(0, 0.2, len(stands))

        def ways(stand: int, sorts: Sorts) -> Iterator[Sorts]:
            """It sorts the types that most of its wood comes with, or one more, or one fewer."""
            ranked = np.lexsort((-use.made_m3[stand], -share[stand] - (sorts.paid[stand] & self._bits > 0)))
            most = min(
                int(use.types[stand] | sorts.paid[stand]).bit_count(),
                np.isfinite(self._supply.sorting[stand]).sum() - 1,
            )
            least, likely = max(int(sorts.paid[stand]).bit_count(), 1), int((share[stand] > 0.4).sum())
            for count in dict.fromkeys(np.clip([likely, likely + 1, likely - 1], least, most).tolist()):
                yield sorts.at(stand, types := self._bits[ranked[:count]].sum(), types)

        return [partial(ways, stand) for stand in stands[np.argsort(-sureness)].tolist()]

    def near(self, record: Mix, node: Step[Sorts], share: float, rng: np.random.Generator) -> Sorts:
        """The stands that are let go lie near one mill, or are those on which the node disagrees."""
        types, km = self._use(record).types, self._supply.km
        far = km[:, rng.integers(km.shape[1])].argsort().argsort() / len(km) * rng.choice([0, 2])
        order = np.argsort(far + rng.random(len(km)) - 0.5 * (types != self._use(node.mix).types))
        held = order[max(round(share * len(order)), 2) :]
        return self.free.at(held, types[held], types[held])

    def _use(self, mix: Mix) -> _Use:
        stand, types, charged = np.array([(c.block, *c.detail[1:3]) for c in mix.columns], np.int64).T
        made_m3 = np.array([column.detail.made_m3 for column in mix.columns]) * mix.weights[:, None]
        m3, union = made_m3.sum(axis=1), np.zeros(self.block_count, np.int64)
        np.bitwise_or.at(union, stand, types)
        more = self._sorting[stand, np.bitwise_count(union)[stand]] - self._sorting[stand, charged]
        with_type, by_type = np.zeros((2, self.block_count, len(self._bits)))
        np.add.at(with_type, stand, m3[:, None] * (types[:, None] & self._bits > 0))
        np.add.at(by_type, stand, made_m3)
        unpaid = np.bincount(stand, m3 * more.clip(0), self.block_count).astype(float)
        return _Use(union, unpaid, with_type / by_type.sum(axis=1, keepdims=True).clip(1e-9), by_type)
