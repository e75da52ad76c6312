"""What the columns add up to, each with its number."""

import numpy as np
import pandas as pd

from optiwood.arrays import Ints
from optiwood.crews.case import CleanCase
from optiwood.crews.solver.field import STATES, Field


class Totals:
    def __init__(self, case: CleanCase, field: Field, piles: pd.DataFrame) -> None:
        self.count, (periods, units, kits), heaps = 0, field.shape, piles["heap"].nunique()
        real, extra = self._next(2, field.periods, units, kits), self._next(2, periods - field.periods, units, 1)
        self.cut_ha, self.sent_ha = np.concatenate([real, extra.repeat(kits, axis=3)], axis=1)
        """What the crews cut, and the area whose logs are placed. In an extra period all kits are one."""
        self.present = self._next(periods, units)
        """The crews that are there at any time in the period."""
        self.entries = self._next(2, units)
        """In the real periods, and in the extra ones."""
        self.there_at_end, self.state = self._next(units), self._next(units, len(STATES))
        self.sold_m3, self.sed_m3 = self._next(2, len(case.demands))
        """By demand: its volume, and that times the diameter."""
        self.stock_m3, self.downgraded_m3 = self._next(heaps, periods), self._next(heaps)
        """A *heap* is all the piles of one log type at one unit."""
        self.money = int(self._next(1)[0])

    def _next(self, *shape: int) -> Ints:
        numbers = self.count + np.arange(np.prod(shape)).reshape(shape)
        self.count += numbers.size
        return numbers
