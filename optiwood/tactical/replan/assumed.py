"""What is taken for the past where the actuals are silent."""

import pandas as pd

from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.case.rest import CRUMB_M3, Done, named_work_m3
from optiwood.tactical.case.terms import Past
from optiwood.tactical.replan.previous import Previous
from optiwood.tactical.solver.model.periods import make_periods


def assumed_past(previous: Previous, min_period_days: int) -> Past:
    done, starts = previous.done, make_periods(with_locks(previous.case), min_period_days).start
    is_fresh = (done.first_day >= starts[starts <= done.day].max()) & ~done.is_finished
    return Past(previous.as_of, _unnamed_m3(previous), _stored_m3(previous), frozenset(is_fresh.index[is_fresh]))


def _unnamed_m3(previous: Previous) -> tuple[tuple[str, str, float], ...]:
    """The work that names no machine is shared as the plans have shared it, or else by productivity."""
    case, done, work, before = previous.case, previous.done, previous.plan.machine_work, Past.of(previous.plan.summary)
    rates = case["machine_rates"].set_index(["machine", "method"])
    if (unnamed := done.harvest[done.harvest["machine"].isna()]).empty or rates["max_volume_m3"].isna().all():
        return ()

    def planned_m3(share: pd.Series) -> pd.Series:
        by_rate = (work["volume_m3"] * work["period"].map(share)).groupby([work["machine"], work["method"]])
        return by_rate.sum().reindex(rates.index, fill_value=0.0)

    named_m3 = named_work_m3(case, done)
    earlier = {(machine, method): m3 for machine, method, m3 in before.unnamed_m3} if before else {}
    since_m3 = named_m3 - named_work_m3(case, Done(case, previous.plan.periods["start"].min().date()))
    weight = (planned_m3(1 - previous.to_come) - since_m3).clip(lower=0) + [earlier.get(key, 0) for key in rates.index]
    weight += 1e-9 * rates["productivity_m3_h"]
    by_method = unnamed["volume_m3"].groupby(unnamed["site"].map(case["sites"].set_index("site")["method"])).sum()
    total_m3 = by_method.reindex(rates.index.get_level_values("method"), fill_value=0.0).to_numpy()
    own_m3 = weight / weight.groupby("method").transform("sum") * total_m3
    # Rounding must not take from what the plan has yet to do.
    room_m3 = rates["max_volume_m3"] - named_m3 - planned_m3(previous.to_come) - CRUMB_M3 / 100
    own_m3 = own_m3.mask((own_m3 - room_m3).between(0, 5 * CRUMB_M3), room_m3).round(6)
    return tuple((machine, method, m3) for (machine, method), m3 in own_m3[own_m3 > 0].items())


def _stored_m3(previous: Previous) -> dict[str, float]:
    """No table tells the past intake, so it is taken to have gone to plan."""
    flows, before = previous.plan.flows.dropna(subset=["site", "storage"]), Past.of(previous.plan.summary)
    intake_m3 = (flows["volume_m3"] * (1 - flows["period"].map(previous.to_come))).groupby(flows["storage"]).sum()
    return intake_m3.add(pd.Series(before.stored_m3 if before else {}, dtype=float), fill_value=0).round(6).to_dict()
