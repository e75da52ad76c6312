"""What a mix of columns says about each site, and where that still breaks a rule."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.problem import Column, Mix
from optiwood.tactical.solver.model.sites import NONE, Sites

WHOLE, SLIVER_M3 = 1e-6, 1e-4
"""A site is taken as whole, or as uncut, within the smaller of this share and this volume."""
SHORT_M3 = 1e-3
"""A period that lacks this little of its pace is taken to have it."""


def gather(columns: Sequence[Column]) -> tuple[Ints, Ints, Floats]:
    """Every cell of these columns: its column, its index by site and period, and its volume."""
    owner = np.repeat(np.arange(len(columns)), [len(column.detail.cells) for column in columns])
    cells = np.concatenate([np.empty(0, np.int64), *(column.detail.cells for column in columns)])
    return owner, cells, np.concatenate([np.empty(0), *(column.detail.volume_m3 for column in columns)])


class Schedule:
    """A mix of valid columns keeps every rule but R1, R4 and the lead times of R7. This finds where it breaks those."""

    def __init__(self, sites: Sites, volume_m3: Floats, share: Floats) -> None:
        """`volume_m3` is by site and period, and `share` is how much of each site that is."""
        self._sites, self.share = sites, share
        self._sliver = np.minimum(WHOLE, SLIVER_M3 / np.maximum(sites.volume_m3, 1))
        self.is_cut: Bools = self.share > self._sliver
        is_real = (volume_m3 > (self._sliver * sites.volume_m3)[:, None] / 100) & self.is_cut[:, None]
        self.volume_m3: Floats = np.where(is_real, volume_m3, 0.0)
        self.first: Ints = is_real.argmax(axis=1)
        self.last: Ints = is_real.shape[1] - 1 - is_real[:, ::-1].argmax(axis=1)

    @classmethod
    def of(cls, sites: Sites, mix: Mix) -> "Schedule":
        (owner, cells, m3), shape = gather(mix.columns), sites.is_open.shape
        volume_m3 = np.bincount(cells, m3 * mix.weights[owner], sites.is_open.size).reshape(shape)
        site = cells // shape[1]
        begins = np.diff(owner * shape[0] + site, prepend=-1) != 0
        share = np.bincount(site[begins], mix.weights[owner[begins]], shape[0])
        return cls(sites, volume_m3.astype(np.float64), share.astype(np.float64))

    @cached_property
    def is_partial(self) -> Bools:
        return self.is_cut & (self.share < 1 - self._sliver)

    @cached_property
    def pauses(self) -> Bools:
        """By site and period: inside the run, but closed or below the slowest pace."""
        period = np.arange(self.volume_m3.shape[1])
        inside = (period > self.first[:, None]) & (period < self.last[:, None]) & self.is_cut[:, None]
        return inside & (~self._sites.is_open | (self.volume_m3 < self._sites.least_m3 - SHORT_M3))

    @cached_property
    def is_early(self) -> Bools:
        """The site starts before its road is ready."""
        road = self._sites.road
        return self.is_cut & (road != NONE) & (self.first < self._sites.ready[self.last[road]])

    @property
    def is_valid(self) -> bool:
        return not (self.is_partial.any() or self.pauses.any() or self.is_early.any())
