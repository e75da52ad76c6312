"""A procurement plan, and the folder that stores it."""

from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING

import pandas as pd

from optiwood.tables.columns import number, text, whole
from optiwood.tables.results import PAGE, Format, Result
from optiwood.tables.schema import Table

if TYPE_CHECKING:
    from optiwood.report.figures.procurement import Plots

m3 = partial(number, unit="m³")
stand, mill, log_type = (
    text(name, meaning=f"The {name.replace('_', ' ')}.", required=True) for name in ("stand", "mill", "log_type")
)

_TABLES = (
    Table(
        "patterns",
        "How each stand's trees are cut.",
        (
            stand,
            text("pattern", meaning="Log types from the butt, space-separated.", required=True),
            number("trees", meaning="How many take it. This need not be whole.", required=True),
        ),
        required=True,
    ),
    Table(
        "flows",
        "How each demand is met.",
        (
            text("stand", meaning="Blank: outsourced."),
            mill,
            log_type,
            m3("volume_m3", meaning="Delivered.", required=True),
            number("cost", meaning="Of the haul, or of buying it.", unit="money"),
            number("haul_km", meaning="The distance.", unit="km"),
        ),
        required=True,
    ),
    Table(
        "by_stand",
        "Each stand.",
        (
            stand,
            number("trees", meaning="Cut."),
            whole("log_types", meaning="How many it sorts.", default=0),
            m3("produced_m3", meaning="All its logs that are not waste."),
            m3("surplus_m3", meaning="Those that go to no mill."),
            number("cost", meaning="Of its trees and their harvesting.", unit="money"),
        ),
    ),
)
FORMAT = Format("procure", 1, {table.name: table for table in _TABLES}, ("cost", "cost_bound", "gap"), (PAGE,))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """What `solve` and `read_plan` return. docs/procurement.md describes the summary and the tables."""

    _FORMAT = FORMAT

    patterns: pd.DataFrame
    flows: pd.DataFrame
    by_stand: pd.DataFrame

    @property
    def cost(self) -> float:
        return self.summary["cost"]

    @property
    def cost_bound(self) -> float:
        """No plan costs less."""
        return self.summary["cost_bound"]

    @property
    def gap(self) -> float:
        return self.summary["gap"]

    @property
    def plot(self) -> "Plots":
        """Its figures, as in `plan.plot.flows()`."""
        from optiwood.report.figures.procurement import Plots

        return Plots(self)

    def _headlines(self) -> dict[str, str]:
        m3, cut = self.flows["volume_m3"], self.by_stand[self.by_stand["log_types"] > 0]
        return {
            "Cost": f"{self.cost:,.0f} {self.summary.get('currency') or ''}".rstrip(),
            "Gap": f"at most {self.gap:.2%} above the least possible",
            "Delivered": f"{m3.sum():,.0f} m³, of which {m3[self.flows['stand'].isna()].sum():,.0f} are outsourced",
            "Stands": f"{len(cut):,} of {len(self.by_stand):,} are cut, with {cut['surplus_m3'].sum():,.0f} m³ left",
        }


def read_plan(folder: str | PathLike[str]) -> Plan:
    """Read a plan's folder. It is not audited: `check` does that."""
    return Plan._read(folder)
