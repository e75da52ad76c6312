"""What changes from one plan to another."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from optiwood.tables.card import card
from optiwood.tactical.plan.plan import Plan

KINDS = ("added", "dropped", "moved")
_NOISE_M3 = 0.05


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Diff:
    sites: pd.DataFrame
    """site, change, old_start, new_start and volume_m3, for each site that is added, dropped or moved."""
    orders: pd.DataFrame
    """order, old_m3, new_m3 and change_m3 over the whole year, for each order whose volume changes."""

    @property
    def counts(self) -> dict[str, int]:
        return {kind: int((self.sites["change"] == kind).sum()) for kind in KINDS}

    def __repr__(self) -> str:
        return f"<Diff: {', '.join(f'{n:,} {kind}' for kind, n in self.counts.items())}; {len(self.orders):,} orders>"

    def _repr_html_(self) -> str:
        facts = {f"Sites {kind}": f"{number:,}" for kind, number in self.counts.items()}
        return card("Changes", facts | {"Orders changed": f"{len(self.orders):,}"})


def diff(old: Plan, new: Plan) -> Diff:
    """A site is moved if its first period is another. One that was started before either plan is neither."""
    starts = first_periods(old).add_suffix("_old").join(first_periods(new).add_suffix("_new"), how="outer").sort_index()
    begun = pd.concat([plan.by_site.loc[plan.by_site["earlier_m3"] > 0, "site"] for plan in (old, new)])
    starts = starts[~starts.index.isin(begun)]
    is_moved = (starts["start_new"] > starts["end_old"]) | (starts["start_old"] > starts["end_new"])
    change = np.select([starts["start_old"].isna(), starts["start_new"].isna(), is_moved], KINDS, "")
    sites = pd.DataFrame(
        {
            "change": pd.array(change, dtype="str"),
            "old_start": starts["start_old"],
            "new_start": starts["start_new"],
            "volume_m3": starts["site_m3_new"].fillna(starts["site_m3_old"]).round(3),
        },
        index=starts.index,
    )
    orders = pd.DataFrame({"old_m3": year_m3(old), "new_m3": year_m3(new)}).fillna(0.0)
    orders = orders.assign(change_m3=orders["new_m3"] - orders["old_m3"]).round(3).rename_axis("order")
    return Diff(
        sites=sites[change != ""].sort_values("change", kind="stable").reset_index(),
        orders=orders[orders["change_m3"].abs() >= _NOISE_M3].reset_index(),
    )


def first_periods(plan: Plan) -> pd.DataFrame:
    """By cut site: the start, end and volume of its first period, its `last` day, and its whole volume `site_m3`."""
    runs = plan.harvest.merge(plan.periods[["period", "start", "end"]]).sort_values("period").groupby("site")
    return runs[["start", "end", "volume_m3"]].first().assign(last=runs["end"].last(), site_m3=runs["volume_m3"].sum())


def year_m3(plan: Plan) -> pd.Series:
    planned_m3 = plan.flows.groupby("order")["volume_m3"].sum()
    return planned_m3.add(plan.by_order.groupby("order")["earlier_m3"].sum(), fill_value=0)
