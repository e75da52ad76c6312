"""From the user's headers to the schema's names."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from optiwood.tables import layers
from optiwood.tables.cells.cell import text
from optiwood.tables.schema import Table
from optiwood.tables.source import Findings, RawTable
from optiwood.tables.words import squash


def name_columns(table: Table, findings: Findings) -> None:
    """Give the raw table's columns our names where they have them. Of two with one name, the second is dropped."""
    if (raw := findings.raw.get(table.name)) is None:
        return
    headers = list(dict.fromkeys(map(text, layers.attributes(raw.frame).columns)))
    exact, fits = set(table.names), defaultdict(list)
    for name in table.names:
        for form in {squash(name), squash(name[: raw.header_limit])}:
            fits[form].append(name)
    names = {}
    for header in headers:
        if header in exact or not (found := fits.get(squash(header), [])):
            continue
        if len(found) == 1 and (squash(header) == squash(found[0]) or not twins(header, headers)):
            names[header] = found[0]
        else:
            names |= _tell_apart(table, header, found, headers, findings)
    raw = findings.raw[table.name] = renamed(raw, names)
    is_second = raw.frame.columns.duplicated()
    for name in raw.frame.columns[is_second].unique():
        findings.error(table.name, "two columns have this name", "Rename or remove one.", column=name)
        findings.raw[table.name] = replace(raw, frame=raw.frame.loc[:, ~is_second])


def renamed(raw: RawTable, names: Mapping[str, str | None]) -> RawTable:
    """With these headers changed, or for None dropped. Messages will still call a column what the user calls it."""
    columns = [names.get(header, header) for header in map(text, raw.frame.columns)]
    frame = raw.frame.set_axis(columns, axis="columns")
    frame = frame.loc[:, [name is not None for name in columns]] if None in columns else frame
    headers = {new: old for old, new in names.items() if new and squash(old) != squash(new)}
    return replace(raw, frame=frame, headers={**raw.headers, **headers})


def twins(header: str, headers: Collection[str]) -> list[str]:
    """A shapefile cuts `available_from` and `available_to` to `available_` and `availabl_1`."""
    return [other for other in headers if other != header and other.casefold() == f"{header[:-2]}_1".casefold()]


def _tell_apart(
    table: Table, header: str, names: list[str], headers: Collection[str], findings: Findings
) -> dict[str, str]:
    twin = next(iter(twins(header, headers)), None)
    mend = "Say which is which in the table columns, or save the layer as a GeoPackage."
    if len(names) == 2 and twin:
        message = f"this format has cut two names short: this is read as {names[0]}, and {twin} as {names[1]}"
        findings.warn(table.name, message, mend, column=header)
        return dict(zip([header, twin], names, strict=True))
    if len(left := [name for name in names if name not in headers]) <= 1 and not (left and twin):
        return dict(zip([header], left, strict=False))
    doubt = f"this or {twin} could be {names[0]}" if twin else f"it could be {' or '.join(names)}"
    findings.error(table.name, f"the name is cut short, so {doubt}", mend, column=header)
    return {}
