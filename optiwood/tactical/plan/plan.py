"""A plan, and the folder that stores it."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables.card import card
from optiwood.tables.folder import read_whole, replace_files, require_own
from optiwood.tables.parse import parse_tables
from optiwood.tables.read import read_output
from optiwood.tables.source import Findings
from optiwood.tables.store import require_apart
from optiwood.tables.write import csv_text
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.terms import Past
from optiwood.tactical.plan.schema import FORMAT_VERSION, TABLES

if TYPE_CHECKING:
    from optiwood.report.plots import Plots

SUMMARY = "summary.json"
FILES = (*(f"{name}.csv" for name in TABLES), SUMMARY)
REPORT_FILES = ("report.html", "plan.xlsx", "plan.gpkg")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """What `solve` and `read_plan` return. docs/plan.md describes the summary and the tables."""

    summary: dict[str, Any]
    periods: pd.DataFrame
    harvest: pd.DataFrame
    flows: pd.DataFrame
    machine_work: pd.DataFrame
    by_site: pd.DataFrame
    by_order: pd.DataFrame
    surplus: pd.DataFrame
    stock: pd.DataFrame
    allowable_cut_use: pd.DataFrame
    shadow_prices: pd.DataFrame
    _case: CleanCase | None = None
    """As it was when the plan was made or read. The figures need it."""

    @property
    def status(self) -> str:
        """`optimal` (within the gap asked for), `depth_limit`, `time_limit`, `interrupted` or `unchanged`."""
        return self.summary["status"]

    @property
    def profit(self) -> float:
        return self.summary["profit"]

    @property
    def profit_bound(self) -> float:
        """No plan that meets the same priority floors earns more."""
        return self.summary["profit_bound"]

    @property
    def gap(self) -> float:
        return self.summary["gap"]

    @cached_property
    def plot(self) -> "Plots":
        """The report's figures, as in `plan.plot.map()`."""
        from optiwood.report.plots import Plots

        return Plots(self._case, self)

    def write(self, folder: str | PathLike[str]) -> None:
        """Replace any earlier plan's files, all at once. Its report goes too, and other files are left alone."""
        require_room(folder := Path(folder), self._case.source if self._case else None)
        files = {f"{name}.csv": csv_text(getattr(self, name)) for name in TABLES}
        summary = json.dumps(self.summary, indent=2, ensure_ascii=False, allow_nan=False)
        replace_files(folder, files | {SUMMARY: summary + "\n"}, outdated=REPORT_FILES)

    def __repr__(self) -> str:
        sites = self.harvest["site"].nunique()
        return f"<Plan {self.status}: profit {self.profit:,.0f}, gap {self.gap:.2%}, {sites:,} sites cut>"

    def _repr_html_(self) -> str:
        unit = self.summary.get("currency") or ""
        facts = {
            "Profit": f"{self.profit:,.0f} {unit}",
            "Gap": f"at most {self.gap:.2%} below the best possible",
            "Status": self.status,
            "Cut": f"{self.harvest['volume_m3'].sum():,.0f} m³ on {self.harvest['site'].nunique():,} sites",
        }
        levels = [
            ("spot" if priority == "0" else priority, f"{m3['ordered_m3']:,.0f}", f"{m3['delivered_m3']:,.0f}")
            for priority, m3 in self.summary.get("priorities", {}).items()
            if {"ordered_m3", "delivered_m3"} <= m3.keys()
        ]
        return card("Plan", facts, ("Priority", "Ordered m³", "Delivered m³"), levels)


def read_plan(folder: str | PathLike[str], *, case: Case | None = None) -> Plan:
    """Read a plan's folder. It is not audited: `check` does that. `plan.plot` needs its `case`."""
    findings, summary = read_whole(Path(folder), lambda own: (read_output(own, TABLES), read_summary(own)))
    return make_plan(summary, findings, None if case is None else clean_form(case))


def require_room(folder: Path, case: Path | None) -> None:
    """Refuse a folder in which a plan would harm the case or the user's files. Any plan there may be replaced."""
    require_apart(folder, FILES, case)
    try:
        read_summary(folder)
    except InputError:
        require_own(folder, FILES)


def grid_days(plan: Plan) -> int:
    return plan.summary.get("options", {}).get("min_period_days", 1)


def make_plan(summary: dict[str, Any], findings: Findings, case: CleanCase | None) -> Plan:
    """Type the tables. A solved plan and a stored one both pass through here, and so come out alike."""
    tables = parse_tables(TABLES, findings)
    findings.raise_errors()
    return Plan(summary=summary, _case=case, **tables)


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY

    def refuse(message: str, mend: str = "Give a folder that `optiwood plan` wrote.") -> InputError:
        return InputError([Problem("summary", message, mend, source=str(path))])

    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise refuse(f"it cannot be opened ({error.strerror})") from None
    except ValueError as error:
        raise refuse(f"it is not JSON ({error})") from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise refuse("it has no format_version")
    if version > FORMAT_VERSION:
        raise refuse(f"it is in format {version}, and this optiwood reads up to {FORMAT_VERSION}", "Upgrade optiwood.")
    for key in ("profit", "profit_bound", "gap"):
        if not isinstance(summary.get(key), int | float) or not math.isfinite(summary[key]):
            raise refuse(f"it has no number for {key}")
    if "status" not in summary:
        raise refuse("it has no status")
    try:
        Past.of(summary)
    except (ValueError, TypeError, AttributeError) as error:
        raise refuse(f"its as_of or past is damaged ({error})") from None
    return summary
