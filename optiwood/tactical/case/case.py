"""The case as users hold it."""

from os import PathLike
from typing import Any

import pandas as pd

from optiwood.tables.case import TableCase
from optiwood.tables.source import Findings
from optiwood.tactical.case.advice import advise
from optiwood.tactical.case.clean import CleanCase, make_clean
from optiwood.tactical.case.schema import SCHEMA, TABLES
from optiwood.tactical.case.validate import validate


class Case(TableCase):
    """A validated annual case, from one DataFrame or GeoDataFrame per table. `settings` may be a dict.

    Raises InputError with every error that it finds. The tables may be edited in place: whatever uses the case
    next validates it again.
    """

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

    _SCHEMA, _COUNTED = SCHEMA, ("sites", "orders", "machines", "roads")
    __slots__ = tuple(TABLES.keys() - {"settings"})

    def __repr__(self) -> str:
        return f"<Case {self.settings.get('start')} to {self.settings.get('end')}: {self._sizes()}>"

    def _facts(self) -> dict[str, str]:
        case = self._clean
        return {
            "Horizon": f"{case.settings['start']} to {case.settings['end']}",
            "Standing": f"{case['site_volumes']['volume_m3'].sum():,.0f} m³ on {len(case['sites']):,} sites",
            "Ordered": f"{case['orders']['volume_m3'].sum():,.0f} m³ in {len(case['orders']):,} orders",
        }

    @staticmethod
    def _validate(findings: Findings) -> tuple[dict[str, Any], CleanCase]:
        settings, frames = validate(findings)
        advise(settings, frames, findings)
        return {"settings": settings} | frames, make_clean(settings, frames, findings)


def read_case(path: str | PathLike[str]) -> Case:
    """Read and validate a folder, a workbook, a GeoPackage or a zip, whose files, sheets or layers are the tables."""
    return Case._read(path)


def clean_form(case: Case) -> CleanCase:
    """The clean form of the case as it is now."""
    return Case._clean_form(case)
