"""Why an order is short: where the wood that could have filled it is."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats, Ints
from optiwood.tables.words import count, listed
from optiwood.tactical.explain.explanation import ESTIMATE, LABELS, Cause
from optiwood.tactical.explain.sites import SiteReasons
from optiwood.tactical.solver.model.sites import NONE

SHORT_M3 = 0.05
"""Less than this is rounding."""
# Among causes that could each account for the whole shortfall, the limits that a company can move come first.
_STANDING = {
    "allowable_cut": "for which the allowable cut has no room",
    "machine_hours": "for which the machines have no hours left in time",
    "machine_volume": "for which the machines' max_volume_m3 has no room",
    "storage": "whose wood would find the storage full",
    "neighbour": "whose neighbours are cut",
    "roads": "whose roads are not built, or not in time",
    "loss": "that would make a loss",
    "orders_full": "whose other wood has too few orders left to pay",
    "not_needed": "that are infrastructure for no cut site",
    "constraints": "that your own constraints may keep out",
    "tolerance": "that the floor of its priority does not call for",
    "change_cost": "that would not pay for a change of plan",
    "gap": "that the search left out within its gap",
}


class OrderReasons:
    def __init__(self, sites: SiteReasons) -> None:
        self._sites, self._review, self._outlook = sites, sites.review, sites.outlook
        self._orders, self._money = sites.review["by_order"], sites.review.money
        self._flows, self._surplus = (dict(iter(self._review[t].groupby("assortment"))) for t in ("flows", "surplus"))

    def verdict(self, order: int) -> str:
        row = self._orders.iloc[order]
        kind = f"priority {row['priority']}" if row["priority"] else "spot"
        subject = f"Order {row['order']} ({row['assortment']} for {row['customer']}, {kind})"
        if row["short_m3"] < SHORT_M3:
            return f"{subject} is filled, with {row['ordered_m3']:,.0f} m³."
        delivered, ordered, short = (_m3(row[name]) for name in ("delivered_m3", "ordered_m3", "short_m3"))
        return f"{subject} gets {delivered} of {ordered}, and is {short} short."

    def causes(self, order: int) -> list[Cause]:
        """The weightiest first."""
        row, outlook = self._orders.iloc[order], self._outlook
        if row["short_m3"] < SHORT_M3:
            return []
        if not outlook.is_due[order].any():
            return [Cause("dates", "No whole period of the plan lies between its dates.")]
        if (a := outlook.assortment[order]) == NONE or not outlook.standing_m3[:, a].any():
            return [Cause("supply", f"No site holds any {row['assortment']}.", {"volume_m3": 0})]
        standing_m3, reaches = outlook.standing_m3[:, a], np.isfinite(outlook.least_haul[:, order])
        net = self._gain_per_m3(order) - outlook.least_haul[:, order]
        if not row["priority"] and reaches.any() and net.max() <= 0:
            return [self._price(order, float(outlook.least_haul[:, order].min()))]
        is_worth, lacking_m3 = (
            reaches & (row["priority"] > 0 or net > 0),
            row["ordered_m3"] - standing_m3[reaches].sum(),
        )
        # A cause weighs as much of the shortfall as it could account for.
        weighed = [(min(c.figures["volume_m3"], lacking_m3), c) for c in self._unreachable(order, standing_m3, reaches)]
        if (all_m3 := float(standing_m3.sum())) < row["ordered_m3"] - SHORT_M3:
            message = f"All the sites hold only {_m3(all_m3)} of {row['assortment']}."
            weighed.append((row["ordered_m3"] - all_m3, Cause("supply", message, {"volume_m3": all_m3})))
        found = (*self._left_over(order), *self._left_standing(order, standing_m3, is_worth), *self._taken(order))
        weighed += [(min(cause.figures["volume_m3"], row["short_m3"] - max(lacking_m3, 0)), cause) for cause in found]
        causes = [cause for _, cause in sorted(weighed, key=lambda pair: (-round(pair[0]), _rank(pair[1].kind)))]
        if (far_m3 := standing_m3[reaches & ~is_worth & ~self._review.is_cut].sum()) >= SHORT_M3:
            message = f"{_m3(far_m3)} stand so far away that its price would not pay for the haul."
            causes.append(Cause("price", message, {"volume_m3": far_m3}))
        return [*causes, *self._level(row["priority"])]

    def _gain_per_m3(self, order: int) -> float:
        surplus_price = self._review.forest.surplus_price[self._outlook.assortment[order]]
        return float(self._review.case["orders"]["price_per_m3"].iat[order] - surplus_price)

    def _unreachable(self, order: int, standing_m3: Floats, reaches: Bools) -> Iterator[Cause]:
        """If all the wood that can get there would not fill it, what holds back the rest."""
        row, forest, outlook = self._orders.iloc[order], self._review.forest, self._outlook
        if standing_m3[reaches].sum() > row["ordered_m3"] - SHORT_M3:
            return
        km = forest.haul_km[:, : len(reaches), forest.market.customer[order]][forest.market.road_state].T
        in_time, rest = outlook.is_workable & outlook.is_due[order], (standing_m3 > 0) & ~reaches
        is_timely, is_linked = in_time.any(axis=1), (in_time & np.isfinite(km)).any(axis=1)
        days = forest.periods.in_words(outlook.is_due[order])
        groups = [
            (
                "no_haul",
                is_timely & ~is_linked,
                f"from which no road to {row['customer']} is open in its dates ({days})",
            ),
            ("no_haul", is_linked, "at a distance that no tariff covers"),
            ("dates", outlook.root.may & ~is_timely, f"that are closed, or have no machine, in its dates ({days})"),
        ]
        causes = [self._group(kind, standing_m3, np.flatnonzero(rest & own), words) for kind, own, words in groups]
        barred = defaultdict(list)
        for site in np.flatnonzero(rest & ~outlook.root.may).tolist():
            barred[self._sites.causes(site)[0].kind].append(site)
        for kind, sites in barred.items():
            causes.append(
                self._group(kind, standing_m3, np.array(sites), f"that no plan can cut ({LABELS[kind].lower()})")
            )
        yield from filter(None, causes)

    def _price(self, order: int, haul: float) -> Cause:
        price = float(self._review.case["orders"]["price_per_m3"].iat[order])
        surplus = price - self._gain_per_m3(order)
        message = f"It pays {self._money(price, 2)} per m³, and the cheapest haul to it costs {self._money(haul, 2)}."
        message += f" As surplus the wood is worth {self._money(surplus, 2)}." * bool(surplus)
        return Cause("price", message, {"price_per_m3": price, "haul_per_m3": haul, "surplus_price": surplus})

    def _left_over(self, order: int) -> Iterator[Cause]:
        """The wood that is cut and goes to no order."""
        review, row = self._review, self._orders.iloc[order]
        if (lots := self._surplus.get(row["assortment"])) is None:
            return
        site, t, m3 = review.rows("sites", lots["site"]), lots["period"].to_numpy() - 1, lots["volume_m3"].to_numpy()
        haul = self._outlook.haul_costs(order, site)[np.arange(len(t)), t]
        market, is_due = review.forest.market, self._outlook.is_due[order][t]
        direct = market.haul_cost[
            market.road_state[t], site, market.tariff[self._outlook.assortment[order]], market.customer[order]
        ]
        can_go, pays = np.isfinite(haul), haul < self._gain_per_m3(order)
        is_wanted, is_direct = can_go & (pays | (row["priority"] > 0)), is_due & (direct <= haul)
        spare = (
            "constraints" if review.plan.summary.get("own_constraints") else "tolerance" if row["priority"] else "gap"
        )
        for kind, own, words in (
            ("dates", ~can_go & ~is_due, "but cut outside its dates, with no way to it by storage"),
            ("no_haul", ~can_go & is_due, "but no open road or tariff leads to it when they are cut"),
            ("price", can_go & ~is_wanted, "but its price would not pay for their haul"),
            ("storage", is_wanted & ~is_direct, "but would have to wait in a storage, which is full"),
            (spare, is_wanted & is_direct, "and could be hauled to it"),
        ):
            if (volume_m3 := m3[own].sum()) >= max(SHORT_M3, 0.01 * row["short_m3"]):
                yield Cause(
                    kind,
                    f"{_m3(volume_m3)} of {row['assortment']} are left as surplus, {words}.",
                    {"volume_m3": volume_m3},
                )

    def _left_standing(self, order: int, standing_m3: Floats, is_worth: Bools) -> list[Cause]:
        groups = defaultdict(list)
        for site in np.flatnonzero(is_worth & ~self._review.is_cut).tolist():
            groups[self._obstacle(site, order)].append(site)
        causes = (self._group(kind, standing_m3, np.array(sites), _STANDING[kind]) for kind, sites in groups.items())
        return [*filter(None, causes)]

    def _obstacle(self, site: int, order: int) -> str:
        """A contract comes before profit, so only a rule can keep a site from it."""
        reasons, is_contract = self._sites, self._orders["priority"].iat[order] > 0
        if self._review.forest.sites.needs_user[site] or not (is_contract or reasons.would_pay(site)):
            return reasons.causes(site)[0].kind
        if rules := reasons.hindrances.of(site):
            return max(rules, key=lambda weighed: weighed[0])[1].kind
        if not is_contract:
            return reasons.causes(site)[0].kind
        spare = "constraints" if self._review.plan.summary.get("own_constraints") else "tolerance"
        return reasons.hindrances.addition(site).limit(order) or spare

    def _group(self, kind: str, standing_m3: Floats, sites: Ints, words: str) -> Cause | None:
        if not len(sites):
            return None
        volume_m3, largest = float(standing_m3[sites].sum()), sites[np.argsort(-standing_m3[sites], kind="stable")]
        names = listed([self._review.site_ids[site] for site in largest], 3)
        return Cause(kind, f"{_m3(volume_m3)} stand on sites {words}: {names}.", {"volume_m3": volume_m3})

    def _taken(self, order: int) -> Iterator[Cause]:
        """The wood that goes to other orders."""
        row, orders = self._orders.iloc[order], self._review.case["orders"]
        if (flows := self._flows.get(row["assortment"])) is None:
            return
        taken_m3 = (
            flows[flows["order"] != row["order"]].groupby("order")["volume_m3"].sum().sort_values(ascending=False)
        )
        if (volume_m3 := float(taken_m3.sum())) < SHORT_M3:
            return
        rivals: pd.DataFrame = orders.iloc[self._review.rows("orders", taken_m3.index)]
        is_above = (rivals["priority"] > row["priority"]).to_numpy()
        parts = [
            f"{_m3(taken_m3[own].sum())} go to {count(int(own.sum()), 'order')} {rank} "
            f"({listed(list(taken_m3.index[own]), 3)})"
            for own, rank in (
                (is_above, "of higher priority"),
                (~is_above, "that the wood suits better in time, place or price"),
            )
            if own.any()
        ]
        yield Cause(
            "other_orders", f"Of the {row['assortment']} that is cut, {', and '.join(parts)}.", {"volume_m3": volume_m3}
        )

    def _level(self, priority: int) -> Iterator[Cause]:
        """What the search proved of the contract's whole priority."""
        level = self._review.plan.summary.get("priorities", {}).get(str(priority), {})
        if not {"ordered_m3", "delivered_m3", "bound_m3"} <= level.keys() or not self._review.is_own_case:
            return
        numbers = {key: level[key] for key in ("ordered_m3", "delivered_m3", "bound_m3")}
        if level["bound_m3"] > level["ordered_m3"] - SHORT_M3:
            message = (
                f"The search was stopped before it knew whether priority {priority} can be filled. Allow more time."
            )
            yield Cause("priority", message, numbers)
            return
        is_below = bool(self._orders["priority"].max() > priority)
        message = (
            f"Priority {priority} cannot be filled: {'after the higher ones, ' * is_below}no plan delivers more than "
            f"{_m3(level['bound_m3'])} of its {_m3(level['ordered_m3'])}. This one delivers "
            f"{_m3(level['delivered_m3'])}."
        )
        prices = self._review.shadow_prices("priority_floor")
        for price in prices.loc[(prices["name"] == str(priority)) & (prices["value"] < 0), "value"]:
            message += f" One more m³ would cost about {self._money(-price)} ({ESTIMATE})."
        yield Cause("priority", message, numbers)


def _rank(kind: str) -> int:
    return [*_STANDING, "other_orders"].index(kind) if kind in _STANDING or kind == "other_orders" else -1


def _m3(volume_m3: float) -> str:
    return f"{volume_m3:,.{0 if volume_m3 >= 10 or not volume_m3 else 1}f} m³"
