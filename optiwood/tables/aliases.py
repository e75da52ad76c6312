"""The table `columns`: a company's own names for our tables and columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from optiwood.tables import layers
from optiwood.tables.cells.cell import text
from optiwood.tables.headers import renamed, twins
from optiwood.tables.parse import parse_tables
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import listed, squash, suggest

TABLE = Table(
    "columns",
    "[Your own names](files.md#your-own-names) for tables and columns.",
    (
        Column("table", Kind.TEXT, "Our name for the table.", required=True),
        Column("column", Kind.TEXT, "Our name for the column. Blank: leave your column out."),
        Column("header", Kind.TEXT, "Your name for the column."),
        Column("source", Kind.TEXT, "Your name for the table's file, sheet or layer. Once for a table is enough."),
    ),
)


@dataclass
class Aliases:
    sources: dict[str, str] = field(default_factory=dict)
    """By table."""
    headers: dict[str, dict[str, tuple[int, str | None]]] = field(default_factory=dict)
    """By table and header: the row that maps it, and our column."""

    @classmethod
    def parse(cls, tables: Mapping[str, Table], findings: Findings) -> "Aliases":
        aliases = cls()
        by_squashed = {squash(name): table for name, table in tables.items()}
        rows = parse_tables({TABLE.name: TABLE}, findings)[TABLE.name][TABLE.names]
        if (raw := findings.raw.get(TABLE.name)) and "column" not in raw.frame and rows["header"].notna().any():
            findings.error(TABLE.name, "the column is missing", "Add it: our name for each header.", column="column")
        for at, row in enumerate(rows.astype(object).where(rows.notna(), None).itertuples(index=False)):
            if table := by_squashed.get(squash(row.table)):
                aliases._add(at, table, row.column, row.header, row.source, findings)
            elif row.table:
                mend = suggest(row.table, tables, f"They are {', '.join(tables)}.")
                findings.error(TABLE.name, f"there is no table {row.table!r}", mend, at=at, column="table")
        return aliases

    def apply(self, findings: Findings) -> None:
        """Rename the raw tables' columns. A header that is not there is an error: the export may have changed."""
        for table, mapped in self.headers.items():
            if raw := findings.raw.get(table):
                findings.raw[table] = renamed(raw, _matches(table, raw, mapped, findings))
            elif mapped and not findings.is_faulty(table):
                mend = "If its file, sheet or layer has a name of your own, give that as source."
                at, _ = next(iter(mapped.values()))
                findings.error(TABLE.name, f"the case has no table {table}", mend, at=at, column="table")

    def _add(
        self, at: int, table: Table, column: str | None, header: str | None, source: str | None, findings: Findings
    ) -> None:
        def refuse(where: str, message: str, mend: str) -> None:
            findings.error(TABLE.name, message, mend, at=at, column=where)

        mapped = self.headers.setdefault(table.name, {})
        ours = next((name for name in table.names if column and squash(name) == squash(column)), column)
        if source and self.sources.setdefault(table.name, source) != source:
            refuse("source", f"{table.name} already comes from {self.sources[table.name]!r}", "Keep one of the two.")
        if not header:
            if column or not source:
                refuse("header", "the cell is blank", "Give the header that the column has in your table.")
        elif header in mapped:
            row = findings.row_label(TABLE.name, mapped[header][0])
            refuse("header", f"{header!r} is already in row {row}", "Keep one of the two.")
        elif ours and ours not in table.names and not table.may_be_wide:
            mend = suggest(ours, table.names, f"Its columns are {', '.join(table.names)}.")
            refuse("column", f"{table.name} has no column {ours!r}", mend)
        else:
            mapped[header] = (at, ours)


def _matches(
    table: str, raw: RawTable, mapped: Mapping[str, tuple[int, str | None]], findings: Findings
) -> dict[str, str | None]:
    present, names = [*map(text, layers.attributes(raw.frame).columns)], dict[str, str | None]()
    for header, (at, column) in mapped.items():
        # A shapefile's limit is in bytes, so in UTF-8 it holds five Cyrillic letters.
        cuts = {header[: raw.header_limit], header.encode()[: raw.header_limit].decode(errors="ignore")}
        forms = {*map(squash, {header, *cuts})}
        fits = [header] if header in present else [other for other in present if squash(other) in forms]
        if len(fits) == 1 and squash(fits[0]) != squash(header):
            fits += twins(fits[0], present)
        if len(fits) == 1 and fits[0] not in names:
            names[fits[0]] = column
        elif column and present:
            mend = suggest(header, present, f"Its headers are {listed([*map(repr, present)])}.")
            message = f"{raw.source or table} has no column {header!r}"
            if fits:
                message = f"in {raw.source or table}, {header!r} cannot be told from another column"
                mend = f"Give the header as it is stored: {' or '.join(map(repr, fits))}."
            findings.error(TABLE.name, message, mend, at=at, column="header")
            findings.condemn(table, column)
    return names
