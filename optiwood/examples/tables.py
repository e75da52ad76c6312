"""Rows into tables, the way a company keeps them."""

from collections.abc import Iterable, Mapping
from datetime import date

import pandas as pd


def table(rows: Iterable[Mapping[str, object]]) -> pd.DataFrame:
    """A frame with ISO dates and None for blanks. A key that a row leaves out is a blank."""
    records = list(rows)
    columns = {}
    for name in dict.fromkeys(name for row in records for name in row):
        cells = [_cell(row.get(name)) for row in records]
        columns[name] = pd.Series(cells, dtype=object if None in cells else None)
    return pd.DataFrame(columns)


def _cell(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    return int(value) if isinstance(value, bool) else value


def round_to(amount: float, step: int) -> int:
    return step * round(amount / step)


def numbered(prefix: str, count: int) -> list[str]:
    """Ids from 1 on, padded so that they sort."""
    return [f"{prefix}{number:0{len(str(count))}}" for number in range(1, count + 1)]
