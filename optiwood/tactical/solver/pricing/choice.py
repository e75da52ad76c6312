"""The best choice of runs in each block: for each pattern, a dynamic program from the leaves of its road trees."""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Floats, Ints
from optiwood.engine.compiled import compiled
from optiwood.tactical.solver.model.blocks import Blocks
from optiwood.tactical.solver.model.sites import NONE, Sites
from optiwood.tactical.solver.pricing.runs import Runs


class _Tables(NamedTuple):
    """The dynamic program's working space, by site, or by site and period."""

    is_banned: Bools
    is_forced: Bools
    """The site or one behind it must be cut."""
    best: Floats
    """The best value of the site and those behind it, if it is cut from this period on."""
    best_run: Ints
    behind: Floats
    """The best value of the sites behind a road that ends in this period."""
    user: Ints
    """The one among them that costs least to cut, and what that costs."""
    user_loss: Floats


def choose_runs(sites: Sites, blocks: Blocks, must: Bools, runs: Runs) -> Ints | None:
    """Each site's run in its block's best column, or NONE. None if some block has no column."""
    count, periods = sites.is_open.shape
    best, behind, user_loss = np.empty((3, count, periods + 1))
    best_run, user = np.empty((2, count, periods + 1), dtype=np.int64)
    tables = _Tables(np.zeros(count, np.bool_), np.zeros(count, np.bool_), best, best_run, behind, user, user_loss)
    chosen = np.full(count, NONE)
    return chosen if _choose(sites, blocks, must, runs, tables, chosen) else None


@compiled
def _choose(sites: Sites, blocks: Blocks, must: Bools, runs: Runs, tables: _Tables, chosen: Ints) -> bool:
    periods = len(sites.ready)
    for block in range(len(blocks.member_from) - 1):
        members = blocks.members[blocks.member_from[block] : blocks.member_from[block + 1]]
        record = -np.inf
        for pattern in range(blocks.pattern_from[block], blocks.pattern_from[block + 1]):
            for s in members:
                tables.is_banned[s], tables.is_forced[s] = False, must[s]
                for t in range(periods if sites.is_road[s] or sites.needs_user[s] else 0):
                    tables.behind[s, t], tables.user_loss[s, t] = 0.0, np.inf
            for at in range(blocks.banned_from[pattern], blocks.banned_from[pattern + 1]):
                tables.is_banned[blocks.banned[at]] = True

            total = 0.0
            for s in members:
                run, best, best_run = runs.start[s + 1] - 1, -np.inf, NONE
                for first in range(periods, -1, -1):
                    while run >= runs.start[s] and runs.first[run] == first and not tables.is_banned[s]:
                        value = runs.value[run]
                        value += tables.behind[s, runs.last[run]] if sites.is_road[s] else 0.0
                        value -= tables.user_loss[s, runs.last[run]] if sites.needs_user[s] else 0.0
                        if value >= best:
                            best, best_run = value, run
                        run -= 1
                    tables.best[s, first], tables.best_run[s, first] = best, best_run
                road = sites.road[s]
                if road == NONE:
                    total += best if tables.is_forced[s] else max(best, 0.0)
                    continue
                tables.is_forced[road] |= tables.is_forced[s]
                for end in range(periods):
                    value = tables.best[s, sites.ready[end]]
                    loss = 0.0 if tables.is_forced[s] else max(-value, 0.0)
                    tables.behind[road, end] += value if tables.is_forced[s] else max(value, 0.0)
                    if loss < tables.user_loss[road, end]:
                        tables.user_loss[road, end], tables.user[road, end] = loss, s
            if total <= record:
                continue

            record = total
            for at in range(len(members) - 1, -1, -1):
                s = members[at]
                road, first, is_wanted = sites.road[s], 0, tables.is_forced[s]
                chosen[s] = NONE
                if road != NONE:
                    if chosen[road] == NONE:
                        continue
                    end = runs.last[chosen[road]]
                    first = sites.ready[end]
                    is_wanted |= sites.needs_user[road] and tables.user[road, end] == s
                if is_wanted or tables.best[s, first] > 0:
                    chosen[s] = tables.best_run[s, first]
        if record == -np.inf:
            return False
    return True
