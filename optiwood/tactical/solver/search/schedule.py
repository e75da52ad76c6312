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


def gather_kept(columns: Sequence[Column]) -> tuple[Ints, Ints]:
    """Every start that these columns are credited with: its column and its site."""
    kept = [column.detail.kept for column in columns]
    return np.repeat(np.arange(len(columns)), [*map(len, kept)]), np.concatenate([np.empty(0, np.int64), *kept])


class Schedule:
    """A mix of valid columns keeps every rule but R1, R4 and the lead times of R7. This finds where it breaks those.

    It also finds where a mix is credited with a start that it does not keep.
    """

    def __init__(self, sites: Sites, volume_m3: Floats, share: Floats, kept: Floats) -> None:
        """`volume_m3` is by site and period. `share` is how much of each site that is, and `kept` of its credit."""
        self._sites, self.share, self.kept = sites, share, kept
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
        keeper, site = gather_kept(mix.columns)
        kept = np.bincount(site, mix.weights[keeper], shape[0])
        return cls(sites, *(values.astype(np.float64) for values in (volume_m3, share, kept)))

    def only(self, sites: Sites, chosen: Bools) -> "Schedule":
        return Schedule(sites, self.volume_m3[chosen], self.share[chosen], self.kept[chosen])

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

    @cached_property
    def is_overpaid(self) -> Bools:
        return self.is_cut & (self.first < self._sites.home) & (self.kept > WHOLE)

    @property
    def is_valid(self) -> bool:
        return not (self.is_partial.any() or self.pauses.any() or self.is_early.any() or self.is_overpaid.any())
