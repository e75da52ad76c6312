"""The next weeks of an annual plan, as a crew case to start from."""

from datetime import date
from numbers import Integral

import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats
from optiwood.crews.case import Case
from optiwood.options import require_options
from optiwood.roads.network import Network
from optiwood.tactical.case import case as annual
from optiwood.tactical.explain.review import Review
from optiwood.tactical.plan.plan import Plan

_WEEK = 7


def from_annual(
    case: annual.Case, plan: Plan, *, start: date | str | None = None, weeks: int = 4, extra_weeks: int = 4
) -> Case:
    """The plan's sites of these weeks become units, its machines crews, and its orders customers.

    `start` is by default the plan's first day. What the plan cuts before then is taken as done.
    """
    review = Review(annual.clean_form(case), plan)
    first, last = review.periods.start[0], review.periods.end[-1]
    given = first if start is None else pd.to_datetime(start, errors="coerce", format="ISO8601")
    day = np.datetime64(given, "D") if pd.notna(given) else last + 1
    tests: list[tuple[str, object, bool, str]] = [
        ("start", start, bool(first <= day <= last), f"a day from {first} to {last}")
    ]
    for name, count, least in (("weeks", weeks, 1), ("extra_weeks", extra_weeks, 0)):
        tests.append(
            (name, count, isinstance(count, Integral) and least <= count <= 60, f"a whole number from {least} to 60")
        )
    require_options(tests)
    view = _Weeks(review, day, weeks + extra_weeks)
    require_options(
        [("start", start, bool(len(view.sites)), "a day from which the plan cuts something in those weeks")]
    )
    clean, orders = review.case, review.case["orders"]
    machines, roads = clean["machines"], clean["roads"][view.is_used]
    settings, demands = clean.settings, view.demands()
    types = pd.concat([view.volumes["assortment"], demands["log_type"]]).drop_duplicates().rename("log_type")
    surplus = clean["assortments"].set_index("assortment")["surplus_price"].reindex(types, fill_value=0)
    customers = orders[orders["order"].isin(demands["customer"])][["order", "customer"]].merge(
        clean["customers"][["customer", "node"]]
    )
    hours = machines["hours_per_day"]
    return Case(
        settings={
            "periods": weeks,
            "extra_periods": extra_weeks,
            **{key: settings[key] for key in ("currency", "detour_factor")},
        },
        crews=pd.DataFrame(
            {
                "crew": machines["machine"],
                "move_days": settings["relocation_setup_hours"] / hours,
                "move_days_per_km": 1 / (settings["relocation_speed_kmh"] * hours),
            }
        ).replace(np.inf, 0),
        availability=view.availability(),
        units=view.units(surplus),
        rates=view.rates(),
        log_types=types.to_frame().assign(leave_cost_per_m3=0 - surplus.to_numpy()),
        yields=view.yields(),
        customers=pd.DataFrame(
            {"customer": customers["order"], "node": customers["node"], "name": customers["customer"]}
        ),
        demands=demands,
        tariffs=clean["tariffs"][clean["tariffs"]["assortment"].isin(types) | clean["tariffs"]["assortment"].isna()],
        roads=_with_every_node(roads, clean["roads"]),
        nodes=clean["nodes"],
    )


def _with_every_node(open_roads: pd.DataFrame, roads: pd.DataFrame) -> pd.DataFrame:
    """A node whose roads are all closed keeps a road to itself, so that it stays known, and cut off."""
    ends = ["from_node", "to_node"]
    lost = pd.Index(roads[ends].stack().unique()).difference(open_roads[ends].stack())
    loops = pd.DataFrame({"from_node": lost, "to_node": lost, "length_km": 0.0})
    return pd.concat([open_roads[[*ends, "length_km"]], loops], ignore_index=True)


class _Weeks:
    def __init__(self, review: Review, start: np.datetime64, count: int) -> None:
        self._review, self._case, periods = review, review.case, review.periods
        self._days = start + np.arange(count * _WEEK).reshape(count, _WEEK)
        inside = (self._days[:, :, None] >= periods.start) & (self._days[:, :, None] <= periods.end)
        length = (periods.end - periods.start).astype(np.int64) + 1
        self._share: Floats = inside.sum(axis=1) / length
        """By week, of each period."""
        left_m3 = review.cut_m3 @ (((periods.end - start).astype(np.int64) + 1) / length).clip(0, 1)
        self._rows = np.flatnonzero(review.cut_m3 @ self._share.sum(axis=0) > 0)
        whole_m3 = review.forest.sites.volume_m3[self._rows]
        sites = self._case["sites"].iloc[self._rows].assign(whole_m3=whole_m3, left=left_m3[self._rows] / whole_m3)
        self.sites = sites.assign(area_ha=sites["area_ha"].where(sites["area_ha"] > 0, 1))
        self.volumes = self._case["site_volumes"][["site", "assortment", "volume_m3"]].merge(
            self.sites[["site", "area_ha"]]
        )
        self.is_used, self._is_reached = self._roads()

    def _roads(self) -> tuple[Bools, Bools]:
        """The roads that are open in some week, and by week the sites and then the customers that are not cut off.

        A crew case has one network. So where closures split it in a week, only the part with most customers goes on.
        """
        roads, customers = self._case["roads"], self._case["customers"]["node"]
        places = pd.concat([self.sites["node"], customers]).tolist()
        if roads.empty:
            return np.zeros(0, np.bool_), np.ones((len(self._days), len(places)), np.bool_)
        network, is_reached = Network(roads, self._case["road_closures"]), []
        is_open = np.array([network.open_during(week[0], week[-1]) for week in self._days])
        is_used = np.logical_or.reduce(is_open)
        ever, *weekly = (np.isfinite(network.distances(places, customers.tolist(), own)) for own in (is_used, *is_open))
        for now in weekly:
            hub = (ever * now[len(self.sites) :].sum(axis=0)).argmax(axis=1)
            is_reached.append(now[np.arange(len(places)), hub] | ~ever.any(axis=1))
        return is_used, np.array(is_reached)

    def yields(self) -> pd.DataFrame:
        own = self.volumes.rename(columns={"site": "unit", "assortment": "log_type"})
        return own.assign(strategy="as planned", m3_per_ha=own.pop("volume_m3") / own.pop("area_ha"))

    def availability(self) -> pd.DataFrame:
        weekday, rows = pd.DatetimeIndex(self._days.ravel()).day_of_week.to_numpy().reshape(self._days.shape), []
        for own in self._case["machines"].itertuples():
            first, last = (pd.Timestamp(day).to_datetime64() for day in (own.available_from, own.available_to))
            works = (weekday < own.days_per_week) & ~(self._days < first) & ~(self._days > last)
            rows += [(own.machine, week, days) for week, days in enumerate(works.sum(axis=1).tolist(), 1)]
        return pd.DataFrame(rows, columns=["crew", "period", "days"])

    def rates(self) -> pd.DataFrame:
        own = self._rates()
        columns = {"m3_per_day": own["productivity_m3_h"] * own["hours_per_day"], "cost_per_m3": own["cost"]}
        return pd.DataFrame({"crew": own["machine"], "unit": own["site"], **columns})

    def demands(self) -> pd.DataFrame:
        """A contract wants what the plan sends straight from the forest. Any order may take its even share."""
        orders, flows = self._case["orders"], self._review.plan.flows.dropna(subset=["site", "order"])
        planned_m3 = np.zeros((len(orders), self._share.shape[1]))
        np.add.at(
            planned_m3,
            (self._review.rows("orders", flows["order"]), flows["period"] - 1),
            flows["volume_m3"].to_numpy(),
        )
        planned_m3, rows = planned_m3 @ self._share.T, []
        is_reached = dict(
            zip(self._case["customers"]["customer"], self._is_reached[:, len(self.sites) :].T, strict=True)
        )
        bounds = orders[["start", "end"]].fillna(
            {name: pd.Timestamp(self._case.settings[name]) for name in ("start", "end")}
        )
        for order, (first, last), weekly_m3 in zip(
            orders.itertuples(), bounds.to_numpy("datetime64[D]"), planned_m3, strict=True
        ):
            days = ((self._days >= first) & (self._days <= last)).sum(axis=1)
            most_m3 = np.maximum(weekly_m3, order.volume_m3 * days / max((last - first).astype(int) + 1, 1))
            for week in np.flatnonzero(most_m3 * is_reached[order.customer]).tolist():
                limits = round(weekly_m3[week], 2) * (order.priority > 0), round(most_m3[week], 2)
                rows.append((order.order, order.assortment, week + 1, order.price_per_m3, *limits))
        return pd.DataFrame(rows, columns=["customer", "log_type", "period", "price_per_m3", "min_m3", "max_m3"])

    def units(self, surplus: pd.Series) -> pd.DataFrame:
        """What stands is worth its margin in the annual plan, at the shadow prices of orders and machine hours."""
        review, sites, orders = self._review, self.sites.set_index("site"), self._case["orders"].set_index("order")
        net = orders["price_per_m3"].sub(review.shadow_prices("order").groupby("name")["value"].first(), fill_value=0)
        sent = review["flows"].dropna(subset=["site", "order"])
        worth = (
            (sent["volume_m3"] * net.reindex(sent["order"]).to_numpy() - sent["haul_cost"])
            .groupby([sent["site"], sent["assortment"]])
            .sum()
        )
        per_m3 = (worth / sent.groupby(["site", "assortment"])["volume_m3"].sum()).rename("per_m3")
        own = self.volumes.join(per_m3, on=["site", "assortment"])
        value = own["volume_m3"] * np.fmax(own["per_m3"].astype(float), surplus.reindex(own["assortment"]).to_numpy())
        hourly = review.shadow_prices("machine_hours").groupby("name")["value"].sum() / len(review.periods)
        rates = self._rates()
        cost = rates["cost"] + hourly.reindex(rates["machine"], fill_value=0).to_numpy() / rates["productivity_m3_h"]
        margin = value.groupby(own["site"]).sum() - cost.groupby(rates["site"]).min() * sites["whole_m3"]
        is_closed = ~review.forest.sites.is_open[self._rows]
        is_closed |= sites["requires"].notna().to_numpy()[:, None] & (review.cut_m3[self._rows].cumsum(axis=1) == 0)
        is_open = (is_closed @ self._share.T == 0) & self._share.any(axis=1) & self._is_reached[:, : len(sites)].T
        first = is_open.argmax(axis=1)
        length = np.array([np.append(own[at:], False).argmin() for own, at in zip(is_open, first, strict=True)])
        columns = {
            "area_ha": sites["area_ha"] * sites["left"],
            "max_crews": sites["max_machines"] * (length > 0),
            "residual_per_ha": (margin / sites["area_ha"]).reindex(sites.index).fillna(0).round(2),
            "first_period": first + 1,
            "last_period": first + length.clip(1),
        }
        return sites[["node"]].assign(**columns).reset_index(names="unit")

    def _rates(self) -> pd.DataFrame:
        rates = self._case["machine_rates"][["machine", "method", "productivity_m3_h", "cost_per_m3"]]
        own = rates.merge(self._case["machines"][["machine", "hours_per_day"]]).merge(
            self.sites[["site", "method", "harvest_cost", "whole_m3"]]
        )
        return own.assign(cost=own["cost_per_m3"] + own["harvest_cost"] / own["whole_m3"])
