"""The logs of each stem, and the folder that stores them."""

from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from optiwood.tables.columns import flag, number, text, whole
from optiwood.tables.results import PAGE, Format, Result
from optiwood.tables.schema import Form, Table
from optiwood.tables.words import count

if TYPE_CHECKING:
    from optiwood.report.figures.stems import Plots

stem = text("stem", meaning="The stem.", required=True)
_LOG = (
    stem,
    text("product", meaning="The product.", required=True),
    whole("start_cm", meaning="From the butt.", unit="cm", required=True),
    whole("length_cm", meaning="With the trim.", unit="cm", required=True),
    whole("top_diameter_mm", meaning="As the product measures it.", unit="mm", required=True),
    number("volume_m3", meaning="The paid volume.", unit="m³", required=True),
    number("value", meaning="That times the price.", unit="money", required=True),
    number("solid_m3", meaning="All its wood and bark.", unit="m³"),
)
_TABLES = (
    Table(
        "logs",
        "The best logs, from each butt up.",
        (*_LOG, whole("row", meaning="Its place in products, from 0.", required=True)),
        required=True,
        form=Form.BULK,
    ),
    Table(
        "stems",
        "Each stem.",
        (
            stem,
            number("value", meaning="Of its best logs.", unit="money", required=True),
            number("value_as_cut", meaning="Of the logs that were really cut, by the same rules.", unit="money"),
            number("value_if_resorted", meaning="Of those, if each went to the best product.", unit="money"),
            number("volume_m3", meaning="Paid, in its best logs.", unit="m³"),
        ),
        required=True,
    ),
    Table(
        "logs_as_cut",
        "The logs that were really cut.",
        (
            stem,
            replace(_LOG[1], meaning="The harvester's. Blank: waste, which is worth 0.", required=False),
            *_LOG[2:],
            text("valued_as", meaning="Its product if it obeys that one's rules, or else the best that it obeys."),
            number("harvester_m3", meaning="The harvester's own paid volume.", unit="m³"),
            flag("manual", meaning="Whether the operator chose the cut."),
        ),
    ),
)
FORMAT = Format("buck", 1, {table.name: table for table in _TABLES}, ("value",), (PAGE,))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result):
    """What `solve` and `read_plan` return. docs/bucking.md describes the summary and the tables."""

    _FORMAT = FORMAT

    logs: pd.DataFrame
    stems: pd.DataFrame
    logs_as_cut: pd.DataFrame
    _case: Any = None

    @property
    def value(self) -> float:
        return self.summary["value"]

    @property
    def plot(self) -> "Plots":
        """Its figures, as in `plan.plot.stem("17")`."""
        from optiwood.report.figures.stems import Plots

        return Plots(self._case, self)

    def _headlines(self) -> dict[str, str]:
        summary, logs = self.summary, count(len(self.logs), "log")
        facts = {
            "Value": f"{self.value:,.2f}",
            "Logs": f"{self.logs['volume_m3'].sum():,.2f} m³ in {logs} from {count(len(self.stems), 'stem')}",
        }
        if as_cut := summary.get("value_as_cut"):
            best = self.stems["value"][self.stems["value_as_cut"].notna()].sum()
            facts["As cut"] = f"{as_cut:,.2f}, so the best logs are worth {best / as_cut - 1:+.1%}"
            facts["Of that"] = (
                f"{summary['value_if_resorted'] / as_cut - 1:+.1%} is from other products for the same logs"
            )
            facts["Manual"] = (
                f"{self.logs_as_cut['manual'].mean():.0%} of the cuts, maybe for faults that are not recorded"
            )
        return facts


def read_plan(folder: str | PathLike[str], *, case: Any = None) -> Plan:
    """Read a plan's folder. It is not audited: `check` does that. `plan.plot` needs its `case`."""
    return replace(Plan._read(folder), _case=case and case._clean_form(case))
