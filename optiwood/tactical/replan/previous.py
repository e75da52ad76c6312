"""What the previous plan has to say about the rest of the year."""

import logging
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import narrowed
from optiwood.tactical.case.rest import CRUMB_M3, Done, named_work_m3
from optiwood.tactical.case.terms import Past, Start
from optiwood.tactical.case.windows import DAY
from optiwood.tactical.plan.diff import first_periods, year_m3
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.stages import Lead, Level

log = logging.getLogger(__name__)

_CHANGE_SHARE = 0.02
# A start is kept if its period gets this share of the site, or what it got before. A token would be no start.
_START_SHARE = 0.1


class Previous:
    def __init__(self, case: CleanCase, plan: Plan, as_of: date) -> None:
        self._case, self._plan, self._as_of, self.done = case, plan, as_of, Done(case, as_of)
        days = plan.periods.set_index("period")
        self._first, self._after = (days[end].to_numpy().astype("datetime64[D]") for end in ("start", "end"))
        self._after = self._after + DAY
        self._week = [int(day < case["machines"]["days_per_week"].to_numpy().max(initial=1)) for day in range(7)]
        to_come = self._overlap(np.array([np.datetime64(as_of)]), self._after.max(keepdims=True))[:, 0]
        self._to_come, self._periods = pd.Series(to_come, days.index), days.index
        starts = first_periods(plan)
        self._starts = starts[starts.index.isin(self.done.left_m3.index[~self.done.is_begun & ~self.done.is_finished])]

    def past(self) -> Past:
        return Past(self._as_of, self._unnamed_m3(), self._stored_m3())

    def frozen(self, days: int) -> frozenset[str]:
        """The sites that begin within so many days. A lock overrules a freeze."""
        day, starts = self.done.day, self._starts
        is_near = (starts["end"] >= day) & (starts["start"].clip(lower=day) < day + days * DAY)
        return frozenset(starts.index[is_near]) - set(self._case["locks"]["site"])

    def binding(self, rest: CleanCase, frozen: frozenset[str]) -> CleanCase:
        """The rest of the year, in which a change to this plan costs, and the frozen runs are held."""
        least_m3 = np.minimum(self._starts["volume_m3"], _START_SHARE * self._starts["site_m3"])
        starts = {
            site: Start(day.date(), least_m3[site], site in frozen) for site, day in self._starts["start"].items()
        }
        sites, held = rest["sites"], self._starts[self._starts.index.isin(frozen)]
        frames = {
            "sites": sites.assign(mandatory=sites["mandatory"] | sites["site"].isin(frozen)),
            "site_windows": narrowed(rest, held.assign(end=held["last"]).reset_index()),
        }
        duties = dict.fromkeys(held.index, "frozen") | dict(rest.terms.duties)
        terms = replace(rest.terms, starts=starts, duties=duties, change_cost=change_cost(self._case))
        return replace(rest, frames=rest.frames | frames, terms=terms)

    def lead(self, forest: Forest) -> Lead:
        harvest = self._plan.harvest
        site, t = (
            pd.Index(forest.case["sites"]["site"]).get_indexer(harvest["site"]),
            self._periods.get_indexer(harvest["period"]),
        )
        is_known, whole_m3 = (site >= 0) & (t >= 0), np.zeros((len(forest.sites.road), len(self._periods)))
        np.add.at(whole_m3, (site[is_known], t[is_known]), harvest["volume_m3"].to_numpy()[is_known])
        shares = self._overlap(forest.periods.start, forest.periods.end + DAY)
        planned_m3 = whole_m3 @ shares
        # In a period that is partly over, what is left is what the actuals leave, whatever the days say.
        if len(current := np.flatnonzero((self._to_come > 0) & (self._to_come < 1))):
            later_m3 = whole_m3[:, current[0] + 1 :].sum(axis=1)
            now_m3 = np.clip(forest.sites.volume_m3 - later_m3, 0, whole_m3[:, current[0]])
            planned_m3 += np.outer(
                now_m3 - whole_m3[:, current[0]] * shares[current[0]].sum(), _normalised(shares[current[0]])
            )
        planned_m3 = planned_m3.clip(0)
        is_same_case = self._plan.summary.get("case_fingerprint") == self._case.fingerprint
        is_in = whole_m3.any(axis=1) | self.done.is_begun.to_numpy()
        errors_m3 = np.append((planned_m3.sum(axis=1) - forest.sites.volume_m3)[is_in], self._misjudged_m3(whole_m3))
        is_as_planned = (
            is_same_case and not self._plan.summary.get("own_constraints") and (np.abs(errors_m3) <= 5 * CRUMB_M3).all()
        )
        owed_m3 = year_m3(self._plan).reindex(self.done.delivered_m3.index, fill_value=0.0) - self.done.delivered_m3
        return Lead(planned_m3, owed_m3.clip(lower=0).to_numpy(), self._levels(forest) if is_as_planned else None)

    def _misjudged_m3(self, whole_m3: Floats) -> Floats:
        """By site, how far its true volume is from what the plan took it to be."""
        done, earlier_m3 = self.done, self._plan.by_site.set_index("site")["earlier_m3"]
        expected_m3 = whole_m3.sum(axis=1) + earlier_m3.reindex(done.cut_m3.index, fill_value=0.0)
        return (done.cut_m3 + done.left_m3 - expected_m3)[done.is_begun | done.is_finished].to_numpy()

    def _levels(self, forest: Forest) -> dict[int, Level] | None:
        orders, levels = forest.case["orders"], {}
        earlier_m3 = orders["order"].map(self._plan.by_order.set_index("order")["earlier_m3"]).fillna(0)
        since_m3 = (self.done.delivered_m3.to_numpy() - earlier_m3).groupby(orders["priority"]).sum()
        for priority, ordered_m3 in orders[orders["priority"] > 0].groupby("priority")["volume_m3"].sum()[::-1].items():
            level = self._plan.summary.get("priorities", {}).get(str(priority), {})
            if not {"floor_m3", "bound_m3"} <= level.keys():
                return None
            floor_m3, bound_m3 = (
                float(np.clip(level[k] - since_m3[priority], 0, ordered_m3)) for k in ("floor_m3", "bound_m3")
            )
            is_filled = floor_m3 > ordered_m3 - 5 * CRUMB_M3
            # The summary is rounded, and the floor must not be above what the plan delivers.
            levels[priority] = (
                Level(ordered_m3, ordered_m3, True) if is_filled else Level(max(floor_m3 - 1e-3, 0), bound_m3, False)
            )
        return levels

    def _unnamed_m3(self) -> tuple[tuple[str, str, float], ...]:
        """Each limited machine is taken to have done all of that work that it could, but for what it has yet to do."""
        case, done, work = self._case, self.done, self._plan.machine_work
        rates = case["machine_rates"].merge(case["machines"][["machine", "hours_per_day", "days_per_week"]])
        unnamed = done.harvest[done.harvest["machine"].isna()]
        by_method = unnamed["volume_m3"].groupby(unnamed["site"].map(case["sites"].set_index("site")["method"])).sum()
        to_come_m3 = (
            (work["volume_m3"] * work["period"].map(self._to_come)).groupby([work["machine"], work["method"]]).sum()
        )
        named_m3, charged = named_work_m3(case, done), []
        for rate in rates.dropna(subset="max_volume_m3").itertuples():
            key, weeks = (rate.machine, rate.method), (self._as_of - case.settings["start"]).days // 7 + 1
            most_m3 = weeks * rate.days_per_week * rate.hours_per_day * rate.productivity_m3_h
            room_m3 = rate.max_volume_m3 - to_come_m3.get(key, 0) - CRUMB_M3 / 10
            if (m3 := min(by_method.get(rate.method, 0), min(most_m3, room_m3) - named_m3[key])) > 0:
                charged.append((*key, round(float(m3), 6)))
        return tuple(charged)

    def _stored_m3(self) -> dict[str, float]:
        """No table tells the past intake, so it is taken to have gone to plan."""
        flows, before = self._plan.flows.dropna(subset=["site", "storage"]), Past.of(self._plan.summary)
        intake_m3 = (flows["volume_m3"] * (1 - flows["period"].map(self._to_come))).groupby(flows["storage"]).sum()
        return (
            intake_m3.add(pd.Series(before.stored_m3 if before else {}, dtype=float), fill_value=0).round(6).to_dict()
        )

    def _overlap(self, first: np.ndarray, after: np.ndarray) -> Floats:
        """By the plan's period and these spans, the share of the period's working days that lies in the span."""
        low, high = np.maximum(self._first[:, None], first), np.minimum(self._after[:, None], after)
        days, whole = (
            np.busday_count(*span, self._week) for span in ((low, np.maximum(low, high)), (self._first, self._after))
        )
        calendar = np.maximum(high - low, 0 * DAY) / (self._after - self._first)[:, None]
        return np.where(whole[:, None] > 0, days / np.maximum(whole, 1)[:, None], calendar)


def change_cost(case: CleanCase) -> float:
    if (given := case.settings["change_cost"]) is not None:
        return given
    orders, volumes = case["orders"], case["site_volumes"]
    price = (orders["price_per_m3"] @ orders["volume_m3"]) / max(orders["volume_m3"].sum(), 1)
    return float(f"{_CHANGE_SHARE * price * volumes['volume_m3'].sum() / len(case['sites']):.2g}")


def _normalised(shares: Floats) -> Floats:
    return shares / shares.sum()
