"""HiGHS, with every status checked: it reports a failure by a return value, and may then still say "optimal"."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats
from optiwood.engine.stop import Stop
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
    highs = new_maximiser(mip.row_lower, mip.row_upper, mip_rel_gap=gap, mip_max_nodes=nodes, random_seed=seed)
    add_columns(highs, mip.gain, mip.lower, mip.upper, mip.rows.T.tocsr())
    integers = np.flatnonzero(mip.is_integer).astype(np.int32)
    checked(highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8)))
    set_options(highs, time_limit=stop.remaining, mip_heuristic_run_rens=not is_small, **_QUICK_MIP)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.due))
    status = highs.run()
    stop.check()
    info = highs.getInfo()
    if status == highspy.HighsStatus.kError or info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    return MipSolution(np.array(highs.getSolution().col_value), info.mip_dual_bound)
