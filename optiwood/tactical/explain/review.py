"""A plan beside its case, audited, with everything that follows from its decisions worked out afresh.

A stored plan may have been edited, or may lack its optional tables, so only what the audit has checked is trusted.
"""

import logging
from functools import cached_property

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.errors import InputError, Problem
from optiwood.tactical.audit.check import audit
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.case.rest import as_planned
from optiwood.tactical.plan.plan import Plan
from optiwood.tactical.solver.model.forest import make_forest
from optiwood.tactical.solver.model.periods import Periods
from optiwood.tactical.solver.results.accounts import Accounts
from optiwood.tactical.solver.results.decisions import costed_flows
from optiwood.tactical.solver.results.overviews import overview_tables

log = logging.getLogger(__name__)

OTHER_CASE = "The plan was made from a different case. It obeys this one's rules, but its gap and prices may not hold."
_MOST_VIOLATIONS = 10


class Review:
    def __init__(self, case: CleanCase, plan: Plan) -> None:
        Plan._require(plan)
        if violations := audit(case, plan).violations:
            mend = "Give the case that the plan was made from, or plan again."
            shown = list(dict.fromkeys(violations))[:_MOST_VIOLATIONS]
            raise InputError(Problem("plan", f"it does not fit the case ({fault})", mend) for fault in shown)
        self.is_own_case = plan.summary.get("case_fingerprint", case.fingerprint) == case.fingerprint
        if not self.is_own_case:
            log.warning(OTHER_CASE)
        self.case = case = with_locks(as_planned(case, plan.summary))
        self.plan = plan
        days = (plan.periods.sort_values("period")[end].to_numpy().astype("datetime64[D]") for end in ("start", "end"))
        self.forest = make_forest(case, Periods(*days))
        self.periods = self.forest.periods
        self.site_ids: list[str] = case["sites"]["site"].tolist()

        self.cut_m3 = np.zeros(self.forest.sites.is_open.shape)
        cells = (self.rows("sites", plan.harvest["site"]), plan.harvest["period"] - 1)
        np.add.at(self.cut_m3, cells, plan.harvest["volume_m3"].to_numpy())
        self.is_cut: Bools = self.cut_m3.sum(axis=1) > 0
        flows = self._flows()
        self.tables = {"flows": flows, "machine_work": self._work()} | overview_tables(self.forest, self.cut_m3, flows)
        self.accounts = Accounts.of(self.forest, self.tables)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.tables[table]

    def rows(self, table: str, ids: pd.Series) -> Ints:
        """Where these ids are in a table of the case, or NONE."""
        return pd.Index(self.case[table][table[:-1]]).get_indexer(ids)

    def money(self, amount: float, decimals: int = 0) -> str:
        return f"{round(amount, decimals) + 0.0:,.{decimals}f} {self.case.settings['currency'] or ''}".rstrip()

    def shadow_prices(self, kind: str) -> pd.DataFrame:
        prices = self.plan.shadow_prices
        return prices[(prices["kind"] == kind) & prices["value"].notna() & self.is_own_case]

    @cached_property
    def negligible_per_m3(self) -> float:
        """A shadow price below this may be the noise of a survey."""
        return 1e-3 * float(np.nan_to_num(self.case["orders"]["price_per_m3"].mean()))

    @cached_property
    def hours(self) -> Floats:
        """What each machine has, by period."""
        machines = self.case["machines"]
        days = [self.periods.working_days(per_week) for per_week in machines["days_per_week"]]
        is_there = self.periods.inside(machines["available_from"], machines["available_to"])
        daily = machines["hours_per_day"].to_numpy() * (1 - self.case.settings["relocation_reserve"])
        return is_there * daily[:, None] * np.reshape(days, is_there.shape)

    @cached_property
    def worked_hours(self) -> Floats:
        work, hours = self["machine_work"], np.zeros(self.hours.shape)
        np.add.at(hours, (self.rows("machines", work["machine"]), work["period"] - 1), work["hours"].to_numpy())
        return hours

    @cached_property
    def site_margins(self) -> Floats:
        """Each site's part of the profit. Machines' costs and stored wood's earnings are shared by volume."""
        forest, flows = self.forest, self["flows"]
        price = np.append(self.case["orders"]["price_per_m3"], 0)[self.rows("orders", flows["order"])]
        handling = np.append(self.case["storages"]["handling_cost_per_m3"], 0)[self.rows("storages", flows["storage"])]
        is_sent = flows["site"].notna().to_numpy()
        forgone = forest.surplus_price[forest.assortments.get_indexer(flows["assortment"])] + handling
        gain = flows["volume_m3"] * (price - is_sent * forgone) - flows["haul_cost"]
        lots = [flows["storage"], flows["assortment"]]
        later, sold_m3 = ((values * ~is_sent).groupby(lots).transform("sum") for values in (gain, flows["volume_m3"]))
        gain += (later / sold_m3 * flows["volume_m3"]).fillna(0)
        margins = np.bincount(self.rows("sites", flows["site"])[is_sent], gain[is_sent], len(self.is_cut))

        standing = forest.sites.volume_m3 * (forest.market.share @ forest.surplus_price)
        own = (self.case["sites"]["harvest_cost"] + self.case["sites"]["road_cost"]).to_numpy()
        return margins - self.machine_costs + self.is_cut * (standing - own)

    @cached_property
    def machine_costs(self) -> Floats:
        """By site. The cost of a method in a period is shared by volume."""
        forest, work = self.forest, self["machine_work"]
        paid, done_m3 = np.zeros((2, len(forest.methods) + 1, len(self.periods)))
        cells = (forest.methods.get_indexer(work["method"]), work["period"] - 1)
        np.add.at(paid, cells, work["cost"].to_numpy())
        np.add.at(done_m3, cells, work["volume_m3"].to_numpy())
        return (self.cut_m3 * (paid / np.where(done_m3 > 0, done_m3, 1))[forest.sites.method]).sum(axis=1)

    def _flows(self) -> pd.DataFrame:
        flows = self.plan.flows[self.plan.flows["volume_m3"] > 0]
        assortment = self.forest.assortments.get_indexer(flows["assortment"])
        site, storage, order = (self.rows(f"{key}s", flows[key]) for key in ("site", "storage", "order"))
        t, volume_m3 = flows["period"].to_numpy() - 1, flows["volume_m3"].to_numpy()
        return costed_flows(self.forest, t, assortment, site, storage, order, volume_m3)

    def _work(self) -> pd.DataFrame:
        work = self.plan.machine_work[["machine", "method", "period", "volume_m3"]]
        rates = work.merge(self.case["machine_rates"][["machine", "method", "productivity_m3_h", "cost_per_m3"]])
        hours, cost = rates["volume_m3"] / rates["productivity_m3_h"], rates["volume_m3"] * rates["cost_per_m3"]
        return rates[work.columns].assign(hours=hours, cost=cost)
