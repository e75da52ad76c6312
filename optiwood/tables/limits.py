"""How large the input may be. Past these a file is far likelier to be a mistake than a forest."""

from optiwood.tables.schema import Form

MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 10_000_000
MOST_BYTES = 500_000_000
"""Of a text file, or of a workbook or zip once it is unpacked."""
MOST_BULK_CELLS = 1_000_000_000


def excess(rows: int, columns: int, form: Form = Form.PLAIN) -> str | None:
    """What is too large about a table of this size, if anything."""
    most_rows, most_cells = (MOST_BULK_CELLS,) * 2 if form is Form.BULK else (MOST_ROWS, MOST_CELLS)
    sizes = ((rows, most_rows, "rows"), (columns, MOST_COLUMNS, "columns"), (rows * columns, most_cells, "cells"))
    return next((f"more than the {most:,} {unit} that a table may have" for n, most, unit in sizes if n > most), None)
