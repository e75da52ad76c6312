"""The strategic case as users hold it."""

from os import PathLike

import pandas as pd

from optiwood.strategic.case.schema import SCHEMA, TABLES
from optiwood.strategic.case.validate import CleanCase, validate
from optiwood.tables.case import TableCase


class Case(TableCase):
    """A validated strategic case, from one DataFrame per table. `problem` is text, and `settings` may be a dict.

    Raises InputError with every error that it finds. Whatever is edited in place is validated again when it is used.
    """

    problem: str
    units: pd.DataFrame
    schedules: pd.DataFrame
    mills: pd.DataFrame
    mill_prices: pd.DataFrame
    mill_limits: pd.DataFrame
    by_products: pd.DataFrame
    distances: pd.DataFrame
    tariffs: pd.DataFrame
    roads: pd.DataFrame
    nodes: pd.DataFrame

    _SCHEMA, _COUNTED = SCHEMA, ("units", "schedules", "mills")
    __slots__ = tuple(TABLES.keys() - {"settings"})
    _validate = staticmethod(validate)

    def _facts(self) -> dict[str, str]:
        statement = self._clean.statement
        return {
            "Objective": statement.objective.text,
            "Rows": f"{len(statement.rows):,}",
            "Area": f"{self._clean['units']['area_ha'].sum():,.0f} ha",
        }


def read_case(path: str | PathLike[str]) -> Case:
    """Read and validate a folder, a workbook or a zip."""
    return Case._read(path)


def clean_form(case: Case) -> CleanCase:
    return Case._clean_form(case)
