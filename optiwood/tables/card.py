"""A summary as a notebook shows it."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def card(title: str, facts: Mapping[str, str], header: Sequence[str] = (), rows: Sequence[Sequence[str]] = ()) -> str:
    """Facts, and beside them a table of figures. The classes keep a user's `$` from starting a formula."""
    tables = [_table(_row(fact, "th", "left") for fact in facts.items())]
    if rows:
        tables.append(_table([_row(header, "th", "right", "th"), *(_row(row, "td", "right") for row in rows)]))
    body = f'<div style="display:flex;flex-wrap:wrap;gap:0 3em;align-items:flex-start">{"".join(tables)}</div>'
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(title)}</b></p>{body}</div>'


def _table(rows: Iterable[str]) -> str:
    return f'<table style="margin:0">{"".join(rows)}</table>'


def _row(cells: Sequence[str], first_tag: str, align: str, tag: str = "td") -> str:
    styled = [(first_tag, "left", cells[0]), *((tag, align, cell) for cell in cells[1:])]
    return "".join(
        ["<tr>", *(f'<{t} style="text-align:{side}">{escape(cell)}</{t}>' for t, side, cell in styled), "</tr>"]
    )
