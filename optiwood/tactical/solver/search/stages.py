"""The objectives in their strict order: each priority's volume, highest first, and then the profit."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from optiwood.arrays import Floats
from optiwood.engine.colgen import lagrangian
from optiwood.engine.problem import Mix, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.search import GAP_NOISE, Limits, Search
from optiwood.engine.stop import Stop
from optiwood.engine.tree import Node, relative_gap
from optiwood.errors import InfeasibleError, NoPlanError, SolverError
from optiwood.tactical.options import Options, Progress
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.model.restriction import Restriction, root_restriction
from optiwood.tactical.solver.search.branching import AnnualProblem
from optiwood.tactical.solver.search.greedy import Greedy
from optiwood.tactical.solver.search.heuristics import AnnualHeuristics
from optiwood.tactical.solver.search.obstacles import explain_infeasibility

log = logging.getLogger(__name__)

_FILLED_M3 = 1e-3
# So many nodes without a plan that fills every contract, and the levels are taken one at a time.
_HOPEFUL_NODES = 20
# An unfilled level is settled at this share of the gap asked for, or at the whole of it after so many nodes.
_LEVEL_GAP_SHARE, _LEVEL_NODES = 0.2, 30

AnnualSearch = Search[Restriction]


@dataclass(frozen=True)
class Level:
    """What was settled for one priority."""

    floor_m3: float
    bound_m3: float
    """No plan that meets the higher floors delivers more."""
    is_filled: bool


@dataclass(frozen=True)
class Outcome:
    mix: Mix
    status: str
    profit_bound: float
    levels: dict[int, Level]
    program: Program
    duals: Floats | None
    """Of the profit's relaxation, if that was solved."""


class Stages:
    def __init__(
        self, forest: Forest, master: MasterModel, options: Options, stop: Stop, report: Callable[[Progress], object]
    ) -> None:
        self._forest, self._master, self._options, self._stop, self._report = forest, master, options, stop, report
        self._problem, self._root = AnnualProblem(forest), root_restriction(forest)
        self._profit = master.aiming_at(None, {})
        self._plan: Mix | None = None
        """The best valid plan so far. It meets the floors of every level settled."""
        self._levels: dict[int, Level] = {}
        self._cut_short: str | None = None
        """The limit that left a level unsettled, if one did."""
        self._told: object = None
        self._profit_duals = np.zeros(len(self._profit.row_lower))

    def run(self) -> Outcome:
        """Most order books can be filled, and a plan that fills one settles all its levels, so that is tried first."""
        if (first := Greedy(self._forest, self._master, self._profit, self._root).plan()) and first.obeys(self._profit):
            self._plan = first
        self._levels = {priority: Level(m3, m3, True) for priority, m3 in self._master.ordered_m3.items()}
        search = self._maximise_profit(is_hopeful=bool(self._levels))
        if search.tree.record is None and self._levels:
            self._levels = {}
            for priority in self._master.ordered_m3:
                self._levels[priority] = self._maximise_volume(priority)
            search = self._maximise_profit(is_hopeful=False)
        plan = self._require_plan(search)

        program = self._program(None)
        if not plan.obeys(program):
            raise SolverError("The plan breaks a row of the master, so it is withheld.")
        bound = min(search.tree.bound, lagrangian(program, self._problem, self._root, self._profit_duals)[0])
        is_close = relative_gap(bound, plan.value) <= self._options.gap + GAP_NOISE
        status = "optimal" if is_close and not self._cut_short else self._limit_met(self._cut_short == "time_limit")
        duals = search.root.duals if search.root and search.root.mix else None
        return Outcome(plan, status, bound, self._levels, program, duals)

    def _maximise_profit(self, is_hopeful: bool) -> AnnualSearch:
        def is_enough(search: AnnualSearch) -> bool:
            if is_hopeful and search.tree.record is None:
                return search.has_begun and search.tree.node_count >= _HOPEFUL_NODES
            return search.gap <= self._options.gap + GAP_NOISE

        search = self._search(None, math.inf, self._options.gap, is_enough, math.inf)
        if search.root and math.isfinite(search.root.bound):
            self._profit_duals = search.root.duals
        return search

    def _maximise_volume(self, priority: int) -> Level:
        ordered_m3, gap = self._master.ordered_m3[priority], self._options.gap

        def is_settled(search: AnnualSearch) -> bool:
            if search.tree.bound >= ordered_m3 - _FILLED_M3:
                return search.tree.value >= ordered_m3 - _FILLED_M3
            share = 1 if search.tree.node_count >= _LEVEL_NODES or search.tree.is_exhausted else _LEVEL_GAP_SHARE
            return search.gap <= share * gap + GAP_NOISE

        seconds = self._stop.remaining / (len(self._master.ordered_m3) - len(self._levels) + 1)
        search = self._search(priority, ordered_m3, 0.0, is_settled, seconds)
        best_m3, bound_m3 = self._require_plan(search).value, min(search.tree.bound, ordered_m3)
        if best_m3 >= ordered_m3 - _FILLED_M3:
            return Level(min(best_m3, ordered_m3), ordered_m3, True)
        if not is_settled(search):
            self._cut_short = self._cut_short or self._limit_met(not search.tree.is_exhausted)
            message = "Priority %d gets %.0f m³. The search was stopped before it could rule out up to %.0f m³."
            log.warning(message, priority, best_m3, bound_m3)
        return Level(max(best_m3, 0) * (1 - self._forest.case.settings["priority_tolerance"]), bound_m3, False)

    def _search(
        self, priority: int | None, bound: float, gap: float, is_enough: Callable[[AnnualSearch], bool], seconds: float
    ) -> AnnualSearch:
        """Search until it is enough, or until there is a plan and the stage has had its seconds."""
        program, options, share, stop = self._program(priority), self._options, Stop(seconds), Stop(parent=self._stop)
        duals = np.zeros(len(program.row_lower))
        root = Node(self._root, bound, 0, Relaxation(math.inf, duals, self._plan))
        limits = Limits(
            gap, math.inf if options.max_depth is None else options.max_depth, options.workers, options.seed
        )
        heuristics = partial(AnnualHeuristics, self._problem, self._plan)
        search = Search(program, self._problem, heuristics, root, limits, stop, is_enough)
        if self._plan and self._plan.obeys(program):
            search.tree.offer(self._plan.valued_by(program))

        def poll() -> None:
            self._tell(priority, search)
            if share.due and search.tree.record:
                stop.cancel()

        if not stop.due and (priority is None or not is_enough(search)):
            search.run(poll)
        self._tell(priority, search)
        self._plan = search.tree.record or self._plan
        return search

    def _program(self, priority: int | None) -> Program:
        return self._master.aiming_at(priority, {p: level.floor_m3 for p, level in self._levels.items()})

    def _require_plan(self, search: AnnualSearch) -> Mix:
        if search.tree.record:
            return search.tree.record
        if search.tree.bound == -math.inf:
            raise InfeasibleError(explain_infeasibility(self._forest, self._root, self._master.has_hook))
        cause = {
            "interrupted": "The search was interrupted before it found a plan.",
            "time_limit": "No plan was found within the time limit. One may still exist: allow more time.",
            "depth_limit": "No plan was found within the depth limit. One may still exist: search deeper.",
        }
        raise NoPlanError(cause[self._limit_met()])

    def _limit_met(self, ran_out: bool = False) -> str:
        """`ran_out` says that a stage used up its share of the time."""
        return "interrupted" if self._stop.cancelled else "time_limit" if ran_out or self._stop.due else "depth_limit"

    def _tell(self, priority: int | None, search: AnnualSearch) -> None:
        record, bound = search.tree.record, search.tree.bound
        plan = record or self._plan
        state = (priority, plan, bound, int(self._stop.elapsed))
        if state == self._told:
            return
        self._told = state
        self._report(
            Progress(
                stage="profit" if priority is None else f"priority {priority}",
                seconds=self._stop.elapsed,
                profit=plan.valued_by(self._profit).value if plan else None,
                delivered_m3=record.value if record and priority else None,
                bound=bound if math.isfinite(bound) else None,
                gap=relative_gap(bound, record.value) if record and math.isfinite(bound) else None,
            )
        )
