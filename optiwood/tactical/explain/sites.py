"""Why a site is cut, or is not."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats
from optiwood.tables.words import count, listed
from optiwood.tactical.explain.explanation import Cause
from optiwood.tactical.explain.hindrances import Hindrances, Weighed
from optiwood.tactical.explain.margins import Margins, Outlook
from optiwood.tactical.explain.review import Review
from optiwood.tactical.solver.conflicts.workload import named
from optiwood.tactical.solver.model.sites import NONE

_LIMITS = {
    "storage": "its wood would have to wait for its orders, and its storage has too little room left.",
    "machine_hours": "the hours that are free come at the wrong time for its orders, or on too dear a machine.",
}
_DUTIES = {"mandatory": "mandatory", "locked": "lock", "started": "past"}


class SiteReasons:
    def __init__(self, review: Review) -> None:
        self.review, self.outlook = review, Outlook(review.forest)
        self.hindrances = Hindrances(review, self.outlook)
        self._sites, self._ids, self._money = review.forest.sites, review.site_ids, review.money
        self.causes = cache(self._causes)

    def verdict(self, site: int) -> str:
        row, volume = self.review["by_site"].iloc[site], f"{self._sites.volume_m3[site]:,.0f} m³"
        if not row["cut"]:
            return f"Site {row['site']} ({volume}, {row['method']}) is not cut."
        return f"Site {row['site']} ({volume}, {row['method']}) is cut from {row['start']:%F} to {row['end']:%F}."

    def _causes(self, site: int) -> list[Cause]:
        """The weightiest first. What rules a site out in any plan is given alone."""
        if self.review.is_cut[site]:
            return list(self._why_cut(site))
        if bar := self.hindrances.bar(site):
            return [bar]
        if self.outlook.cannot_pay[site]:
            return [self._loss(site)]
        if self._sites.needs_user[site]:
            return [self._not_needed(site)]
        weighed = [*self.hindrances.of(site), *self._economics(site)]
        return [cause for _, cause in sorted(weighed, key=lambda pair: -pair[0])] or [self._no_cause(site)]

    def _economics(self, site: int) -> Iterator[Weighed]:
        alone, left = self.outlook.alone, self._leftovers
        if alone.net[site] < 0:
            message = f"By itself it loses money, and no site behind it is cut. {self._sum(alone, site)}"
            yield np.inf, Cause("loss", message, _numbers(alone, site))
        elif left.net[site] < 0:
            message = (
                f"The orders that would make it pay are filled from other sites. With what room is left it loses "
                f"money. {self._sum(left, site)} "
                f"With the orders to itself it would earn up to {self._money(alone.net[site])}."
            )
            yield self._crowding[site], Cause("orders_full", message, _numbers(left, site))
        roads = list(self.hindrances.uncut_roads(site))
        if (outlay := -float(left.net[roads].sum())) > max(left.net[site], 0):
            message = (
                f"It requires {listed([self._ids[road] for road in roads])}, which the plan does not cut. That would "
                f"cost at least {self._money(outlay)} more than its wood brings in."
            )
            yield outlay, Cause("roads", message, {"road_cost": outlay, "best_margin": left.net[site]})

    def _loss(self, site: int) -> Cause:
        outlook, numbers = self.outlook, _numbers(self.outlook.alone, site)
        wanted = np.isin(outlook.assortment, np.flatnonzero(outlook.standing_m3[site]))
        if wanted.any() and np.isinf(outlook.least_haul[site, wanted]).all():
            kind, fact = self._no_way(site, wanted)
            return Cause(kind, f"{fact} {self._sum(outlook.alone, site)}", numbers)
        loss, words = self._money(-outlook.best_case[site]), self._sum(outlook.alone, site)
        if self._sites.is_road[site] or outlook.alone.net[site] >= 0:
            words += f" Together with the sites that share its road, the loss is at least {loss}."
        message = f"It makes a loss at today's prices under any plan, even with the best orders to itself. {words}"
        return Cause("loss", message, numbers | {"best_margin": outlook.best_case[site]})

    def _no_way(self, site: int, orders: Bools) -> tuple[str, str]:
        """Why none of these orders can get its wood."""
        forest, is_due, words = self.review.forest, self.outlook.is_due[orders], self.review.periods.in_words
        km = forest.haul_km[:, site, forest.market.customer[orders]][forest.market.road_state].T
        is_timely, is_open = is_due & self.outlook.is_workable[site], self._sites.is_open[site]
        if np.isfinite(km[is_timely]).any():
            return "no_haul", f"No tariff covers the {km[is_timely].min():,.0f} km or more to the orders for its wood."
        if is_timely.any():
            when = f"While its wood is wanted and it can be cut ({words(is_timely.sum(axis=0) > 0)})"
            return "no_haul", f"{when}, no open road leads from it to a customer."
        if (is_due & is_open & (self._sites.most_m3[site] == 0)).any():
            return (
                "machine_hours",
                f"No machine can work there while its wood is wanted ({words(is_due.sum(axis=0) > 0)}).",
            )
        return "dates", f"No order wants its wood while it can be cut ({words(self.outlook.is_workable[site])})."

    def _not_needed(self, site: int) -> Cause:
        users = [self._ids[user] for user in np.flatnonzero(self._sites.road == site)]
        fact = f"none of them is cut ({listed(users)})" if users else "there are none"
        return Cause("not_needed", f"It is infrastructure, cut only for the sites that require it, and {fact}.")

    def _no_cause(self, site: int) -> Cause:
        """Sums over the whole year find nothing, so the site is tried period by period."""
        plan, addition = self.review.plan, self.hindrances.addition(site)
        gain = addition.margin() + float(self._leftovers.net[list(self.hindrances.uncut_roads(site))].sum())
        numbers, open_gain = {"best_margin": gain}, plan.profit_bound - plan.profit
        if limit := addition.limit():
            hope = f"It would earn up to {self._money(self._leftovers.net[site])}, but"
            return Cause(limit, f"{hope} {_LIMITS[limit]}", numbers if np.isfinite(gain) else {})
        words = f"There is room for it, and it would add at most {self._money(gain)}."
        if not self.review.is_own_case:
            return Cause("gap", f"{words} The case has changed since the plan was made.", numbers)
        if plan.summary.get("own_constraints"):
            return Cause("constraints", f"{words} Your own constraints may keep it out.", numbers)
        if (cost := plan.summary.get("cost_per_change", 0)) and gain <= cost + open_gain:
            return Cause("change_cost", f"{words} A change must gain {self._money(cost)}.", numbers)
        if gain > open_gain + 1:
            message = (
                f"In pieces it would earn up to {self._money(gain)}, but not in one run in the hours that are free."
            )
            return Cause("machine_hours", message, numbers)
        return Cause(
            "gap", f"{words} The search stopped when no plan could be {self._money(open_gain)} better.", numbers
        )

    def would_pay(self, site: int) -> bool:
        """Whether it would, with its roads, at the shadow prices of the orders."""
        group = [site, *self.hindrances.uncut_roads(site)]
        return bool((self.outlook.alone.net - self._crowding)[group].sum() > 0)

    def _why_cut(self, site: int) -> Iterator[Cause]:
        review, margin = self.review, float(self.review.site_margins[site])
        if review.case["sites"]["mandatory"].iat[site]:
            duty = review.case.terms.duties.get(self._ids[site], "mandatory")
            yield Cause(_DUTIES[duty], f"It is {'locked in' if duty == 'locked' else duty}.")
        if len(users := np.flatnonzero((self._sites.road == site) & review.is_cut)):
            earned = float(review.site_margins[users].sum())
            message = f"It is the road to {named('site', [self._ids[u] for u in users])}, for {self._money(earned)}."
            yield Cause("opens_sites", message, {"margin_behind": earned})
        road = self._sites.road[site]
        is_only_user = (
            road != NONE and self._sites.needs_user[road] and review.is_cut[self._sites.road == road].sum() == 1
        )
        if is_only_user and margin < 0:
            yield Cause(
                "opens_sites",
                f"Its road site {self._ids[road]} may be cut only for a site behind it, and this is the one.",
            )
        money = f"In this plan it {'earns' if margin >= 0 else 'loses'} {self._money(abs(margin))}."
        earning = [Cause("profit" if margin >= 0 else "loss", money, {"margin": margin})]
        owed = []
        if (served := self._contracts.get(self._ids[site])) is not None:
            message = f"It sends {served[0]:,.0f} m³ to {count(served[1], 'contract')}."
            owed = [Cause("contracts", message, {"volume_m3": served[0]})]
        yield from earning + owed if margin >= 0 else owed + earning

    def _sum(self, margins: Margins, site: int) -> str:
        revenue, hauls, cutting, road = (values[site] for values in margins)
        costs = [
            f"{cost:,.0f} for {what}"
            for what, cost in (("cutting", cutting), ("hauls", hauls), ("its road", road))
            if cost
        ]
        words = f"Its wood fetches {self._money(revenue)}, less {listed(costs) or 'nothing'}"
        return f"{words}, which leaves {self._money(margins.net[site])}."

    @cached_property
    def _leftovers(self) -> Margins:
        """With only the room that the plan leaves in the orders."""
        price = self.review.case["orders"]["price_per_m3"].to_numpy()
        return self.outlook.margins(price, self.review["by_order"]["short_m3"].to_numpy())

    @cached_property
    def _crowding(self) -> Floats:
        """What the site's wood loses by having to push other wood out of the orders."""
        orders, prices = self.review.case["orders"], self.review.shadow_prices("order")
        shadow = orders["order"].map(prices.groupby("name")["value"].first()).astype(float).fillna(0).clip(lower=0)
        crowded = self.outlook.margins((orders["price_per_m3"] - shadow).to_numpy(), orders["volume_m3"].to_numpy())
        return self.outlook.alone.net - crowded.net

    @cached_property
    def _contracts(self) -> dict[str, tuple[float, int]]:
        """By site, the volume that goes to contracts, and their number."""
        orders, flows = self.review.case["orders"], self.review["flows"]
        sold = flows[flows["order"].isin(orders.loc[orders["priority"] > 0, "order"])]
        lot, out = ["storage", "assortment"], flows[flows["site"].isna()]
        shares = (
            sold.dropna(subset="storage").groupby([*lot, "order"])["volume_m3"].sum()
            / out.groupby(lot)["volume_m3"].sum()
        )
        stored = (
            flows.dropna(subset=["site", "storage"])
            .drop(columns="order")
            .merge(shares.dropna().reset_index(name="share"), on=lot)
        )
        owed = pd.concat([sold, stored.assign(volume_m3=stored["volume_m3"] * stored["share"])])
        totals = owed.groupby("site").agg({"volume_m3": "sum", "order": "nunique"})
        return {site: (m3, number) for site, m3, number in totals.itertuples()}


def _numbers(margins: Margins, site: int) -> dict[str, float]:
    names = ("revenue", "haul_cost", "cutting_cost", "road_cost", "best_margin")
    return {name: float(values[site]) for name, values in zip(names, (*margins, margins.net), strict=True)}
