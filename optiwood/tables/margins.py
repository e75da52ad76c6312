"""The rows that a report puts around its data: units below the header, and totals at the foot."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.cells.numbers import MARKS, number_readings
from optiwood.tables.schema import Kind, Table
from optiwood.tables.source import Findings

_TOTAL = re.compile(
    r"((grand |sous-|sub)?total|totaux|sum|somme|summa|yhteensä|yht|итого?|всего|сумма)\b", re.IGNORECASE
)
_UNIT = re.compile(
    r"-|\D*[/³²€$₽£°%]\D*|\D*[mм][23]\D*|[(\[]?(k?m|ha?|t|к?м|га|ч|eur|rub|usd|руб)\.?[)\]]?", re.IGNORECASE
)
_ROUNDING = 1e-3


def drop_margins(table: Table, findings: Findings) -> None:
    """Leave out a row of units and a row of totals, each with a warning. What only resembles one stays."""
    raw = findings.raw.get(table.name)
    if raw is None or len(raw.frame) < 2:
        return
    numeric = [c.name for c in table.columns if c.kind in (Kind.NUMBER, Kind.INTEGER) and c.name in raw.frame]
    others = [c.name for c in table.columns if c.kind in (Kind.TEXT, Kind.DATE, Kind.ANY) and c.name in raw.frame]
    is_kept = np.ones(len(raw.frame), dtype=np.bool_)
    for at, what, is_margin in ((0, "units", _is_units), (len(raw.frame) - 1, "totals", _is_total)):
        if is_margin(raw.frame, numeric, others):
            findings.warn(table.name, f"this row of {what} is left out", "Remove it to end this warning.", at=at)
            is_kept[at] = False
    if not is_kept.all():
        findings.raw[table.name] = replace(raw, frame=raw.frame[is_kept])


def _is_units(frame: pd.DataFrame, numeric: list[str], others: list[str]) -> bool:
    amounts, rest = (_filled(frame.iloc[0][names]) for names in (numeric, others))
    return any(cell != "-" for cell in amounts) and all(_UNIT.fullmatch(cell) for cell in amounts + rest)


def _is_total(frame: pd.DataFrame, numeric: list[str], others: list[str]) -> bool:
    """A customer may well be called Total, so the row must also add up."""
    last = frame.iloc[-1]
    labels = [cell for cell in _filled(last) if _TOTAL.match(cell)]
    is_bare = all(cell in labels for cell in _filled(last[others]))
    return bool(labels) and is_bare and any(_adds_up(frame[name]) for name in numeric if not is_blank(last[name]))


def _adds_up(cells: pd.Series) -> bool:
    *parts, total = (number_readings(cell) for cell in _filled(cells))
    return any(
        total.get(mark) and math.isclose(sum(part.get(mark, 0) for part in parts), total[mark], rel_tol=_ROUNDING)
        for mark in MARKS
    )


def _filled(cells: pd.Series) -> list[str]:
    return [text(cell) for cell in cells.tolist() if not is_blank(cell)]
