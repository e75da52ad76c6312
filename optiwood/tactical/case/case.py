"""The case as users hold it."""

import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables.layers import read_layers
from optiwood.tables.read import SUFFIXES, read_folder
from optiwood.tables.source import Findings, RawTable, suggest
from optiwood.tables.write import write_files
from optiwood.tactical.case.advice import advise
from optiwood.tactical.case.clean import CleanCase, make_clean, settings_frame
from optiwood.tactical.case.schema import TABLES
from optiwood.tactical.case.validate import validate

log = logging.getLogger(__name__)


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
    warnings: tuple[Problem, ...]
    """What is legal but probably unmeant."""

    __slots__ = (*TABLES, "warnings", "_clean", "_validated")

    def __init__(self, **tables: pd.DataFrame | Mapping[str, Any] | None) -> None:
        self._load(_gather(tables))

    def replace(self, **tables: pd.DataFrame | Mapping[str, Any] | None) -> "Case":
        """A new case with these tables in place of its own. None removes an optional table."""
        return Case(**self._tables() | tables)

    def write(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the clean form. A different case in the folder is replaced only with `overwrite`."""
        folder, files = Path(folder), clean_form(self).files()
        if folder.is_file():
            raise InputError([Problem(str(folder), "this is a file, not a folder", "Choose a folder.")])
        for path in filter(_holds_table, sorted(folder.glob("*"))):
            if path.name not in files:
                raise InputError([Problem(str(path), "this would clash with the clean form", "Choose another folder.")])
            if not overwrite and path.read_bytes() != files[path.name].encode():
                mend = "Choose another folder, or ask to overwrite it."
                raise InputError([Problem(str(folder), "the folder holds another case", mend)])
        write_files(folder, files)

    def __repr__(self) -> str:
        tables = {name: getattr(self, name) for name in ("sites", "orders", "machines", "roads")}
        counts = (f"{0 if table is None else len(table):,} {name}" for name, table in tables.items())
        return f"<Case {self.settings.get('start')} to {self.settings.get('end')}: {', '.join(counts)}>"

    def _tables(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TABLES}

    def _load(self, findings: Findings) -> None:
        settings, frames = validate(findings)
        advise(settings, frames, findings)
        self._clean = make_clean(settings, frames, findings)
        self._validated: dict[str, Any] = {"settings": settings} | frames
        for name, table in self._validated.items():
            setattr(self, name, table.copy())
        self.warnings = tuple(findings.warnings)
        for warning in self.warnings:
            log.warning("%s", warning)


def read_case(folder: str | PathLike[str]) -> Case:
    """Read and validate a folder of CSV files and GIS layers, each named after its table."""
    findings = read_folder(Path(folder), TABLES)
    if not (findings.raw or findings.errors):
        mend = "Save each table in it as CSV or as a GIS layer, under its own name, such as sites.csv."
        raise InputError([Problem(str(folder), "the folder holds none of the tables of a case", mend)])
    case = Case.__new__(Case)
    case._load(findings)
    return case


def clean_form(case: Case) -> CleanCase:
    """The clean form of the case as it is now."""
    if not isinstance(case, Case):
        raise TypeError(f"expected a Case, such as read_case returns, not {type(case).__name__}")
    for name, table in case._tables().items():
        before = case._validated[name]
        if type(table) is not type(before) or not (before == table if name == "settings" else before.equals(table)):
            case._load(_gather(case._tables()))
            break
    return case._clean


def _holds_table(path: Path) -> bool:
    if path.stem.casefold() in TABLES:
        return path.suffix.casefold() in SUFFIXES
    return any(read_layers(path, TABLES, Findings()))


def _gather(tables: Mapping[str, object]) -> Findings:
    findings = Findings()
    for name, table in tables.items():
        if name not in TABLES:
            findings.error(name, "there is no such table", suggest(name, TABLES, f"They are {', '.join(TABLES)}."))
        elif isinstance(table, pd.DataFrame):
            findings.raw[name] = RawTable.from_frame(table, TABLES[name].names)
        elif name == "settings" and isinstance(table, Mapping):
            findings.raw[name] = RawTable(settings_frame(dict(table)).set_index("key", drop=False))
        elif table is not None:
            findings.error(name, f"this is a {type(table).__name__}", "Pass a pandas DataFrame.")
    return findings
