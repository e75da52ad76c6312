"""Raw tables to typed frames: every column of the schema present, and defaults filled in."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from optiwood.tables import layers
from optiwood.tables.cells import BadCellError, is_blank, parse_cell, text
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tables.source import Findings, RawTable, closest, listed, suggest


def parse_table(table: Table, findings: Findings) -> pd.DataFrame:
    """Type the raw table of this name. A bad cell is reported and left blank; unknown columns are kept as they are."""
    raw = findings.raw.get(table.name)
    if raw is None:
        if table.required and not findings.is_faulty(table.name):
            needed = ", ".join(column.name for column in table.columns if column.required)
            findings.error(table.name, "the table is missing", f"Add it, with at least the columns {needed}.")
        return empty_frame(table)

    cells = layers.attributes(raw.frame)
    cells = cells.set_axis(_match_headers(table, list(cells.columns), raw, findings), axis="columns")
    cells = cells.loc[:, ~cells.columns.duplicated()].reset_index(drop=True)
    extras = [name for name in cells.columns if name not in table.names]
    is_drawn = table.shape and layers.is_layer(raw.frame)
    if extras and len(extras) == len(cells.columns) and not is_drawn:
        message = f"the header has none of this table's columns, only {listed([*map(repr, extras)], 3)}"
        findings.error(table.name, message, f"Put the column names in the first row: {listed(table.names)}.")
        return empty_frame(table)
    typed = {column.name: _parse_column(table, column, cells, extras, findings) for column in table.columns}
    frame = pd.DataFrame(typed | {name: cells[name] for name in extras}, index=cells.index)
    return layers.with_geometry(frame, raw.frame, table, findings) if is_drawn else frame


def parse_settings(name: str, frame: pd.DataFrame, keys: Sequence[Column], findings: Findings) -> dict[str, Any]:
    """The typed values of a key-and-value table. One that is bad or absent takes its default."""
    by_name = {column.name: column for column in keys}
    values: dict[str, Any] = {column.name: column.default for column in keys}
    meant = set(frame["key"])
    for at, (key, cell) in enumerate(zip(frame["key"], frame["value"], strict=True)):
        if key in by_name:
            try:
                values[key] = parse_cell(cell, by_name[key])
            except BadCellError as bad:
                findings.error(name, f"for {key}, {bad.message}", bad.mend, at=at, column="value")
        elif not is_blank(key):
            mend = suggest(key, by_name, f"The settings are {', '.join(by_name)}.")
            if similar := closest(key, by_name):
                meant.add(similar)
                findings.error(name, f"{key!r} is not a setting", mend, at=at, column="key")
            else:
                findings.warn(name, f"{key!r} is not a setting, and has no effect", mend, at=at, column="key")
                values[key] = cell
    if not findings.is_faulty(name, column="key"):
        for column in keys:
            if column.required and column.name not in meant:
                findings.error(name, f"{column.name} is not set", f"Add a row for it: {column.meaning}", column="value")
    return values


def empty_frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: _typed([], column) for column in table.columns})


def fold(header: object) -> str:
    """What is left of a header when its case, and how it parts its words, do not count."""
    return re.sub(r"[\s-]+", "_", text(header).casefold())


def _match_headers(table: Table, headers: list[object], raw: RawTable, findings: Findings) -> list[str]:
    """The schema's name for each header that is one of its columns, and the header itself for the others."""
    names: list[str] = []
    for header in map(text, headers):
        fits = [name for name in table.names if fold(name[: raw.header_limit]) == fold(header)]
        if len(fits) > 1 and header not in fits:
            message = f"this format has cut the name short, so it could be {' or '.join(fits)}"
            findings.error(table.name, message, "Save the layer as a GeoPackage.", column=header)
        name = header if header in table.names or len(fits) != 1 else fits[0]
        if name in names:
            findings.error(table.name, "two columns have this name", "Rename or remove one.", column=name)
        names.append(name)
    return names


def _parse_column(table: Table, column: Column, cells: pd.DataFrame, extras: list[str], findings: Findings) -> Any:
    if column.name not in cells:
        _report_absent(table, column, cells, extras, findings)
        return _typed([column.default], column).repeat(len(cells))

    # Each distinct cell is parsed once; blanks have code -1, which picks the last value.
    try:
        codes, distinct = pd.factorize(cells[column.name])
    except TypeError:
        codes, distinct = pd.factorize(cells[column.name].map(str, na_action="ignore"))
    values = []
    for code, cell in [*enumerate(distinct.tolist()), (-1, None)]:
        try:
            values.append(parse_cell(cell, column))
        except BadCellError as bad:
            values.append(None)
            for at in np.flatnonzero(codes == code):
                findings.error(table.name, bad.message, bad.mend, at=int(at), column=column.name)
    return _typed(values, column)[codes]


def _report_absent(table: Table, column: Column, cells: pd.DataFrame, extras: list[str], findings: Findings) -> None:
    similar = closest(column.name, extras, likeness=0.8)
    if column.required and cells.shape != (0, 0):
        mend = f"Rename {similar!r} if that is it." if similar else f"Add it: {column.meaning}"
        findings.error(table.name, "the column is missing", mend, column=column.name)
    elif similar:
        findings.warn(table.name, "this column is not read", f"Did you mean {column.name!r}?", column=similar)


def _typed(values: list[Any], column: Column) -> Any:
    match column.kind:
        case Kind.TEXT:
            return pd.array(values, dtype="str")
        case Kind.NUMBER:
            return np.array(values, dtype=np.float64)
        case Kind.INTEGER:
            return np.array([value or 0 for value in values], dtype=np.int64)
        case Kind.DATE:
            return np.array(values, dtype="datetime64[s]")
        case Kind.FLAG:
            return np.array(values, dtype=np.bool_)
