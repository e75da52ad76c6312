"""Warnings of the sites that cannot be cut and the orders that cannot be supplied, as the calendar alone shows."""

from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.tables.checks import rows_where
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings
from optiwood.tactical.case.windows import open_stretches

_ROUNDING_M3 = 1e-6


def advise_on_prospects(settings: dict[str, Any], frames: Frames, findings: Findings) -> None:
    days = np.arange(np.datetime64(settings["start"]), np.datetime64(settings["end"]) + 1)
    stretches = open_stretches(settings, frames["sites"], frames["site_windows"])
    stretches = stretches.assign(start=_count(stretches["start"], days, 0), end=_count(stretches["end"], days, 0))
    _advise_on_sites(frames, stretches, days, findings)
    _advise_on_orders(frames, stretches, days, findings)


def _advise_on_sites(frames: Frames, stretches: pd.DataFrame, days: Any, findings: Findings) -> None:
    sites, most_m3 = frames["sites"], np.zeros(len(frames["sites"]))
    methods = sites["method"].to_numpy(dtype=object)[stretches["at"]]
    for method, output_m3 in _best_output(frames, days).items():
        own, so_far = stretches[methods == method], np.append(0, output_m3.cumsum())
        np.maximum.at(most_m3, own["at"], so_far[own["end"] + 1] - so_far[own["start"]])
    most_m3 *= sites["max_machines"].to_numpy()
    volume_m3 = frames["site_volumes"].groupby("site")["volume_m3"].sum().reindex(sites["site"]).to_numpy()
    is_open = np.isin(np.arange(len(sites)), stretches["at"])
    has_machine = sites["method"].isin(frames["machine_rates"]["method"]).to_numpy()
    for at, site in rows_where(sites["site"], has_machine & (volume_m3 > most_m3 + _ROUNDING_M3)):
        cause, mend = "it is open on no day of the horizon", "Check its windows and earliest_start."
        if is_open[at]:
            cause = f"it holds {volume_m3[at]:,.0f} m³, and they do at most {most_m3[at]:,.0f} m³ while it is open"
            mend = "Check its volume, windows and max_machines, and the machines' days."
        findings.warn("sites", f"no machine can cut {site!r}: {cause}", mend, at=at, column="site")


def _best_output(frames: Frames, days: Any) -> dict[str, Floats]:
    """By method, what the fastest machine does on each day."""
    rates = frames["machine_rates"][["machine", "method", "productivity_m3_h"]]
    columns = ["machine", "hours_per_day", "days_per_week", "available_from", "available_to"]
    rates = rates.merge(frames["machines"][columns], on="machine")
    first, last = _count(rates["available_from"], days, 0), _count(rates["available_to"], days, len(days))
    weekday, number = pd.DatetimeIndex(days).day_of_week.to_numpy(), np.arange(len(days))
    best: dict[str, Floats] = {}
    for rate, start, end in zip(rates.itertuples(), first, last, strict=True):
        works = (weekday < rate.days_per_week) & (start <= number) & (number <= end)
        best[rate.method] = np.maximum(best.get(rate.method, 0), works * rate.productivity_m3_h * rate.hours_per_day)
    return best


def _advise_on_orders(frames: Frames, stretches: pd.DataFrame, days: Any, findings: Findings) -> None:
    sites, volumes, orders = frames["sites"], frames["site_volumes"], frames["orders"]
    # Wood from a site with a storage can wait for any later day.
    can_wait = sites["storage"].notna().to_numpy()[stretches["at"]]
    stretches = stretches.assign(end=stretches["end"].mask(can_wait, len(days) - 1))
    standing = volumes[volumes["volume_m3"] > 0]
    rows = pd.Series(pd.Index(sites["site"]).get_indexer(standing["site"])).groupby(standing["assortment"].to_numpy())
    supply = {name: _covered(stretches[stretches["at"].isin(own)], len(days)) for name, own in rows}
    first, last = _count(orders["start"], days, 0), _count(orders["end"], days, len(days))
    for at, order in enumerate(orders[["order", "assortment"]].itertuples()):
        if last[at] < 0 or first[at] >= len(days):
            cause, mend = "it lies outside the horizon", "Check its dates."
        elif order.assortment in supply and not supply[order.assortment][max(first[at], 0) : last[at] + 1].any():
            cause = f"no site with {order.assortment} is open between its dates, or earlier with a storage"
            mend = "Check its dates, and the sites' windows."
        else:
            continue
        findings.warn("orders", f"no site can supply {order.order!r}: {cause}", mend, at=at, column="start")


def _covered(stretches: pd.DataFrame, day_count: int) -> Bools:
    opened, closed = (np.bincount(days, minlength=day_count + 1) for days in (stretches["start"], stretches["end"] + 1))
    return (opened - closed).cumsum()[:-1] > 0


def _count(dates: pd.Series, days: Any, if_blank: int) -> Ints:
    """Days since the horizon began."""
    return np.where(dates.isna(), if_blank, (dates.to_numpy().astype("datetime64[D]") - days[0]).astype(np.int64))
