"""Whether a workload fits the machines, as a compact program over its sites alone (R1, R3, R4, R7 and R9).

For each site and period the variables are the volume, and whether the run has begun and has ended by then. After those
comes the machines' work. Every function here raises Stopped if it cannot tell in time.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from optiwood.arrays import Bools, Floats
from optiwood.engine.highs import Mip, decide
from optiwood.engine.stop import Stop, Stopped
from optiwood.tactical.case.advice import matching_sites
from optiwood.tactical.solver.conflicts.arithmetic import NOISE_M3, adjacent_pairs
from optiwood.tactical.solver.conflicts.workload import Workload
from optiwood.tactical.solver.model.rows import Rows, machine_rows, picking, program_of
from optiwood.tactical.solver.model.sites import NONE, with_users

# HiGHS does not look at the clock while it prepares a MIP, and past this many sites times periods that takes too long.
_LARGEST_MIP = 50_000


class Capacity(NamedTuple):
    most_m3: float
    """What the machines can cut of the sites, if runs and roads are no concern."""
    is_squeezed: Bools
    """The sites that compete for what is short."""


def capacity(load: Workload, chosen: Bools, stop: Stop, *, with_caps: bool = True) -> Capacity:
    sites, size = load.sites, load.sites.is_open.size
    rows = [([_sums(load), None], -np.inf, sites.volume_m3), *_machine_rows(load, with_caps)]
    most_m3 = (sites.most_m3 * sites.is_open * chosen[:, None]).ravel()
    best = decide(program_of(rows, np.ones(size), np.zeros(size), most_m3, np.zeros(size, dtype=np.bool_)), stop)
    if best is None:
        raise Stopped
    # Where one more cubic metre on a site could all be cut, its row's dual is 1.
    return Capacity(float(best.values[:size].sum()), chosen & (best.row_duals[: len(load)] < 1 - 1e-6))


def has_the_hours(load: Workload, stop: Stop) -> bool:
    """A quick test, without which a workload cannot fit."""
    if not load.sites.soonest_runs()[2].all():
        return False
    return capacity(load, np.ones(len(load), dtype=np.bool_), stop).most_m3 >= load.sites.volume_m3.sum() - NOISE_M3


def fits(load: Workload, stop: Stop) -> bool:
    if not len(load):
        return True
    every = np.ones(len(load), dtype=np.bool_)
    return has_the_hours(load, stop) and decide(_timetable(load, np.zeros(len(load)), every, []), stop) is not None


def fewest_released(load: Workload, stop: Stop) -> tuple[str, ...]:
    """The fewest mandatory sites without which the rest obey all rules. Among equals, those with the least wood."""
    volume_m3, count = load.sites.volume_m3, len(load)
    worth = load.is_mandatory * (1 + volume_m3 / (2 * volume_m3.sum()))
    rules, may = _choice_rows(load), ~with_users(load.sites.road, ~load.sites.soonest_runs()[2])
    # Mostly the machines are not the trouble, and a far smaller program gives the answer.
    best = decide(program_of(rules, worth, np.zeros(count), may, np.ones(count, dtype=np.bool_)), stop, slack=1e-3)
    if best and fits(load.only((best.values > 0.5) & load.is_mandatory), stop):
        return load.ids_of((best.values < 0.5) & load.is_mandatory)
    if (best := decide(_timetable(load, worth, np.zeros_like(may), rules), stop, slack=1e-2)) is None:
        raise Stopped
    begun = best.values[load.sites.is_open.size : 2 * load.sites.is_open.size].reshape(count, -1)
    return load.ids_of((begun[:, -1] < 0.5) & load.is_mandatory)


def _timetable(load: Workload, worth: Floats, must: Bools, rules: list[Rows]) -> Mip:
    """`worth`, `must` and `rules` are in terms of whether each site is cut."""
    sites, (count, periods) = load.sites, load.sites.is_open.shape
    if (size := count * periods) > _LARGEST_MIP:
        raise Stopped
    now, before = eye_array(size), kron(eye_array(count), eye_array(periods, k=-1))
    is_cut = kron(eye_array(count), eye_array(1, periods, k=periods - 1), format="csr")
    most = diags_array(np.minimum(sites.most_m3, sites.volume_m3[:, None]).ravel())
    least = diags_array(sites.least_m3.ravel())
    rows: list[Rows] = [
        ([None, now - before, None, None], 0, np.inf),
        ([None, None, now - before, None], 0, np.inf),
        ([None, now, -now, None], 0, np.inf),
        ([None, is_cut, -is_cut, None], 0, 0),
        ([_sums(load), -diags_array(sites.volume_m3) @ is_cut, None, None], 0, 0),
        ([None, now, -before, None], -np.inf, sites.is_open.ravel()),
        ([now, -most, most @ before, None], -np.inf, 0),
        ([now, -least @ before, least, None], 0, np.inf),
        _road_rows(load),
        *(([cut, None, None, work], low, high) for (cut, work), low, high in _machine_rows(load, with_caps=True)),
        *(([None, block @ is_cut, None, None], low, high) for (block,), low, high in rules),
    ]
    nothing = np.zeros(size)
    gain, lower = (np.concatenate([nothing, is_cut.T @ values, nothing]) for values in (worth, must.astype(float)))
    pinned = np.flatnonzero(sites.is_pinned & must)
    lower[pinned * periods + sites.home[pinned]] = sites.home_m3[pinned]
    upper = np.append(most.diagonal() * sites.is_open.ravel(), np.ones(2 * size))
    return program_of(rows, gain, lower, upper, np.arange(3 * size) >= size)


def _road_rows(load: Workload) -> Rows:
    """A site has begun only if its road had ended in time."""
    sites, periods = load.sites, len(load.periods)
    users = np.flatnonzero(sites.road != NONE)
    in_time = np.searchsorted(sites.ready, np.arange(periods), side="right") - 1
    ended = diags_array((in_time >= 0).astype(float)) @ picking(in_time.clip(0), periods)
    begun = kron(picking(users, len(load)), eye_array(periods))
    return [None, begun, -kron(picking(sites.road[users], len(load)), ended), None], -np.inf, 0


def _machine_rows(load: Workload, with_caps: bool) -> list[Rows]:
    return machine_rows(load.pools, load.sites.method, len(load.methods), len(load.periods), with_caps)


def _choice_rows(load: Workload) -> list[Rows]:
    """R6 to R8, on whether each site is cut."""
    limits, count = load.case["allowable_cut"], len(load)
    one, other = np.array(adjacent_pairs(load), dtype=np.int64).reshape(-1, 2).T
    users = np.flatnonzero(load.sites.road != NONE)
    return [
        ([picking(one, count) + picking(other, count)], -np.inf, 1),
        ([picking(users, count) - picking(load.sites.road[users], count)], -np.inf, 0),
        ([csr_array(matching_sites(limits, load.table) * load.sites.volume_m3)], -np.inf, limits["max_volume_m3"]),
    ]


def _sums(load: Workload) -> Any:
    return kron(eye_array(len(load)), np.ones((1, len(load.periods))))
