"""What a planner gives the engine, and what it gets back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.program import Program
from optiwood.engine.tolerances import EXACT

R = TypeVar("R")
"""A restriction: the planner's own record of the decisions taken so far. The engine only passes it on."""


@dataclass(frozen=True, eq=False, slots=True)
class Column:
    """One way to run one block. It never changes, so workers and nodes share it freely."""

    block: int
    totals: Ints
    amounts: Floats
    """What it adds to each of `totals`."""
    detail: Any
    """Whatever the planner needs to know what the column means."""


@dataclass(frozen=True)
class Offers:
    """The best column of every block at some prices. Most go unused, so a Column is made only on demand."""

    totals: csr_array
    """A row per block."""
    detail: Callable[[int], Any]
    runners_up: Callable[[], Sequence[Column]] = tuple
    """Other good columns. Where the blocks are few, they save many rounds."""

    def column(self, block: int) -> Column:
        span = slice(*self.totals.indptr[block : block + 2])
        return Column(block, self.totals.indices[span].copy(), self.totals.data[span].copy(), self.detail(block))


@dataclass(frozen=True, eq=False)
class Mix:
    """A feasible solution of the master: the weights of each block's columns add up to one."""

    value: float
    columns: Sequence[Column]
    weights: Floats
    variables: Floats

    def totals(self, program: Program) -> Floats:
        index = np.concatenate([column.totals for column in self.columns])
        amounts = np.concatenate([w * column.amounts for w, column in zip(self.weights, self.columns, strict=True)])
        return np.bincount(index, amounts, len(program.total_size)).astype(np.float64)

    def obeys(self, program: Program) -> bool:
        """Whether it is feasible in a program that it was not made for."""
        outside = np.maximum(program.lower - self.variables, self.variables - program.upper) / program.variable_size
        broken = program.violations(self.totals(program), self.variables) / program.row_size
        return bool(np.append(broken, outside).max(initial=0) <= EXACT)

    def valued_by(self, program: Program) -> "Mix":
        """The same solution under another objective."""
        value = program.offset + program.total_gain @ self.totals(program) + program.gain @ self.variables
        return replace(self, value=float(value))


@dataclass(frozen=True)
class Relaxation:
    """The outcome of column generation under one restriction."""

    bound: float
    """No solution under the restriction is worth more. Minus infinity proves that there is none."""
    duals: Floats
    """The duals that prove the bound."""
    mix: Mix | None = None
    """Absent if the work ended early, or found nothing feasible."""
    penalty: float = 0.0
    """The penalty on artificial columns that it took to make the master feasible."""


class Problem(Protocol[R]):
    """Called from several threads at once."""

    @property
    def block_count(self) -> int: ...

    def price(self, prices: Floats, restriction: R) -> Offers | None:
        """Each block's best column, exactly, since bounds rest on it. None if some block has no column at all."""

    def admits(self, restriction: R, columns: Sequence[Column]) -> Bools:
        """Which of these columns obey the restriction."""

    def branch(self, restriction: R, mix: Mix) -> Sequence[R]:
        """Restrictions that between them keep every solution but not this mix. Empty if the mix is a solution."""
