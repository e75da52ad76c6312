"""The root of the tree. One worker surveys it and later solves it, while the others may use its duals."""

import logging
import math
import threading
from dataclasses import replace
from typing import Generic

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.colgen import ColumnGeneration
from optiwood.engine.problem import R, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.tolerances import GAP_NOISE
from optiwood.engine.tree import Node, Tree, relative_gap
from optiwood.errors import SolverError

log = logging.getLogger(__name__)

# A survey that lowers the bound by more than this share is worth another.
_SURVEY_GAIN = 2e-4


class Root(Generic[R]):
    def __init__(self, node: Node[R], tree: Tree[R], program: Program) -> None:
        self.node, self._tree, self._program = node, tree, program
        self.relaxation = Relaxation(math.inf, np.zeros(len(program.row_lower)))
        """The best so far. It has a mix once the root is solved, if that is feasible."""
        self.duals: Floats | None = None
        """Those of `relaxation`, while they are known to be near an optimum."""
        self.surveyed, self.solved = threading.Event(), threading.Event()

    def survey(self, generation: ColumnGeneration[R]) -> bool:
        """Bound it with no LP, from its best duals so far. True if that gained enough to be worth doing again."""
        before = self.relaxation.bound
        try:
            generation.survey(self.node.restriction, self.relaxation.duals, self._hear)
        finally:
            self.relaxation = generation.so_far
        self._hear(bound := self.relaxation.bound)
        self.duals = self.relaxation.duals if math.isfinite(bound) else None
        log.info("The root is surveyed: bound %.8g.", bound)
        return self.duals is not None and relative_gap(before, bound) > _SURVEY_GAIN

    def solve(self, generation: ColumnGeneration[R], gap: float) -> None:
        if self.relaxation.bound == -math.inf:
            return
        start = replace(self.relaxation, mix=self.node.start.mix if self.node.start else None)
        # The last digits are worth more here than in a node, and cost more in a large master.
        tolerance = gap * np.clip(len(self._program.row_lower) / 2e4, 0.01, 0.1)
        self.relaxation = generation.relax(self.node.restriction, start, tolerance, self._hear)
        self._hear(self.relaxation.bound)
        self.duals = self.relaxation.duals if self.relaxation.mix else None
        log.info("The root is solved: bound %.8g.", self.relaxation.bound)

    def _hear(self, bound: float) -> bool:
        """The work goes on whatever the bound, because these duals are the shadow prices."""
        self.node.bound, known = min(self.node.bound, bound), self._tree.value
        if known - bound > GAP_NOISE * (abs(known) + self._program.scale):
            raise SolverError("The bound is below a known solution, so the case is numerically too delicate.")
        return True
