"""A plan, and the folder that stores it."""

from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables.card import card
from optiwood.tables.results import SUMMARY, Format, Result
from optiwood.tactical.case.case import Case, clean_form
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.terms import Past
from optiwood.tactical.plan.schema import FORMAT_VERSION, TABLES

if TYPE_CHECKING:
    from optiwood.report.plots import Plots

REPORT_FILES = ("report.html", "plan.xlsx", "plan.gpkg")
FORMAT = Format("plan", FORMAT_VERSION, TABLES, ("profit", "profit_bound", "gap"), REPORT_FILES)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """What `solve` and `read_plan` return. docs/plan.md describes the summary and the tables."""

    _FORMAT = FORMAT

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

    def __repr__(self) -> str:
        sites = self.harvest["site"].nunique()
        return f"<Plan {self.status}: profit {self.profit:,.0f}, gap {self.gap:.2%}, {sites:,} sites cut>"

    def _headlines(self) -> dict[str, str]:
        unit = self.summary.get("currency") or ""
        return {
            "Profit": f"{self.profit:,.0f} {unit}",
            "Gap": f"at most {self.gap:.2%} below the best possible",
            "Status": self.status,
            "Cut": f"{self.harvest['volume_m3'].sum():,.0f} m³ on {self.harvest['site'].nunique():,} sites",
        }

    def _repr_html_(self) -> str:
        levels = [
            ("spot" if priority == "0" else priority, f"{m3['ordered_m3']:,.0f}", f"{m3['delivered_m3']:,.0f}")
            for priority, m3 in self.summary.get("priorities", {}).items()
            if {"ordered_m3", "delivered_m3"} <= m3.keys()
        ]
        return card("Plan", self._headlines(), ("Priority", "Ordered m³", "Delivered m³"), levels)


def read_plan(folder: str | PathLike[str], *, case: Case | None = None) -> Plan:
    """Read a plan's folder. It is not audited: `check` does that. `plan.plot` needs its `case`."""
    plan = Plan._read(folder)
    try:
        Past.of(plan.summary)
    except (ValueError, TypeError, AttributeError) as error:
        message, mend = f"its as_of or past is damaged ({error})", "Give a folder that `optiwood replan` wrote."
        raise InputError([Problem("summary", message, mend, source=str(Path(folder, SUMMARY)))]) from None
    return plan if case is None else replace(plan, _case=(clean := clean_form(case)), _source=clean.source)


def grid_days(plan: Plan) -> int:
    return plan.summary.get("options", {}).get("min_period_days", 1)
