"""The case as users hold it."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from optiwood.errors import Problem
from optiwood.tables.card import card
from optiwood.tables.read import read_input, take_frames
from optiwood.tables.source import Findings
from optiwood.tables.store import is_workbook, store_folder, store_workbook
from optiwood.tactical.case.advice import advise
from optiwood.tactical.case.clean import CleanCase, make_clean
from optiwood.tactical.case.schema import TABLES
from optiwood.tactical.case.validate import validate


class Case:
    """A validated annual case, from one DataFrame or GeoDataFrame per table. `settings` may be a dict.

    Raises InputError with every error that it finds. The tables may be edited in place: whatever uses the case
    next validates it again.
    """

    settings: dict[str, Any]
    sites: pd.DataFrame
    site_volumes: pd.DataFrame
    site_windows: pd.DataFrame
    adjacency: pd.DataFrame
    allowable_cut: pd.DataFrame
    assortments: pd.DataFrame
    customers: pd.DataFrame
    orders: pd.DataFrame
    storages: pd.DataFrame
    machines: pd.DataFrame
    machine_rates: pd.DataFrame
    tariffs: pd.DataFrame
    roads: pd.DataFrame
    road_closures: pd.DataFrame
    nodes: pd.DataFrame
    locks: pd.DataFrame
    actual_harvest: pd.DataFrame
    actual_deliveries: pd.DataFrame
    actual_stock: pd.DataFrame
    warnings: tuple[Problem, ...]
    """What is legal but probably unmeant."""

    __slots__ = (*TABLES, "warnings", "_clean", "_validated")

    def __init__(self, **tables: pd.DataFrame | Mapping[str, Any] | None) -> None:
        self._load(take_frames(tables, TABLES), None)

    def replace(self, **tables: pd.DataFrame | Mapping[str, Any] | None) -> "Case":
        """A new case with these tables in place of its own. None removes an optional table."""
        case = Case.__new__(Case)
        case._load(take_frames(self._tables() | tables, TABLES), self._clean.source)
        return case

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the clean form: a workbook if the path ends in .xlsx, and otherwise a folder of CSV files.

        A different case there is replaced only with `overwrite`.
        """
        if is_workbook(path := Path(path)):
            store_workbook(path, clean_form(self).workbook(), overwrite)
        else:
            store_folder(path, clean_form(self).files(), overwrite)

    def __repr__(self) -> str:
        tables = {name: getattr(self, name) for name in ("sites", "orders", "machines", "roads")}
        counts = (f"{0 if table is None else len(table):,} {name}" for name, table in tables.items())
        return f"<Case {self.settings.get('start')} to {self.settings.get('end')}: {', '.join(counts)}>"

    def _repr_html_(self) -> str:
        """Of the case as it was last validated, since a display must not raise."""
        case = self._clean
        facts = {
            "Horizon": f"{case.settings['start']} to {case.settings['end']}",
            "Standing": f"{case['site_volumes']['volume_m3'].sum():,.0f} m³ on {len(case['sites']):,} sites",
            "Ordered": f"{case['orders']['volume_m3'].sum():,.0f} m³ in {len(case['orders']):,} orders",
            "Warnings": f"{len(self.warnings):,}, in case.warnings" if self.warnings else "none",
        }
        sizes = [(name, f"{len(table):,}") for name, table in self._validated.items() if name != "settings"]
        return card("Case", facts, ("Table", "Rows"), [size for size in sizes if size[1] != "0"])

    def _tables(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TABLES}

    def _load(self, findings: Findings, source: Path | None) -> None:
        settings, frames = validate(findings)
        advise(settings, frames, findings)
        self._clean = replace(make_clean(settings, frames, findings), source=source)
        self._validated: dict[str, Any] = {"settings": settings} | frames
        for name, table in self._validated.items():
            setattr(self, name, table.copy())
        self.warnings = tuple(findings.warnings)
        findings.log_warnings()


def read_case(path: str | PathLike[str]) -> Case:
    """Read and validate a folder, a workbook, a GeoPackage or a zip, whose files, sheets or layers are the tables."""
    case = Case.__new__(Case)
    case._load(read_input(Path(path), TABLES), Path(path).resolve())
    return case


def clean_form(case: Case) -> CleanCase:
    """The clean form of the case as it is now."""
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, such as read_case returns, not {type(case).__name__}")
    for name, table in case._tables().items():
        before = case._validated[name]
        is_same = repr(before) == repr(table) if name == "settings" else before.equals(table)
        if type(table) is not type(before) or not is_same:
            case._load(take_frames(case._tables(), TABLES), case._clean.source)
            break
    return case._clean
