"""From a Pyomo model to a Program. Whatever the program could not honour is refused, never dropped."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from scipy.sparse import csr_array

from optiwood.arrays import Floats
from optiwood.engine.program import Program, UnusableModelError, linear_terms
from optiwood.errors import Conflict, InfeasibleError

_UNDERSTOOD = (pyo.Var, pyo.Constraint, pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression, pyo.Block)


def compile_master(model: pyo.ConcreteModel, totals: Sequence[Any], total_size: Floats) -> Program:
    """Compile the model's constraints, with no objective yet. A bound or a fixed value on a total becomes a row."""
    for part in model.component_objects(active=True):
        if part.ctype not in _UNDERSTOOD:
            raise UnusableModelError(f"{part.name} is a Pyomo {part.ctype.__name__}, which the master cannot hold")
    for total in totals:
        if total.value is not None and not total.fixed:
            raise UnusableModelError(f"{total.name} was given a value, which binds nothing unless it is fixed")
    everything = list(model.component_data_objects(pyo.Var))
    position_of = ComponentMap((variable, at) for at, variable in enumerate(totals))
    variables = [variable for variable in everything if variable not in position_of]
    position_of.update((variable, at) for at, variable in enumerate(variables, len(totals)))
    bounds = ComponentMap((variable, _release(variable)) for variable in everything)

    rows: list[tuple[Any, Iterable[tuple[Any, float]], float, float]] = []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        try:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        except ValueError:
            raise UnusableModelError(f"{constraint.name} has a bound that is not a finite number") from None
        terms, constant = linear_terms(body, constraint)
        if strangers := [variable.name for variable, _ in terms if variable not in position_of]:
            raise UnusableModelError(f"{constraint.name} uses {strangers[0]}, which is not on the model")
        lower, upper = _ordered(constraint, _side(lower, -np.inf), _side(upper, np.inf))
        rows.append((constraint, terms, lower - constant, upper - constant))
    for total in totals:
        lower, upper = bounds[total]
        if lower > -np.inf or upper < np.inf:
            rows.append((total, [(total, 1.0)], lower, upper))

    entries = [(at, position_of[variable], value) for at, row in enumerate(rows) for variable, value in row[1]]
    row, column, value = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    matrix = csr_array((value, (row.astype(np.int32), column.astype(np.int32))), shape=(len(rows), len(position_of)))
    lower, upper = np.array([bounds[variable] for variable in variables], dtype=np.float64).reshape(-1, 2).T
    return Program(
        on_totals=matrix[:, : len(totals)],
        on_variables=matrix[:, len(totals) :],
        row_lower=np.array([row[2] for row in rows], dtype=np.float64),
        row_upper=np.array([row[3] for row in rows], dtype=np.float64),
        lower=lower,
        upper=upper,
        total_gain=np.zeros(len(totals)),
        gain=np.zeros(len(variables)),
        offset=0.0,
        total_size=total_size,
        row_of=ComponentMap((row[0], at) for at, row in enumerate(rows)),
        position_of=position_of,
    )


def _release(variable: Any) -> tuple[float, float]:
    """The variable's bounds. A fixed one is unfixed, since Pyomo would otherwise fold it into the constants."""
    if not variable.is_continuous():
        raise UnusableModelError(f"{variable.name} is not a continuous variable")
    lower, upper = _side(variable.lb, -np.inf), _side(variable.ub, np.inf)
    if variable.fixed:
        lower, upper = max(lower, _side(variable.value, -np.inf)), min(upper, _side(variable.value, np.inf))
        variable.unfix()
    return _ordered(variable, lower, upper)


def _ordered(owner: Any, lower: float, upper: float) -> tuple[float, float]:
    if lower > upper:
        message = f"{owner.name} must be at least {lower:g} and at most {upper:g}."
        mends, involves = (f"Loosen either limit by {lower - upper:g}.",), {"constraints": (owner.name,)}
        raise InfeasibleError([Conflict(kind="constraints", message=message, mends=mends, involves=involves)])
    return lower, upper


def _side(bound: float | None, otherwise: float) -> float:
    return otherwise if bound is None else float(bound)
