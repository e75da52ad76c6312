"""From stems to their audited logs, and to the volumes of sites."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real

import numpy as np
import pandas as pd

from optiwood.auditing.basics import require_passed
from optiwood.bucking.audit import audit
from optiwood.bucking.case.case import Case, CleanCase, clean_form
from optiwood.bucking.plan import Plan
from optiwood.bucking.solver.bucker import Bucker
from optiwood.engine.stop import Stop
from optiwood.errors import InputError
from optiwood.options import require_options
from optiwood.tables.words import listed

_CHUNK = 50
"""Ctrl-C is heard between so many stems."""


def solve(case: Case, *, step_cm: int | None = None) -> Plan:
    """The most valuable logs of each stem, among those that begin at multiples of `step_cm`.

    That is by default 1 if there are measured profiles. Otherwise it is 10, or less if a length needs that.
    """
    clock, clean = Stop(), clean_form(case)
    bucker, stems = Bucker(clean, step_cm := _step(clean, step_cm)), clean["stems"][["stem"]]
    logs, cuts = (
        _logs(clean, bucker, bucker.rules.price),
        pd.DataFrame(columns=Plan._FORMAT.tables["logs_as_cut"].names),
    )
    stems = stems.join(logs.groupby("at")[["value", "volume_m3"]].sum()).fillna({"value": 0, "volume_m3": 0})
    figures = {"status": "optimal", "value": round(float(logs["value"].sum()), 4)}
    if len(clean["cuts"]):
        cuts = bucker.as_cut()
        sums = cuts.groupby("at")[["value", "best_value"]].sum().set_axis(["value_as_cut", "value_if_resorted"], axis=1)
        stems, figures = stems.join(sums), figures | sums.sum().round(4).to_dict()
    plan = Plan._made(clean, figures, {"step_cm": step_cm}, {"logs": logs, "stems": stems, "logs_as_cut": cuts})
    require_passed("bucking", audit(clean, plan))
    plan.summary["seconds"] = round(clock.elapsed, 2)
    return replace(plan, _case=clean)


def site_volumes(case: Case, *, prices: Mapping[str, float] | None = None, step_cm: int | None = None) -> pd.DataFrame:
    """The table of that name for an annual case: each site's paid volume of each product, over all its trees.

    `prices` replaces the price of these products, in all their rows. A product at 0 is not cut.
    """
    clean = clean_form(case)
    products, stems, prices = clean["products"], clean["stems"], dict(prices or {})
    known = products["product"].unique().tolist()
    is_right = all(name in known and isinstance(price, Real) and np.isfinite(price) for name, price in prices.items())
    require_options([("prices", prices, is_right, f"a number for some of {listed(known)}")])
    if (is_blank := stems["site"].isna()).any():
        raise InputError(
            [clean.problem("stems", int(is_blank.argmax()), "site", "the cell is blank", "Give each a site.")]
        )
    price = products["product"].map(prices).astype(float).fillna(products["price_per_m3"]).to_numpy(copy=True)
    logs = _logs(clean, Bucker(clean, _step(clean, step_cm)), price).join(stems[["site", "trees"]], on="at")
    table = logs.assign(assortment=logs["product"], volume_m3=logs["volume_m3"] * logs["trees"])
    return table.groupby(["site", "assortment"], as_index=False)["volume_m3"].sum().round(3)


def _step(case: CleanCase, step_cm: int | None) -> int:
    is_right = step_cm is None or (isinstance(step_cm, Integral) and 1 <= step_cm <= 100)
    require_options([("step_cm", step_cm, is_right, "a whole number from 1 to 100")])
    taken_cm = case["products"][["length_cm", "trim_cm"]].sum(axis="columns") + math.ceil(case.settings["kerf_cm"])
    return int(step_cm or (1 if case.is_measured else math.gcd(10, *taken_cm.tolist())))


def _logs(case: CleanCase, bucker: Bucker, price: np.ndarray) -> pd.DataFrame:
    each = np.arange(len(case["stems"]))
    chunks = [bucker.best(each[at : at + _CHUNK], price) for at in range(0, len(each), _CHUNK)]
    return bucker.table(np.concatenate(chunks), price)
