"""A calendar, and the folder that stores it."""

import hashlib
import math
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from optiwood.fleet.schema import FORMAT
from optiwood.tables.results import Result
from optiwood.tables.write import csv_text
from optiwood.tactical.plan.plan import Plan

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calendar(Result):
    """What `schedule` and `read_calendar` return. docs/calendars.md describes the summary and the tables."""

    _FORMAT = FORMAT

    jobs: pd.DataFrame
    unscheduled: pd.DataFrame
    by_machine: pd.DataFrame
    flows: pd.DataFrame
    by_order: pd.DataFrame

    @property
    def profit(self) -> float:
        """From sending the wood again as the calendar yields it."""
        return self.summary["profit_as_scheduled"]

    def plot(self) -> "go.Figure":
        """A Gantt chart, with a row for each machine."""
        from optiwood.report.figures.gantt import gantt

        return gantt(self)

    def _headlines(self) -> dict[str, str]:
        return headlines(self)


def read_calendar(folder: str | PathLike[str]) -> Calendar:
    """Read a calendar's folder. It is not audited: `check_calendar` does that."""
    return Calendar._read(folder)


def plan_fingerprint(plan: Plan) -> str:
    """A hash of what a calendar takes from its plan."""
    runs = plan.harvest[["site", "period"]].drop_duplicates().sort_values(["site", "period"])
    return hashlib.sha256((csv_text(runs) + csv_text(plan.periods[["start", "end"]])).encode()).hexdigest()


def headlines(calendar: Calendar) -> dict[str, str]:
    summary, contracts = calendar.summary, calendar.by_order[calendar.by_order["priority"] > 0]
    planned_m3 = summary["scheduled_m3"] + calendar.unscheduled["volume_m3"].sum()

    def of_the_plan(m3: float) -> str:
        # Rounded down, so that 100% always means all.
        share = math.floor(1000 * (m3 + 0.01) / planned_m3) / 10 if planned_m3 else 100
        return f"{m3:,.0f} m³, {min(share, 100):g}% of the plan"

    profit = f"{calendar.profit:,.0f} {summary.get('currency') or ''}".rstrip()
    facts = {
        "Scheduled": of_the_plan(summary["scheduled_m3"]),
        "In the planned periods": of_the_plan(summary["on_time_m3"]),
        "Relocation": f"{summary['relocation_hours']:,.1f} h and {summary['relocation_km']:,.0f} km",
        "Utilisation": f"{summary['utilisation']:.1%} of the fleet's hours",
        "Profit": f"{profit}, against {summary.get('planned_profit', math.nan):,.0f} planned",
    }
    if len(contracts):
        ordered, now, planned = (
            f"{contracts[name].sum():,.0f}" for name in ("ordered_m3", "delivered_m3", "planned_m3")
        )
        facts["Contracts"] = f"{now} of {ordered} m³ delivered, against {planned} planned"
    return facts
