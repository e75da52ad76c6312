"""Solves again with one thing forced, for its true cost."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from optiwood.errors import InfeasibleError, NoPlanError
from optiwood.tables.words import count
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.explain.explanation import Explanation
from optiwood.tactical.explain.orders import SHORT_M3
from optiwood.tactical.explain.review import Review
from optiwood.tactical.plan.plan import Plan

Solver = Callable[[CleanCase], Plan]


def try_site(review: Review, site: int, answer: Explanation, solver: Solver) -> Explanation:
    case, name, is_cut = review.case.given, review.site_ids[site], bool(review.is_cut[site])
    if not review.forest.sites.volume_m3[site] or name in review.case.terms.started:
        return replace(answer, trial="There is nothing to force: it has no volume left, or its cutting has begun.")
    sites, locks = case["sites"], case["locks"]
    lock = pd.DataFrame({"site": [name], "decision": "out" if is_cut else "in"})
    frames = {
        "sites": sites.assign(mandatory=sites["mandatory"] & (sites["site"] != name)),
        "locks": pd.concat([locks[locks["site"] != name], lock]).astype(locks.dtypes).reset_index(drop=True),
    }
    what = f"with {name} forced {'out' if is_cut else 'in'}"
    return _compare(review, answer, what, lambda: solver(replace(case, frames=case.frames | frames)))


def try_order(review: Review, order: int, answer: Explanation, solver: Solver) -> Explanation:
    case, orders = review.case.given, review.case.given["orders"]
    name = orders["order"].iat[order]
    first = orders["priority"].mask(orders["order"] == name, orders["priority"].max() + 1)
    changed = replace(case, frames=case.frames | {"orders": orders.assign(priority=first)})
    answer = _compare(review, answer, f"with {name} before all other orders", lambda: solver(changed))
    if answer.alternative is None:
        return answer
    delivered_m3 = answer.alternative.by_order["delivered_m3"].iat[order]
    return replace(answer, trial=f"{answer.trial} The order then gets {delivered_m3:,.0f} m³.")


def _compare(review: Review, answer: Explanation, what: str, solve: Callable[[], Plan]) -> Explanation:
    try:
        other = solve()
    except InfeasibleError as error:
        facts = " ".join(conflict.message for conflict in error.conflicts[:3])
        return replace(answer, trial=f"There is no plan {what}. {facts}")
    except NoPlanError as error:
        return replace(answer, trial=f"No plan was found {what}. {str(error).splitlines()[0]}")
    plan, money = review.plan, review.money
    cost = plan.profit - other.profit
    changes = count(int((other.by_site["cut"].to_numpy() != review.is_cut).sum()), "site")
    words = [f"Solved again {what}, the profit {'falls' if cost >= 0 else 'rises'} by {money(abs(cost))}."]
    least, most = plan.profit - other.profit_bound, plan.profit_bound - other.profit
    if review.is_own_case and most - least >= 1:
        words.append(f"Given the two plans' gaps, the true cost lies between {money(least)} and {money(most)}.")
    words.append(f"The choice changes for {changes}.")
    before = review["by_order"]
    change_m3 = (other.by_order["delivered_m3"] - before["delivered_m3"]).groupby(before["priority"]).sum()
    for priority, m3 in change_m3.sort_index(ascending=False).items():
        if priority and abs(m3) >= 10 * SHORT_M3:
            words.append(f"Priority {priority} gets {abs(m3):,.0f} m³ {'more' if m3 > 0 else 'less'}.")
    return replace(answer, trial=" ".join(words), cost=cost, alternative=other)
