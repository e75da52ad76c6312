"""Why some of the plan's volume has no place in the calendar."""

import numpy as np
import pandas as pd

from optiwood.fleet.solver.clock import clock, ready_after
from optiwood.fleet.solver.jobs import Job, moves
from optiwood.fleet.solver.travel import NO_WAY
from optiwood.fleet.solver.workload import NONE, UNITS_PER_M3, Workload

_CRUMB = UNITS_PER_M3 // 2000
"""Less than this is the rounding of limits that the plan uses to the full."""


class Reasons:
    def __init__(self, work: Workload, jobs: list[Job], names: list[str]) -> None:
        self._work, self._names = work, names
        self._left, self._room = work.sites.volume.copy(), work.limit.copy()
        self._ends = np.zeros(len(work.sites), dtype=np.int64)
        self._busy: list[list[tuple[int, int]]] = [[] for _ in work.machines]
        self._places = [[place] for place in work.machines.place.tolist()]
        for job, move in moves(work, jobs):
            self._places[job.machine].append(job.site)
            machine = work.machines[job.machine]
            self._left[job.site] -= job.volume
            self._room[job.machine, work.sites[job.site].method] -= job.volume
            self._ends[job.site] = max(self._ends[job.site], job.end)
            self._busy[job.machine].append((move.leaves, move.leaves + move.passage.minutes))
            self._busy[job.machine].append((clock(machine, job.start), clock(machine, job.end)))

    def table(self) -> pd.DataFrame:
        rows = [
            (
                self._names[site],
                self._left[site] / UNITS_PER_M3,
                *self._why(site),
                self._work.sites.volume[site] / UNITS_PER_M3,
            )
            for site in np.flatnonzero(self._left > _CRUMB).tolist()
        ]
        table = pd.DataFrame(rows, columns=["site", "volume_m3", "cause", "reason", "planned_m3"])
        return table.round(4).sort_values("volume_m3", ascending=False, ignore_index=True)

    def _why(self, site: int) -> tuple[str, str]:
        work, method, road = self._work, self._work.sites[site].method, self._work.sites[site].road
        if road != NONE and self._left[road]:
            return "road_site", f"Its road site {self._names[road]} is not finished."
        able = np.flatnonzero(work.rate[:, method])
        if len(able) and not len(able := able[[self._reaches(machine, site) for machine in able.tolist()]]):
            return "no_way", "No road leads there from where the machines for its method are."
        if not len(able := able[self._room[able, method] > _CRUMB]):
            return "volume_limit", "Every machine that could cut it has reached its max_volume_m3 for the method."
        ready = 0 if road == NONE else ready_after(self._ends[road], work.lead_days)
        free = sum(self._free_minutes(machine, max(a, ready), b) for machine in able for a, b in work.windows_of(site))
        needed = self._left[site] / work.rate[able, method].max()
        when = "while it is open" + (f" and its road site {self._names[road]} is ready" if ready else "")
        words = f"It needs {max(needed / 60, 0.1):,.1f} h more. "
        words += f"The machines that can cut it have {free / 60:,.1f} h free {when}"
        if free < needed:
            return "hours", f"{words}."
        return "gaps", f"{words}, but moves, closed roads, max_machines or other planned runs were in the way."

    def _reaches(self, number: int, site: int) -> bool:
        """From where it starts, or from any site at which it works."""
        places, anywhere = self._places[number], self._work.travel.shape[1] - 1
        places = [place for place in places if place != anywhere] or places
        return bool((self._work.travel[:, places, site] != NO_WAY).any())

    def _free_minutes(self, number: int, since: int, until: int) -> int:
        machine = self._work.machines[number]
        first, last = clock(machine, max(since, machine.arrives)), clock(machine, min(until, machine.leaves))
        return max(last - first, 0) - sum(max(min(b, last) - max(a, first), 0) for a, b in self._busy[number])
