"""What is left of the previous plan, for the search to start from, and whether all went to plan."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.tactical.case.rest import CRUMB_M3
from optiwood.tactical.case.windows import DAY
from optiwood.tactical.plan.diff import year_m3
from optiwood.tactical.replan.previous import Previous
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.stages import Lead, Level


def lead_of(previous: Previous, forest: Forest) -> Lead:
    plan, done = previous.plan, previous.done
    site = done.cut_m3.index.get_indexer(plan.harvest["site"])
    t = previous.to_come.index.get_indexer(plan.harvest["period"])
    is_known, whole_m3 = (site >= 0) & (t >= 0), np.zeros((len(done.cut_m3), len(previous.to_come)))
    np.add.at(whole_m3, (site[is_known], t[is_known]), plan.harvest["volume_m3"].to_numpy()[is_known])
    planned_m3 = _on_the_new_grid(previous, forest, whole_m3)

    is_in = whole_m3.any(axis=1) | done.is_begun.to_numpy()
    off_m3 = (planned_m3.sum(axis=1) - forest.sites.volume_m3)[is_in]
    errors_m3 = np.concatenate([off_m3, _misjudged_m3(previous, whole_m3), *_astray_m3(previous)])
    is_same_case = plan.summary.get("case_fingerprint") == previous.case.fingerprint
    is_as_planned = is_same_case and not plan.summary.get("own_constraints") and (abs(errors_m3) <= 5 * CRUMB_M3).all()
    owed_m3 = year_m3(plan).reindex(done.delivered_m3.index, fill_value=0.0) - done.delivered_m3
    return Lead(planned_m3, owed_m3.clip(lower=0).to_numpy(), _levels(previous, forest) if is_as_planned else None)


def _on_the_new_grid(previous: Previous, forest: Forest, whole_m3: Floats) -> Floats:
    """Of a period that is partly over, what is left is what the actuals leave, whatever the days say."""
    shares, whole_m3 = previous.overlap(forest.periods.start, forest.periods.end + DAY), whole_m3.copy()
    for t in np.flatnonzero(previous.to_come.between(0, 1, "neither") & shares.any(axis=1)):
        whole_m3[:, t] = np.clip(forest.sites.volume_m3 - whole_m3[:, t + 1 :].sum(axis=1), 0, whole_m3[:, t])
        shares[t] /= shares[t].sum()
    return whole_m3 @ shares


def _misjudged_m3(previous: Previous, whole_m3: Floats) -> Floats:
    """By site, how far its true volume is from what the plan took it to be."""
    done, earlier_m3 = previous.done, previous.plan.by_site.set_index("site")["earlier_m3"]
    expected_m3 = whole_m3.sum(axis=1) + earlier_m3.reindex(done.cut_m3.index, fill_value=0.0)
    return (done.cut_m3 + done.left_m3 - expected_m3)[done.is_begun | done.is_finished].to_numpy()


def _astray_m3(previous: Previous) -> Iterator[Floats]:
    """How far the deliveries and the stock are from the plan's, whichever hauls of this period have been made."""
    flows, lot = previous.plan.flows, ["storage", "assortment"]
    to_come = flows["period"].map(previous.to_come)
    m3, is_due, is_sent = flows["volume_m3"], to_come.between(0, 1, "neither"), flows["site"].notna()

    def beyond(actual: pd.Series, keys: list[str], least: pd.Series, most: pd.Series) -> Floats:
        low, high = (part.groupby([flows[key] for key in keys]).sum() for part in (least, most))
        return np.maximum(low.sub(actual, fill_value=0), actual.sub(high, fill_value=0)).clip(lower=0).to_numpy()

    owed_m3 = year_m3(previous.plan).sub(previous.done.delivered_m3, fill_value=0)
    yield beyond(owed_m3, ["order"], m3 * (to_come == 1), m3 * (to_come > 0))
    # What is in stock is what has yet to leave, less what has yet to come.
    later_m3 = m3 * (to_come == 1) * (1 - 2 * is_sent)
    held_m3 = previous.case["actual_stock"].groupby(lot)["volume_m3"].sum()
    stranded = pd.DataFrame(previous.plan.summary.get("past", {}).get("stranded_m3", []), columns=[*lot, "volume_m3"])
    held_m3 = held_m3.sub(stranded.groupby(lot)["volume_m3"].sum().astype(float), fill_value=0)
    yield beyond(held_m3, lot, later_m3 - m3 * is_due * is_sent, later_m3 + m3 * is_due * ~is_sent)


def _levels(previous: Previous, forest: Forest) -> dict[int, Level] | None:
    orders, levels = forest.case["orders"], {}
    limit = None if previous.plan.status == "optimal" else previous.plan.status
    earlier_m3 = orders["order"].map(previous.plan.by_order.set_index("order")["earlier_m3"]).astype(float).fillna(0)
    since_m3 = (previous.done.delivered_m3.to_numpy() - earlier_m3).groupby(orders["priority"]).sum()
    for priority, ordered_m3 in orders[orders["priority"] > 0].groupby("priority")["volume_m3"].sum()[::-1].items():
        level = previous.plan.summary.get("priorities", {}).get(str(priority), {})
        if not {"floor_m3", "bound_m3"} <= level.keys():
            return None
        floor_m3, bound_m3 = (
            float(np.clip(level[k] - since_m3[priority], 0, ordered_m3)) for k in ("floor_m3", "bound_m3")
        )
        is_filled = floor_m3 > ordered_m3 - 5 * CRUMB_M3
        levels[priority] = Level(ordered_m3, ordered_m3, True) if is_filled else Level(floor_m3, bound_m3, False, limit)
    return levels
