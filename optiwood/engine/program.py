"""A master problem as matrices.

Some of the model's variables are *totals*: sums of what the blocks' columns contribute. They never reach the LP
solver. A column with totals q has the entries `on_totals @ q`, so a total that no row mentions costs nothing, and the
master needs no linking rows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats
from optiwood.engine.tolerances import ROUNDING, WORTHWHILE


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
        terms, offset = linear_terms(expression, "the objective")
        gain = np.zeros(len(self.position_of))
        for variable, coefficient in terms:
            gain[self.position_of[variable]] = coefficient
        total_gain, gain = np.split(gain, [len(self.total_size)])
        return replace(self, total_gain=total_gain, gain=gain, offset=offset)

    def with_lower(self, constraint: Any, lower: float) -> "Program":
        row_lower = self.row_lower.copy()
        row_lower[self.row_of[constraint]] = lower
        return replace(self, row_lower=row_lower)

    def given(self, totals: Floats) -> "Program":
        """What is left to decide once these totals are settled."""
        used, offset = self.on_totals @ totals, self.offset + float(self.total_gain @ totals)
        return replace(self, row_lower=self.row_lower - used, row_upper=self.row_upper - used, offset=offset)

    def part(self, rows: Bools, variables: Bools) -> "Program":
        """These rows and variables alone, which no longer answer to their Pyomo components."""
        return replace(
            self,
            on_totals=self.on_totals[rows],
            on_variables=self.on_variables[rows][:, variables],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            lower=self.lower[variables],
            upper=self.upper[variables],
            gain=self.gain[variables],
            row_of=ComponentMap(),
            position_of=ComponentMap(),
        )

    def variable_index(self, variable: Any) -> int:
        return self.position_of[variable] - len(self.total_size)

    @cached_property
    def without_objective(self) -> "Program":
        return replace(self, total_gain=0 * self.total_gain, gain=0 * self.gain, offset=0.0)

    @cached_property
    def scale(self) -> float:
        """About what an ordinary column can add to the objective. One outlandish price does not set it."""
        gains = np.unique(np.abs(self.total_gain * self.total_size)[self.total_gain != 0])
        return float(min(gains[-1], 30 * np.median(gains))) if len(gains) else 1.0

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

    def violations(self, totals: Floats, variables: Floats) -> Floats:
        rows = self.on_totals @ totals + self.on_variables @ variables
        return np.maximum(self.row_lower - rows, rows - self.row_upper).clip(0)

    def broken_rows(self, totals: Floats, variables: Floats) -> list[str]:
        """The rows that a finished solution breaks. A huge coefficient on a term that is 0 buys no tolerance."""
        terms = abs(self.on_totals) @ np.abs(totals) + abs(self.on_variables) @ np.abs(variables)
        is_broken = self.violations(totals, variables) > ROUNDING * (terms + np.minimum(10 * self.row_size, 1e4))
        return [row.name for row, at in self.row_of.items() if is_broken[at]]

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
        counts = (np.abs(gain) * self.variable_size > WORTHWHILE * self.scale) | np.isfinite(best)
        side = np.where(duals > 0, self.row_upper, self.row_lower)
        return float(self.offset + duals[duals != 0] @ side[duals != 0] + gain[counts] @ best[counts])


def _largest(matrix: csr_array, weights: Floats) -> Floats:
    """The largest weighted entry of each row, without its sign."""
    largest = np.zeros(matrix.shape[0])
    rows = np.repeat(np.arange(len(largest)), np.diff(matrix.indptr))
    np.maximum.at(largest, rows, np.abs(matrix.data * weights[matrix.indices]))
    return largest


def linear_terms(expression: Any, owner: object) -> tuple[Iterable[tuple[Any, float]], float]:
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise UnusableModelError(f"{owner} is not linear")
    if not np.isfinite([form.constant, *form.linear_coefs]).all():
        raise UnusableModelError(f"{owner} holds a number that is not finite")
    return list(zip(form.linear_vars, form.linear_coefs, strict=True)), float(form.constant)
