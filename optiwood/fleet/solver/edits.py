"""The random edits that annealing tries."""

from random import random

from optiwood.arrays import Ints
from optiwood.engine.compiled import lean
from optiwood.fleet.solver.board import Board, add, edit, first_at_site, last_by, remove, retime
from optiwood.fleet.solver.clock import DAY, NEVER, starting
from optiwood.fleet.solver.jobs import IN_RUN
from optiwood.fleet.solver.workload import NONE, Workload


@lean
def try_edit(work: Workload, board: Board, neighbours: Ints) -> None:
    site = _below(len(work.sites))
    row, other, kind = _any_job(board, site), _partner(work, board, neighbours, site), random()
    time = _any_time(work, site)
    if row != NONE and not (random() < 0.3 and _falls_short(work, board, site)):
        job = board.rows[row]
        if kind < 0.2:
            return _change_bounds(work, board, row)
        if kind < 0.37:
            return _swap_sites(
                board, row, job.after if random() < 0.3 else last_by(board, other, _between(job.key, job.end))
            )
        if kind < 0.7:
            return _exchange(board, row, other)
        if kind < 0.8:
            edit(board, row).not_after = time = _between(job.start, job.end)
            retime(board, row)
            time = time if work.sites[site].at_once == 1 or random() < 0.3 else job.key
        else:
            other, time = other if random() < 0.7 else job.machine, job.key if random() < 0.5 else time
            _drop(board, row)
            if kind < 0.88:
                return None
    return _offer(work, board, site, other, time)


@lean
def _offer(work: Workload, board: Board, site: int, machine: int, time: int) -> None:
    """A new job, after the machine's job of that time, or before it, or breaking it off."""
    row, how, planned = last_by(board, machine, time), random(), work.sites[site]
    if row >= board.first_job and board.rows[row].end > time:
        if how < 0.35:
            edit(board, row).not_after = time
        elif how < 0.7:
            time = board.rows[row].key - 1
    not_before = 0 if random() < 0.2 else min(planned.planned, time) if random() < 0.3 else planned.planned
    following = board.rows[last_by(board, machine, time)].after
    not_after = (
        NEVER if random() < 0.5 else planned.due if following == NONE or random() < 0.5 else board.rows[following].key
    )
    if time > planned.due and not_after == planned.due:
        not_after = NEVER
    add(board, machine, site, time, not_before, not_after)


@lean
def _drop(board: Board, row: int) -> None:
    """Mostly, the jobs that gave way to it may then run on."""
    job = board.rows[row]
    remove(board, row)
    if random() < 0.6:
        _release(board, job.before)
    other = first_at_site(board, job.site)
    while other != NONE:
        if random() < 0.8:
            _release(board, other)
        other = board.rows[other].next_at_site


@lean
def _release(board: Board, row: int) -> None:
    if row >= board.first_job:
        edit(board, row).not_after = NEVER
        retime(board, row)


@lean
def _change_bounds(work: Workload, board: Board, row: int) -> None:
    job, how = edit(board, row), random()
    site = work.sites[job.site]
    if how < 0.1:
        job.not_before = site.planned
    elif how < 0.2:
        job.not_before = 0
    elif how < 0.35:
        job.not_before = max(job.start + _spread(20 * DAY), 0)
    elif how < 0.4:
        _straddle(work, board, row)
    elif how < 0.45:
        job.not_after = site.due
    elif how < 0.55:
        job.not_after = NEVER
    else:
        job.not_after = job.end + _spread(20 * DAY)
        if random() < 0.3:
            _release(board, job.next_at_site)
    retime(board, row)


@lean
def _straddle(work: Workload, board: Board, row: int) -> None:
    """Start, or stop, just so that one of the site's periods gets its planned volume."""
    job = board.rows[row]
    site, machine = work.sites[job.site], work.machines[job.machine]
    period = _between(site.first_edge, site.last_edge)
    minutes = -(-work.planned[job.site, period] // work.rate[job.machine, site.method])
    if random() < 0.5:
        job.not_before = starting(machine, max(work.period_clock[job.machine, period + 1] - minutes, 0))
    else:
        job.not_after = starting(machine, max(work.period_clock[job.machine, period], job.start_clock) + minutes)
        if period + 1 < site.last_edge and random() < 0.7:
            resumes = starting(machine, work.period_clock[job.machine, period + 1])
            add(board, job.machine, job.site, resumes + _below(2) * abs(_spread(30 * DAY)), resumes, NEVER)


@lean
def _swap_sites(board: Board, row: int, other: int) -> None:
    if other < board.first_job or other == row:
        return
    one, two = board.rows[row], board.rows[other]
    first, second, keeps_slots = one.machine, two.machine, random() < 0.3
    remove(board, row)
    remove(board, other)
    for machine, slot, job in ((first, one, two), (second, two, one)):
        not_after = slot.not_after if keeps_slots else job.not_after
        add(board, machine, job.site, slot.key, job.not_before, not_after)


@lean
def _exchange(board: Board, row: int, two: int) -> None:
    """Two machines trade their jobs of a stretch of time, which begins with this job."""
    one, since, end = board.rows[row].machine, board.rows[row].key + _spread(30 * DAY), board.rows[row].end
    if one == two:
        return
    until = NEVER if random() < 0.4 else _between(end, end + 120 * DAY) if random() < 0.7 else end
    first, second = row, board.rows[last_by(board, two, since)].after
    for row in (first, second):
        while row != NONE and board.rows[row].key < until:
            remove(board, row)
            row = board.rows[row].after
    # A removed row still points to the one that followed it.
    for row, machine in ((first, two), (second, one)):
        while row != NONE and board.rows[row].machine == NONE:
            job = board.rows[row]
            add(board, machine, job.site, job.key, job.not_before, job.not_after)
            row = job.after


@lean
def _partner(work: Workload, board: Board, neighbours: Ints, site: int) -> int:
    """A machine, most often one that works nearby."""
    if random() < 0.75:
        row = _any_job(board, neighbours[site, int(random() ** 2 * neighbours.shape[1])])
        if row != NONE:
            return board.rows[row].machine
    return _below(len(work.machines))


@lean
def _any_job(board: Board, site: int) -> int:
    chosen, seen, row = NONE, 0, first_at_site(board, site)
    while row != NONE:
        seen += 1
        chosen = row if seen == 1 or random() * seen < 1 else chosen
        row = board.rows[row].next_at_site
    return chosen


@lean
def _falls_short(work: Workload, board: Board, site: int) -> bool:
    head = board.rows[board.first_site + site]
    return not head.is_whole or random() < 10 * (1 - head.timely / ((IN_RUN + 1) * work.sites[site].volume))


@lean
def _any_time(work: Workload, site: int) -> int:
    count = work.windows_from[site + 1] - work.windows_from[site]
    if random() < 0.7 or not count:
        return _between(work.sites[site].planned, work.sites[site].due) if random() < 0.7 else work.sites[site].planned
    window = work.windows_from[site] + _below(count)
    return _between(work.windows[window, 0], work.windows[window, 1])


@lean
def _below(count: int) -> int:
    return int(random() * count)


@lean
def _between(low: int, high: int) -> int:
    return low + _below(high - low)


@lean
def _spread(most: int) -> int:
    """Either way, and as often by minutes as by weeks."""
    return int(most ** (1 - random() ** 2)) * (1 if random() < 0.5 else -1)
