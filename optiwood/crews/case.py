"""A crew case as users hold it, and the checks of its rules."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.bucking.case.profiles import curves, require_tree
from optiwood.crews.schema import PLACES, SCHEMA, SETTINGS, TABLES
from optiwood.geography.checks import check_geography
from optiwood.geography.places import resolve_places
from optiwood.tables.case import Clean, TableCase
from optiwood.tables.checks import check_known, require_rows, rows_where
from optiwood.tables.parse import Frames, parse_input
from optiwood.tables.source import Findings

MOST_STRATEGIES = 60
GENERATED = "bucked "
"""How the names of the strategies that come from trees begin."""


@dataclass(frozen=True, kw_only=True)
class CleanCase(Clean):
    demands: pd.DataFrame
    """With a row for each period, and the short_penalty filled in."""

    @property
    def horizon(self) -> int:
        return self.settings["periods"] + self.settings["extra_periods"]


def _validate(findings: Findings) -> tuple[dict[str, Any], CleanCase]:
    settings, frames = parse_input(TABLES, SETTINGS, findings)
    del frames["settings"]
    require_rows(frames, findings, "crews", "units", "rates", "demands", "tariffs")
    for name, key in (
        ("rates", "crew unit"),
        ("demands", "customer log_type period"),
        ("downgrades", "customer log_type sold_as"),
    ):
        for at, _ in rows_where(frames[name], frames[name].duplicated(key.split())):
            message = f"an earlier row has the same {key.replace(' ', ', ')}"
            findings.error(name, message, "Keep one of the two.", at=at, column=key.split()[-1])
    check_known("tariffs", frames["tariffs"]["assortment"], set(frames["log_types"]["log_type"]), "log_types", findings)
    check_geography(PLACES, frames, findings)
    findings.raise_errors()
    horizon = settings["periods"] + settings["extra_periods"]
    _check_crews(frames, findings)
    _check_yields(frames, findings)
    _check_market(frames, horizon, findings)
    _check_stocks(frames, findings)
    findings.raise_errors()
    placed, _ = resolve_places(PLACES, settings, frames, findings)
    demands = _by_period(frames["demands"], horizon)
    if settings["extra_periods"] and demands["period"].max() <= settings["periods"]:
        findings.warn("demands", "nothing is demanded in the extra periods", "Add rows for them.", column="period")
    return {"settings": settings} | frames, CleanCase.of(SCHEMA, settings, frames | placed, findings, demands=demands)


def _by_period(given: pd.DataFrame, horizon: int) -> pd.DataFrame:
    given, periods = given[TABLES["demands"].names], pd.Series(np.arange(1, horizon + 1), name="period")
    general = given[given["period"].isna()].drop(columns="period").merge(periods, how="cross")
    demands = pd.concat([given[given["period"] <= horizon], general]).astype({"period": np.int64})
    demands = demands.drop_duplicates(["customer", "log_type", "period"], ignore_index=True)
    return demands.assign(short_penalty=demands["short_penalty"].fillna(demands["price_per_m3"].clip(lower=0)))


def _check_crews(frames: Frames, findings: Findings) -> None:
    crews, most = frames["crews"], frames["units"].set_index("unit")["max_crews"]
    for at, row in rows_where(crews, crews.groupby("unit").cumcount() >= most.reindex(crews["unit"]).to_numpy()):
        message = f"more crews start at {row.unit!r} than its max_crews"
        findings.error("crews", message, "Raise that, or leave this blank.", at=at, column="unit")
    for at, name in rows_where(crews["crew"], ~crews["crew"].isin(frames["rates"].query("m3_per_day > 0")["crew"])):
        findings.warn("crews", f"{name!r} has no rate, so it does nothing", "Add one to rates.", at=at, column="crew")
    units, rates = frames["units"], frames["rates"]
    paces = {(row.crew, None if pd.isna(row.unit) else row.unit): row.m3_per_day for row in rates.itertuples()}
    for at, row in rows_where(crews, crews["unit"].isin(units.query("must_finish and area_ha > 0")["unit"])):
        if not paces.get((row.crew, row.unit), paces.get((row.crew, None))):
            message = f"{row.unit!r} must be finished and {row.crew!r} has no rate there, so it may be stuck"
            findings.warn("crews", message, "Add the rate.", at=at, column="unit")
    for at, period in rows_where(units["last_period"], units["last_period"] % 1 > 0):
        findings.error("units", f"{period:g} is not a whole number", "Round it.", at=at, column="last_period")


def _check_yields(frames: Frames, findings: Findings) -> None:
    units, yields, trees = frames["units"], frames["yields"], frames["trees"]
    has_wood = units["unit"].isin([*yields.query("m3_per_ha > 0")["unit"].unique(), *trees["unit"].unique()])
    for at, name in rows_where(units["unit"], ~has_wood & (units["area_ha"] > 0)):
        findings.error("units", f"{name!r} has no yield", "Give it rows in yields or in trees.", at=at, column="unit")
    for at, _ in rows_where(
        yields, yields.groupby("unit")["strategy"].transform(lambda own: pd.factorize(own)[0]) == MOST_STRATEGIES
    ):
        findings.error(
            "yields", f"the unit has more than {MOST_STRATEGIES} strategies", "Drop some.", at=at, column="strategy"
        )
    if len(trees):
        mend = "Give species, dbh_cm and height_m."
        require_tree("trees", trees, trees["unit"].notna(), curves(frames["taper"], findings), mend, findings)
        check_known(
            "products", frames["products"]["product"], set(frames["log_types"]["log_type"]), "log_types", findings
        )
        if frames["products"].empty:
            findings.error("products", "there are trees, and no products to cut them into", "Add the table.")
        for at, _ in rows_where(
            yields, yields["strategy"].str.startswith(GENERATED) & yields["unit"].isin(trees["unit"])
        ):
            findings.error(
                "yields", "such names are given to strategies from trees", "Rename it.", at=at, column="strategy"
            )


def _check_market(frames: Frames, horizon: int, findings: Findings) -> None:
    mixes, types = frames["mixes"], frames["log_types"].set_index("log_type")
    for name in ("demands", "availability"):
        own = frames[name]["period"]
        for at, period in rows_where(own, own % 1 > 0):
            findings.error(name, f"{period:g} is not a whole number", "Round it.", at=at, column="period")
        if (own > horizon).any():
            findings.warn(
                name, f"the rows after period {horizon} are not used", "Check periods in settings.", column="period"
            )
    bought = set(frames["demands"][["customer", "log_type"]].itertuples(index=False))
    for at, row in enumerate(mixes.itertuples()):
        if (row.customer, row.log_type) not in bought:
            message = f"{row.customer!r} has no demand for {row.log_type!r}"
            findings.error("mixes", message, "Add it to demands, or remove the row.", at=at, column="log_type")
    for name, m3 in (("yields", "m3_per_ha"), ("stocks", "volume_m3")):
        own = frames[name]
        for at, row in rows_where(
            own, own["log_type"].isin(measured_types(frames)) & own["sed_cm"].isna() & (own[m3] > 0)
        ):
            message = f"a customer limits the diameter of {row.log_type!r}, and the cell is blank"
            findings.error(name, message, "Fill it in.", at=at, column="sed_cm")
    downgrades = frames["downgrades"]
    for at, _ in rows_where(downgrades, downgrades["log_type"] == downgrades["sold_as"]):
        findings.error("downgrades", "this is the same log type", "Remove the row.", at=at, column="sold_as")
    sold = {*frames["demands"]["log_type"], *downgrades["log_type"], *types.index[types["leave_cost_per_m3"].notna()]}
    is_made = types.index.isin([*frames["yields"]["log_type"].unique(), *frames["products"]["product"].unique()])
    for at, name in rows_where(types.index.to_series(), is_made & ~types.index.isin(sold)):
        message = f"nobody buys {name!r} and it may not be left, which stops the strategies that yield it"
        findings.warn("log_types", message, "Add a demand, or a leave_cost_per_m3.", at=at, column="log_type")


def _check_stocks(frames: Frames, findings: Findings) -> None:
    of_type, of_unit = stock_limits(frames, stocks := frames["stocks"])
    for is_over, mend in (
        (stocks["volume_m3"] > of_type, "Raise max_m3 here, or max_stock_m3 in log_types."),
        (
            stocks.groupby("unit")["volume_m3"].cumsum() > of_unit + 1e-9,
            "Raise max_stock_m3 in units, which by default is 0.",
        ),
    ):
        for at, _ in rows_where(stocks, is_over & (stocks["volume_m3"] > 0)):
            findings.error("stocks", "this is more than may be in stock", mend, at=at, column="volume_m3")
    if (frames["log_types"]["max_stock_m3"] > 0).any() and not frames["units"]["max_stock_m3"].any():
        message = "no unit may hold any stock, whatever log_types allows"
        findings.warn("units", message, "Fill in this column.", column="max_stock_m3")


def stock_limits(frames: Frames, piles: pd.DataFrame) -> tuple[Floats, Floats]:
    """For each row's unit and log type: the most of that type, and of all."""
    keys = piles[["unit", "log_type"]]
    own, of_type, of_unit = (
        keys.merge(frames[table][[*key, name]], how="left")[name]
        for table, key, name in (
            ("stocks", ["unit", "log_type"], "max_m3"),
            ("log_types", ["log_type"], "max_stock_m3"),
            ("units", ["unit"], "max_stock_m3"),
        )
    )
    return own.fillna(of_type).fillna(np.inf).to_numpy(), of_unit.to_numpy()


def measured_types(frames: Frames) -> set[str]:
    """The log types whose diameters count for some customer."""
    limited = frames["mixes"].dropna(subset=["min_sed_cm", "max_sed_cm"], how="all")["log_type"]
    return {*limited, *frames["downgrades"]["log_type"][frames["downgrades"]["sold_as"].isin(limited)]}


class Case(TableCase):
    """A validated crew case, from one DataFrame per table. Raises InputError with every error that it finds."""

    crews: pd.DataFrame
    availability: pd.DataFrame
    units: pd.DataFrame
    rates: pd.DataFrame
    log_types: pd.DataFrame
    yields: pd.DataFrame
    trees: pd.DataFrame
    products: pd.DataFrame
    taper: pd.DataFrame
    stocks: pd.DataFrame
    customers: pd.DataFrame
    demands: pd.DataFrame
    mixes: pd.DataFrame
    downgrades: pd.DataFrame
    tariffs: pd.DataFrame
    roads: pd.DataFrame
    nodes: pd.DataFrame

    _SCHEMA, _COUNTED = SCHEMA, ("crews", "units", "log_types", "customers")
    __slots__ = tuple(TABLES.keys() - {"settings"})
    _validate = staticmethod(_validate)


def read_case(path: str | PathLike[str]) -> Case:
    """Read and validate a folder, a workbook, a GeoPackage or a zip."""
    return Case._read(path)


def clean_form(case: Case) -> CleanCase:
    return Case._clean_form(case)
