"""Two small tables that know no forestry, and a way to read files as them."""

from optiwood.tables import settings
from optiwood.tables.parse import parse_input
from optiwood.tables.read import read_input
from optiwood.tables.schema import Column, Kind, Table

COLUMNS = (
    Column("pile", Kind.TEXT, "", required=True),
    Column("top_m", Kind.NUMBER, ""),
    Column("foot_m", Kind.NUMBER, ""),
    Column("day", Kind.DATE, ""),
    Column("note", Kind.TEXT, ""),
)
TABLES = {
    "settings": Table("settings", "", settings.TABLE.columns),
    "piles": Table("piles", "", COLUMNS),
    "log_stacks": Table("log_stacks", "", COLUMNS),
}


def read(folder, content=None, name="piles.csv", *, others=None, **keys):
    """The piles as lists of what they hold, and the findings."""
    files = {name: content} | (others or {})
    if keys:
        files["settings.csv"] = "".join(f"{key},{value}\n" for key, value in {"key": "value", **keys}.items())
    for file, data in files.items():
        if data is not None:
            (folder / file).write_bytes(data.encode() if isinstance(data, str) else data)
    findings = read_input(folder, TABLES)
    piles = parse_input(TABLES, settings.READING, findings)[1]["piles"]
    piles = piles.assign(day=piles["day"].dt.strftime("%Y-%m-%d")).dropna(axis="columns", how="all")
    return piles.astype(object).where(piles.notna(), None).to_dict("list"), findings


def only(problems):
    (problem,) = problems
    return problem
