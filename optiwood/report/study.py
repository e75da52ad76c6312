"""All that the page, the workbook, the layers and the figures say about a plan, each part worked out once."""

from functools import cached_property

import numpy as np
import pandas as pd

from optiwood.errors import InputError, Problem
from optiwood.fleet.audit.check import audit
from optiwood.fleet.calendar import Calendar
from optiwood.report.atlas import Atlas
from optiwood.tactical.case.advice import limit_names
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.explain.explanation import LABELS, ORDER_LABELS, Cause
from optiwood.tactical.explain.orders import OrderReasons
from optiwood.tactical.explain.review import Review
from optiwood.tactical.explain.sites import SiteReasons
from optiwood.tactical.plan.plan import Plan

_KINDS = {
    "allowable_cut": "Allowable cut",
    "machine_hours": "Machine hours",
    "machine_volume": "Machine volume",
    "storage_capacity": "Storage capacity",
    "storage_throughput": "Storage throughput",
    "order": "Order volume",
    "priority_floor": "Floor of priority",
    "constraint": "Own constraint",
}


class Study:
    def __init__(self, case: CleanCase, plan: Plan, calendar: Calendar | None = None) -> None:
        self.plan, self.review, self.calendar = plan, Review(case, plan), calendar
        if calendar is not None and (violations := audit(case, plan, calendar).violations):
            mend = "Mend it, or schedule again."
            raise InputError(Problem("calendar", f"it breaks a rule ({fault})", mend) for fault in violations[:10])
        self.case = self.review.case
        self.atlas, self.currency = Atlas(self.review), case.settings["currency"] or ""
        self.volume_m3 = float(self.review.cut_m3.sum())
        self.month = self.review.periods.start.astype("datetime64[M]")
        """By period."""

    @cached_property
    def reasons(self) -> SiteReasons:
        return SiteReasons(self.review)

    @cached_property
    def sites(self) -> pd.DataFrame:
        review, causes = self.review, [*map(self.reasons.causes, range(len(self.review.site_ids)))]
        return review["by_site"].assign(
            margin=np.where(review.is_cut, review.site_margins, np.nan), **_worded(causes, LABELS)
        )

    @cached_property
    def order_causes(self) -> list[list[Cause]]:
        return [*map(OrderReasons(self.reasons).causes, range(len(self.case["orders"])))]

    @cached_property
    def orders(self) -> pd.DataFrame:
        table, given = self.review["by_order"], self.case["orders"][["start", "end", "price_per_m3"]]
        filled = share(table["delivered_m3"], table["ordered_m3"])
        return table.assign(filled=filled, **given, **_worded(self.order_causes, ORDER_LABELS))

    @cached_property
    def priorities(self) -> pd.DataFrame:
        levels = self.review["by_order"].groupby("priority")[["ordered_m3", "delivered_m3", "short_m3", "sales"]].sum()
        levels = levels.sort_index(ascending=False).reset_index()
        names = [f"Priority {priority}" if priority else "Spot" for priority in levels["priority"]]
        return levels.assign(level=names, filled=share(levels["delivered_m3"], levels["ordered_m3"]))

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """Costs are negative. `group` has the three kinds of cost that the paper reports."""
        accounts = self.review.accounts
        rows = [
            ("Revenue", "Sales", accounts.sales),
            ("Revenue", "Surplus wood", accounts.surplus_value),
            ("Harvesting", "Sites", -accounts.costs["harvest"]),
            ("Harvesting", "Machines", -accounts.costs["machines"]),
            ("Transport", "Hauls", -accounts.costs["hauls"]),
            ("Transport", "Storage", -accounts.costs["storage_handling"]),
            ("Road construction", "Roads", -accounts.costs["roads"]),
        ]
        table = pd.DataFrame(rows, columns=["group", "account", "amount"]).astype({"amount": float})
        table["amount"] += 0.0
        of_costs = share(-table["amount"], sum(accounts.costs.values())).where(table["group"] != "Revenue")
        return table.assign(per_m3=share(table["amount"], self.volume_m3), of_costs=of_costs + 0.0)

    @cached_property
    def allowable_cut(self) -> pd.DataFrame:
        use = self.review["allowable_cut_use"]
        left_m3, used = (use["max_volume_m3"] - use["cut_m3"]).clip(lower=0), share(use["cut_m3"], use["max_volume_m3"])
        return use.assign(limit=pd.array(limit_names(use), dtype="str"), left_m3=left_m3, used=used)

    @cached_property
    def machines(self) -> pd.DataFrame:
        names, hours = self.case["machines"]["machine"], self.review.hours.sum(axis=1)
        work = self.review["machine_work"].groupby("machine")[["volume_m3", "hours", "cost"]].sum()
        work = work.reindex(names, fill_value=0.0).reset_index()
        return work.assign(available_hours=hours, used=share(work["hours"], hours))

    @cached_property
    def scarcities(self) -> pd.DataFrame:
        """The shadow prices that are more than noise, and what 1% more of each limit would bring at them."""
        prices = pd.concat([self.review.shadow_prices(kind) for kind in _KINDS], ignore_index=True)
        prices = prices[(prices["value"].abs() > self.review.negligible_per_m3) | (prices["kind"] == "constraint")]
        # Under a floor that stays as it is, such an order's price is mostly that of easing the floor.
        orders, unfilled = self.case["orders"], self.review.shadow_prices("priority_floor")["name"]
        floored = orders.loc[orders["priority"].astype(str).isin(unfilled), "order"]
        prices, sizes = prices[(prices["kind"] != "order") | ~prices["name"].isin(floored)], self._limit_sizes()
        size = [sizes.get((kind, name, t if t > 0 else 0), np.nan) for kind, name, t, *_ in prices.itertuples(False)]
        table = prices.assign(limit=prices["kind"].map(_KINDS), per_percent=prices["value"] * size / 100)
        table["unit"] = table["unit"].replace("m3", "m³")
        return self.dated(table.sort_values("per_percent", ascending=False, kind="stable", ignore_index=True))

    def dated(self, table: pd.DataFrame) -> pd.DataFrame:
        """With the days of each row's period."""
        days = self.review.periods.frame().set_index("period").reindex(table["period"])
        return table.assign(start=days["start"].to_numpy(), end=days["end"].to_numpy())

    def _limit_sizes(self) -> dict[tuple[str, str, int], float]:
        """By kind, name and period, or 0 for none."""
        case, periods = self.case, range(1, len(self.month) + 1)
        rates, storages, cuts = case["machine_rates"], case["storages"], self.allowable_cut
        whole = {
            "allowable_cut": (cuts["limit"], cuts["max_volume_m3"]),
            "machine_volume": (rates["machine"] + ", " + rates["method"], rates["max_volume_m3"]),
            "storage_throughput": (storages["storage"], storages["max_throughput_m3"]),
            "order": (case["orders"]["order"], case["orders"]["volume_m3"]),
        }
        sizes = {(kind, name, 0): size for kind, pairs in whole.items() for name, size in zip(*pairs, strict=True)}
        for machine, hours in zip(case["machines"]["machine"], self.review.hours.tolist(), strict=True):
            sizes |= {("machine_hours", machine, t): hours[t - 1] for t in periods}
        for storage, capacity_m3 in zip(storages["storage"], storages["capacity_m3"], strict=True):
            sizes |= {("storage_capacity", storage, t): capacity_m3 for t in periods}
        return sizes


def share(part: pd.Series, whole: object) -> pd.Series:
    """Blank where the whole is nothing."""
    return (part.astype(float) / whole).replace([np.inf, -np.inf], np.nan)


def _worded(causes: list[list[Cause]], labels: dict[str, str]) -> dict[str, object]:
    return {
        "cause": pd.array([labels[own[0].kind] if own else None for own in causes], dtype="str"),
        "why": pd.array([" ".join(cause.message for cause in own) or None for own in causes], dtype="str"),
    }
