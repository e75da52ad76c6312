"""HiGHS, with every status checked: it reports a failure by a return value, and may then still say "optimal"."""

from collections.abc import Mapping
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats
from optiwood.engine.stop import Stop, Stopped
from optiwood.errors import SolverError

# On a small MIP these take most of the time, and find nothing that a few nodes would not.
_QUICK_MIP: dict[str, float | str] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pool_soft_limit": 10,
}


def checked(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused a call")


def set_options(highs: highspy.Highs, **options: float | str) -> None:
    for name, value in options.items():
        checked(highs.setOptionValue(name, value))


def new_maximiser(row_lower: Floats, row_upper: Floats, **options: float | str) -> highspy.Highs:
    """A silent, single-threaded model with these rows and no columns yet."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, **options)
    checked(highs.changeObjectiveSense(highspy.ObjSense.kMaximize))
    starts = np.zeros(len(row_lower), dtype=np.int32)
    checked(highs.addRows(len(row_lower), row_lower, row_upper, 0, starts, starts[:0], np.empty(0)))
    return highs


def add_columns(highs: highspy.Highs, gain: Floats, lower: Floats, upper: Floats, entries: csr_array) -> None:
    """`entries` has a row for each new column."""
    checked(highs.addCols(len(gain), gain, lower, upper, entries.nnz, entries.indptr, entries.indices, entries.data))


class Mip(NamedTuple):
    gain: Floats
    lower: Floats
    upper: Floats
    is_integer: Bools
    rows: csr_array
    row_lower: Floats
    row_upper: Floats


class MipSolution(NamedTuple):
    values: Floats
    bound: float


def solve_mip(mip: Mip, stop: Stop, *, gap: float, nodes: int, seed: int, is_small: bool) -> MipSolution | None:
    """The best solution within so many nodes, if one was found. A limit on work, unlike one on time, repeats."""
    options = {"mip_rel_gap": gap, "mip_max_nodes": nodes, "random_seed": seed, "mip_heuristic_run_rens": not is_small}
    highs, status = _run(mip, stop, options | _QUICK_MIP)
    stop.check()
    info = highs.getInfo()
    if status == highspy.HighsStatus.kError or info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return MipSolution(np.array(highs.getSolution().col_value), info.mip_dual_bound)


class Optimum(NamedTuple):
    values: Floats
    row_duals: Floats
    """Of a program with no integers."""


def decide(mip: Mip, stop: Stop, *, slack: float = 0.0) -> Optimum | None:
    """A solution within `slack` of the best, or None if there is proven to be none. Raises Stopped if it cannot tell.

    Presolve has called feasible programs infeasible, so that verdict must stand without it too.
    """
    for presolve in ("on", "off"):
        stop.check()
        highs, status = _run(mip, stop, {"presolve": presolve, "mip_rel_gap": 0.0, "mip_abs_gap": slack})
        verdict = None if status == highspy.HighsStatus.kError else highs.getModelStatus()
        if verdict == highspy.HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            return Optimum(np.array(solution.col_value), np.array(solution.row_dual))
    if verdict != highspy.HighsModelStatus.kInfeasible:
        raise Stopped
    return None


def _run(mip: Mip, stop: Stop, options: Mapping[str, float | str]) -> tuple[highspy.Highs, highspy.HighsStatus]:
    highs = new_maximiser(mip.row_lower, mip.row_upper, **options)
    add_columns(highs, mip.gain, mip.lower, mip.upper, mip.rows.T.tocsr())
    if len(integers := np.flatnonzero(mip.is_integer).astype(np.int32)):
        checked(highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8)))
    set_options(highs, time_limit=stop.remaining)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.due))
    return highs, highs.run()
