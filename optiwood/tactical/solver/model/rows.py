"""The parts of compact programs over sites and periods, which need no column generation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, kron

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.highs import Mip
from optiwood.tactical.solver.model.fleet import Pool

Rows = tuple[list[Any], Any, Any]
"""A block for each kind of variable, and the lower and upper limits."""


def machine_rows(pools: Sequence[Pool], method: Ints, methods: int, periods: int, with_caps: bool = True) -> list[Rows]:
    """R9, on the volumes by site and period, and on the work by pool, rate and period."""
    each = eye_array(periods)
    rates = [(number, rate) for number, pool in enumerate(pools) for rate in pool.rates]
    pool_of, method_of = [number for number, _ in rates], [rate.method for _, rate in rates]
    hours_per_m3 = picking(pool_of, len(pools)).T * np.array([1 / rate.productivity_m3_h for _, rate in rates])
    hours = np.ravel([pool.hours * len(pool.machines) for pool in pools])
    caps_m3 = [rate.max_volume_m3 * len(pools[number].machines) for number, rate in rates]
    return [
        ([kron(picking(method, methods).T, each), -kron(picking(method_of, methods).T, each)], 0, 0),
        ([None, kron(hours_per_m3, each)], -np.inf, hours),
        (
            [None, kron(eye_array(len(rates)), np.ones((1, periods)))],
            -np.inf,
            caps_m3 if with_caps else np.inf,
        ),
    ]


def picking(places: Any, count: int) -> csr_array:
    """A row for each place, with a 1 there."""
    return eye_array(count, format="csr")[np.asarray(places, dtype=np.int64)]


def program_of(rows: list[Rows], gain: Floats, lower: Floats, upper: Any, is_integer: Bools) -> Mip:
    """The variables that are not described are the machines' work."""
    matrix = block_array([blocks for blocks, _, _ in rows], format="csr")
    matrix.eliminate_zeros()
    heights = [next(block.shape[0] for block in blocks if block is not None) for blocks, _, _ in rows]
    row_lower, row_upper = (
        np.concatenate(
            [np.broadcast_to(row[side], height) for row, height in zip(rows, heights, strict=True)], dtype=float
        )
        for side in (1, 2)
    )
    more = (0, matrix.shape[1] - len(gain))
    upper = np.pad(upper.astype(float), more, constant_values=np.inf)
    return Mip(np.pad(gain, more), np.pad(lower, more), upper, np.pad(is_integer, more), matrix, row_lower, row_upper)
