"""What is left of the year on some morning, as a case of its own."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from optiwood.tactical.case.advice import matching_sites
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.terms import Lot, Past, Terms
from optiwood.tactical.case.windows import DAY

CRUMB_M3 = 0.01
"""Less than this of a site or an order is rounding."""


class Done:
    """How far the work had come before a day. The Series are by site, in the case's order, or by order."""

    def __init__(self, case: CleanCase, as_of: date) -> None:
        self.day, sites, orders = pd.Timestamp(as_of), case["sites"]["site"], case["orders"]["order"]
        harvest, deliveries = (case[name] for name in ("actual_harvest", "actual_deliveries"))
        self.harvest, deliveries = harvest[harvest["date"] < self.day], deliveries[deliveries["date"] < self.day]
        self.estimate_m3, self.cut_m3 = _sums(case["site_volumes"], sites), _sums(self.harvest, sites)
        self.delivered_m3 = _sums(deliveries, orders)
        days = self.harvest.groupby("site")["date"]
        self.first_day, self.last_day = days.min().reindex(sites), days.max().reindex(sites)
        self.is_begun = self.cut_m3 > 0
        is_used_up = self.is_begun & (self.cut_m3 > self.estimate_m3 - CRUMB_M3)
        self.is_finished = is_used_up | self.cut_m3.index.isin(self.harvest.loc[self.harvest["finished"], "site"])
        self.left_m3 = (self.estimate_m3 - self.cut_m3).mask(self.is_finished, 0.0)


def as_planned(case: CleanCase, summary: Mapping[str, Any]) -> CleanCase:
    """The case that a plan with this summary answers."""
    past = Past.of(summary)
    return case if past is None else rest_of(case, past)


def rest_of(case: CleanCase, past: Past) -> CleanCase:
    done, sites = Done(case, past.as_of), case["sites"].set_index("site")
    is_waived = sites.index.isin(past.waived)
    left_m3 = done.left_m3 - [past.unfinished_m3.get(site, 0.0) for site in sites.index]
    is_over = done.is_finished | (done.is_begun & (left_m3 < CRUMB_M3))
    is_started, share = done.is_begun & ~is_over, (left_m3 / done.estimate_m3).where(~is_over, 0.0).fillna(0)
    stock = tuple(Lot(*row) for row in case["actual_stock"][list(Lot._fields)].itertuples(index=False) if row[2] > 0)
    begun, pairs, locks = set(sites.index[done.is_begun]), case["adjacency"], case["locks"]

    ready = sites["requires"].map(done.last_day.where(done.is_finished)).astype("datetime64[s]")
    ready = (ready + (1 + case.settings["road_lead_days"]) * DAY).where(~done.is_begun)
    rest = sites.assign(
        mandatory=(sites["mandatory"] & ~is_over & ~is_waived) | is_started,
        requires=sites["requires"].mask(done.is_begun | is_over | ready.notna()),
        earliest_start=pd.concat([sites["earliest_start"], ready], axis="columns").max(axis="columns"),
        harvest_cost=sites["harvest_cost"] * share.where(done.is_begun, 1.0),
        road_cost=sites["road_cost"].mask(done.is_begun, 0.0),
    )
    frames = {
        "sites": rest.reset_index(),
        "site_volumes": _volumes(case, share, stock),
        "adjacency": pairs[~(pairs["site"].isin(begun) | pairs["neighbour"].isin(begun))],
        "allowable_cut": _allowable_cut(case, done, left_m3 * is_started),
        "orders": _orders(case, done),
        "machine_rates": _rates(case, done, past),
        "storages": _storages(case, past),
        "locks": locks.assign(
            start=locks["start"].mask(locks["site"].isin(begun)), end=locks["end"].mask(locks["site"].isin(past.paused))
        )[~locks["site"].isin(sites.index[is_over])],
    }
    barred = {
        site: ("neighbour", f"is adjacent to {other}, where cutting began before {past.as_of}")
        for pair in pairs[["site", "neighbour"]].to_numpy().tolist()
        for site, other in (pair, pair[::-1])
        if other in begun and site not in begun
    }
    barred |= dict.fromkeys(sites.index[is_over], ("past", "was started, and can no longer be finished"))
    barred |= dict.fromkeys(sites.index[done.is_finished], ("past", f"was finished before {past.as_of}"))
    barred |= {
        user: ("roads", f"requires {road}, which cannot be finished")
        for user, road in sites.loc[~done.is_begun, "requires"].items()
        if road in past.unfinished_m3
    }
    is_idle = sites["infrastructure"] & ~sites["mandatory"] & done.is_begun & ~sites.index.isin(past.idle)
    is_idle &= ~sites.index.isin(sites.loc[done.is_begun, "requires"].dropna())
    terms = Terms(
        given=case,
        barred=barred,
        duties=dict.fromkeys(sites.index[is_started], "started"),
        past=past,
        stock=stock,
        idle_roads={road: tuple(sites.index[sites["requires"] == road]) for road in sites.index[is_idle]},
        earlier_m3={"sites": done.cut_m3[done.is_begun].to_dict(), "orders": done.delivered_m3.to_dict()},
    )
    return replace(case, settings=case.settings | {"start": past.as_of}, frames=case.frames | frames, terms=terms)


def named_work_m3(case: CleanCase, done: Done) -> pd.Series:
    """For each row of machine_rates, the past work that names its machine."""
    work = done.harvest.assign(method=done.harvest["site"].map(case["sites"].set_index("site")["method"]))
    rates = pd.MultiIndex.from_frame(case["machine_rates"][["machine", "method"]])
    return work.groupby(["machine", "method"])["volume_m3"].sum().reindex(rates, fill_value=0.0)


def _sums(table: pd.DataFrame, ids: pd.Series) -> pd.Series:
    return table.groupby(ids.name)["volume_m3"].sum().reindex(ids, fill_value=0.0)


def _volumes(case: CleanCase, share: pd.Series, stock: tuple[Lot, ...]) -> pd.DataFrame:
    """An assortment that is only in stock gets a row with no volume, so that it is known."""
    volumes = case["site_volumes"]
    left = volumes.assign(volume_m3=volumes["volume_m3"] * volumes["site"].map(share).astype(float))
    if others := sorted({lot.assortment for lot in stock} - set(volumes["assortment"])):
        more = pd.DataFrame({"site": case["sites"]["site"].iloc[0], "assortment": others, "volume_m3": 0.0})
        return pd.concat([left, more], ignore_index=True)
    return left


def _allowable_cut(case: CleanCase, done: Done, owed_m3: pd.Series) -> pd.DataFrame:
    """A limit that the started sites will break leaves room for them alone."""
    limits = case["allowable_cut"]
    covers = matching_sites(limits, case["sites"])
    left_m3 = limits["max_volume_m3"] - covers @ done.cut_m3.to_numpy()
    return limits.assign(max_volume_m3=np.maximum(left_m3, (covers @ owed_m3.to_numpy()) * (1 + 1e-12)))


def _orders(case: CleanCase, done: Done) -> pd.DataFrame:
    """An order that has ended wants nothing, or its priority could never again be filled."""
    orders = case["orders"]
    left_m3 = orders["volume_m3"] - done.delivered_m3.to_numpy()
    return orders.assign(volume_m3=left_m3.mask((left_m3 < CRUMB_M3) | (orders["end"] < done.day), 0.0))


def _rates(case: CleanCase, done: Done, past: Past) -> pd.DataFrame:
    rates, used_m3 = case["machine_rates"], named_work_m3(case, done)
    unnamed = {(machine, method): m3 for machine, method, m3 in past.unnamed_m3}
    used_m3 += [unnamed.get(key, 0.0) for key in used_m3.index]
    return rates.assign(max_volume_m3=(rates["max_volume_m3"] - used_m3.to_numpy()).clip(lower=0))


def _storages(case: CleanCase, past: Past) -> pd.DataFrame:
    storages = case["storages"]
    held_m3 = _sums(case["actual_stock"], storages["storage"]).to_numpy()
    intake_m3 = np.maximum([past.stored_m3.get(storage, 0.0) for storage in storages["storage"]], held_m3)
    return storages.assign(
        capacity_m3=np.maximum(storages["capacity_m3"], held_m3),
        max_throughput_m3=(storages["max_throughput_m3"] - intake_m3).clip(lower=0),
    )
