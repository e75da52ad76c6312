"""From a case with no plan to the error that says why."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optiwood.arrays import Bools
from optiwood.engine.stop import Stop, Stopped
from optiwood.errors import MOST_CONFLICTS_SHOWN, Conflict, InfeasibleError
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.solver.conflicts.arithmetic import choice_conflicts, lone_conflicts, mandatory_load
from optiwood.tactical.solver.conflicts.constraints import constraint_conflict
from optiwood.tactical.solver.conflicts.fit import fewest_released, fits
from optiwood.tactical.solver.conflicts.machines import bottlenecks, tangle
from optiwood.tactical.solver.conflicts.mends import least_mends
from optiwood.tactical.solver.conflicts.workload import Workload, named
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.master import MasterModel
from optiwood.tactical.solver.model.sites import with_users

# Before the search, looking for a conflict may take this share of the time, up to so many seconds.
_LOOK_SHARE, _LOOK_SECONDS = 0.2, 10
_EXPLAIN_SECONDS = 30
_TIMING = ("windows", "roads", "machine_hours", "machine_volume", "runs")


def require_a_chance(case: CleanCase, min_period_days: int, stop: Stop) -> None:
    """Raise InfeasibleError if a short look proves that the mandatory sites cannot be cut."""
    if error := _diagnose(case, min_period_days, min(_LOOK_SHARE * stop.remaining, _LOOK_SECONDS), stop):
        raise error


def require_users(forest: Forest, may: Bools) -> None:
    """Raise InfeasibleError if a road was begun for sites of which none can be cut."""
    usable = set(forest.case["sites"]["site"][may])
    if roads := [road for road, users in forest.case.terms.idle_roads.items() if usable.isdisjoint(users)]:
        raise InfeasibleError([_idle(roads)])


def explain_proof(forest: Forest, master: MasterModel, min_period_days: int, stop: Stop) -> InfeasibleError:
    """The error for a case that the search has proven to have no plan."""
    stop = Stop(_EXPLAIN_SECONDS, stop)
    if error := _diagnose(forest.case, min_period_days, stop.remaining / 3, stop):
        return error
    if roads := forest.case.terms.idle_roads:
        return InfeasibleError([_idle(list(roads))])
    if master.has_hook:
        return InfeasibleError([constraint_conflict(forest, master, stop)])
    sites = forest.case["sites"]
    message = (
        "The mandatory sites do not all fit the limits, the windows and the machines. No narrower cause was found."
    )
    involves = {"sites": tuple(sites.loc[sites["mandatory"], "site"])}
    mends = ("Loosen the tightest limit a little, or clear mandatory on some.",)
    return InfeasibleError([Conflict(kind="runs", message=message, mends=mends, involves=involves)])


def _idle(roads: list[str]) -> Conflict:
    message = f"The sites behind {named('road', roads)} do not fit."
    return Conflict(kind="idle_roads", message=message, mends=(), involves={"sites": tuple(roads)})


def _diagnose(case: CleanCase, min_period_days: int, look_seconds: float, stop: Stop) -> InfeasibleError | None:
    """Only a proof makes a conflict. When time runs out, there are just fewer of them, or plainer mends."""
    if (load := mandatory_load(case, min_period_days)) is None:
        return None
    conflicts, timed = list(choice_conflicts(load)), list(_timing_conflicts(load, Stop(look_seconds, stop)))
    if not (conflicts or timed):
        return None
    found, terms = [*conflicts, *(conflict for _, conflict in timed)], case.terms
    if any(
        terms.duties.get(site) in ("started", "frozen") for conflict in found for site in conflict.involves["sites"]
    ):
        return InfeasibleError(found)  # A re-plan eases these and tries again, so they need no mends.
    stop, release = Stop(_EXPLAIN_SECONDS, stop), tuple[str, ...]()
    with suppress(Stopped):
        release = fewest_released(load, Stop(stop.remaining / 3, stop))
    blame = sum(own.astype(int) for own, _ in timed)
    for own, conflict in timed:
        if sum(other.kind == conflict.kind for other in conflicts) < MOST_CONFLICTS_SHOWN and conflict.kind in _TIMING:
            # A mend should leave room for the sites that are in no conflict, if there is such a mend.
            part, others = load.only(own), with_users(load.sites.road, blame > own)
            wider = load.only(own | (load.is_mandatory & ~others))
            mends = least_mends(part, wider, Stop(stop.remaining / 2, stop)) if len(wider) > len(part) else ()
            conflict = replace(conflict, mends=mends or least_mends(part, part, stop) or conflict.mends)
        conflicts.append(conflict)
    return InfeasibleError(conflicts, release)


def _timing_conflicts(whole: Workload, stop: Stop) -> Iterator[tuple[Bools, Conflict]]:
    """From the plainest kind on. The sites of each conflict are set aside, so that the next is another one."""

    def tangles(load: Workload) -> Iterator[tuple[Bools, Conflict]]:
        if not fits(load, stop):
            yield tangle(load, stop)

    load, finders = whole, [lone_conflicts, lambda load: bottlenecks(load, stop), tangles]
    with suppress(Stopped):
        while finders and len(load):
            is_named = np.zeros(len(load), dtype=np.bool_)
            for own, conflict in finders[0](load):
                is_named |= own
                yield whole.table["site"].isin(load.ids_of(own)).to_numpy(), conflict
            finders = finders[0 if is_named.any() else 1 :]
            load = load.only(load.is_mandatory & ~with_users(load.sites.road, is_named))
