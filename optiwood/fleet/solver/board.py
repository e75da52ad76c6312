"""A calendar that can be edited, and an edit taken back, in about a microsecond for each job that it touches.

An edit says only which machine goes to which site, in what order, and within what bounds. `timing` works out the rest.
Each job is in two linked lists, its machine's and its site's, both in the order of the jobs' keys. At rest a key is
the job's start. The first rows of the table are the heads of the machines' lists, and then of the sites'.
"""

from typing import Any, NamedTuple

import numpy as np

from optiwood.arrays import Floats, Ints
from optiwood.engine.compiled import bulky, lean
from optiwood.fleet.solver.jobs import Job, Score
from optiwood.fleet.solver.workload import NONE, Workload

_ASKED = ("machine", "site", "key", "not_before", "not_after")
_TIMED = ("start", "end", "start_clock", "volume", "stranded", "travel")
_OF_A_SITE = ("is_whole", "timely")
_LINKS = ("before", "after", "next_at_site", "is_saved", "is_waiting")
_ROW = np.dtype([(name, np.int64) for name in (*_ASKED, *_TIMED, *_OF_A_SITE, *_LINKS)])
_COUNTS = np.dtype([(name, np.int64) for name in ("saved", "waiting", "spare")])
_ROWS_PER_SITE = 12


class Board(NamedTuple):
    rows: Any
    """A row that is free, or a head, has no machine."""
    originals: Any
    saved: Ints
    """The rows that this edit has changed, beside their originals."""
    waiting: Ints
    """The jobs that must be timed again."""
    counts: Any
    first_site: int
    first_job: int

    @classmethod
    def empty(cls, work: Workload) -> "Board":
        heads = len(work.machines) + len(work.sites)
        rows = np.zeros(heads + _ROWS_PER_SITE * len(work.sites) + 2 * len(work.machines) + 64, _ROW)
        rows["machine"] = rows["after"] = rows["next_at_site"] = NONE
        rows["site"][: len(work.machines)], rows["end"][: len(work.machines)] = (
            work.machines.place,
            work.machines.arrives,
        )
        return cls(
            rows, rows.copy(), *np.zeros((2, len(rows)), np.int64), np.zeros(1, _COUNTS), len(work.machines), heads
        )  # type: ignore[call-arg]

    def score(self) -> Score:
        gained = (int(self.rows[name].sum()) for name in ("volume", *_OF_A_SITE))
        return Score(*gained, *(-int(self.rows[name].sum()) for name in ("stranded", "travel")))

    def jobs(self) -> list[Job]:
        return sorted(map(Job._make, self.rows[self.rows["machine"] != NONE][list(Job._fields)].tolist()))


@lean
def edit(board: Board, row: int) -> Any:
    """The row, safe to change."""
    if not board.rows[row].is_saved:
        count = board.counts[0].saved
        board.saved[count], board.counts[0].saved = row, count + 1
        board.originals[count] = board.rows[row]
        board.rows[row].is_saved = 1
    return board.rows[row]


@lean
def retime(board: Board, row: int) -> None:
    if row >= board.first_job and not board.rows[row].is_waiting:
        edit(board, row).is_waiting = 1
        board.waiting[board.counts[0].waiting] = row
        board.counts[0].waiting += 1


@lean
def first_at_site(board: Board, site: int) -> int:
    return board.rows[board.first_site + site].next_at_site


@lean
def last_by(board: Board, machine: int, key: int) -> int:
    """The machine's last job with a key up to this, or else its head."""
    row = machine
    while board.rows[row].after != NONE and board.rows[board.rows[row].after].key <= key:
        row = board.rows[row].after
    return row


@bulky
def add(board: Board, machine: int, site: int, key: int, not_before: int, not_after: int) -> None:
    row = _spare_row(board)
    if row == NONE:
        return
    job, before, earlier = edit(board, row), last_by(board, machine, key), board.first_site + site
    job.machine, job.site, job.key, job.not_before, job.not_after = machine, site, key, not_before, not_after
    job.start, job.end = key, key
    job.before, job.after = before, board.rows[before].after
    edit(board, before).after = row
    if job.after != NONE:
        edit(board, job.after).before = row
    while board.rows[earlier].next_at_site != NONE and board.rows[board.rows[earlier].next_at_site].key <= key:
        earlier = board.rows[earlier].next_at_site
    job.next_at_site = board.rows[earlier].next_at_site
    edit(board, earlier).next_at_site = row
    retime(board, row)
    retime(board, before)


@bulky
def remove(board: Board, row: int) -> None:
    """The row keeps what was asked of it until the edit ends."""
    job = edit(board, row)
    retime(board, row)
    edit(board, job.before).after = job.after
    if job.after != NONE:
        edit(board, job.after).before = job.before
    earlier = board.first_site + job.site
    while board.rows[earlier].next_at_site != row:
        earlier = board.rows[earlier].next_at_site
    edit(board, earlier).next_at_site = job.next_at_site
    job.machine, job.volume, job.stranded, job.travel = NONE, 0, 0, 0


@lean
def gain(board: Board, weights: Floats) -> float:
    """Of the edit, with a weight for each part of a score."""
    volume = whole_sites = timely = stranded = travel = 0
    for at in range(board.counts[0].saved):
        new, old = board.rows[board.saved[at]], board.originals[at]
        volume += new.volume - old.volume
        whole_sites += new.is_whole - old.is_whole
        timely += new.timely - old.timely
        stranded += new.stranded - old.stranded
        travel += new.travel - old.travel
    return (
        weights[0] * volume
        + weights[1] * whole_sites
        + weights[2] * timely
        - weights[3] * stranded
        - weights[4] * travel
    )


@lean
def close_edit(board: Board, is_kept: bool) -> None:
    for at in range(board.counts[0].saved):
        if is_kept:
            job = board.rows[board.saved[at]]
            job.key, job.is_saved = job.start, 0
        else:
            board.rows[board.saved[at]] = board.originals[at]
    board.counts[0].saved = 0


@lean
def _spare_row(board: Board) -> int:
    count = len(board.rows) - board.first_job
    for _ in range(count):
        row = board.first_job + board.counts[0].spare
        if board.rows[row].machine == NONE and not board.rows[row].is_saved:
            return row
        board.counts[0].spare = (board.counts[0].spare + 1) % count
    return NONE
