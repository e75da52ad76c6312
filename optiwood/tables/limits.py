"""How large the input may be. Past these a file is far likelier to be a mistake than a forest."""

MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 10_000_000
MOST_BYTES = 500_000_000
"""Of a text file, or of a workbook or zip once it is unpacked."""


def excess(rows: int, columns: int) -> str | None:
    """What is too large about a table of this size, if anything."""
    sizes = ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns"), (rows * columns, MOST_CELLS, "cells"))
    return next((f"more than the {most:,} {unit} that a table may have" for n, most, unit in sizes if n > most), None)
