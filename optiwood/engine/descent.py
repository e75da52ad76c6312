"""Near-optimal duals from pricing alone, before the first LP.

From a cold start, column generation spends most of its pivots on duals that are far off. With many blocks the
Lagrangian is nearly smooth, so a few hundred steps down its gradient get as close at a small part of the cost.
"""

from collections.abc import Iterator

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.problem import Offers
from optiwood.engine.program import Program

# Steps are shares of an ordinary column's value. On a log scale they shrink slowly at first, and then faster.
_FIRST_STEP, _LAST_STEP, _LINGERING = 0.07, 0.0001, 2.5
# Wood swings between rival rows from round to round. A long momentum cancels that, and leaves the trend.
_MOMENTUM, _MEMORY, _HASTE = 0.88, 0.95, 0.1
# A variable crosses its whole range as its reduced gain moves by this many steps, about an anchor that trails it.
_SOFTNESS, _ANCHOR_ROUNDS = 2, 15
_AVERAGED_ROUNDS = 8


class Descent:
    """Each dual moves against its row's slack, by a step that is scaled to how large that slack has lately been.

    The master's own variables would jump between their bounds, so they follow their reduced gains softly instead.
    """

    def __init__(self, program: Program, duals: Floats, rounds: int) -> None:
        self.duals = self.average = duals
        self._program = program
        self._steps: Iterator[float] = iter(
            _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** np.linspace(0, 1, rounds) ** _LINGERING
        )
        self._anchor = np.clip(0, program.lower, program.upper)
        self._range = np.minimum(program.upper - program.lower, 1000 * program.variable_size)
        self._drift, self._spread, self._weight = np.zeros(len(duals)), np.zeros(len(duals)), 0.0

    def move(self, offers: Offers) -> None:
        """Take one step, given the best columns at the present duals."""
        program, step = self._program, next(self._steps)
        pull = program.reduced_gain(self.duals) * program.variable_size / program.scale
        variables = np.clip(self._anchor + self._range * pull / (_SOFTNESS * step), program.lower, program.upper)
        self._anchor += (variables - self._anchor) / _ANCHOR_ROUNDS

        rows = program.on_totals @ offers.totals.sum(axis=0) + program.on_variables @ variables
        nearest = np.clip(rows, program.row_lower, program.row_upper)
        excess = rows - np.select([self.duals > 0, self.duals < 0], [program.row_upper, program.row_lower], nearest)
        excess /= program.row_size
        self._drift += (1 - _MOMENTUM) * (excess - self._drift)
        self._spread += (1 - _MEMORY) * (excess**2 - self._spread)
        self._weight += (1 - _MEMORY) * (1 - self._weight)
        direction = (self._drift + _HASTE * excess) / (np.sqrt(self._spread / self._weight) + 1e-9)
        self.duals = program.signed(self.duals + step * direction * program.scale / program.row_size)
        self.average = self.average + (self.duals - self.average) / _AVERAGED_ROUNDS
