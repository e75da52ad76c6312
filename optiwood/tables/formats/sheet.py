"""A sheet's cells, as its user sees them."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from optiwood.tables.cells.cell import Merged
from optiwood.tables.formats.grid import Rows, holds_anything

PADDED = re.compile("00+")
"""The number format that shows the id 42 as 0042."""


class Span(NamedTuple):
    """Cells that are merged down a column. Rows count from 1 and columns from 0."""

    first_row: int
    last_row: int
    column: int


@dataclass
class Sheet:
    rows: Rows = field(default_factory=dict)
    spans: list[Span] = field(default_factory=list)

    def put(self, row: int, column: int, cell: object) -> None:
        cells = self.rows.setdefault(row, [])
        cells += [""] * (column + 1 - len(cells))
        cells[column] = cell

    def filled_rows(self) -> Rows:
        """A merged cell is stored in its first row alone, and would leave the others blank."""
        rows = Sheet({at: row for at, row in sorted(self.rows.items()) if holds_anything(row)})
        end = max(rows.rows, default=0)
        for first, last, column in self.spans:
            if holds_anything(top := rows.rows.get(first, [])[column : column + 1]):
                for at in range(first + 1, min(last, end) + 1):
                    if at in rows.rows:
                        rows.put(at, column, Merged(top[0]))
        return rows.rows


def padded(number: float, width: int) -> float | str:
    return f"{number:0{width}.0f}" if number >= 0 and number.is_integer() else number
