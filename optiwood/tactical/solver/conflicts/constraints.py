"""The conflicts that a user's own constraints bring. Only the search itself can test those."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from optiwood.engine.problem import Relaxation
from optiwood.engine.program import Program
from optiwood.engine.search import Limits, Search
from optiwood.engine.stop import Stop, Stopped
from optiwood.engine.tree import Node
from optiwood.errors import Conflict, SolverError
from optiwood.tactical.solver.conflicts.shrink import shrink
from optiwood.tactical.solver.conflicts.workload import named
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.model.restriction import Restriction, root_restriction
from optiwood.tactical.solver.model.sites import with_roads
from optiwood.tactical.solver.pricing.market import MarketPricer
from optiwood.tactical.solver.search.branching import AnnualProblem
from optiwood.tactical.solver.search.heuristics import AnnualHeuristics

_MOST_MENDS, _MEND_GAP = 3, 1e-4

Fact = tuple[str, int]
"""A row of `constraints` in the program, or of `sites`."""


def constraint_conflict(forest: Forest, master: MasterModel, stop: Stop) -> Conflict:
    """For a case that is proven to have no plan. `stop` must have a deadline."""
    trials = _Trials(forest, master, stop)
    facts = shrink(trials.facts, trials.fails, Stop(0.7 * stop.remaining, stop))
    rows = [at for table, at in facts if table == "constraints"]
    names = tuple(trials.names[row] for row in rows)
    sites = tuple(forest.case["sites"]["site"].iloc[[at for table, at in facts if table == "sites"]])
    mends = [
        f"Loosen {trials.names[row]} by {amount:,.6g}."
        for row in rows[:_MOST_MENDS]
        if (amount := trials.least_loosening(facts, row))
    ]
    what = f"the {named('added constraint', names)}" if names else "the bounds that were added to its variables"
    cutting = f" and cut {named('mandatory site', sites)}" if sites else ""
    return Conflict(
        kind="constraints",
        message=f"No plan can meet {what}{cutting}.",
        mends=tuple(mends) or ("Loosen or remove what was added.",),
        involves={"constraints": names, "sites": sites},
    )


class _Trials:
    def __init__(self, forest: Forest, master: MasterModel, stop: Stop) -> None:
        self._program, self._stop, self._road = master.aiming_at(None, {}), stop, forest.sites.road
        self._problem, self._root = AnnualProblem(MarketPricer(forest), forest.adjacency), root_restriction(forest)
        rows = self._program.row_of.items()
        self.names = {at: row.name for row, at in rows if row.parent_block() is not master.model.rules}
        mandatory = np.flatnonzero(forest.case["sites"]["mandatory"]).tolist()
        self.facts = [*(("sites", at) for at in mandatory), *(("constraints", at) for at in self.names)]

    def fails(self, facts: list[Fact]) -> bool:
        tree = self._search(facts, self._program, lambda search: search.tree.record is not None).tree
        if tree.record is None and tree.bound > -math.inf:
            raise Stopped
        return tree.record is None

    def least_loosening(self, facts: list[Fact], row: int) -> float | None:
        """By how much the nearest plan that obeys the other facts misses this row."""
        program, others = self._program, [fact for fact in facts if fact != ("constraints", row)]
        for sign, limit in ((1, program.row_lower[row]), (-1, -program.row_upper[row])):
            if math.isfinite(limit):
                total_gain, gain = (
                    sign * part[[row]].toarray()[0] for part in (program.on_totals, program.on_variables)
                )
                with suppress(Stopped):
                    tree = self._search(
                        others, replace(program, total_gain=total_gain, gain=gain, offset=0.0), None
                    ).tree
                    if tree.record and tree.bound < limit:
                        return _rounded_up(limit - tree.value)
        return None

    def _search(
        self, facts: list[Fact], program: Program, is_enough: Callable[[Search[Restriction]], bool] | None
    ) -> Search[Restriction]:
        """With all other added constraints and mandatory sites set aside."""
        self._stop.check()
        is_off = np.isin(
            np.arange(len(program.row_lower)), [at for at in self.names if ("constraints", at) not in facts]
        )
        lower, upper = np.where(is_off, -np.inf, program.row_lower), np.where(is_off, np.inf, program.row_upper)
        must = np.isin(np.arange(len(self._road)), [at for table, at in facts if table == "sites"])
        restriction = self._root._replace(must=with_roads(self._road, must))
        root = Node(restriction, math.inf, 0, Relaxation(math.inf, np.zeros(len(lower)), None))
        heuristics, stop = partial(AnnualHeuristics, self._problem, None), Stop(self._stop.remaining / 3, self._stop)
        program = replace(program, row_lower=lower, row_upper=upper)
        search = Search(program, self._problem, heuristics, root, Limits(_MEND_GAP), stop, is_enough)
        try:
            search.run(lambda: None)
        except SolverError:  # Without some of its constraints, a user's variable may have no bound.
            raise Stopped from None
        return search


def _rounded_up(amount: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(amount)) - 3)
    return math.ceil(amount / unit - 1e-3) * unit
