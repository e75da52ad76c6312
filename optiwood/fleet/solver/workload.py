"""What a plan asks of the fleet, in whole numbers, as compiled code and CP-SAT both need it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.arrays import Bools, Ints
from optiwood.fleet.solver.clock import DAY, NEVER, clock
from optiwood.fleet.solver.travel import Travel
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.rest import Done
from optiwood.tactical.case.windows import open_stretches
from optiwood.tactical.explain.review import Review

NONE = -1
UNITS_PER_M3 = 60_000
"""In these units a productivity with three decimals is a whole number a minute."""
NO_LIMIT = 2**55


class Workload(NamedTuple):
    """The sites are those that the plan cuts, and each is the place of the same number."""

    machines: Any
    """Records: `daily` minutes from `shift` on so many `days` a week, from time `arrives` to `leaves`; and `place`."""
    sites: Any
    """Records: `volume`, `method`, machines `at_once`, `road`, and the planned run, from time `planned` to `due`,
    which are the edges `first_edge` and `last_edge` of the periods."""
    planned: Ints
    """The plan's volume, by site and period."""
    period_clock: Ints
    """By machine, its clock when each period begins, and when the last one ends."""
    rate: Ints
    """Volume a minute, by machine and method. 0 where the machine cannot do it."""
    limit: Ints
    windows: Ints
    """The start and end of each open stretch. A site has the rows from windows_from[site] to the next site's."""
    windows_from: Ints
    users: Ints
    """The sites behind each road site, likewise."""
    users_from: Ints
    cut_off: Ints
    """The edges of each stretch of periods outside a site's run in which no road leads away from it, likewise."""
    cut_off_from: Ints
    lead_days: int
    season: Ints
    """By day."""
    season_clock: Ints
    """Like `period_clock`."""
    state: Ints
    travel: NDArray[np.uint16]

    def windows_of(self, site: int) -> list[list[int]]:
        return self.windows[self.windows_from[site] : self.windows_from[site + 1]].tolist()

    def users_of(self, site: int) -> list[int]:
        return self.users[self.users_from[site] : self.users_from[site + 1]].tolist()


@dataclass(frozen=True)
class Legend:
    """What the numbers of a workload stand for."""

    monday: np.datetime64
    site_rows: Ints
    """By site, its row in the case."""
    travel: Travel

    def minutes(self, days: Any) -> Ints:
        return (np.asarray(days).astype("datetime64[D]") - self.monday).astype(np.int64) * DAY

    def moments(self, minutes: Any) -> NDArray[np.datetime64]:
        return (self.monday + np.asarray(minutes, dtype=np.int64).astype("timedelta64[m]")).astype("datetime64[s]")


def make_workload(review: Review) -> tuple[Workload, Legend]:
    case, rows = review.case, np.flatnonzero(review.is_cut)
    sites = case["sites"].iloc[rows]
    places, nodes = _places(case, sites)
    monday = np.busday_offset(case.settings["start"], 0, roll="backward", weekmask="Mon")
    legend = Legend(monday, rows, travel := Travel(case, nodes))
    machines, edges = _machines(case, legend, places), legend.minutes(travel.edges)
    rate, limit = _rates(case, review.forest.methods, machines.daily * machines.days > 0)
    machines.daily, machines.days = machines.daily.clip(1), machines.days.clip(1)

    is_worked, road = review.cut_m3[rows] > 0, pd.Index(sites["site"]).get_indexer(sites["requires"])
    periods = legend.minutes(np.append(review.periods.start, review.periods.end[-1] + 1))
    first, last = is_worked.argmax(axis=1), len(review.periods) - is_worked[:, ::-1].argmax(axis=1)
    fields = {
        "volume": np.ceil(review.forest.sites.volume_m3[rows] * UNITS_PER_M3 - 0.5).clip(1),
        "method": review.forest.sites.method[rows],
        "at_once": sites["max_machines"],
        "road": road,
        "planned": periods[first],
        "due": periods[last],
        "first_edge": first,
        "last_edge": last,
    }
    stretches = open_stretches(case.settings, sites, case["site_windows"]).sort_values(["at", "start"])
    users, each_site = np.argsort(road, kind="stable"), np.arange(len(rows) + 1)
    period = np.arange(len(review.periods))
    is_cut_off = ~_has_way_out(review)[rows] & ((period < first[:, None]) | (period >= last[:, None]))
    cut_off_site, cut_off = np.nonzero(np.diff(is_cut_off, prepend=False, append=False))
    workload = Workload(
        machines=machines,
        sites=_records(fields),
        planned=np.ceil(review.cut_m3[rows] * UNITS_PER_M3).astype(np.int64),
        period_clock=_clocks(machines, periods),
        rate=rate,
        limit=limit,
        windows=np.column_stack([legend.minutes(stretches["start"]), legend.minutes(stretches["end"]) + DAY]),
        windows_from=np.searchsorted(stretches["at"], each_site),
        users=users,
        users_from=np.searchsorted(road[users], each_site),
        cut_off=np.ascontiguousarray(cut_off).reshape(-1, 2),
        cut_off_from=np.searchsorted(cut_off_site[::2], each_site),
        lead_days=int(case.settings["road_lead_days"]),
        season=np.searchsorted(edges[1:-1], np.arange(0, edges[-1] + DAY, DAY), side="right"),
        season_clock=_clocks(machines, edges),
        state=travel.state,
        travel=travel.minutes(),
    )
    return workload, legend


def _has_way_out(review: Review) -> Bools:
    """By site and period, to a customer or to its own storage."""
    market, customers = review.forest.market, len(review.case["customers"])
    sites = np.arange(len(market.storage))
    has_way: Any = np.isfinite(review.forest.haul_km[:, sites])
    to_storage = has_way[:, sites, customers + market.storage] & (market.storage != NONE) if customers else False
    return (has_way[:, :, :customers].any(axis=2) | to_storage)[market.road_state].T


def _places(case: CleanCase, sites: pd.DataFrame) -> tuple[Ints, list[str]]:
    """Where each machine starts, and the node of every place. In a re-plan that is where it last worked."""
    machines, last_site = case["machines"], pd.Series(dtype="str")
    if past := case.terms.past:
        work = Done(case.given, past.as_of).harvest.query("volume_m3 > 0")
        # Of two sites on its last day, it has left the one that it finished.
        work = work.sort_values(["date", "finished"], ascending=[True, False], kind="stable")
        last_site = work.groupby("machine")["site"].last()
    site = last_site.reindex(machines["machine"])
    node = site.map(case["sites"].set_index("site")["node"]).astype("str").fillna(machines.set_index("machine")["node"])
    places = pd.Index(sites["site"]).get_indexer(site)
    own, others = pd.factorize(node[places == NONE])
    places[places == NONE] = len(sites) + np.where(own == NONE, len(others), own)
    return places, [*sites["node"], *others]


def _machines(case: CleanCase, legend: Legend, places: Ints) -> Any:
    table, (first, last) = case["machines"], legend.travel.edges[[0, -1]]
    daily = np.floor(60 * table["hours_per_day"] + 1e-6)
    one_day = np.timedelta64(1, "D")
    fields = {
        "daily": daily,
        "shift": np.minimum(np.floor(60 * table["shift_start_hour"] + 0.5), DAY - daily),
        "days": table["days_per_week"],
        "arrives": legend.minutes(np.fmin(np.fmax(table["available_from"].to_numpy(), first), last)),
        "leaves": legend.minutes(np.fmax(np.fmin(table["available_to"].to_numpy() + one_day, last), first)),
        "place": places,
    }
    return _records(fields)


def _rates(case: CleanCase, methods: pd.Index, works: Any) -> tuple[Ints, Ints]:
    rates = case["machine_rates"][case["machine_rates"]["method"].isin(methods)]
    cells = pd.Index(case["machines"]["machine"]).get_indexer(rates["machine"]), methods.get_indexer(rates["method"])
    rate, limit = np.zeros((2, len(works), len(methods)), dtype=np.int64)
    rate[cells] = np.fmin(np.floor(rates["productivity_m3_h"] * UNITS_PER_M3 / 60 + 1e-6), NEVER // DAY)
    limit[cells] = np.fmin(np.floor(rates["max_volume_m3"] * UNITS_PER_M3 + 0.5), NO_LIMIT)
    return rate * works[:, None] * (limit > 0), limit


def _clocks(machines: Any, times: Ints) -> Ints:
    return np.array([clock(machine, time) for machine in machines for time in times], np.int64).reshape(-1, len(times))


def _records(fields: dict[str, Any]) -> Any:
    return np.rec.fromarrays(list(map(np.asarray, fields.values())), dtype=[(name, np.int64) for name in fields])
