"""A strategic plan, and the folder that stores it."""

from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from optiwood.geography.schema import lat, lon
from optiwood.tables.columns import number, text, whole
from optiwood.tables.results import PAGE, Format, Result
from optiwood.tables.schema import Form, Table
from optiwood.tables.words import count, figure

if TYPE_CHECKING:
    from optiwood.report.figures.decades import Plots

m3 = partial(number, unit="m³")
unit, mill, assortment = (text(name, meaning=f"The {name}.", required=True) for name in ("unit", "mill", "assortment"))
period = whole("period", meaning="From 1.", required=True)
domain = text("domain", meaning="The condition of its `where`. Blank: the whole forest.")
shadow_price = number("shadow_price", meaning="What the objective gains if the limit that binds rises by one.")
broken_by = number("broken_by", meaning="How far outside its limits it is. Only an integer plan has any.", default=0.0)

_TABLES = (
    Table(
        "weights",
        "The schedules that get any area.",
        (
            unit,
            text("schedule", meaning="The schedule.", required=True),
            number("area_ha", meaning="Its area.", unit="ha", required=True),
            number("share", meaning="Of the unit."),
        ),
        required=True,
        form=Form.BULK,
    ),
    Table(
        "constraints",
        "The problem's rows, in order, each with its variables on the left and its numbers on the right.",
        (
            text("row", meaning="Its text.", required=True),
            number("value", meaning="Of the left side.", required=True),
            number("lower", meaning="Blank: none."),
            number("upper", meaning="Blank: none."),
            shadow_price,
            whole("line", meaning="In the problem.", default=0),
            domain,
            broken_by,
        ),
        required=True,
    ),
    Table(
        "flows",
        "The hauls of wood and by-products.",
        (
            period,
            assortment,
            text("origin", meaning="A unit or a mill.", required=True),
            mill,
            m3("volume_m3", meaning="In the whole period.", required=True),
            text("origin_kind", meaning="Which of the two.", required=True, choices=("unit", "mill")),
            number("haul_km", meaning="The distance.", unit="km"),
            number("haul_cost", meaning="Of all the volume, not discounted.", unit="money"),
        ),
        required=True,
        form=Form.BULK,
    ),
    Table(
        "totals",
        "Every variable, over the forest and over each domain.",
        (
            text("variable", meaning="Its name.", required=True),
            domain,
            number("total", meaning="Its sum.", required=True),
        ),
        required=True,
    ),
    Table("removals", "The wood that leaves the forest.", (period, assortment, m3("volume_m3", meaning="In all."))),
    Table(
        "mill_utilisation",
        "Each row of mill_limits, in each of its periods.",
        (
            mill,
            text("assortments", meaning="Blank: all."),
            period,
            m3("intake_m3", meaning="With by-products."),
            m3("min_m3", meaning="The least."),
            m3("max_m3", meaning="The most."),
            number("utilisation", meaning="The intake over the most."),
            shadow_price,
            broken_by,
        ),
    ),
    Table(
        "by_unit",
        "Each unit.",
        (
            unit,
            number("area_ha", meaning="Its area.", unit="ha"),
            number("shadow_price_per_ha", meaning="What the objective gains from one more hectare of it."),
            lon(),
            lat(),
        ),
    ),
    Table("by_mill", "Each mill.", (mill, m3("intake_m3", meaning="Over all periods."), lon(), lat())),
)
FORMAT = Format("strategic", 1, {table.name: table for table in _TABLES}, ("objective", "gap"), (PAGE,))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """What `solve` and `read_plan` return. docs/strategic.md describes the summary and the tables."""

    _FORMAT = FORMAT

    weights: pd.DataFrame
    constraints: pd.DataFrame
    flows: pd.DataFrame
    totals: pd.DataFrame
    removals: pd.DataFrame
    mill_utilisation: pd.DataFrame
    by_unit: pd.DataFrame
    by_mill: pd.DataFrame

    @property
    def objective(self) -> float:
        return self.summary["objective"]

    @property
    def bound(self) -> float:
        """No plan that meets every row has a better objective."""
        return self.summary["bound"]

    @property
    def gap(self) -> float:
        return self.summary["gap"]

    @property
    def plot(self) -> "Plots":
        """Its figures, as in `plan.plot.removals()`."""
        from optiwood.report.figures.decades import Plots

        return Plots(self)

    def _headlines(self) -> dict[str, str]:
        split = int(self.weights["unit"][self.weights["unit"].duplicated()].nunique())
        facts = {
            "Objective": figure(self.objective),
            "Gap": f"at most {self.gap:.1e} of it from the best possible",
            "Units": f"{len(self.by_unit):,}, of which {split:,} are split between schedules",
        }
        if len(self.removals):
            facts["Removals"] = f"{self.removals['volume_m3'].sum():,.0f} m³"
        if integer := self.summary.get("integer"):
            broken = count(integer["broken_rows"], "row")
            facts["One schedule each"] = f"it costs {figure(integer['cost'])}, and breaks {broken}"
        return facts


def read_plan(folder: str | PathLike[str]) -> Plan:
    """Read a plan's folder. It is not audited: `check` does that."""
    return Plan._read(folder)
