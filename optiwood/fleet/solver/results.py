"""From jobs to a calendar's tables, with the wood sent again as the jobs yield it."""

from typing import Any

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.fleet.solver.clock import DAY, clock, starting
from optiwood.fleet.solver.jobs import Job, joined, moves
from optiwood.fleet.solver.reasons import Reasons
from optiwood.fleet.solver.sending import best_flows
from optiwood.fleet.solver.workload import UNITS_PER_M3, Legend, Workload
from optiwood.tactical.explain.review import Review
from optiwood.tactical.solver.results.accounts import Accounts, cents
from optiwood.tactical.solver.results.decisions import DECIMALS
from optiwood.tactical.solver.results.overviews import order_table


def results(
    review: Review, work: Workload, legend: Legend, jobs: list[Job]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The summary's figures, and the tables."""
    table = _job_table(review, work, legend, jobs := joined(work, jobs))
    yields_m3, rows = _yields_m3(work, jobs, table), review.rows("sites", table["site"])
    table["on_time_m3"] = (yields_m3 * _in_run(review)[rows]).sum(axis=1).round(DECIMALS)
    cut_m3 = np.zeros(review.cut_m3.shape)
    np.add.at(cut_m3, rows, yields_m3)
    planned_m3 = review["by_order"].query("priority > 0").groupby("priority")["delivered_m3"].sum()
    flows = best_flows(review.forest, cut_m3, planned_m3.to_dict())
    orders = order_table(review.forest, flows).assign(planned_m3=review["by_order"]["delivered_m3"])
    accounts = Accounts.of_cut(review.forest, cut_m3.sum(axis=1), table["cost"].sum(), flows, orders["sales"].sum())
    machines = _machine_table(review, table)
    levels = orders.groupby("priority")[["ordered_m3", "planned_m3", "delivered_m3"]].sum().round(3)
    figures = {
        "planned_m3": round(float(review.cut_m3.sum()), 3),
        "scheduled_m3": round(float(table["volume_m3"].sum()), 3),
        "on_time_m3": round(float(table["on_time_m3"].sum()), 3),
        "on_pace_m3": round(float(np.minimum(cut_m3, review.cut_m3).sum()), 3),
        "relocation_hours": round(float(table["travel_hours"].sum()), 3),
        "relocation_km": round(float(table["travel_km"].sum()), 3),
        "utilisation": round(float(table["work_hours"].sum() / (machines["available_hours"].sum() or 1)), DECIMALS),
        "planned_profit": review.plan.profit,
        "profit_as_scheduled": cents(accounts.profit),
        "currency": review.case.settings["currency"],
        **accounts.summary(),
        "priorities": {str(priority): level for priority, level in levels[::-1].to_dict("index").items()},
    }
    return figures, {
        "jobs": table.drop(columns=["cost", "productivity_m3_h"]),
        "unscheduled": Reasons(work, jobs, [review.site_ids[row] for row in legend.site_rows]).table(),
        "by_machine": machines,
        "flows": flows,
        "by_order": orders,
    }


def _job_table(review: Review, work: Workload, legend: Legend, jobs: list[Job]) -> pd.DataFrame:
    case, trips = review.case, []
    for job, move in moves(work, jobs):
        leaves = starting(work.machines[job.machine], move.leaves)
        trips.append((*legend.travel.measure(move.origin, job.site, work.season[leaves // DAY]), leaves))
    km, hours, leaves = np.reshape(trips, (-1, 3)).T
    machine, start, end, site, volume = np.array(jobs, dtype=np.int64).reshape(-1, 5).T
    sites = case["sites"].iloc[legend.site_rows[site]]
    names = case["machines"]["machine"].to_numpy()[machine]
    rates = case["machine_rates"].set_index(["machine", "method"])
    rates = rates.reindex(pd.MultiIndex.from_arrays([names, sites["method"]]))
    volume_m3, productivity = (volume / UNITS_PER_M3).round(DECIMALS), rates["productivity_m3_h"].to_numpy()
    columns = {
        "machine": names,
        "site": sites["site"].to_numpy(),
        "start": legend.moments(start),
        "end": legend.moments(end),
        "volume_m3": volume_m3,
        "work_hours": (volume_m3 / productivity).round(DECIMALS),
        "travel_km": km.round(3),
        "travel_hours": hours.round(DECIMALS),
        "travel_start": legend.moments(leaves),
        "productivity_m3_h": productivity,
        "cost": volume_m3 * rates["cost_per_m3"].to_numpy(),
    }
    return pd.DataFrame(columns)


def _yields_m3(work: Workload, jobs: list[Job], table: pd.DataFrame) -> Floats:
    """By job and period."""
    minutes = [work.period_clock[job.machine] - clock(work.machines[job.machine], job.start) for job in jobs]
    so_far_m3 = np.reshape(minutes, (-1, work.period_clock.shape[1])) / 60 * table[["productivity_m3_h"]].to_numpy()
    return np.diff(so_far_m3.clip(0, table[["volume_m3"]].to_numpy()))


def _in_run(review: Review) -> Any:
    is_worked = review.cut_m3 > 0
    return np.logical_or.accumulate(is_worked, axis=1) & np.logical_or.accumulate(is_worked[:, ::-1], axis=1)[:, ::-1]


def _machine_table(review: Review, jobs: pd.DataFrame) -> pd.DataFrame:
    machines, periods = review.case["machines"], review.periods
    days = np.arange(periods.start[0], periods.end[-1] + 1)
    first, last = (machines[[name]].to_numpy() for name in ("available_from", "available_to"))
    is_workday = pd.DatetimeIndex(days).day_of_week.to_numpy() < machines[["days_per_week"]].to_numpy()
    available = (is_workday & ~(days < first) & ~(days > last)).sum(axis=1) * machines["hours_per_day"].to_numpy()
    sums = jobs.assign(jobs=1).groupby("machine")[["jobs", "volume_m3", "work_hours", "travel_hours", "travel_km"]]
    table = sums.sum().reindex(machines["machine"], fill_value=0)
    table.columns = table.columns.str.replace("travel", "relocation")
    best = review.case["machine_rates"].groupby("machine")["productivity_m3_h"].max()
    pace = (table["volume_m3"] / table["work_hours"].where(table["work_hours"] > 0)).fillna(best).fillna(0)
    utilisation = table["work_hours"] / np.where(available > 0, available, np.nan)
    table = table.assign(available_hours=available, utilisation=utilisation, possible_m3=pace * available)
    return table.round(4).reset_index()
