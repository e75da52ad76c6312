"""The yardstick for calendars: each site, when its planned run begins, goes to the first machine that is free.

What a window or a limit cuts short goes back into the queue. A machine that closed roads would shut in is let take
the quickest way of any season, so the yardstick's relocation is if anything too low.
"""

import heapq

from optiwood.fleet.solver.clock import DAY, clock, ending, ready_after, starting
from optiwood.fleet.solver.jobs import Job
from optiwood.fleet.solver.travel import NO_WAY
from optiwood.fleet.solver.workload import NONE, Workload


def dispatch(work: Workload) -> tuple[list[Job], float]:
    """The jobs, and the hours of relocation."""
    jobs, hours, travel = [], 0.0, work.travel.min(axis=0)
    place, free, limit = work.machines.place.tolist(), work.machines.arrives.tolist(), work.limit.copy()
    left = work.sites.volume.tolist()
    queue = sorted((own.planned, own.due, site) for site, own in enumerate(work.sites) if own.road == NONE)
    while queue:
        since, due, site = heapq.heappop(queue)
        opens, closes = next((window for window in work.windows_of(site) if window[1] > since), (None, None))
        if opens is None:
            continue
        if opens > since:
            heapq.heappush(queue, (opens, due, site))
            continue
        method, since_next = work.sites[site].method, closes
        for number in sorted(range(len(free)), key=free.__getitem__):
            machine, rate = work.machines[number], work.rate[number, method]
            state = work.state[work.season[max(free[number], since) // DAY]]
            if (minutes := int(work.travel[state, place[number], site])) == NO_WAY:
                minutes = int(travel[place[number], site])
            most = min(left[site], limit[number, method])
            start = max(clock(machine, free[number]) + minutes, clock(machine, since))
            if not rate or not most or minutes == NO_WAY:
                continue
            if (end := min(start - -most // rate, clock(machine, min(closes, machine.leaves)))) > start:
                job = Job(number, starting(machine, start), ending(machine, end), site, min(most, rate * (end - start)))
                jobs.append(job)
                place[number], free[number], since_next, hours = site, job.end, job.end, hours + minutes / 60
                left[site] -= job.volume
                limit[number, method] -= job.volume
                break
        if left[site]:
            heapq.heappush(queue, (since_next, due, site))
        for user in () if left[site] else work.users_of(site):
            ready = max(work.sites[user].planned, ready_after(since_next, work.lead_days))
            heapq.heappush(queue, (ready, work.sites[user].due, user))
    return sorted(jobs), hours
