"""Raw tables to the clean form, with every error that the rules of a strategic case imply."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from optiwood.geography.checks import check_geography
from optiwood.geography.places import resolve_places
from optiwood.strategic.case.problem import BY_PERIOD, MILL_NPV, Names, Statement, Text, read_statement, spelled
from optiwood.strategic.case.schema import MOST_PERIODS, PLACES, SCHEMA, SETTINGS, TABLES
from optiwood.tables.case import Clean
from optiwood.tables.cells.cell import is_blank, text
from optiwood.tables.cells.numbers import number_readings
from optiwood.tables.checks import check_known, require_rows, rows_where
from optiwood.tables.columns import number
from optiwood.tables.columns import text as text_column
from optiwood.tables.headers import name_columns
from optiwood.tables.parse import Frames, parse_input
from optiwood.tables.schema import Column, Table
from optiwood.tables.source import Findings
from optiwood.tables.words import closest, listed, squash, suggest

_SAMPLE = 1000
_LIKE_AREA = ("ha", "hectares", "size", "ala", "pintaala", "площадь")


@dataclass(frozen=True, kw_only=True)
class CleanCase(Clean):
    statement: Statement
    variables: list[str]
    wood: dict[str, tuple[str, int]]
    """The variables that are hauled, with their assortments and periods."""

    @property
    def periods(self) -> list[int]:
        return sorted({period for _, period in self.wood.values()})


def validate(findings: Findings) -> tuple[dict[str, Any], CleanCase]:
    source = Text(findings)
    tables = TABLES | {
        "units": _with_attributes(source, findings),
        "schedules": _with_variables(findings),
    }
    settings, frames = parse_input(tables, SETTINGS, findings)
    del frames["settings"]
    frames["problem"] = pd.DataFrame({"line": pd.array(source.lines, dtype="str")})
    variables, prices = tables["schedules"].names[2:], frames["mill_prices"]
    _check_schedules(frames, variables, findings)
    wood = _wood(frames, variables, findings)
    periods = sorted({period for _, period in wood.values()})
    takes = {mill: set(own) for mill, own in prices.dropna(subset="assortment").groupby("mill")["assortment"]}
    _check_mills(frames, wood, takes, findings)
    if not any(problem.table in ("units", "schedules", "mill_prices") for problem in findings.errors):
        labels = [name for name in frames["schedules"].columns if name not in variables]
        statement = read_statement(source, Names(variables, labels, takes, periods), frames["units"], findings)
    needs_places = bool(wood) and frames["distances"].empty
    check_geography(places := PLACES._replace(optional=() if needs_places else PLACES.tables), frames, findings)
    findings.raise_errors()

    placed, _ = resolve_places(places, settings, frames, findings)
    schema, more = replace(SCHEMA, tables=tables), {"statement": statement, "variables": variables, "wood": wood}
    clean = CleanCase.of(schema, settings, frames | placed, findings, **more)
    return {"settings": settings} | frames | {"problem": "".join(f"{line}\n" for line in source.lines)}, clean


def _others(name: str, findings: Findings) -> dict[str, pd.Series]:
    """The columns that the user names."""
    name_columns(TABLES[name], findings)
    columns = findings.raw[name].frame.items() if name in findings.raw else ()
    return {header: cells for header, cells in columns if header not in (*TABLES[name].names, "geometry")}


def _widened(name: str, columns: list[Column]) -> Table:
    return replace(TABLES[name], columns=(*TABLES[name].columns, *columns))


def _with_attributes(source: Text, findings: Findings) -> Table:
    """The attributes that the problem tests, typed as it tests them."""
    known, columns = list(_others("units", findings)), dict[str, Column]()
    for test in source.tests():
        if name := spelled(test.attribute.name, known):
            columns.setdefault(name, (text_column if isinstance(test.values[0], str) else number)(name, meaning=""))
    return _widened("units", list(columns.values()))


def _with_variables(findings: Findings) -> Table:
    """A column is a label only if no cell near its top is a number, so that a slip in a variable is an error."""

    def is_variable(cells: pd.Series) -> bool:
        sample = (
            [] if cells.dtype.kind in "fiu" else [text(cell) for cell in cells.iloc[:_SAMPLE] if not is_blank(cell)]
        )
        return not sample or any(map(number_readings, sample))

    names = [name for name, cells in _others("schedules", findings).items() if is_variable(cells)]
    return _widened("schedules", [number(name, meaning="", default=0.0) for name in names])


def _check_schedules(frames: Frames, variables: list[str], findings: Findings) -> None:
    units, schedules = frames["units"], frames["schedules"]
    require_rows(frames, findings, "units")
    given = findings.raw["units"].frame if "units" in findings.raw else units
    if "area_ha" in given and (is_blank_area := given["area_ha"].map(is_blank).to_numpy(bool)).any():
        message = f"{is_blank_area.sum():,} of the areas are blank, and count as 1 ha"
        findings.warn("units", message, "Fill them in.", at=int(is_blank_area.argmax()), column="area_ha")
    for name in () if "area_ha" in given else given.columns[given.columns.map(squash).isin(_LIKE_AREA)]:
        findings.warn("units", "this is not read, so each unit is 1 ha", "Name it area_ha.", column=name)
    if MILL_NPV in variables:
        findings.error("schedules", "this name is taken", "Rename the column.", column=MILL_NPV)
    if any(problem.table == "schedules" for problem in findings.errors):
        return
    for at, unit in rows_where(units["unit"], units["unit"].notna() & ~units["unit"].isin(schedules["unit"].unique())):
        findings.error("units", f"{unit!r} has no schedule", "Give it one, or remove it.", at=at, column="unit")
    if (is_unnamed := schedules["schedule"].isna()).all():
        schedules["schedule"] = (schedules.groupby("unit", sort=False).cumcount() + 1).astype("str")
        return
    for at, _ in rows_where(is_unnamed, is_unnamed):
        findings.error("schedules", "the cell is blank", "Name every schedule, or none.", at=at, column="schedule")


def _wood(frames: Frames, variables: list[str], findings: Findings) -> dict[str, tuple[str, int]]:
    schedules, priced = frames["schedules"], set(frames["mill_prices"]["assortment"].dropna())
    wood: dict[str, tuple[str, int]] = {}
    for name in schedules.columns[2:]:
        if not (match := BY_PERIOD.fullmatch(name)):
            continue
        goods, period = match[1], int(match[2])
        if goods not in priced:
            continue
        if name not in variables:
            findings.error("schedules", "this is wood, and holds no numbers", "Give m³ per hectare.", column=name)
        elif not 1 <= period <= MOST_PERIODS or (goods, period) in wood.values():
            message = (
                f"this is wood, since {goods} has a price, and its period is not new or not from 1 to {MOST_PERIODS}"
            )
            findings.error("schedules", message, f"Number the periods: {goods}_1, {goods}_2 and so on.", column=name)
        else:
            wood[name] = goods, period
            for at, m3 in rows_where(schedules[name], schedules[name] < 0):
                findings.error("schedules", f"{m3:g} is below 0", "Wood is 0 or more.", at=at, column=name)
    by_squashed = {squash(goods): goods for goods in priced}
    for name in variables:
        stem = squash(name).rstrip("0123456789")
        if name not in wood and stem != squash(name) and (similar := closest(stem, by_squashed, 0.85)):
            mend = f"If it is wood for mill_prices, name it as in {by_squashed[similar]}_1."
            findings.warn("schedules", "this is not hauled, though its name is like wood's", mend, column=name)
    return wood


def _check_mills(
    frames: Frames, wood: dict[str, tuple[str, int]], takes: dict[str, set[str]], findings: Findings
) -> None:
    prices, limits, products = frames["mill_prices"], frames["mill_limits"], frames["by_products"]
    periods, sources = (
        {period for _, period in wood.values()},
        {*(a for a, _ in wood.values()), *products["by_product"]},
    )
    for name in ("mill_prices", "mill_limits"):
        own = frames[name]["period"]
        for at, period in rows_where(own, own.notna() & ~own.isin(periods)):
            report = findings.warn if period.is_integer() else findings.error
            report(name, f"there is no wood in period {period:g}", "Check the period.", at=at, column="period")
    for at, row in rows_where(prices, prices.duplicated(["mill", "assortment", "period"])):
        message = f"{row.mill!r} has a price for {row.assortment!r} in an earlier row"
        findings.error("mill_prices", message, "Keep one, or give their periods.", at=at, column="assortment")
    is_lacking = prices["assortment"].notna() & ~prices["assortment"].isin(sources) & ~prices.duplicated("assortment")
    for at, goods in rows_where(prices["assortment"], is_lacking):
        message = f"no schedule has {goods}_1 or the like, and it is no by-product"
        findings.warn("mill_prices", message, "Check its spelling.", at=at, column="assortment")
    if any(problem.table == "mill_prices" for problem in findings.errors):
        return

    def require_price(table: str, at: int, column: str, mill: str, goods: str) -> None:
        if goods not in (own := takes.get(mill, set())) and not findings.is_faulty(table, at, "mill"):
            report = findings.warn if goods in set(prices["assortment"]) else findings.error
            mend = suggest(goods, own, f"It takes {listed(sorted(own)) or 'nothing'}.")
            report(table, f"{mill!r} has no price for {goods!r}", mend, at=at, column=column)

    for at, row in enumerate(limits.itertuples()):
        for goods in [] if is_blank(row.assortments) else row.assortments.split():
            require_price("mill_limits", at, "assortments", row.mill, goods)
    for at, row in rows_where(products, products.notna().all(axis="columns")):
        require_price("by_products", at, "assortment", row.mill, row.assortment)
        if row.by_product not in set(prices["assortment"]):
            message = f"no mill has a price for {row.by_product!r}, so none is sold"
            findings.warn("by_products", message, "Add one to mill_prices.", at=at, column="by_product")
    priced = {*prices["assortment"], *products["by_product"]}
    check_known("tariffs", frames["tariffs"]["assortment"], priced, "mill_prices", findings)
    if wood and frames["tariffs"].empty and not findings.is_faulty("tariffs"):
        findings.error("tariffs", "wood is hauled, and there is no tariff", "Add a row, with 0 if hauls are free.")
    _check_distances(frames, findings)


def _check_distances(frames: Frames, findings: Findings) -> None:
    origins, units = frames["distances"]["origin"], set(frames["units"]["unit"].dropna())
    if len(origins) and not any(findings.is_faulty(name) for name in ("units", "mills")):
        check_known("distances", origins, units | set(frames["mills"]["mill"].dropna()), "units or mills", findings)
        senders = frames["by_products"]["mill"]
        for at, mill in rows_where(senders, senders.isin(units)):
            message = f"{mill!r} is also a unit, so distances cannot tell their hauls apart"
            findings.error("by_products", message, "Rename the mill.", at=at, column="mill")
