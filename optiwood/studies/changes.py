"""The table of changes that makes scenarios of a case."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.strategic.case.problem import with_objective
from optiwood.tables import settings
from optiwood.tables.case import TableCase
from optiwood.tables.cells.cell import BadCellError, Settle, is_blank, parse_cell, text
from optiwood.tables.cells.notation import Notation
from optiwood.tables.parse import parse_tables
from optiwood.tables.read import read_one, take_frames
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tables.words import squash, suggest

BASE = "base"
TABLE = Table(
    "changes",
    "A scenario is all the rows with its name, in their order.",
    (
        Column("scenario", Kind.TEXT, "The scenario's name.", required=True),
        Column("table", Kind.TEXT, "The table to change.", required=True),
        Column("where", Kind.TEXT, "The rows to change, as `column=value`, space-separated. Blank: all."),
        Column("column", Kind.TEXT, "The column to change, or in `settings` the key.", required=True),
        Column("set", Kind.ANY, "The new value. Give this, multiply or add."),
        Column("multiply", Kind.NUMBER, "A factor. Blank cells stay blank."),
        Column("add", Kind.NUMBER, "An amount, or for a date days. Blank cells stay blank."),
    ),
    required=True,
)
_NEXT_CONDITION = re.compile(r"""\s+(?=\w+\s*=)(?=(?:[^"]*"[^"]*")*[^"]*$)""")


class _BadChangeError(Exception):
    """Carries the column of the table of changes, the message and the mend."""


class Changes:
    def __init__(self, source: pd.DataFrame | str | PathLike[str], declared: Mapping[str, Any]) -> None:
        """`declared` are the case's settings, which say how numbers and dates are written."""
        tables = {TABLE.name: TABLE}
        is_frame = isinstance(source, pd.DataFrame)
        self._findings = findings = (
            take_frames({TABLE.name: source}, tables)
            if is_frame
            else read_one(Path(source), TABLE, declared.get("encoding"))
        )
        self._rows = parse_tables(tables, findings, declared)[TABLE.name][TABLE.names]
        self._settle = partial(Notation(tables, declared, findings).settle, TABLE.name, "set")
        for at in self._rows.index[self._rows["scenario"].str.casefold() == BASE]:
            findings.error(
                TABLE.name, f"{BASE!r} is the case as it is", "Choose another name.", at=at, column="scenario"
            )
        if self._rows.empty:
            findings.warn(TABLE.name, "it has no rows, so only the base is planned", "Add a row for each change.")
        findings.raise_errors()
        findings.log_warnings()
        self.names: list[str] = self._rows["scenario"].unique().tolist()

    def tables(self, case: TableCase, scenario: str) -> dict[str, Any]:
        """Those that the scenario changes. Raises InputError for every row that cannot be applied."""
        changed, problems = dict[str, Any](), list[Problem]()
        schema = case._clean_form(case).schema
        for row in self._rows[self._rows["scenario"] == scenario].itertuples():
            try:
                name = _named(
                    "table", row.table, [name for name in schema.tables if name not in schema.unhashed], "table"
                )
                before = changed.get(name, getattr(case, name))
                if name == "settings":
                    changed[name] = _setting_changed(before, schema.settings, row, self._settle)
                elif name == "problem":
                    changed[name] = _problem_changed(before, row)
                else:
                    changed[name] = _table_changed(before, schema.tables[name], row, self._settle)
            except _BadChangeError as bad:
                column, message, mend = bad.args
                problems.append(self._findings.locate(TABLE.name, message, mend, row.Index, column))
        if problems:
            raise InputError(problems)
        return changed


def _table_changed(frame: pd.DataFrame, table: Table, row: Any, settle: Settle) -> pd.DataFrame:
    columns = {column.name: column for column in table.columns}
    column, is_hit = (
        columns[_named("column", row.column, list(columns), f"column of {table.name}")],
        pd.Series(True, frame.index),
    )
    for name, value in _conditions(row.where):
        cells = frame[name := _named("where", name, list(map(str, frame.columns)), f"column of {table.name}")]
        own = Column(name, columns[name].kind if name in columns else Kind.TEXT, "")
        wanted = _parsed("where", value, own, settle)
        cells = cells.map(text, na_action="ignore") if own.kind is Kind.TEXT else cells
        is_hit &= (
            cells.isna() | (cells == "")
            if wanted is None
            else cells == (pd.Timestamp(wanted) if own.kind is Kind.DATE else wanted)
        )
        if not is_hit.any():
            mend = suggest(value, [*map(text, cells.dropna().unique())], "Check the values.")
            raise _BadChangeError("where", f"no row of {table.name} has {row.where}", mend)
    change, cells = _change(row, column, settle), frame[column.name].astype(object)
    if not (is_hit & (cells.notna() | (not is_blank(row.set)))).any():
        raise _BadChangeError(
            "column", f"{table.name} has no {column.name} there to change", "Give it a value with set."
        )
    return frame.assign(**{column.name: cells.mask(is_hit, cells[is_hit].map(change).astype(object))})


def _problem_changed(problem: str, row: Any) -> str:
    part = _named("column", row.column, ["objective", "row"], "part of the problem")
    if is_blank(row.set) or not (is_blank(row.multiply) and is_blank(row.add)):
        raise _BadChangeError("set", f"the {part} must be given as text", "Fill in set alone.")
    if part == "row":
        return f"{problem}{'all' if is_blank(row.where) else row.where.removesuffix(':')}:\n{row.set}\n"
    if not is_blank(row.where):
        raise _BadChangeError("where", "an objective here is of the whole forest", "Leave this blank.")
    return with_objective(problem, str(row.set))


def _setting_changed(values: Mapping[str, Any], known: Sequence[Column], row: Any, settle: Settle) -> dict[str, Any]:
    keys, conditions = {key.name: key for key in known}, dict(_conditions(row.where))
    is_by_row = squash(row.column) == settings.TABLE.names[1]
    key = _named(
        "where" if is_by_row else "column",
        conditions.get("key", "") if is_by_row else row.column,
        list(keys),
        "setting",
    )
    if is_blank(values.get(key)) and is_blank(row.set):
        raise _BadChangeError("column", f"{key} has no value to change", "Give it one with set.")
    return {**values, key: _change(row, keys[key], settle)(values.get(key))}


def _change(row: Any, column: Column, settle: Settle) -> Any:
    if len(given := [name for name in ("set", "multiply", "add") if not is_blank(getattr(row, name))]) != 1:
        raise _BadChangeError(
            "set", f"the row has {' and '.join(given) or 'no change'}", "Fill one of set, multiply and add."
        )
    if given == ["set"]:
        value = _parsed("set", row.set, column, settle)
        return lambda _: value
    if column.kind is Kind.DATE and given == ["add"] and row.add.is_integer() and abs(row.add) <= 3660:
        return lambda day: day if is_blank(day) else day + timedelta(row.add)
    if column.kind not in (Kind.NUMBER, Kind.INTEGER):
        raise _BadChangeError(given[0], f"{column.name} is no number", "Use set, or add whole days to a date.")
    return lambda amount: amount * row.multiply if given == ["multiply"] else amount + row.add


def _conditions(where: object) -> list[tuple[str, str]]:
    """A value may hold spaces, with or without quotes around it."""
    conditions = []
    for part in [] if is_blank(where) else _NEXT_CONDITION.split(str(where)):
        name, sign, value = (piece.strip() for piece in part.partition("="))
        if not sign:
            raise _BadChangeError(
                "where", f"{part!r} is no condition", "Write column=value, such as assortment=sawlog."
            )
        conditions.append((name, value[1:-1] if len(value) > 1 and value[0] == value[-1] in "\"'" else value))
    return conditions


def _parsed(where: str, cell: object, column: Column, settle: Settle) -> Any:
    try:
        return parse_cell(cell, column, settle)
    except BadCellError as bad:
        raise _BadChangeError(where, f"for {column.name}, {bad.message}", bad.mend) from None


def _named(where: str, written: str, known: list[str], what: str) -> str:
    if match := next((name for name in known if squash(name) == squash(written)), None):
        return match
    raise _BadChangeError(where, f"{written!r} is no {what}", suggest(written, known, f"They are {', '.join(known)}."))
