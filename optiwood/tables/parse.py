"""Raw tables to typed frames: every column of the schema present, and defaults filled in."""

from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from optiwood.tables import layers, settings
from optiwood.tables.cells.cell import AmbiguousCellError, BadCellError, Settle, is_blank, parse_cell, text
from optiwood.tables.cells.dates import date_readings
from optiwood.tables.cells.notation import Notation
from optiwood.tables.checks import check_tables
from optiwood.tables.headers import name_columns
from optiwood.tables.margins import drop_margins
from optiwood.tables.schema import Column, Form, Kind, Table
from optiwood.tables.source import Findings
from optiwood.tables.words import listed, near_miss

Frames = dict[str, pd.DataFrame]
_MOST_FAULTS = 100_000


def parse_input(
    tables: Mapping[str, Table], keys: Sequence[Column], findings: Findings
) -> tuple[dict[str, Any], Frames]:
    """The settings and the tables of a case, with every check that their schemas imply."""
    for table in tables.values():
        name_columns(table, findings)
        drop_margins(table, findings)
    declared = settings.reading_settings(findings.raw.get("settings"))
    notation = Notation(tables, declared, findings)
    frames = {name: _parse_table(table, notation, declared.get("crs"), findings) for name, table in tables.items()}
    frames["settings"]["key"] = settings.spell_keys(frames["settings"]["key"], keys)
    check_tables(tables.values(), frames, findings)
    settle = partial(notation.settle, "settings", "value")
    return settings.parse_settings(frames["settings"], keys, settle, findings), frames


def parse_tables(tables: Mapping[str, Table], findings: Findings, declared: Mapping[str, Any] | None = None) -> Frames:
    """Tables that have no settings of their own, and in which every row counts."""
    for table in tables.values():
        name_columns(table, findings)
    notation = Notation(tables, declared or {}, findings)
    return {name: _parse_table(table, notation, None, findings) for name, table in tables.items()}


def _parse_table(table: Table, notation: Notation, crs: str | None, findings: Findings) -> pd.DataFrame:
    """A bad cell is reported and left blank. Unknown columns are kept."""
    raw = findings.raw.get(table.name)
    if raw is None:
        if table.required and not findings.is_faulty(table.name):
            needed = ", ".join(column.name for column in table.columns if column.required)
            findings.error(
                table.name, "the table is missing", f"Add it{f', with at least the columns {needed}' * bool(needed)}."
            )
        return _empty_frame(table)

    cells, names = layers.attributes(raw.frame).reset_index(drop=True), set(table.names)
    extras = [name for name in cells.columns if name not in names]
    is_drawn = table.shape and layers.is_layer(raw.frame)
    if extras and len(extras) == len(cells.columns) and not is_drawn:
        message = f"no header has any of this table's columns, only {listed([*map(repr, extras)], 3)}"
        mend = f"Name them {listed(table.names)}, or give your own names in the table columns."
        findings.error(table.name, message, mend)
        return _empty_frame(table)
    typed = {}
    for column in table.columns:
        if column.name in cells:
            settle = partial(notation.settle, table.name, column.name)
            typed[column.name] = _parse_column(table, column, cells[column.name], settle, findings)
        else:
            _report_absent(table, column, cells, extras, findings)
            typed[column.name] = _typed([column.default], column).repeat(len(cells))
    own = {name: cells[name].map(_as_written) if raw.dialect else cells[name] for name in extras}
    frame = pd.DataFrame(typed | own, index=cells.index, copy=table.form is not Form.BULK)
    return layers.with_geometry(frame, raw.frame, table, crs, findings) if is_drawn else frame


def _as_written(cell: object) -> str:
    return cell if isinstance(cell, str) else text(cell)


def _empty_frame(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: _typed([], column) for column in table.columns})


def _parse_column(owner: Table, column: Column, cells: pd.Series, settle: Settle, findings: Findings) -> Any:
    table, is_bulk = owner.name, owner.form is Form.BULK
    if column.kind is Kind.NUMBER and (cells.dtype == np.float64 or (is_bulk and cells.dtype.kind in "fiu")):
        numbers = cells.astype(np.float64)
        numbers = (
            numbers.fillna(column.default) if is_bulk and numbers.hasnans and column.default is not None else numbers
        )
        if _are_in_range(numbers.to_numpy(), column):
            return numbers if is_bulk else numbers.to_numpy(copy=True)
    # Each distinct cell is parsed once; blanks have code -1, which picks the last value.
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        codes, distinct = pd.factorize(cells.map(lambda cell: cell if is_blank(cell) else _hashable(cell)))
    values, faults = [], {}
    for code, cell in [*enumerate(distinct.tolist()), (-1, None)]:
        try:
            values.append(parse_cell(cell, column, settle))
        except BadCellError as bad:
            values.append(None)
            faults[code] = bad.with_traceback(None)
    _report_faults(table, column.name, codes, faults, findings)
    if findings.raw[table].dialect == "sheet":
        _advise_on_conversions(table, column, distinct.tolist(), codes, findings)
    return _typed(values, column)[codes]


def _are_in_range(numbers: Any, column: Column) -> bool:
    """If the extremes pass, all do. A blank makes them blank, and needs the long way."""
    try:
        return len(numbers) > 0 and all(parse_cell(float(end), column) == end for end in (numbers.min(), numbers.max()))
    except BadCellError:
        return False


def _hashable(cell: object) -> object:
    return cell if isinstance(cell, Hashable) else str(cell)


def _report_faults(table: str, column: str, codes: Any, faults: dict[int, BadCellError], findings: Findings) -> None:
    """One setting settles all the ambiguous cells, so they make one error."""
    ambiguous = []
    for at in np.flatnonzero(np.isin(codes, list(faults)))[:_MOST_FAULTS].tolist():
        if isinstance(bad := faults[codes[at]], AmbiguousCellError):
            ambiguous.append(at)
        else:
            findings.error(table, bad.message, bad.mend, at=at, column=column)
    if ambiguous:
        first, others = faults[codes[ambiguous[0]]], len(ambiguous) - 1
        message = first.message + (f" (here and in {others:,} more)" if others else "")
        findings.error(table, message, first.mend, at=ambiguous[0], column=column)
        findings.condemn(table, column)


def _advise_on_conversions(table: str, column: Column, distinct: list[Any], codes: Any, findings: Findings) -> None:
    """A spreadsheet turns what it takes for a date into one, and tells nobody."""
    days = {code: cell for code, cell in enumerate(distinct) if isinstance(cell, date)}
    if not days:
        return
    first, day = next(iter(days.items()))
    warn = partial(findings.warn, table, at=int(np.argmax(codes == first)), column=column.name)
    if column.kind is Kind.TEXT:
        warn(f"this id is held as the date {day}", "Format the column as text, and type the id again.")
    elif column.kind is Kind.DATE and all(day.day <= 12 for day in days.values()):
        refused = [cell for cell in distinct if isinstance(cell, str) and len(date_readings(text(cell))) == 1]
        if refused and any(day.day != day.month for day in days.values()):
            message = (
                f"the spreadsheet did not take {refused[0]!r} for a date, so in {day} it may have swapped day and month"
            )
            warn(message, "Check the column's dates, and type them all in one way.")


def _report_absent(table: Table, column: Column, cells: pd.DataFrame, extras: list[str], findings: Findings) -> None:
    similar = near_miss(column.name, extras)
    if column.required and cells.shape != (0, 0):
        mend = f"Add it: {column.meaning}"
        if similar:
            mend = f"Did you mean it by {similar!r}? Rename that, or say so in the table columns."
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
        case Kind.DATE | Kind.MOMENT:
            return np.array(values, dtype="datetime64[s]")
        case Kind.FLAG:
            return np.array(values, dtype=np.bool_)
        case Kind.ANY:
            return np.fromiter(values, dtype=object, count=len(values))
