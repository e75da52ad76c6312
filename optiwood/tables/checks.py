"""The checks that a schema implies across cells: unique keys, references and ordered pairs."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from optiwood.errors import MOST_SHOWN
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tables.source import Findings
from optiwood.tables.words import listed, suggest


def check_tables(tables: Iterable[Table], frames: Mapping[str, pd.DataFrame], findings: Findings) -> None:
    for table in tables:
        if (frame := frames[table.name]).empty:
            continue
        _check_key(table, frame, findings)
        for column in table.columns:
            if column.not_before:
                _check_order(table, column, frame, findings)
            if column.refers_to and not findings.is_faulty(column.refers_to[0], column=column.refers_to[1]):
                target, key = column.refers_to
                check_known(table.name, frame[column.name], set(frames[target][key].dropna()), target, findings)


def is_among(ids: pd.Series, known: Collection[str]) -> pd.Series:
    """For many known ids. On text, pandas' own `isin` converts each of them to Arrow, one at a time."""
    return ids.astype(object).isin(known)


def rows_where(frame: pd.DataFrame | pd.Series, mask: Any) -> Iterator[tuple[int, Any]]:
    """The position and content of each row that the mask picks."""
    if not (mask := np.asarray(mask)).any():
        return iter(())
    chosen = frame[mask]
    rows = chosen.itertuples(index=False) if isinstance(chosen, pd.DataFrame) else chosen
    return zip(np.flatnonzero(mask).tolist(), rows, strict=True)


def require_rows(frames: Mapping[str, pd.DataFrame], findings: Findings, *names: str) -> None:
    """Of those tables that are given."""
    for name in names:
        if name in findings.raw and frames[name].empty and not findings.is_faulty(name):
            findings.error(name, "the table has no rows", "Check the export that wrote it.")


def check_known(table: str, ids: pd.Series, known: set[str], target: str, findings: Findings) -> None:
    otherwise = f"Correct it, or add it to {target}."
    if not known and ids.count() > 1:
        message = f"{ids.count()} rows refer to {target}, where nothing is listed"
        findings.error(table, message, f"Add {listed(ids.dropna().unique(), 3)} to {target}.", column=str(ids.name))
        return
    mend_for = mender(known, otherwise)
    for at, value in rows_where(ids, ids.notna() & ~is_among(ids, known)):
        findings.error(table, f"{value!r} is not in {target}", mend_for(value), at=at, column=str(ids.name))


def mender(known: Collection[str], otherwise: str) -> Callable[[str], str]:
    """Suggests a known id for each unknown one. That costs a pass over all ids, so only those shown get one."""
    in_order, mends = cache(lambda: sorted(known)), dict[str, str]()

    def mend_for(value: str) -> str:
        if value not in mends and len(mends) < MOST_SHOWN:
            mends[value] = suggest(value, in_order(), otherwise)
        return mends.get(value, otherwise)

    return mend_for


def _check_key(table: Table, frame: pd.DataFrame, findings: Findings) -> None:
    if not table.key or len(frame) < 2:
        return
    keys = frame[list(table.key)]
    first_at: dict[tuple[str, ...], int] = {}
    for at, key in rows_where(keys, keys.duplicated(keep=False) & keys.notna().all(axis="columns")):
        if first_at.setdefault(key, at) != at:
            message = (
                f"{' with '.join(map(repr, key))} is already in row {findings.row_label(table.name, first_at[key])}"
            )
            findings.error(table.name, message, "Merge the rows, or rename one.", at=at, column=table.key[-1])


def _check_order(table: Table, column: Column, frame: pd.DataFrame, findings: Findings) -> None:
    pairs = frame[[column.not_before, column.name]]
    for at, (low, high) in rows_where(pairs, frame[column.name] < frame[column.not_before]):
        if column.kind is Kind.DATE:
            message = f"{high.date()} is before {column.not_before}, {low.date()}"
        else:
            message = f"{high:g} is below {column.not_before}, {low:g}"
        findings.error(table.name, message, "Swap or correct the two.", at=at, column=column.name)
