"""The errors in the actuals, and the rules that they show to be broken already."""

import logging
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.tables.words import count, listed
from optiwood.tactical.case.advice import limit_names, matching_sites
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.rest import Done, named_work_m3
from optiwood.tactical.case.windows import DAY, open_stretches
from optiwood.tactical.plan.plan import Plan

log = logging.getLogger(__name__)

_NOISE_M3 = 0.05
# Actuals may come once a month, dated at its start, so a shorter silence shows nothing.
_PAUSE_DAYS = 35


def require_sound(case: CleanCase, previous: Plan, as_of: date) -> None:
    problems, (first, last) = [], (case.settings[key] for key in ("start", "end"))
    if not first <= as_of <= last:
        raise InputError([Problem("options", f"as_of is {as_of}", f"Give a day from {first} to {last}.")])
    if previous.summary.get("as_of", "") > as_of.isoformat():
        message = f"it is a re-plan from {previous.summary['as_of']}, which is after as_of"
        problems.append(Problem("previous plan", message, "Give a later day, or an earlier plan."))
    is_known = previous.harvest["site"].isin(case["sites"]["site"])
    if (len(is_known) and not is_known.any()) or not previous.periods["end"].max() >= pd.Timestamp(first):
        problems.append(Problem("previous plan", "its sites or its year are not this case's", "Give this case's plan."))
    for name in ("actual_harvest", "actual_deliveries"):
        days = case[name]["date"]
        for is_off, fault, mend in (
            (days >= pd.Timestamp(as_of), f"not before as_of, {as_of}", "Give a later as_of, or leave the row out."),
            (days < pd.Timestamp(first), f"before the horizon begins on {first}", "Leave the row out."),
        ):
            problems += [case.problem(name, at, "date", f"{days[at]:%F} is {fault}", mend) for at in days.index[is_off]]
    done, locks = Done(case, as_of), case["locks"]
    begun = set(done.cut_m3.index[done.is_begun])
    pairs = case["adjacency"][["site", "neighbour"]].to_numpy().tolist()
    rivals = {one: other for pair in pairs for one, other in (pair, pair[::-1]) if other in begun and one not in begun}
    for at, (site, decision, end) in enumerate(locks[["site", "decision", "end"]].itertuples(index=False)):
        if decision == "out" and site in begun and not done.is_finished[site]:
            mend = "Remove the lock, or to stop the work mark the site finished."
            problems.append(case.problem("locks", at, "site", f"{site!r} is locked out, but is started", mend))
        elif decision == "in" and end < done.day and site not in begun and not done.is_finished[site]:
            message = f"{site!r} is locked in until {end:%F}, and was not started by then"
            problems.append(case.problem("locks", at, "end", message, "Move the lock, or remove it."))
        elif decision == "in" and site in rivals:
            message = f"{site!r} is locked in, but its neighbour {rivals[site]!r} is started"
            problems.append(case.problem("locks", at, "site", message, "Remove the lock."))
    if problems:
        raise InputError(problems)


def warn_of_the_past(case: CleanCase, previous: Plan, done: Done) -> None:
    for words in (*_gaps(case, previous, done), *_sites(case, done), *_limits(case, done), *_orders(case, done)):
        log.warning("%s", words)


def _gaps(case: CleanCase, previous: Plan, done: Done) -> Iterator[str]:
    """An export that has failed looks like a year in which nothing has happened."""
    over = previous.periods.loc[previous.periods["end"] < done.day, "period"]
    expected = {
        "actual_harvest": previous.harvest["period"].isin(over).any(),
        "actual_deliveries": previous.flows.dropna(subset="order")["period"].isin(over).any(),
        "actual_stock": (previous.stock["period"] == over.max()).any(),
    }
    for name, is_expected in expected.items():
        if is_expected and case[name].empty:
            yield f"The table {name} has no rows, though the previous plan expects some. Check its export."
    earlier_m3 = previous.by_site.set_index("site")["earlier_m3"].reindex(done.cut_m3.index)
    if lost := done.cut_m3.index[done.cut_m3 < earlier_m3 - _NOISE_M3].tolist():
        yield f"actual_harvest has less than at the previous re-plan for {listed(lost)}. It must cover the whole year."


def _sites(case: CleanCase, done: Done) -> Iterator[str]:
    sites, begun = case["sites"].set_index("site"), set(done.cut_m3.index[done.is_begun])
    work = done.harvest[done.harvest["volume_m3"] > 0]
    stretches = open_stretches(case.settings, case["sites"], case["site_windows"])
    spans = work.assign(at=sites.index.get_indexer(work["site"])).reset_index().merge(stretches, on="at")
    is_inside = work.index.isin(spans.loc[spans["date"].between(spans["start"], spans["end"]), "index"])
    ready = sites["requires"].map(done.last_day.where(done.is_finished)).astype("datetime64[s]")
    is_early = (
        sites["requires"].notna() & done.is_begun & ~(done.first_day > ready + case.settings["road_lead_days"] * DAY)
    )
    pairs, locks = case["adjacency"][["site", "neighbour"]].to_numpy().tolist(), case["locks"]
    is_paused = ~done.is_finished & (done.last_day < done.day - _PAUSE_DAYS * DAY)
    dated = work[["site", "date"]].merge(locks[["site", "start", "end"]])
    is_outside = (dated["date"] < dated["start"]) | (dated["date"] > dated["end"])
    for rule, fault, names in (
        ("R3", "were cut while closed", work.loc[~is_inside, "site"].unique().tolist()),
        ("R4", f"have had no work for {_PAUSE_DAYS} days", sites.index[is_paused].tolist()),
        ("R6", "are adjacent, and both are cut", [" with ".join(pair) for pair in pairs if begun.issuperset(pair)]),
        ("R7", "were started before their road was ready", sites.index[is_early].tolist()),
        ("a lock", "were cut outside its dates", dated.loc[is_outside, "site"].unique().tolist()),
        ("a lock", "were cut though locked out", sorted(begun & set(locks.loc[locks["decision"] == "out", "site"]))),
    ):
        if names:
            yield f"The past breaks {rule}. These sites {fault}: {listed(names)}."


def _limits(case: CleanCase, done: Done) -> Iterator[str]:
    limits, rates, storages = case["allowable_cut"], case["machine_rates"], case["storages"]
    bound_m3 = matching_sites(limits, case["sites"]) @ (done.cut_m3 + done.left_m3 * done.is_begun).to_numpy()
    for name, m3, limit_m3 in zip(limit_names(limits), bound_m3, limits["max_volume_m3"], strict=True):
        if m3 > limit_m3 + _NOISE_M3:
            yield (
                f"The past breaks R8: with its started sites finished, {name} has {m3:,.0f} m³ cut of "
                f"{limit_m3:,.0f} m³. No other site is cut there."
            )
    for ((machine, method), m3), limit_m3 in zip(
        named_work_m3(case, done).items(), rates["max_volume_m3"], strict=True
    ):
        if m3 > limit_m3 + _NOISE_M3:
            yield f"The past breaks R9: {machine} has cut {m3:,.0f} of {limit_m3:,.0f} m³ by {method}. It stops there."
    held_m3 = case["actual_stock"].groupby("storage")["volume_m3"].sum()
    for storage, limit_m3 in zip(storages["storage"], storages["capacity_m3"], strict=True):
        if (m3 := held_m3.get(storage, 0)) > limit_m3 + _NOISE_M3:
            yield f"The past breaks R11: {storage} holds {m3:,.0f} m³ of {limit_m3:,.0f} m³. Its stock rises no higher."


def _orders(case: CleanCase, done: Done) -> Iterator[str]:
    orders = case["orders"]
    left_m3 = orders["volume_m3"] - done.delivered_m3.to_numpy()
    if over := orders.loc[left_m3 < -_NOISE_M3, "order"].tolist():
        yield f"The past breaks R10. These orders got more than their volume: {listed(over)}."
    dated = case["actual_deliveries"][["order", "date"]].merge(orders[["order", "start", "end"]])
    if (
        untimely := dated.loc[(dated["date"] < dated["start"]) | (dated["date"] > dated["end"]), "order"]
        .unique()
        .tolist()
    ):
        yield f"The past breaks R10. These orders got wood outside their dates: {listed(untimely)}."
    if len(missed := np.flatnonzero((left_m3 > _NOISE_M3) & (orders["end"] < done.day) & (orders["priority"] > 0))):
        names = listed([f"{orders['order'][at]} by {left_m3[at]:,.0f} m³" for at in missed])
        yield f"{count(len(missed), 'contract')} ended short, which no plan can mend: {names}."
