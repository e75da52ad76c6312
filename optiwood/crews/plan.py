"""A crew plan, and the folder that stores it."""

from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from optiwood.tables.columns import number, text, whole
from optiwood.tables.results import PAGE, Format, Result
from optiwood.tables.schema import Table

if TYPE_CHECKING:
    from optiwood.report.figures.crews import Plots

money = partial(number, unit="money")
crew, unit, strategy, log_type, customer = (
    text(name, meaning=f"The {name.replace('_', ' ')}.", required=True)
    for name in ("crew", "unit", "strategy", "log_type", "customer")
)
period = whole("period", meaning="From 1.", required=True)
sed = number("sed_cm", meaning="Where a customer limits it.", unit="cm")
_PILE = (period, unit, log_type, sed, number("volume_m3", meaning="The logs.", unit="m³", required=True))
_WORK = Table(
    "crew_work",
    "What each crew does in the real periods. The rest of a period is its move, or is idle.",
    (
        crew,
        period,
        whole("sequence", meaning="The order within the period, from 1.", required=True),
        unit,
        strategy,
        number("share", meaning="Of the crew's days in the period.", required=True),
        number("area_ha", meaning="Cut.", unit="ha", required=True),
        number("days", meaning="Worked.", unit="days"),
        money("cost", meaning="Of the work."),
    ),
    required=True,
)
_TABLES = (
    _WORK,
    replace(_WORK, name="outlook", meaning="The same for the extra periods, in which a crew may be split."),
    Table(
        "moves",
        "The moves between units.",
        (
            crew,
            period,
            text("from_unit", meaning="Blank for a crew that starts at none."),
            text("to_unit", meaning="Where it goes.", required=True),
            number("share", meaning="Of the crew. It is 1 in a real period.", required=True),
            number("km", meaning="The distance.", unit="km"),
            number("days", meaning="What the whole move loses.", unit="days"),
            money("cost", meaning="Of the whole move."),
        ),
        required=True,
    ),
    Table(
        "flows",
        "The logs that are sold.",
        (
            *_PILE[:4],
            customer,
            text("sold_as", meaning="Another log type, if it is downgraded.", required=True),
            number("volume_m3", meaning="Delivered, after any loss.", unit="m³", required=True),
            money("revenue", meaning="At the gate."),
            money("haul_cost", meaning="Of all the volume."),
        ),
        required=True,
    ),
    Table("stock", "The logs that lie at each unit at the end of a period.", _PILE, required=True),
    Table("left", "The logs that are left in the forest.", _PILE, required=True),
    Table(
        "penalties",
        "The customers' limits that are broken.",
        (
            text("kind", meaning="`short`, `excess`, or `min_` or `max_` with `sed` or `fraction`.", required=True),
            customer,
            log_type,
            number("period", meaning="Blank for a diameter."),
            number("amount", meaning="In m³, or for a diameter m³ times cm."),
            money("penalty", meaning="What that costs."),
        ),
    ),
    Table(
        "yields",
        "The strategies that the plan could choose from, with those that were made from trees.",
        (unit, strategy, log_type, number("m3_per_ha", meaning="The yield.", unit="m³/ha", required=True), sed),
        required=True,
    ),
    Table(
        "by_unit",
        "Each unit.",
        (
            unit,
            number("area_ha", meaning="At the start.", unit="ha"),
            number("cut_ha", meaning="In the real periods.", unit="ha"),
            number("volume_m3_ha", meaning="What the rates count.", unit="m³/ha", required=True),
        ),
        required=True,
    ),
)
_NUMBERS = ("objective", "bound", "gap", "profit", "penalties", "residual_value", "periods")
FORMAT = Format("crews", 1, {table.name: table for table in _TABLES}, _NUMBERS, (PAGE,))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """What `solve` and `read_plan` return. docs/crews.md describes the summary and the tables."""

    _FORMAT = FORMAT

    crew_work: pd.DataFrame
    outlook: pd.DataFrame
    moves: pd.DataFrame
    flows: pd.DataFrame
    stock: pd.DataFrame
    left: pd.DataFrame
    penalties: pd.DataFrame
    yields: pd.DataFrame
    by_unit: pd.DataFrame

    @property
    def objective(self) -> float:
        """The profit, with residual values and the extra periods, less the penalties."""
        return self.summary["objective"]

    @property
    def bound(self) -> float:
        """No plan with these strategies has a better objective."""
        return self.summary["bound"]

    @property
    def gap(self) -> float:
        return self.summary["gap"]

    @property
    def plot(self) -> "Plots":
        """Its figures, as in `plan.plot.crews()`."""
        from optiwood.report.figures.crews import Plots

        return Plots(self)

    def _headlines(self) -> dict[str, str]:
        summary, moves = self.summary, (self.moves["period"] <= self.summary["periods"]).sum()
        usual = summary.get("stay_put", {}).get("objective")
        return {
            "Objective": f"{self.objective:,.0f} {summary.get('currency') or ''}".rstrip(),
            "Gap": f"at most {self.gap:.2%} below the best possible",
            "Profit": f"{summary['profit']:,.0f}, with {summary['residual_value']:,.0f} for what is left",
            "Penalties": f"{summary['penalties']:,.0f}",
            "Moves": f"{moves:,}",
            "Against staying put": "unknown" if usual is None else f"{self.objective - usual:+,.0f}",
        }


def read_plan(folder: str | PathLike[str]) -> Plan:
    """Read a plan's folder. It is not audited: `check` does that."""
    return Plan._read(folder)
