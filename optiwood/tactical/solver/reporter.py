"""Turns the state of a search into Progress for the user."""

import math
from collections.abc import Callable

from optiwood.engine.problem import Mix
from optiwood.engine.program import Program
from optiwood.engine.stop import Stop
from optiwood.engine.tree import Tree, relative_gap
from optiwood.options import Progress
from optiwood.tactical.solver.model.restriction import Restriction


class Reporter:
    """Tells of each new stage, plan or bound, and of each second that passes."""

    def __init__(self, report: Callable[[Progress], object], profit: Program, stop: Stop) -> None:
        self._report, self._profit, self._stop = report, profit, stop
        self._told: object = None

    def tell(self, priority: int | None, tree: Tree[Restriction], earlier: Mix | None) -> None:
        record, bound, seconds = tree.record, tree.bound, self._stop.elapsed
        plan = record or earlier
        state = (priority, plan, f"{bound:.4g}", int(seconds))
        if state == self._told:
            return
        self._told = state
        progress = Progress(
            stage="profit" if priority is None else f"priority {priority}",
            seconds=seconds,
            profit=plan.valued_by(self._profit).value if plan else None,
            delivered_m3=record.value if record and priority else None,
            bound=bound if math.isfinite(bound) else None,
            gap=relative_gap(bound, record.value) if record and math.isfinite(bound) else None,
        )
        self._report(progress)
