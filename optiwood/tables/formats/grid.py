"""Finds the table in the rows of a text file or a sheet."""

from collections.abc import Callable, Sequence
from itertools import islice

import pandas as pd

from optiwood.tables.cells.cell import Merged, text
from optiwood.tables.formats.part import Reading

Rows = dict[int, list[object]]
"""The rows that hold anything, by their number in a spreadsheet. A blank cell is an empty string."""

HEADER_WITHIN = 50


def holds_anything(row: Sequence[object]) -> bool:
    return any(not isinstance(cell, str) or cell.strip() for cell in row)


def header_score(row: Sequence[object], is_header: Callable[[object], bool]) -> tuple[int, int]:
    """How many columns the row names, and then how many cells it fills."""
    titles = [title for title in map(text, row) if title]
    return sum(map(is_header, set(titles))), len(titles)


def find_header(rows: Rows, reading: Reading) -> int:
    """The row that names most columns. If none names any, the first that is more than a title."""
    scores = {at: header_score(row, reading.is_header) for at, row in islice(rows.items(), HEADER_WITHIN)}
    best = max(scores, key=scores.__getitem__)
    if not scores[best][0]:
        return next((at for at, (_, filled) in scores.items() if filled > 1), best)
    if full := [at for at, (_, filled) in scores.items() if at < best and filled > max(1, scores[best][1] / 2)]:
        reading.warn(f"this row is above the header in row {best}, and is not read", "If it is data, move it.", full[0])
    return best


def frame_below(rows: Rows, header_at: int) -> pd.DataFrame:
    """The table under this header, less the columns that hold nothing and any repeats of the header."""
    header = rows[header_at]
    titles, first = [*map(text, header)], next(at for at, title in enumerate(header) if holds_anything([title]))

    def is_header_again(row: list[object]) -> bool:
        cell = row[first] if first < len(row) else None
        return (cell == header[first] or isinstance(cell, Merged)) and [*map(text, row)] == titles

    body = {at: row for at, row in rows.items() if at > header_at and not is_header_again(row)}
    width = max(map(len, [header, *body.values()]))
    titles += [""] * (width - len(titles))
    for row in body.values():
        row.extend([""] * (width - len(row)))
    frame = pd.DataFrame(list(body.values()), index=list(body), columns=range(width), dtype=object)
    used = [at for at, title in enumerate(titles) if title or holds_anything(frame[at].tolist())]
    return frame[used].set_axis([titles[at] or f"column {at + 1}" for at in used], axis="columns")
