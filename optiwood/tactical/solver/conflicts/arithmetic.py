"""The conflicts that sums alone show."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Bools
from optiwood.errors import Conflict
from optiwood.tactical.case.advice import limit_names, matching_sites
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.solver.conflicts.workload import Workload, figures
from optiwood.tactical.solver.model.periods import MOST_PERIODS, make_periods
from optiwood.tactical.solver.model.sites import NONE, with_users

# Less than this may be rounding, and is left to the search.
NOISE_M3 = 1e-3
_MENDS = {"method": "Give a machine a rate for {}."} | dict.fromkeys(
    ("windows", "roads", "machine_hours"), "Give it more time."
)


def plain_conflicts(case: CleanCase) -> list[Conflict]:
    if (load := mandatory_load(with_locks(case), 1)) is None:
        return []
    return [*choice_conflicts(load), *(conflict for _, conflict in lone_conflicts(load))]


def mandatory_load(case: CleanCase, min_period_days: int) -> Workload | None:
    is_mandatory = case["sites"]["mandatory"].to_numpy()
    if not is_mandatory.any() or len(make_periods(case, min_period_days)) > MOST_PERIODS:
        return None
    return Workload.of(case, is_mandatory, min_period_days)


def adjacent_pairs(load: Workload) -> list[tuple[int, int]]:
    ends = (pd.Index(load.ids).get_indexer(load.case["adjacency"][end]).tolist() for end in ("site", "neighbour"))
    return sorted({(min(pair), max(pair)) for pair in zip(*ends, strict=True) if NONE not in pair})


def choice_conflicts(load: Workload) -> Iterator[Conflict]:
    """R8 and R6."""
    limits = load.case["allowable_cut"]
    covers = matching_sites(limits, load.table)
    for name, limit_m3, own in zip(limit_names(limits), limits["max_volume_m3"], covers, strict=True):
        if (m3 := float(load.sites.volume_m3[own].sum())) > limit_m3 + NOISE_M3:
            held, allowed = figures(m3, limit_m3)
            enough = math.ceil(round(m3, 6))
            yield Conflict(
                kind="allowable_cut",
                message=f"{load.subject(own)} hold{'s' * (int(own.sum()) == 1)} {held}, but {name} allows {allowed}.",
                mends=(f"Raise that allowable cut by {enough - limit_m3:,.10g} m³, to {enough:,} m³.",),
                involves={"sites": load.ids_of(own), "allowable_cut": (name,)},
                needed=m3,
                available=limit_m3,
            )
    for pair in adjacent_pairs(load):
        own = np.isin(np.arange(len(load)), pair)
        yield Conflict(
            kind="adjacency",
            message=f"{load.subject(own)} are adjacent, so only one of them may be cut.",
            mends=("Leave one of the two for another year.",),
            involves={"sites": load.ids_of(own)},
        )


class Obstacle(NamedTuple):
    kind: str
    fact: str
    """What to say after the site's name."""
    most_m3: float


def lone_conflicts(load: Workload) -> Iterator[tuple[Bools, Conflict]]:
    for site, (kind, fact, most_m3) in lone_obstacles(load).items():
        own, method = np.arange(len(load)) == site, load.methods[load.sites.method[site]]
        conflict = Conflict(
            kind=kind,
            message=f"{load.subject(own)} {fact}.",
            mends=(_MENDS.get(kind, "Leave it for another year.").format(method),),
            involves={"sites": tuple(load.only(own).ids) if kind == "roads" else load.ids_of(own)},
            needed=float(load.sites.volume_m3[site]),
            available=most_m3,
        )
        yield own, conflict


def lone_obstacles(load: Workload) -> dict[int, Obstacle]:
    """For each site that cannot be cut even with the whole fleet to itself, unless its road already cannot."""
    sites = load.sites
    first, done, has_run = sites.soonest_runs()
    is_behind = with_users(sites.road, ~has_run)[sites.road] & (sites.road != NONE)
    stuck = np.flatnonzero(~has_run & ~is_behind).tolist()
    return {site: _obstacle(load, site, first[site], done[sites.road[site]]) for site in stuck}


def _obstacle(load: Workload, site: int, first: int, road_done: int) -> Obstacle:
    sites, method = load.sites, load.methods[load.sites.method[site]]
    volume_m3, most_m3 = float(sites.volume_m3[site]), _most_in_one_run(load, site, 0)
    lock = " within its lock" * (load.case.terms.duties.get(load.ids[site]) == "locked")
    if bar := load.case.terms.barred.get(load.ids[site]):
        return Obstacle(*bar, 0.0)
    if not (load.case["machine_rates"]["method"] == method).any():
        return Obstacle("method", f"needs {method}, which no machine does", most_m3)
    if not sites.is_open[site].any():
        return Obstacle("windows", f"is open on no day of the horizon{lock}", most_m3)
    when = f"while it is open{lock} ({load.periods.in_words(sites.is_open[site])})"
    if not most_m3:
        return Obstacle("machine_hours", f"needs {method}, for which no machine has any hours {when}", most_m3)
    if sites.is_pinned[site] and most_m3 >= volume_m3:
        return Obstacle("roads", f"cannot run unbroken from {load.periods.start[sites.home[site]]}", volume_m3)
    if most_m3 < volume_m3 or sites.road[site] == NONE:
        held, most = figures(volume_m3, most_m3)
        return Obstacle("windows", f"holds {held}, but {when} one run yields at most {most}", most_m3)
    held, most = figures(volume_m3, most_m3 := _most_in_one_run(load, site, first))
    fact = (
        f"requires {load.ids[sites.road[site]]}, whose last period ends on {load.periods.end[road_done]} at the "
        f"soonest. After that and {load.case.settings['road_lead_days']} road_lead_days, one run yields at most "
        f"{most} of its {held} {when}"
    )
    return Obstacle("roads", fact, most_m3)


def _most_in_one_run(load: Workload, site: int, first: int) -> float:
    is_open, most_m3 = load.sites.is_open[site, first:], load.sites.most_m3[site, first:]
    return float(np.bincount(np.cumsum(~is_open), most_m3 * is_open).max(initial=0))
