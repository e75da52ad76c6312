"""The conflicts among sites that can each be cut alone, but compete for the machines."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from optiwood.arrays import Bools
from optiwood.engine.stop import Stop, Stopped
from optiwood.errors import Conflict
from optiwood.tables.words import listed
from optiwood.tactical.solver.conflicts.arithmetic import NOISE_M3
from optiwood.tactical.solver.conflicts.fit import capacity, fits
from optiwood.tactical.solver.conflicts.shrink import shrink
from optiwood.tactical.solver.conflicts.workload import Workload, figures, named
from optiwood.tactical.solver.model.sites import NONE

_TEST_SECONDS = 2


def bottlenecks(load: Workload, stop: Stop) -> Iterator[tuple[Bools, Conflict]]:
    """The groups of sites that hold more than the machines can cut while they are open."""
    volume_m3 = load.sites.volume_m3
    most_m3, is_squeezed = capacity(load, np.ones(len(load), dtype=np.bool_), stop)
    if most_m3 >= volume_m3.sum() - NOISE_M3:
        return
    for with_caps in (False, True):
        for own in _rivals(load, is_squeezed, with_caps):
            if (most_m3 := capacity(load, own, stop).most_m3) < volume_m3[own].sum() - NOISE_M3:
                is_squeezed = is_squeezed & ~own
                yield own, _shortage(load, own, most_m3, capacity(load, own, stop, with_caps=False).most_m3)


def tangle(load: Workload, stop: Stop) -> tuple[Bools, Conflict]:
    """A few sites of a workload that does not fit, though the hours suffice."""

    def is_among(sites: list[int]) -> Bools:
        return np.isin(np.arange(len(load)), sites)

    def fails(sites: list[int]) -> bool:
        return not fits(load.only(is_among(sites)), Stop(_TEST_SECONDS, stop))

    own = is_among(shrink(np.flatnonzero(load.is_mandatory).tolist(), fails, stop))
    few, kind = load.only(own), "runs"
    rule = "a site is cut in one unbroken run, at no less than the slowest machine's pace"
    if (users := np.flatnonzero(few.sites.road != NONE)).size and _fits_without_roads(few, stop):
        pairs = listed([f"{few.ids[site]} after {few.ids[few.sites.road[site]]}" for site in users])
        kind, rule = "roads", f"roads come first, by {load.case.settings['road_lead_days']} road_lead_days: {pairs}"
    every = np.ones(len(few), dtype=np.bool_)
    machines = tuple(sorted(name for pool in few.crew(every) for name in pool.machines))
    facts = [
        f"{site} holds {m3:,.0f} m³ and is open {few.periods.in_words(is_open)}"
        for site, m3, is_open in zip(few.ids[:6], few.sites.volume_m3, few.sites.is_open, strict=False)
    ]
    message = f"{few.subject(every)} do not fit in turn on {named('machine', machines)}, because {rule}."
    message += f" {'; '.join(facts)}." if len(facts) == len(few) else ""
    involves = {"sites": tuple(few.ids), "machines": machines}
    return own, Conflict(kind=kind, message=message, mends=("Give them more time.",), involves=involves)


def _fits_without_roads(load: Workload, stop: Stop) -> bool:
    """If that cannot be told, the roads are named, since they may take part."""
    try:
        return fits(replace(load, sites=load.sites._replace(road=np.full(len(load), NONE))), Stop(_TEST_SECONDS, stop))
    except Stopped:
        return True


def _rivals(load: Workload, chosen: Bools, with_caps: bool) -> list[Bools]:
    """The chosen sites in groups that share no machine in any period, or with `with_caps` at any time."""
    uses: list[Any] = [np.zeros((len(load), 1), dtype=np.bool_)]
    for pool in load.pools:
        does = chosen & np.isin(load.sites.method, [rate.method for rate in pool.rates])
        when = load.sites.is_open & does[:, None] & (pool.hours > 0)
        uses.append(when.any(axis=1, keepdims=True) if with_caps else when)
    site, resource = np.nonzero(np.hstack(uses))
    size = len(load) + resource.max(initial=0) + 1
    links = csr_array((np.ones(len(site)), (site, len(load) + resource)), shape=(size, size))
    group = connected_components(links, directed=False)[1][: len(load)]
    return [chosen & (group == number) for number in np.unique(group[chosen])]


def _shortage(load: Workload, own: Bools, most_m3: float, uncapped_m3: float) -> Conflict:
    crew, volume_m3 = load.crew(own), float(load.sites.volume_m3[own].sum())
    machines = tuple(sorted(name for pool in crew for name in pool.machines))
    hours = sum(pool.hours[load.busy_periods(pool, own)].sum() * len(pool.machines) for pool in crew)
    (held, most), is_one = figures(volume_m3, most_m3), int(own.sum()) == 1
    methods = listed(load.methods[np.unique(load.sites.method[own])].tolist())
    subject = f"{load.subject(own)} hold{'s' * is_one} {held} of {methods}"
    if is_capped := uncapped_m3 >= volume_m3 - NOISE_M3:
        message = f"{subject}, but max_volume_m3 lets {named('machine', machines)} cut at most {most} of that."
    else:
        days = load.periods.in_words(load.sites.is_open[own].sum(axis=0) > 0)
        message = (
            f"{subject}, but while {'it is' if is_one else 'they are'} open ({days}) "
            f"{named('machine', machines)} {'has' if len(machines) == 1 else 'have'} {hours:,.0f} hours, "
            f"enough for {most}{' within max_volume_m3' if uncapped_m3 > most_m3 + NOISE_M3 else ''}."
        )
    return Conflict(
        kind="machine_volume" if is_capped else "machine_hours",
        message=message,
        mends=(f"Find a machine for the other {math.ceil(volume_m3 - most_m3):,} m³.",),
        involves={"sites": load.ids_of(own), "machines": machines},
        needed=volume_m3,
        available=most_m3,
    )
