"""How the previous plan binds the new one: a change costs, and the nearest runs may be frozen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import narrowed
from optiwood.tactical.case.rest import CRUMB_M3
from optiwood.tactical.case.terms import Start
from optiwood.tactical.case.windows import DAY
from optiwood.tactical.replan.previous import Previous

_CHANGE_SHARE = 0.02
# A start is kept if its period gets this share of the site, or what it got before. A token would be no start.
_START_SHARE = 0.1


def frozen_sites(previous: Previous, days: int) -> frozenset[str]:
    """The sites that begin within so many days. A lock overrules a freeze."""
    day, starts = previous.done.day, previous.starts
    is_near = (starts["end"] >= day) & (starts["start"].clip(lower=day) < day + days * DAY)
    return frozenset(starts.index[is_near]) - set(previous.case["locks"]["site"])


def bound_by(previous: Previous, rest: CleanCase, frozen: frozenset[str]) -> CleanCase:
    """The rest of the year, in which a change to this plan costs, and the frozen runs are held."""
    least_m3 = np.minimum(previous.starts["volume_m3"], _START_SHARE * previous.starts["site_m3"])
    starts = {site: Start(day.date(), least_m3[site], site in frozen) for site, day in previous.starts["start"].items()}
    starts |= {site: Start(day.date(), 0, False) for site, day in _next_days(previous).items()}
    sites, held = rest["sites"], previous.starts[previous.starts.index.isin(frozen)]
    frames = {
        "sites": sites.assign(mandatory=sites["mandatory"] | sites["site"].isin(frozen)),
        "site_windows": narrowed(rest, held.assign(end=held["last"]).reset_index()),
    }
    duties = dict.fromkeys(held.index, "frozen") | dict(rest.terms.duties)
    terms = replace(rest.terms, starts=starts, duties=duties, change_cost=change_cost(previous.case))
    return replace(rest, frames=rest.frames | frames, terms=terms)


def _next_days(previous: Previous) -> pd.Series:
    """For each started site, the first day of the period in which the plan has it go on."""
    rows = previous.plan.harvest.merge(previous.plan.periods).sort_values("period")
    rows = rows[
        (rows["end"] >= previous.done.day) & rows["site"].isin(previous.done.cut_m3.index[previous.done.is_begun])
    ]
    later_m3 = rows["volume_m3"][::-1].groupby(rows["site"]).cumsum()[rows.index] - rows["volume_m3"]
    return rows[previous.done.left_m3[rows["site"]].to_numpy() > later_m3 + CRUMB_M3].groupby("site")["start"].first()


def change_cost(case: CleanCase) -> float:
    if (given := case.settings["change_cost"]) is not None:
        return given
    orders, volumes = case["orders"], case["site_volumes"]
    price = (orders["price_per_m3"] @ orders["volume_m3"]) / max(orders["volume_m3"].sum(), 1)
    return float(f"{_CHANGE_SHARE * price * volumes['volume_m3'].sum() / len(case['sites']):.2g}")
