"""Sends the wood again, as a calendar yields it, by the annual planner's haulage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.engine.problem import Mix
from optiwood.engine.stop import Stop
from optiwood.errors import SolverError
from optiwood.tactical.solver.drafts.haulage import Haulage
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel, make_master
from optiwood.tactical.solver.results.decisions import flows_table

_SLACK_M3 = 1e-4


def best_flows(forest: Forest, cut_m3: Floats, planned_m3: dict[int, float]) -> pd.DataFrame:
    """Each priority gets its planned volume if it can, from the highest down. More goes to it only if that pays."""
    master = _market_alone(make_master(forest, None))

    def send(priority: int | None, floors: dict[int, float]) -> Mix | None:
        haulage = Haulage(forest, program := master.aiming_at(priority, floors), cut_m3)
        mix = haulage.solve(np.zeros(len(program.row_lower)), Stop()).mix
        return mix and haulage.plan(mix)

    wanted = {priority: min(planned_m3[priority], m3) for priority, m3 in master.ordered_m3.items()}
    if not (best := send(None, wanted)):
        floors: dict[int, float] = {}
        for priority, m3 in wanted.items():
            best = (most := send(priority, floors)) or best
            floors[priority] = min(most.value - _SLACK_M3, m3) if most else 0
        best = send(None, floors) or best
    if not best:
        raise SolverError("the wood could not be sent again")
    return flows_table(forest, master, best, cut_m3)


def _market_alone(master: MasterModel) -> MasterModel:
    """Without the rows on what is cut, and by which machine. The calendar has settled those."""
    rules, program = master.model.rules, master.program
    settled = (rules.adjacency, rules.allowable_cut, rules.road_is_used, rules.work_done)
    rows = [program.row_of[row] for kind in settled for row in kind.values() if row in program.row_of]
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    lower[rows], upper[rows] = -np.inf, np.inf
    return replace(master, program=replace(program, row_lower=lower, row_upper=upper))
