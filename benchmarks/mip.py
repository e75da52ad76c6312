"""The whole model as one MIP, as a process of its own: python -m benchmarks.mip CASE highs|scip SECONDS GAP.

The MIP has it easier than optiwood: it is told that every contract can be filled, and building it is not timed.
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path

import highspy
import pandas as pd

from tests.oracle import compact


def build(folder: Path) -> highspy.Highs:
    """The tests' compact MIP, minimising the loss."""
    case = compact.Case(
        {path.stem: pd.read_csv(path, dtype=str, keep_default_na=False) for path in folder.glob("*.csv")}
    )
    model = compact.Model(case, case.contracted_m3())
    columns, gains = model.profit().unique_elements()
    model.highs.changeColsCost(len(columns), columns, -gains)
    return model.highs


def with_highs(highs: highspy.Highs, seconds: float, gap: float) -> tuple[float, float | None, float]:
    highs.resetOptions()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": seconds, "mip_rel_gap": gap}.items():
        highs.setOptionValue(name, value)
    began = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    has_plan = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return time.perf_counter() - began, -info.objective_function_value if has_plan else None, -info.mip_dual_bound


def with_scip(highs: highspy.Highs, seconds: float, gap: float) -> tuple[float, float | None, float]:
    from ortools.linear_solver.python import model_builder

    model, solver = model_builder.Model(), model_builder.Solver("scip")
    with tempfile.TemporaryDirectory() as scratch:
        highs.writeModel(path := str(Path(scratch, "model.mps")))
        if not model.import_from_mps_file(path):
            raise RuntimeError("OR-Tools could not read the model")
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(f"limits/gap = {gap}")
    began = time.perf_counter()
    status = solver.solve(model)
    if status in (model_builder.SolveStatus.OPTIMAL, model_builder.SolveStatus.FEASIBLE):
        return time.perf_counter() - began, -solver.objective_value, -solver.best_objective_bound
    if status != model_builder.SolveStatus.NOT_SOLVED:
        raise RuntimeError(f"SCIP ended with {status}")
    return time.perf_counter() - began, None, math.inf


def main(folder: str, solver: str, seconds: str, gap: str) -> None:
    solve = {"highs": with_highs, "scip": with_scip}[solver]
    used, profit, bound = solve(build(Path(folder)), float(seconds), float(gap))
    proven = None if profit is None or math.isinf(bound) else (bound - profit) / abs(bound)
    print(json.dumps({"solver_seconds": used, "profit": profit, "gap": proven}))


if __name__ == "__main__":
    main(*sys.argv[1:])
