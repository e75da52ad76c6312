"""A part of a calendar as a CP-SAT model: some machines' jobs of some weeks are free, and all the others stay."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import CpModel, CpSolver, LinearExpr

from optiwood.fleet.solver.clock import DAY, NEVER, WEEK, clock, ending, ready_after, starting
from optiwood.fleet.solver.jobs import IN_RUN, Job, Score, passages, yields
from optiwood.fleet.solver.workload import NO_LIMIT, NONE, Workload


class Part(NamedTuple):
    machines: Sequence[int]
    since: int
    until: int
    """The jobs that start between these times are free."""
    sites: Sequence[int] = ()
    """Those that may come in, beside the sites of the free jobs."""
    visits: int = 1
    """How often a machine may come to a site within one window, if it does not already come more often."""

    def frees(self, job: Job) -> bool:
        return job.machine in self.machines and self.since <= job.start < self.until


@dataclass(eq=False)
class _Visit:
    """A job that may be made. `start` and `end` are on its machine's clock, and lie between `first` and `last`."""

    machine: int
    site: int
    first: int
    last: int
    start: Any
    end: Any
    is_made: Any = True
    length: Any = 0
    volume: Any = 0
    times: tuple[Any, Any] | None = None


class PartModel:
    def __init__(self, work: Workload, jobs: Sequence[Job], part: Part) -> None:
        self.model, self._work, self._part = CpModel(), work, part
        self._free, self.kept = [job for job in jobs if part.frees(job)], [job for job in jobs if not part.frees(job)]
        self._kept_at: dict[int, list[Job]] = defaultdict(list)
        for job in self.kept:
            self._kept_at[job.site].append(job)
        sites = sorted({*part.sites, *(job.site for job in self._free)})
        self._visits: dict[int, list[_Visit]] = {site: [] for site in sites}
        self._kept_yields = yields(work, [job for site in sites for job in self._kept_at[site]])
        self._whole: list[Any] = []
        self._timely: list[Any] = []
        self._stranded: list[Any] = []
        self._moves: list[Any] = []
        for machine in part.machines:
            self._add_machine(machine)
        for site in sites:
            self._add_site(site)
            self._score_site(site)
        volumes = [visit.volume for own in self._visits.values() for visit in own]
        volume, whole, timely, stranded, travel = map(
            LinearExpr.sum, (volumes, self._whole, self._timely, self._stranded, self._moves)
        )
        self.score: Any = Score(volume, whole, timely, -stranded, -travel)  # type: ignore[arg-type]
        """Of the calendar, but for constants."""

    def jobs(self, solver: CpSolver) -> list[Job]:
        """The whole calendar, with this solution in it."""
        made = (visit for own in self._visits.values() for visit in own if solver.value(visit.is_made))
        jobs = list(self.kept)
        for visit in made:
            machine, (start, end) = self._work.machines[visit.machine], map(solver.value, (visit.start, visit.end))
            times = int(starting(machine, start)), int(ending(machine, end))
            jobs.append(Job(visit.machine, *times, visit.site, solver.value(visit.volume)))
        return sorted(jobs)

    def _left(self, site: int) -> int:
        return int(self._work.sites[site].volume) - sum(job.volume for job in self._kept_at[site])

    def _add_machine(self, number: int) -> None:
        work, machine = self._work, self._work.machines[number]
        kept = [job for job in self.kept if job.machine == number]
        before = max((job for job in kept if job.start < self._part.since), default=None)
        after = min((job for job in kept if job.start >= self._part.until), default=None)
        free, due = before.end if before else machine.arrives, after.start if after else machine.leaves
        visits = [visit for site in self._visits for visit in self._offer(number, site, free, due)]
        first, last = int(clock(machine, free)), int(clock(machine, due))
        origin = _Visit(number, before.site if before else machine.place, first, first, first, first)
        goal = _Visit(number, after.site, last, last, last, last) if after else None

        arcs = [(0, 0, self._move(origin, goal))]
        for at, visit in enumerate(visits, 1):
            arcs += [(at, at, ~visit.is_made), (0, at, self._move(origin, visit)), (at, 0, self._move(visit, goal))]
            self.model.add_implication(visit.is_made, ~arcs[0][2])
        for (at, one), (to, other) in permutations(enumerate(visits, 1), 2):
            if one.first + 1 < other.last:
                arcs.append((at, to, self._move(one, other)))
        self.model.add_circuit(arcs)
        self.model.add_no_overlap(self._interval(visit, visit.start, visit.length, visit.end) for visit in visits)
        self.model.add(LinearExpr.sum([visit.length for visit in visits]) <= max(last - first, 0))
        every: list[Any] = [*kept, *visits]
        for method, limit in enumerate(work.limit[number].tolist()):
            if limit != NO_LIMIT:
                own = [job.volume for job in every if work.sites[job.site].method == method]
                self.model.add(LinearExpr.sum(own) <= limit)

    def _offer(self, number: int, site: int, free: int, due: int) -> Iterator[_Visit]:
        work, machine = self._work, self._work.machines[number]
        rate, road = int(work.rate[number, work.sites[site].method]), work.sites[site].road
        if road != NONE and road not in self._visits:
            free = max(free, NEVER if self._left(road) else self._ready(road))
        for opens, closes in work.windows_of(site):
            first, last = int(clock(machine, max(opens, free))), int(clock(machine, min(closes, due)))
            if rate and first < last and self._left(site):
                now = [
                    job
                    for job in self._free
                    if (job.machine, job.site) == (number, site) and opens <= job.start < closes
                ]
                for at in range(max(len(now), self._part.visits)):
                    yield self._visit(number, site, rate, first, last, now[at] if at < len(now) else None)

    def _visit(self, number: int, site: int, rate: int, first: int, last: int, now: Job | None) -> _Visit:
        model, machine, left = self.model, self._work.machines[number], self._left(site)
        longest = min(last - first, -(-left // rate))
        start, end = model.new_int_var(first, last, ""), model.new_int_var(first, last, "")
        length, volume = model.new_int_var(0, longest, ""), model.new_int_var(0, left, "")
        visit = _Visit(number, site, first, last, start, end, is_made := model.new_bool_var(""), length, volume)
        model.add(end == start + length)
        model.add(length <= longest * is_made)
        model.add(length >= is_made)
        model.add_linear_constraint(rate * length - volume, 0, rate - 1)
        model.add(start == first).only_enforce_if(~is_made)

        hints = (1, clock(machine, now.start), clock(machine, now.end), now.volume) if now else (0, first, first, 0)
        for variable, value in zip((is_made, start, end, volume), hints, strict=True):
            model.add_hint(variable, int(value))
        self._visits[site].append(visit)
        return visit

    def _move(self, one: _Visit, other: _Visit | None) -> Any:
        """Whether the machine goes straight from one job to the other, or to none."""
        if other is None:
            return self.model.new_bool_var("")
        taken = []
        for minutes, opens, closes in passages(self._work, one.machine, one.site, other.site):
            if max(opens, one.first) + minutes <= min(closes, other.last):
                taken.append(is_taken := self.model.new_bool_var(""))
                self._moves.append(minutes * is_taken)
                self.model.add(other.start >= one.end + minutes).only_enforce_if(is_taken)
                self.model.add(other.start >= opens + minutes).only_enforce_if(is_taken)
                self.model.add(one.end + minutes <= closes).only_enforce_if(is_taken)
        if len(taken) == 1:
            return taken[0]
        self.model.add(LinearExpr.sum(taken) == (is_next := self.model.new_bool_var("")))
        return is_next

    def _add_site(self, site: int) -> None:
        model, work, visits, kept = self.model, self._work, self._visits[site], self._kept_at[site]
        volume = LinearExpr.sum([visit.volume for visit in visits])
        model.add(volume <= self._left(site))
        numbers = [visit.machine for visit in visits] + [job.machine for job in kept]
        shifts = {work.machines[["daily", "shift", "days"]][number].item(): number for number in numbers}
        if len(shifts) == 1:
            machine = work.machines[next(iter(shifts.values()))]
            spans = [self._interval(visit, visit.start, visit.length, visit.end) for visit in visits]
            fixed = [(int(clock(machine, job.start)), int(clock(machine, job.end))) for job in kept]
        else:
            spans = [
                self._interval(v, self._times(v)[0], model.new_int_var(0, 2**23, ""), self._times(v)[1]) for v in visits
            ]
            fixed = [(job.start, job.end) for job in kept]
        spans += [model.new_fixed_size_interval_var(start, end - start, "") for start, end in fixed]
        model.add_cumulative(spans, [1] * len(spans), int(work.sites[site].at_once))

        self._whole.append(is_whole := model.new_bool_var(""))
        model.add(volume == self._left(site)).only_enforce_if(is_whole)
        if work.users_of(site):
            self._add_road(site, is_whole)

    def _add_road(self, site: int, is_built: Any) -> None:
        model, work, visits, users = self.model, self._work, self._visits[site], self._work.users_of(site)
        ready = DAY * model.new_int_var(self._ready(site) // DAY, 2**13, "")
        for visit in visits:
            model.add(self._times(visit)[1] + DAY * work.lead_days <= ready).only_enforce_if(visit.is_made)
        for user in users:
            for job in self._kept_at[user]:
                model.add_bool_or([is_built])
                model.add(ready <= job.start)
            for visit in self._visits.get(user, ()):
                model.add_implication(visit.is_made, is_built)
                model.add(ready <= self._times(visit)[0]).only_enforce_if(visit.is_made)

    def _score_site(self, site: int) -> None:
        work, own = self._work, self._work.sites[site]

        @cache
        def cut_by(edge: int) -> Any:
            return LinearExpr.sum([self._cut_by(visit, edge) for visit in self._visits[site]])

        self._timely.append(IN_RUN * (cut_by(own.last_edge) - cut_by(own.first_edge)))
        for period in range(own.first_edge, own.last_edge):
            if (room := int(work.planned[site, period] - self._kept_yields[site, period])) > 0:
                self._timely.append(on_pace := self.model.new_int_var(0, room, ""))
                self.model.add(on_pace <= cut_by(period + 1) - cut_by(period))
        for first, last in work.cut_off[work.cut_off_from[site] : work.cut_off_from[site + 1]]:
            self._stranded.append(cut_by(last) - cut_by(first))

    def _cut_by(self, visit: _Visit, edge: int) -> Any:
        work, model, time = self._work, self.model, int(self._work.period_clock[visit.machine, edge])
        if not visit.first < time < visit.last:
            return 0 if time <= visit.first else visit.volume
        rate = int(work.rate[visit.machine, work.sites[visit.site].method])
        model.add_max_equality(minutes := model.new_int_var(0, time - visit.first, ""), [0, time - visit.start])
        model.add_min_equality(cut := model.new_int_var(0, self._left(visit.site), ""), [visit.volume, rate * minutes])
        return cut

    def _ready(self, road: int) -> int:
        return max((ready_after(job.end, self._work.lead_days) for job in self._kept_at[road]), default=0)

    def _interval(self, visit: _Visit, start: Any, length: Any, end: Any) -> Any:
        return self.model.new_optional_interval_var(start, length, end, visit.is_made, "")

    def _times(self, visit: _Visit) -> tuple[Any, Any]:
        """Its start and end in real time, where machines with different shifts meet."""
        if visit.times is None:
            visit.times = self._time(visit, visit.start, 0), self._time(visit, visit.end, 1)
        return visit.times

    def _time(self, visit: _Visit, minute: Any, is_end: int) -> Any:
        model, machine = self.model, self._work.machines[visit.machine]
        daily, days, shift = int(machine.daily), int(machine.days), int(machine.shift)
        week = model.new_int_var(visit.first // (daily * days) - 1, visit.last // (daily * days), "")
        day, today = model.new_int_var(0, days - 1, ""), model.new_int_var(is_end, daily - 1 + is_end, "")
        model.add(minute == daily * (days * week + day) + today)
        model.add((time := model.new_int_var(-WEEK, 2**23, "")) == WEEK * week + DAY * day + shift + today)
        return time
