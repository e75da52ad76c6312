"""Times the jobs of a board. Each starts as soon as it can and cuts as much as it can, so all stay valid."""

from typing import Any

import numpy as np

from optiwood.engine.compiled import lean
from optiwood.fleet.solver.board import Board, edit, first_at_site, remove, retime
from optiwood.fleet.solver.clock import DAY, NEVER, clock, ending, ready_after, starting
from optiwood.fleet.solver.jobs import IN_RUN
from optiwood.fleet.solver.travel import NO_WAY
from optiwood.fleet.solver.workload import NO_LIMIT, NONE, Workload


@lean
def settle(work: Workload, board: Board) -> None:
    """Time the waiting jobs, lowest key first. One that can cut nothing is removed."""
    counts, waiting = board.counts[0], board.waiting
    while counts.waiting:
        first = 0
        for at in range(1, counts.waiting):
            if board.rows[waiting[at]].key < board.rows[waiting[first]].key:
                first = at
        row, counts.waiting = waiting[first], counts.waiting - 1
        waiting[first] = waiting[counts.waiting]
        job = board.rows[row]
        job.is_waiting, before = 0, (job.start, job.end, job.volume)
        if job.machine != NONE and not _time(work, board, row):
            remove(board, row)
        elif job.machine == NONE or before != (job.start, job.end, job.volume):
            _retime_followers(work, board, job)
    for at in range(counts.saved):
        new, old = board.rows[board.saved[at]], board.originals[at]
        if new.volume != old.volume or new.start != old.start:
            _tally(work, board, new.site)


@lean
def _retime_followers(work: Workload, board: Board, job: Any) -> None:
    """The machine's next job, the site's later ones, and all those of the sites behind it."""
    retime(board, job.after)
    _retime_along_site(board, job.next_at_site)
    for at in range(work.users_from[job.site], work.users_from[job.site + 1]):
        _retime_along_site(board, first_at_site(board, work.users[at]))


@lean
def _retime_along_site(board: Board, row: int) -> None:
    while row != NONE:
        retime(board, row)
        row = board.rows[row].next_at_site


@lean
def _tally(work: Workload, board: Board, number: int) -> None:
    """Put the site's part of the score in its head."""
    head, site = edit(board, board.first_site + number), work.sites[number]
    head.timely = before = 0
    for edge in range(site.first_edge, site.last_edge + 1):
        cut, left, row = 0, site.volume, head.next_at_site
        while row != NONE:
            job = board.rows[row]
            cut += _cut_by(work, job, work.rate[job.machine, site.method], edge)
            left, row = left - job.volume, job.next_at_site
        if edge > site.first_edge:
            head.timely += IN_RUN * (cut - before) + min(cut - before, work.planned[number, edge - 1])
        head.is_whole, before = left == 0, cut


@lean
def _time(work: Workload, board: Board, row: int) -> bool:
    job = board.rows[row]
    machine, site, previous = work.machines[job.machine], work.sites[job.site], board.rows[job.before]
    opens, closes = _window(work, job.site, job.key)
    is_free, left = _turn_at_site(work, board, row)
    soonest = max(opens, job.not_before, is_free, _road_ready(work, board, site.road, job.key))
    latest = min(closes, job.not_after, machine.leaves)
    left, rate = min(left, _allowance(work, board, row)), work.rate[job.machine, site.method]
    if not rate or left <= 0 or soonest >= latest:
        return False
    start, job.travel = _arrival(work, job.machine, previous.site, job.site, previous.end, clock(machine, soonest))
    end = min(start + (left + rate - 1) // rate, clock(machine, latest))
    if end <= start:
        return False
    if job.after != NONE:
        end = _in_time_to_leave(work, job, board.rows[job.after], start, end)
    job.start, job.end, job.volume = starting(machine, start), ending(machine, end), min(left, (end - start) * rate)
    job.start_clock, job.stranded = start, 0
    for at in range(work.cut_off_from[job.site], work.cut_off_from[job.site + 1]):
        job.stranded += _cut_by(work, job, rate, work.cut_off[at, 1]) - _cut_by(work, job, rate, work.cut_off[at, 0])
    return True


@lean
def _cut_by(work: Workload, job: Any, rate: int, edge: int) -> int:
    return min(max(work.period_clock[job.machine, edge] - job.start_clock, 0) * rate, job.volume)


@lean
def _window(work: Workload, site: int, key: int) -> tuple[int, int]:
    for at in range(work.windows_from[site], work.windows_from[site + 1]):
        if key < work.windows[at, 1]:
            return work.windows[at, 0], work.windows[at, 1]
    return NEVER, NEVER


@lean
def _turn_at_site(work: Workload, board: Board, row: int) -> tuple[int, int]:
    """When the site's earlier jobs leave room for another machine, and how much they leave to cut."""
    number, time = board.rows[row].site, 0
    while True:
        left, running, first_out, since = work.sites[number].volume, 0, NEVER, time
        other = first_at_site(board, number)
        while other != row:
            job = board.rows[other]
            left, time = left - job.volume, max(time, job.start)
            if job.end > since:
                running, first_out = running + 1, min(first_out, job.end)
            other = job.next_at_site
        if running < work.sites[number].at_once:
            return time, left
        time = max(time, first_out)


@lean
def _road_ready(work: Workload, board: Board, road: int, key: int) -> int:
    if road == NONE:
        return 0
    left, end, row = work.sites[road].volume, 0, first_at_site(board, road)
    while row != NONE and board.rows[row].key < key:
        left, end = left - board.rows[row].volume, max(end, board.rows[row].end)
        row = board.rows[row].next_at_site
    return NEVER if left > 0 else ready_after(end, work.lead_days)


@lean
def _allowance(work: Workload, board: Board, row: int) -> int:
    """What the machine's other jobs leave of its limit for the method."""
    machine, method = board.rows[row].machine, work.sites[board.rows[row].site].method
    left, other = work.limit[machine, method], board.rows[machine].after
    while left != NO_LIMIT and other != NONE:
        if other != row and work.sites[board.rows[other].site].method == method:
            left -= board.rows[other].volume
        other = board.rows[other].after
    return left


@lean
def _arrival(work: Workload, machine: int, here: int, there: int, free: int, wanted: int) -> tuple[int, int]:
    """The soonest start on the machine's clock, from `wanted` on, and the quickest move that gets there by then."""
    edges, best, minutes_before = work.season_clock[machine], (NEVER, NEVER), NONE
    leaves = clock(work.machines[machine], free)
    for season in range(work.season[free // DAY], len(work.state)):
        minutes: Any = np.int64(work.travel[work.state[season], here, there])
        if minutes != minutes_before:
            leaves, minutes_before = max(leaves, edges[season]), minutes
        if minutes != NO_WAY and leaves + minutes <= edges[season + 1]:
            start = max(leaves + minutes, wanted)
            if (start, minutes) < best:
                best = (start, minutes)
        if best[0] <= edges[season + 1]:
            break
    return best


@lean
def _in_time_to_leave(work: Workload, job: Any, following: Any, start: int, end: int) -> int:
    """The job's end, brought forward if that costs less than waiting behind a road that closes."""
    machine, edges = work.machines[job.machine], work.season_clock[job.machine]
    time, wanted = ending(machine, end), max(end, clock(machine, following.key))
    wait = _arrival(work, job.machine, job.site, following.site, time, wanted)[0] - wanted
    for season in range(work.season[(time - 1) // DAY], -1, -1):
        minutes = work.travel[work.state[season], job.site, following.site]
        if minutes != NO_WAY:
            last = min(end, edges[season + 1] - minutes)
            return last if last > start and end - last < wait - minutes else end
    return end
