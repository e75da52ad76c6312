"""A schema in words: Markdown for the reference docs, and plain notes for a workbook."""

import re
from collections.abc import Iterable

from optiwood.tables.cells.cell import text
from optiwood.tables.schema import Column, Kind, Table


def table_reference(table: Table, is_input: bool = True) -> str:
    notes = ["Required." if table.required else "Optional."] * is_input + [table.meaning]
    if table.key:
        notes.append(f"One row per {' and '.join(f'`{name}`' for name in table.key)}.")
    if table.shape:
        notes.append(f"As a GIS layer, each row is a {table.shape.value}.")
    return f"### {table.name}\n\n{' '.join(notes)}\n\n{column_reference(table.columns)}"


def column_reference(columns: Iterable[Column], heading: str = "column") -> str:
    lines = [f"| {heading} | type | unit | default | meaning |", "|---|---|---|---|---|"]
    for column in columns:
        name = f"**{column.name}**" if column.required else column.name
        lines.append(f"| {name} | {_type(column)} | {column.unit} | {_default(column)} | {column.meaning} |")
    return "\n".join(lines) + "\n"


def table_note(table: Table) -> str:
    return _plain(f"{'Required' if table.required else 'Optional'}. {table.meaning}")


def column_note(column: Column) -> str:
    facts = {
        "Type": _type(column),
        "Unit": column.unit,
        "Blank": "not allowed" if column.required else _default(column),
    }
    return _plain("\n".join([column.meaning, *(f"{name}: {fact}" for name, fact in facts.items() if fact)]))


def _plain(markdown: str) -> str:
    return re.sub(r"\[(.*?)\]\(.*?\)", r"\1", markdown).replace("`", "")


def _type(column: Column) -> str:
    if column.choices:
        return " or ".join(f"`{choice}`" for choice in column.choices)
    if column.refers_to:
        return f"id in [{column.refers_to[0]}](#{column.refers_to[0]})"
    limits = [(">", column.above), ("≥", column.at_least), ("≥", column.not_before), ("≤", column.at_most)]
    return ", ".join([column.kind.value, *(f"{sign} {text(limit)}" for sign, limit in limits if limit is not None)])


def _default(column: Column) -> str:
    if column.kind is Kind.FLAG:
        return "yes" if column.default else "no"
    return "" if column.default is None else text(column.default)
