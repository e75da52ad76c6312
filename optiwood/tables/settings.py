"""A table of keys and values, and the keys that say how to read the other tables."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd
from pandas.api.types import is_list_like

from optiwood.tables.cells.cell import BadCellError, Settle, is_blank, parse_cell, text
from optiwood.tables.cells.dates import ORDERS
from optiwood.tables.cells.numbers import MARKS
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import closest, squash, suggest

TABLE = Table(
    "settings",
    "The horizon and other [settings](#settings-keys).",
    (Column("key", Kind.TEXT, "The setting's name.", required=True), Column("value", Kind.ANY, "Its value.")),
    required=True,
    key=("key",),
)
READING = (
    Column("decimal_mark", Kind.TEXT, "Settles numbers such as 1,250 and 1.250.", choices=tuple(MARKS)),
    Column("date_order", Kind.TEXT, "Settles dates such as 03/04/2027.", choices=ORDERS),
    Column("encoding", Kind.TEXT, "The code page of files that are not Unicode, such as cp1251 or cp1252."),
    Column("crs", Kind.TEXT, "The coordinate system of layers that declare none, such as EPSG:3067."),
)


def frame_of_keys(settings: Mapping[str, Any]) -> pd.DataFrame:
    """A dict as the table, in which each row goes by its key. A list of words becomes one value."""
    rows = [(key, " ".join(map(text, value)) if is_list_like(value) else value) for key, value in settings.items()]
    # As a cell, False would be taken for the same value as 0.
    filled = [(key, text(value) if isinstance(value, bool) else value) for key, value in rows if not is_blank(value)]
    return pd.DataFrame(filled, columns=TABLE.names, dtype=object).set_index("key", drop=False)


def reading_settings(raw: RawTable | None) -> dict[str, str | None]:
    """The settings that reading itself needs, and so must find before any table is typed."""
    if raw is None or raw.frame.shape[1] < 2:
        return {}
    headers, by_name = [*map(squash, raw.frame.columns)], {squash(column.name): column for column in READING}
    places = [headers.index(name) for name in TABLE.names] if set(TABLE.names) <= set(headers) else [0, 1]
    found = {}
    for key, cell in raw.frame.iloc[:, places].itertuples(index=False):
        if column := by_name.get(squash(key)):
            with suppress(BadCellError):
                found[column.name] = parse_cell(cell, column)
    return found


def spell_keys(written: pd.Series, keys: Sequence[Column]) -> pd.Series:
    """Keys are as free in their form as headers are."""
    names = {squash(column.name): column.name for column in keys}
    return written.map(lambda key: names.get(squash(key), key), na_action="ignore")


def parse_settings(frame: pd.DataFrame, keys: Sequence[Column], settle: Settle, findings: Findings) -> dict[str, Any]:
    """The typed values. One that is bad or absent takes its default."""
    name, by_name = TABLE.name, {column.name: column for column in keys}
    values: dict[str, Any] = {column.name: column.default for column in keys}
    meant = set(frame["key"])
    for at, (key, cell) in enumerate(zip(frame["key"], frame["value"], strict=True)):
        if key in by_name:
            try:
                values[key] = parse_cell(cell, by_name[key], settle)
            except BadCellError as bad:
                findings.error(name, f"for {key}, {bad.message}", bad.mend, at=at, column="value")
        elif not is_blank(key):
            mend = suggest(key, by_name, f"The settings are {', '.join(by_name)}.")
            if similar := closest(key, by_name):
                meant.add(similar)
                findings.error(name, f"{key!r} is not a setting", mend, at=at, column="key")
            else:
                findings.warn(name, f"{key!r} is not a setting, and has no effect", mend, at=at, column="key")
                values[key] = None if is_blank(cell) else text(cell)
    if not findings.is_faulty(name, column="key"):
        for column in keys:
            if column.required and column.name not in meant:
                findings.error(name, f"{column.name} is not set", f"Add a row for it: {column.meaning}", column="value")
    return values
