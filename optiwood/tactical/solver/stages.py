"""The objectives in their strict order: each priority's volume, highest first, and then the profit."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.colgen import lagrangian
from optiwood.engine.problem import Mix, Relaxation
from optiwood.engine.program import Program
from optiwood.engine.search import Limits, Search
from optiwood.engine.stop import Stop, Stopped
from optiwood.engine.tolerances import FEASIBLE, GAP_NOISE, NO_BETTER
from optiwood.engine.tree import Node, relative_gap
from optiwood.errors import NoPlanError, SolverError
from optiwood.options import Options, Progress
from optiwood.tactical.solver.carry import carry
from optiwood.tactical.solver.conflicts.diagnosis import explain_proof, require_a_chance, require_users
from optiwood.tactical.solver.drafts.drafter import drafter_for
from optiwood.tactical.solver.drafts.haulage import Haulage
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.model.restriction import Restriction, root_restriction
from optiwood.tactical.solver.pricing.market import MarketPricer
from optiwood.tactical.solver.reporter import Reporter
from optiwood.tactical.solver.search.branching import AnnualProblem
from optiwood.tactical.solver.search.greedy import Greedy
from optiwood.tactical.solver.search.heuristics import AnnualHeuristics
from optiwood.tactical.solver.search.schedule import Schedule

log = logging.getLogger(__name__)

# The attempt to fill every contract at once ends after so many nodes, or this share of the time, without a plan.
_HOPEFUL_NODES, _HOPEFUL_SHARE = 20, 0.3
# An unfilled level is settled at this share of the gap asked for, or at the whole of it after so many nodes.
_LEVEL_GAP_SHARE, _LEVEL_NODES = 0.2, 30

# A plan that serves one priority alone is mended for up to this long after Ctrl-C or the time limit.
_OVERTIME_SECONDS = 3
# An earlier plan is carried over even so, since the greedy one would undo all that the crews were told.
_CARRYING_SECONDS = 30
# Rounded actuals can leave a priority this much short of what was planned for it.
_ROUNDED_M3 = 0.03

AnnualSearch = Search[Restriction]


@dataclass(frozen=True)
class Level:
    """What was found for one priority."""

    floor_m3: float
    bound_m3: float
    """No plan that meets the higher floors delivers more."""
    is_filled: bool
    limit: str | None = None
    """The limit that left it unsettled, if one did."""


@dataclass(frozen=True)
class Lead:
    """An earlier plan to start from."""

    volume_m3: Floats
    """What is left of it, by site and period."""
    delivered_m3: Floats
    """And by order."""
    levels: dict[int, Level] | None
    """What is left of its priorities, if nothing has happened that calls for a search."""


@dataclass(frozen=True)
class Outcome:
    mix: Mix
    status: str
    profit_bound: float
    levels: dict[int, Level]
    program: Program
    duals: Floats | None
    """Of the profit's relaxation, if the search got near its optimum."""


class Stages:
    def __init__(
        self, forest: Forest, master: MasterModel, options: Options, stop: Stop, report: Callable[[Progress], object]
    ) -> None:
        self._forest, self._master, self._options, self._stop = forest, master, options, stop
        self._problem, self._root = AnnualProblem(MarketPricer(forest), forest.adjacency), root_restriction(forest)
        self._profit = master.aiming_at(None, {})
        self._reporter = Reporter(report, self._profit, stop)
        self._profit_duals = np.zeros(len(self._profit.row_lower))
        """The best so far. They bound the profit under any floors, even if no time is left for a search."""
        self._plan: Mix | None = None
        """The best valid plan so far."""
        self._is_one_sided = False
        """Whether it was made for one priority, with no thought for anything below that."""
        self._carried_m3: Floats | None = None
        """An earlier plan's cut."""
        self._is_filled = False
        """Whether that was found to fill every contract."""
        self._overtime = Stop(stop.remaining + _OVERTIME_SECONDS)

    def run(self, lead: Lead | None = None) -> Outcome:
        """Most order books can be filled, and a plan that fills one settles all its levels, so that is tried first."""
        require_users(self._forest, self._root.may)
        if lead and (kept := self._follow(lead)):
            return kept
        if self._plan is None:
            first = Greedy(self._forest, self._master, self._profit, self._root).plan()
            self._plan = first if first and first.obeys(self._profit) else None
        if self._plan is None:
            require_a_chance(self._forest.case, self._options.min_period_days, self._stop)
        levels = {priority: Level(m3, m3, True) for priority, m3 in self._master.ordered_m3.items()}
        search = self._try_to_fill(self._master.ordered_m3) if levels else None
        if search is None or search.tree.record is None:
            search, levels = None, {}
            for priority in self._master.ordered_m3:
                levels[priority] = self._maximise_volume(priority, _floors(levels))
        program = self._master.aiming_at(None, _floors(levels))
        if search is None or not (search.is_closed or search.tree.is_exhausted or self._stop.due):
            self._resend(program)
            self._recall(program)
            search = self._search(None, program, self._plan, lambda search: search.is_closed)
        return self._outcome(self._require_plan(search), levels, program, search)

    def _outcome(self, plan: Mix, levels: dict[int, Level], program: Program, search: AnnualSearch) -> Outcome:
        carried = self._master.carried(self._profit_duals, program)
        bound = min(search.tree.bound, lagrangian(program, self._problem, self._root, carried)[0])
        is_closed = search.is_closed or relative_gap(bound, plan.value) <= self._options.gap + GAP_NOISE
        limits = {level.limit for level in levels.values()} | {None if is_closed else self._limit_met(search)}
        status = next((limit for limit in ("interrupted", "time_limit", "depth_limit") if limit in limits), "optimal")
        return Outcome(plan, status, bound, levels, program, search.root.duals)

    def _follow(self, lead: Lead) -> Outcome | None:
        """Start from the earlier plan. If it still holds as it is, it is the answer, and only needs a bound."""
        patience = Stop(self._stop.remaining + _CARRYING_SECONDS)
        with suppress(Stopped):
            if (volume_m3 := carry(self._forest, self._root, lead.volume_m3, patience)) is None:
                return None
            self._carried_m3 = volume_m3
            is_same = np.array_equal(_spans(volume_m3), _spans(lead.volume_m3))
            levels, master = lead.levels if is_same else None, self._master
            for slack_m3 in (0, _ROUNDED_M3) if levels is not None else ():
                kept = {
                    p: replace(level, floor_m3=max(level.floor_m3 - slack_m3, 0)) for p, level in (levels or {}).items()
                }
                program = master.aiming_at(None, _floors(kept))
                tries = (master.delivering(program, lead.delivered_m3), program)
                if plan := next(filter(None, (self._hauled(volume_m3, own, patience) for own in tries)), None):
                    return self._keep(plan, kept, program)
            self._plan = self._hauled(volume_m3, master.aiming_at(None, master.ordered_m3), patience)
            self._is_filled = self._plan is not None
            if not self._is_filled:
                self._plan, self._is_one_sided = self._hauled(volume_m3, self._profit, patience), True
        return None

    def _keep(self, plan: Mix, levels: dict[int, Level], program: Program) -> Outcome:
        """Search a little, for the bound alone."""

        def is_enough(search: AnnualSearch) -> bool:
            is_beaten = relative_gap(search.tree.value, plan.value) > self._options.gap
            return search.is_closed or is_beaten or search.tree.node_count >= _HOPEFUL_NODES

        self._plan, patience = plan, Stop(_HOPEFUL_SHARE * self._stop.remaining)
        search = self._search(None, program, plan, is_enough, lambda _: patience.due)
        outcome = self._outcome(plan, levels, program, search)
        is_closed = relative_gap(outcome.profit_bound, plan.value) <= self._options.gap + GAP_NOISE
        is_closed &= not any(level.limit for level in levels.values())
        return outcome if is_closed else replace(outcome, status="unchanged")

    def _hauled(self, volume_m3: Floats, program: Program, stop: Stop) -> Mix | None:
        """This cut with its wood sent as well as it can be, if that can meet the program's rows."""
        haulage = Haulage(self._forest, program, volume_m3)
        mix = haulage.solve(np.zeros(len(program.row_lower)), stop).mix
        return mix and haulage.plan(mix)

    def _try_to_fill(self, ordered_m3: dict[int, float]) -> AnnualSearch:
        program, patience = self._master.aiming_at(None, ordered_m3), Stop(_HOPEFUL_SHARE * self._stop.remaining)

        def is_enough(search: AnnualSearch) -> bool:
            if search.tree.record:
                return search.is_closed
            return search.has_begun and search.tree.node_count >= _HOPEFUL_NODES

        def is_overdue(search: AnnualSearch) -> bool:
            return patience.due and search.has_tried and search.tree.record is None

        record = self._plan if self._plan and (self._is_filled or self._plan.obeys(program)) else None
        return self._search(None, program, record, is_enough, is_overdue)

    def _maximise_volume(self, priority: int, floors: dict[int, float]) -> Level:
        ordered_m3, program = self._master.ordered_m3[priority], self._master.aiming_at(priority, floors)
        filled_m3 = ordered_m3 - max(1e-3, 2 * NO_BETTER * ordered_m3)
        share = Stop(self._stop.remaining / (len(self._master.ordered_m3) - len(floors) + 1))

        def is_settled(search: AnnualSearch) -> bool:
            if search.tree.bound >= filled_m3:
                return search.tree.value >= filled_m3
            is_slow = search.tree.node_count >= _LEVEL_NODES or search.tree.is_exhausted
            return search.is_closed or search.gap <= self._options.gap * (1 if is_slow else _LEVEL_GAP_SHARE)

        self._resend(program)
        search = self._search(priority, program, self._plan, is_settled, lambda s: share.due and bool(s.tree.record))
        best_m3, bound_m3 = self._require_plan(search).value, min(search.tree.bound, ordered_m3)
        # The plan is feasible only within the master's tolerance, and must stay so under its own floor.
        sure_m3 = max(min(best_m3, ordered_m3) - 5 * FEASIBLE * program.scale, 0)
        if best_m3 >= filled_m3:
            return Level(sure_m3, ordered_m3, True)
        limit = None if is_settled(search) else self._limit_met(search)
        if limit:
            message = "Priority %d gets %.0f m³. The search was stopped before it could rule out up to %.0f m³."
            log.warning(message, priority, best_m3, bound_m3)
        floor_m3 = min(best_m3 * (1 - self._forest.case.settings["priority_tolerance"]), sure_m3)
        return Level(floor_m3, bound_m3, False, limit)

    def _resend(self, program: Program) -> None:
        """Send the plan's wood as the next objective wants it, so that a stop leaves no objective unserved."""
        if not (self._plan and self._is_one_sided):
            return
        if self._stop.cancelled and self._overtime.remaining > _OVERTIME_SECONDS:
            self._overtime = Stop(_OVERTIME_SECONDS)
        self._consider(Schedule.of(self._forest.sites, self._plan).volume_m3, program)

    def _recall(self, program: Program) -> None:
        """The search for a priority's volume changes sites freely, and the earlier plan may meet its floor too."""
        if self._carried_m3 is not None and self._is_one_sided:
            self._consider(self._carried_m3, program)

    def _consider(self, volume_m3: Floats, program: Program) -> None:
        with suppress(Stopped, SolverError):
            plan = self._hauled(volume_m3, program, self._overtime)
            if plan and self._plan and plan.value > self._plan.valued_by(program).value:
                self._plan = plan

    def _search(
        self,
        priority: int | None,
        program: Program,
        record: Mix | None,
        is_enough: Callable[[AnnualSearch], bool],
        is_overdue: Callable[[AnnualSearch], bool] = lambda _: False,
    ) -> AnnualSearch:
        """`is_enough` goes by the work done, and so repeats. `is_overdue` goes by the clock."""
        options, stop = self._options, Stop(parent=self._stop)
        # A level's nodes are solved to the end, since a last cubic metre decides whether it is filled.
        gap, bound = (options.gap, math.inf) if priority is None else (0.0, self._master.ordered_m3[priority])
        limits = Limits(
            gap, math.inf if options.max_depth is None else options.max_depth, options.workers, options.seed
        )
        root = Node(self._root, bound, 0, Relaxation(math.inf, np.zeros(len(program.row_lower)), self._plan))
        heuristics = partial(AnnualHeuristics, self._problem, self._plan)
        drafter = partial(drafter_for, self._forest, self._root)
        search = Search(program, self._problem, heuristics, root, limits, stop, is_enough, drafter)
        if given := record and record.valued_by(program):
            search.tree.offer(given)

        def poll() -> None:
            self._reporter.tell(priority, search.tree, self._plan)
            if is_overdue(search):
                stop.cancel()

        if not stop.due and (priority is None or not is_enough(search)):
            search.run(poll)
        poll()
        if search.tree.record not in (None, given):
            self._plan, self._is_one_sided = search.tree.record, priority is not None
        if priority is None and math.isfinite(search.root.relaxation.bound):
            self._profit_duals = search.root.relaxation.duals
        return search

    def _require_plan(self, search: AnnualSearch) -> Mix:
        if search.tree.record:
            return search.tree.record
        if search.tree.bound == -math.inf:
            raise explain_proof(self._forest, self._master, self._options.min_period_days, self._stop)
        limit = self._limit_met(search)
        if limit == "interrupted":
            raise NoPlanError("The search was interrupted before it found a plan.")
        if limit == "time_limit":
            raise NoPlanError("No plan was found within the time limit. One may still exist: allow more time.")
        if self._options.max_depth is not None:
            raise NoPlanError("No plan was found within the depth limit. One may still exist: search deeper.")
        raise SolverError("The case is too near the edge of feasibility to decide. Loosen its tightest limit a little.")

    def _limit_met(self, search: AnnualSearch) -> str:
        return "interrupted" if self._stop.cancelled else "depth_limit" if search.tree.is_exhausted else "time_limit"


def _floors(levels: dict[int, Level]) -> dict[int, float]:
    return {priority: level.floor_m3 for priority, level in levels.items()}


def _spans(volume_m3: Floats) -> Ints:
    """Each site's first and last period, or zeros."""
    is_cut = volume_m3 > 1e-3
    return np.stack([is_cut.argmax(axis=1), is_cut[:, ::-1].argmax(axis=1), is_cut.any(axis=1)])
