"""A master problem, compiled once from Pyomo to matrices.

Some of the model's variables are *totals*: sums of what the blocks' columns contribute. They never reach the LP
solver. A column with totals q has the entries `on_totals @ q`, so a total that no row mentions costs nothing, and the
master needs no linking rows.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from optiwood.arrays import Floats
from optiwood.errors import InfeasibleError

_DUAL_NOISE = 1e-7


class UnusableModelError(ValueError):
    """A part of the Pyomo model cannot go into a linear program."""


@dataclass(frozen=True)
class Program:
    """Maximise offset + total_gain·q + gain·x, where row_lower ≤ on_totals q + on_variables x ≤ row_upper."""

    on_totals: csr_array
    on_variables: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    total_gain: Floats
    gain: Floats
    offset: float
    total_size: Floats
    """How large each total is in an ordinary column. Tolerances and penalties are relative to this."""
    row_of: ComponentMap
    position_of: ComponentMap
    """The place of each Pyomo variable in (q, x)."""

    def maximising(self, expression: Any) -> "Program":
        terms, offset = _linear_terms(expression, "the objective")
        gain = np.zeros(len(self.position_of))
        for variable, coefficient in terms:
            gain[self.position_of[variable]] = coefficient
        total_gain, gain = np.split(gain, [len(self.total_size)])
        return replace(self, total_gain=total_gain, gain=gain, offset=offset)

    def with_lower(self, constraint: Any, lower: float) -> "Program":
        row_lower = self.row_lower.copy()
        row_lower[self.row_of[constraint]] = lower
        return replace(self, row_lower=row_lower)

    def variable_index(self, variable: Any) -> int:
        return self.position_of[variable] - len(self.total_size)

    @cached_property
    def without_objective(self) -> "Program":
        return self.maximising(0)

    @cached_property
    def scale(self) -> float:
        """About what an ordinary column can add to the objective."""
        return float(np.abs(self.total_gain * self.total_size).max(initial=0)) or 1.0

    @cached_property
    def row_size(self) -> Floats:
        """About what an ordinary column adds to each row, directly or through the variables."""
        direct, through = _largest(self.on_totals, self.total_size), _largest(self.on_variables, self.variable_size)
        return np.where(direct > 0, direct, np.where(through > 0, through, 1.0))

    @cached_property
    def variable_size(self) -> Floats:
        """About how far each variable moves to balance an ordinary column."""
        direct = _largest(self.on_totals, self.total_size)
        pull = _largest(self.by_variable, np.divide(1, direct, out=np.zeros(len(direct)), where=direct > 0))
        return 1 / np.where(pull > 0, pull, 1.0)

    @cached_property
    def by_total(self) -> csr_array:
        return self.on_totals.T.tocsr()

    @cached_property
    def by_variable(self) -> csr_array:
        return self.on_variables.T.tocsr()

    def signed(self, duals: Floats) -> Floats:
        """The duals without any that pushes against a side that its row does not have."""
        return np.where(np.isfinite(np.where(duals > 0, self.row_upper, self.row_lower)), duals, 0.0)

    def prices(self, duals: Floats) -> Floats:
        """What one unit of each total is worth at these duals."""
        return self.total_gain - self.by_total @ duals

    def reduced_gain(self, duals: Floats) -> Floats:
        return self.gain - self.by_variable @ duals

    def dual_value(self, duals: Floats) -> float:
        """The master's part of the Lagrangian bound at any signed duals. The blocks' best values are the rest."""
        gain = self.reduced_gain(duals)
        best = np.where(gain > 0, self.upper, self.lower)
        counts = (np.abs(gain) > _DUAL_NOISE * self.scale) | np.isfinite(best)
        side = np.where(duals > 0, self.row_upper, self.row_lower)
        return float(self.offset + duals[duals != 0] @ side[duals != 0] + gain[counts] @ best[counts])


def compile_master(model: pyo.ConcreteModel, totals: Sequence[Any], total_size: Floats) -> Program:
    """Compile the model's constraints, with no objective yet. A bound or a fixed value on a total becomes a row."""
    everything = list(model.component_data_objects(pyo.Var))
    position_of = ComponentMap((variable, at) for at, variable in enumerate(totals))
    variables = [variable for variable in everything if variable not in position_of]
    position_of.update((variable, at) for at, variable in enumerate(variables, len(totals)))
    bounds = ComponentMap((variable, _release(variable)) for variable in everything)

    rows: list[tuple[Any, Iterable[tuple[Any, float]], float, float]] = []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        terms, constant = _linear_terms(body, constraint)
        rows.append((constraint, terms, _side(lower, -np.inf) - constant, _side(upper, np.inf) - constant))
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


def _largest(matrix: csr_array, weights: Floats) -> Floats:
    """The largest weighted entry of each row, without its sign."""
    largest = np.zeros(matrix.shape[0])
    rows = np.repeat(np.arange(len(largest)), np.diff(matrix.indptr))
    np.maximum.at(largest, rows, np.abs(matrix.data * weights[matrix.indices]))
    return largest


def _release(variable: Any) -> tuple[float, float]:
    """The variable's bounds. A fixed one is unfixed, since Pyomo would otherwise fold it into the constants."""
    if not variable.is_continuous():
        raise UnusableModelError(f"{variable.name} is not a continuous variable")
    lower, upper = _side(variable.lb, -np.inf), _side(variable.ub, np.inf)
    if variable.fixed:
        lower, upper = max(lower, _side(variable.value, -np.inf)), min(upper, _side(variable.value, np.inf))
        variable.unfix()
    if lower > upper:
        raise InfeasibleError(f"No plan is possible: {variable.name} must be at least {lower:g} and at most {upper:g}.")
    return lower, upper


def _side(bound: float | None, otherwise: float) -> float:
    return otherwise if bound is None else float(bound)


def _linear_terms(expression: Any, owner: object) -> tuple[Iterable[tuple[Any, float]], float]:
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise UnusableModelError(f"{owner} is not linear")
    if not np.isfinite([form.constant, *form.linear_coefs]).all():
        raise UnusableModelError(f"{owner} holds a number that is not finite")
    return list(zip(form.linear_vars, form.linear_coefs, strict=True)), float(form.constant)
