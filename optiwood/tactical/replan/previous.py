"""What the previous plan has to say about the rest of the year."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import narrowed, with_locks
from optiwood.tactical.case.rest import CRUMB_M3, Done, named_work_m3
from optiwood.tactical.case.terms import Past, Start
from optiwood.tactical.case.windows import DAY
from optiwood.tactical.plan.diff import first_periods, year_m3
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.periods import make_periods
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

    def past(self, min_period_days: int) -> Past:
        done, starts = self.done, make_periods(with_locks(self._case), min_period_days).start
        is_fresh = (done.first_day >= starts[starts <= done.day].max()) & ~done.is_finished
        return Past(self._as_of, self._unnamed_m3(), self._stored_m3(), frozenset(is_fresh.index[is_fresh]))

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
        starts |= {site: Start(day.date(), 0, False) for site, day in self._next_days().items()}
        sites, held = rest["sites"], self._starts[self._starts.index.isin(frozen)]
        frames = {
            "sites": sites.assign(mandatory=sites["mandatory"] | sites["site"].isin(frozen)),
            "site_windows": narrowed(rest, held.assign(end=held["last"]).reset_index()),
        }
        duties = dict.fromkeys(held.index, "frozen") | dict(rest.terms.duties)
        terms = replace(rest.terms, starts=starts, duties=duties, change_cost=change_cost(self._case))
        return replace(rest, frames=rest.frames | frames, terms=terms)

    def _next_days(self) -> pd.Series:
        """For each started site, the first day of the period in which the plan has it go on."""
        rows = self._plan.harvest.merge(self._plan.periods).sort_values("period")
        rows = rows[(rows["end"] >= self.done.day) & rows["site"].isin(self.done.cut_m3.index[self.done.is_begun])]
        later_m3 = rows["volume_m3"][::-1].groupby(rows["site"]).cumsum()[rows.index] - rows["volume_m3"]
        return rows[self.done.left_m3[rows["site"]].to_numpy() > later_m3 + CRUMB_M3].groupby("site")["start"].first()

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
        is_in, summary = whole_m3.any(axis=1) | self.done.is_begun.to_numpy(), self._plan.summary
        errors_m3 = [
            (planned_m3.sum(axis=1) - forest.sites.volume_m3)[is_in],
            self._misjudged_m3(whole_m3),
            *self._astray_m3(),
        ]
        is_same_case = summary.get("case_fingerprint") == self._case.fingerprint and not summary.get("own_constraints")
        is_as_planned = is_same_case and (np.abs(np.concatenate(errors_m3)) <= 5 * CRUMB_M3).all()
        owed_m3 = year_m3(self._plan).reindex(self.done.delivered_m3.index, fill_value=0.0) - self.done.delivered_m3
        return Lead(planned_m3, owed_m3.clip(lower=0).to_numpy(), self._levels(forest) if is_as_planned else None)

    def _misjudged_m3(self, whole_m3: Floats) -> Floats:
        """By site, how far its true volume is from what the plan took it to be."""
        done, earlier_m3 = self.done, self._plan.by_site.set_index("site")["earlier_m3"]
        expected_m3 = whole_m3.sum(axis=1) + earlier_m3.reindex(done.cut_m3.index, fill_value=0.0)
        return (done.cut_m3 + done.left_m3 - expected_m3)[done.is_begun | done.is_finished].to_numpy()

    def _astray_m3(self) -> Iterator[Floats]:
        """How far the deliveries and the stock are from the plan's, whichever hauls of this period have been made."""
        flows, lot = self._plan.flows, ["storage", "assortment"]
        to_come = flows["period"].map(self._to_come)
        m3, is_due, is_sent = flows["volume_m3"], to_come.between(0, 1, "neither"), flows["site"].notna()

        def beyond(actual: pd.Series, keys: list[str], least: pd.Series, most: pd.Series) -> Floats:
            low, high = (part.groupby([flows[key] for key in keys]).sum() for part in (least, most))
            return np.maximum(low.sub(actual, fill_value=0), actual.sub(high, fill_value=0)).clip(lower=0).to_numpy()

        owed_m3 = year_m3(self._plan).sub(self.done.delivered_m3, fill_value=0)
        yield beyond(owed_m3, ["order"], m3 * (to_come == 1), m3 * (to_come > 0))
        # What is in stock is what has yet to leave, less what has yet to come.
        later_m3 = m3 * (to_come == 1) * (1 - 2 * is_sent)
        held_m3 = self._case["actual_stock"].groupby(lot)["volume_m3"].sum()
        stranded = pd.DataFrame(self._plan.summary.get("past", {}).get("stranded_m3", []), columns=[*lot, "volume_m3"])
        held_m3 = held_m3.sub(stranded.groupby(lot)["volume_m3"].sum().astype(float), fill_value=0)
        yield beyond(held_m3, lot, later_m3 - m3 * is_due * is_sent, later_m3 + m3 * is_due * ~is_sent)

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
            levels[priority] = Level(ordered_m3, ordered_m3, True) if is_filled else Level(floor_m3, bound_m3, False)
        return levels

    def _unnamed_m3(self) -> tuple[tuple[str, str, float], ...]:
        """The work that names no machine is shared as the plans have shared it, or else by productivity."""
        case, done, work, before = self._case, self.done, self._plan.machine_work, Past.of(self._plan.summary)
        rates = case["machine_rates"].set_index(["machine", "method"])
        if (unnamed := done.harvest[done.harvest["machine"].isna()]).empty or rates["max_volume_m3"].isna().all():
            return ()

        def planned_m3(share: pd.Series) -> pd.Series:
            by_rate = (work["volume_m3"] * work["period"].map(share)).groupby([work["machine"], work["method"]])
            return by_rate.sum().reindex(rates.index, fill_value=0.0)

        named_m3, earlier = (
            named_work_m3(case, done),
            {(machine, method): m3 for machine, method, m3 in before.unnamed_m3} if before else {},
        )
        since_m3 = named_m3 - named_work_m3(case, Done(case, self._first.min().item()))
        weight = (planned_m3(1 - self._to_come) - since_m3).clip(lower=0) + [earlier.get(key, 0) for key in rates.index]
        weight += 1e-9 * rates["productivity_m3_h"]
        by_method = unnamed["volume_m3"].groupby(unnamed["site"].map(case["sites"].set_index("site")["method"])).sum()
        total_m3 = by_method.reindex(rates.index.get_level_values("method"), fill_value=0.0).to_numpy()
        own_m3 = weight / weight.groupby("method").transform("sum") * total_m3
        # Rounding must not take from what the plan has yet to do.
        room_m3 = rates["max_volume_m3"] - named_m3 - planned_m3(self._to_come) - CRUMB_M3 / 100
        own_m3 = own_m3.mask((own_m3 - room_m3).between(0, 5 * CRUMB_M3), room_m3).round(6)
        return tuple((machine, method, m3) for (machine, method), m3 in own_m3[own_m3 > 0].items())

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
