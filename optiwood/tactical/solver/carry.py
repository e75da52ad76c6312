"""Carries an earlier plan's runs over to what is left of the year, changing as little as it can."""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.highs import decide
from optiwood.engine.stop import Stop
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import Restriction
from optiwood.tactical.solver.model.rows import Rows, machine_rows, picking, program_of
from optiwood.tactical.solver.model.sites import NONE, Sites, by_depth, with_users

# Actuals are rounded, and machines that are booked to the last minute have no room for that.
_ROUNDED_M3 = 4e-3


def carry(forest: Forest, root: Restriction, planned_m3: Floats, stop: Stop) -> Floats | None:
    """A valid cut near the planned one, both by site and period. A site that no longer fits is dropped."""
    sites = forest.sites
    for is_slowed in (False, True):
        first, last = _runs(sites, root, planned_m3, is_slowed)
        is_in = _consistent(forest, last != NONE)
        while not (root.must & ~is_in).any():
            if (found := _fill(forest, root, is_in, first, last, planned_m3, stop)) is None:
                break
            volume_m3, is_whole = found
            if is_whole[is_in].all():
                return volume_m3
            is_in = _consistent(forest, is_in & is_whole)
    return None


def _runs(sites: Sites, root: Restriction, planned_m3: Floats, is_slowed: bool) -> tuple[Ints, Ints]:
    """Each site starts as soon from its planned start as it can, and goes on until its volume is used up.

    With `is_slowed`, those that must be cut take as long as they may, which asks least of the machines.
    """
    first, last = np.full((2, len(sites.road)), NONE)
    for site in np.concatenate(by_depth(sites.road)).tolist():
        planned, road = planned_m3[site], sites.road[site]
        if not (root.may[site] and (planned.any() or root.must[site] or sites.home[site] != NONE)):
            continue
        if road != NONE and last[road] == NONE:
            continue
        earliest = max(root.first[site], 0 if road == NONE else sites.ready[last[road]])
        starts = np.flatnonzero(sites.soonest_end[site] <= sites.latest_end[site])
        if not len(starts := starts[(starts >= earliest) & (sites.most_m3[site, starts] > 0)]):
            continue
        home = planned.astype(bool).argmax() if sites.home[site] == NONE else sites.home[site]
        first[site] = start = starts[min(np.searchsorted(starts, home), len(starts) - 1)]
        end = np.flatnonzero(planned).max(initial=start)
        beyond = np.arange(len(planned)) > end
        pace_m3 = np.where(beyond, sites.least_m3[site], planned)[start:]
        used_up = start + np.searchsorted(pace_m3.cumsum(), sites.volume_m3[site] - 5 * _ROUNDED_M3)
        wanted = len(planned) if is_slowed and root.must[site] and not sites.is_road[site] else used_up
        wanted = start if start == home and sites.home_m3[site] >= sites.volume_m3[site] else wanted
        last[site] = np.clip(wanted, sites.soonest_end[site, start], sites.latest_end[site, start])
    return first, last


def _consistent(forest: Forest, is_in: Bools) -> Bools:
    """Without the sites that lack their road or have a neighbour in, and the infrastructure that then serves none."""
    sites, is_in, is_free = forest.sites, is_in.copy(), ~forest.case["sites"]["mandatory"].to_numpy()
    for pair in forest.adjacency.edges:
        if is_in[list(pair)].all():
            is_in[max(pair, key=is_free.__getitem__)] = False
    is_in &= ~with_users(sites.road, ~is_in)
    for level in reversed(by_depth(sites.road)):
        is_in[level] &= ~sites.needs_user[level] | np.isin(level, sites.road[is_in])
    return is_in


def _fill(
    forest: Forest, root: Restriction, is_in: Bools, first: Ints, last: Ints, planned_m3: Floats, stop: Stop
) -> tuple[Floats, Bools] | None:
    """The volumes, and which sites are whole.

    The variables are each cell's volume up to the planned one, its volume above that, and each site's share.
    """
    sites, (count, periods) = forest.sites, planned_m3.shape
    period = np.arange(periods)
    site, t = np.nonzero(is_in[:, None] & (period >= first[:, None]) & (period <= last[:, None]))
    if not len(site):
        return np.zeros(planned_m3.shape), is_in
    least_m3 = np.where((t > first[site]) & (t < last[site]), sites.least_m3[site, t], 0)
    least_m3 = np.where((t == first[site]) & (t == sites.home[site]), sites.home_m3[site], least_m3)
    within_m3 = np.minimum(planned_m3, sites.most_m3)[site, t]
    least_m3 = np.where(within_m3 >= least_m3 - _ROUNDED_M3, np.minimum(least_m3, within_m3), least_m3)
    own, each, cells = picking(site, count), eye_array(len(site)), picking(site * periods + t, planned_m3.size).T
    machines = machine_rows(forest.pools, sites.method, len(forest.methods), periods)
    rows: list[Rows] = [
        ([own.T, own.T, -diags_array(sites.volume_m3), None], -_ROUNDED_M3, 0),
        ([each, each, -diags_array(least_m3) @ own, None], 0, np.inf),
        (
            [None, None, csr_array(forest.limited * sites.volume_m3), None],
            -np.inf,
            forest.case["allowable_cut"]["max_volume_m3"],
        ),
        *(
            ([*[None if cut is None else cut @ cells] * 2, None, work], low, high)
            for (cut, work), low, high in machines
        ),
    ]
    # A whole site is worth more than any shifting, and a road more than the sites behind it.
    worth = 10 * sites.volume_m3 + 10 * sites.is_road * sites.volume_m3.max()
    gain = np.concatenate([np.full(len(site), 2.0), np.ones(len(site)), worth])
    lower = np.append(np.zeros(2 * len(site)), root.must.astype(np.float64))
    upper = np.concatenate([within_m3, sites.most_m3[site, t] - within_m3, is_in])
    if (best := decide(program_of(rows, gain, lower, upper, gain < 0), stop)) is None:
        return None
    within_m3, above_m3, share = np.split(best.values[: len(gain)].clip(0), [len(site), 2 * len(site)])
    volume_m3 = np.zeros(planned_m3.shape)
    volume_m3[site, t] = within_m3 + above_m3
    return volume_m3 * (volume_m3 > 1e-6), (1 - share) * sites.volume_m3 < 1e-6
