"""Near-optimal duals from pricing alone, before the first LP.

From a cold start, column generation spends most of its pivots on duals that are far off. With many blocks the
Lagrangian is nearly smooth, so a few hundred steps down its gradient get as close at a small part of the cost.
"""

from collections.abc import Iterator

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.problem import Offers
from optiwood.engine.program import Program

# Steps are shares of an ordinary column's value, and shrink evenly on a log scale.
_FIRST_STEP, _LAST_STEP = 0.1, 0.001
_MOMENTUM, _MEMORY = 0.6, 0.8
# A variable crosses its whole range as its reduced gain moves by this many steps.
_SOFTNESS = 5


class Descent:
    """Each dual moves against its row's slack, by a step that is scaled to how large that slack has lately been.

    The master's own variables would jump between their bounds, so they follow their reduced gains softly instead.
    """

    def __init__(self, program: Program, duals: Floats, rounds: int) -> None:
        self.duals = self.average = duals
        self._program = program
        self._steps: Iterator[float] = iter(np.geomspace(_FIRST_STEP, _LAST_STEP, rounds))
        self._anchor = np.clip(0, program.lower, program.upper)
        self._range = np.minimum(program.upper - program.lower, 1000 * program.variable_size)
        self._drift, self._spread, self._weight = np.zeros(len(duals)), np.zeros(len(duals)), 0.0

    def move(self, offers: Offers) -> None:
        """Take one step, given the best columns at the present duals."""
        program, step = self._program, next(self._steps)
        pull = program.reduced_gain(self.duals) * program.variable_size / program.scale
        variables = np.clip(self._anchor + self._range * pull / (_SOFTNESS * step), program.lower, program.upper)
        self._anchor += (variables - self._anchor) / 5

        rows = program.on_totals @ offers.totals.sum(axis=0) + program.on_variables @ variables
        nearest = np.clip(rows, program.row_lower, program.row_upper)
        excess = rows - np.select([self.duals > 0, self.duals < 0], [program.row_upper, program.row_lower], nearest)
        excess /= program.row_size
        self._drift += (1 - _MOMENTUM) * (excess - self._drift)
        self._spread += (1 - _MEMORY) * (excess**2 - self._spread)
        self._weight += (1 - _MEMORY) * (1 - self._weight)
        direction = self._drift / (np.sqrt(self._spread / self._weight) + 1e-9)
        self.duals = program.signed(self.duals + step * direction * program.scale / program.row_size)
        self.average = self.average + (self.duals - self.average) / 10
