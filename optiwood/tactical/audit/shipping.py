"""The rules of flows: R2 and R10 to R12."""

from collections import Counter, defaultdict
from operator import itemgetter
from typing import Any

import pandas as pd

from optiwood.auditing.basics import Span, exceeds, records
from optiwood.auditing.hauls import Hauls
from optiwood.tactical.audit.ledger import Ledger

Flow = dict[str, Any]


def check_shipping(ledger: Ledger, table: pd.DataFrame, stranded: list[list[Any]]) -> dict[int, float]:
    """Returns the volume delivered at each priority. `stranded` is the opening stock that the plan says it leaves."""
    flows = []
    for flow in ledger.known_rows("flows", table, site=ledger.sites, storage=ledger.storages, order=ledger.orders):
        if [flow["site"], flow["storage"], flow["order"]].count(None) == 1:
            flows.append(flow)
        else:
            ledger.fault("flows", f"a row in period {flow['period']} does not name two of site, storage and order")
    _check_hauls(ledger, flows)
    _check_yield(ledger, [flow for flow in flows if flow["site"]])
    for name in ledger.storages:
        left_m3 = {assortment: m3 for storage, assortment, m3 in stranded if storage == name}
        _check_storage(ledger, name, [flow for flow in flows if flow["storage"] == name], left_m3)
    return _check_orders(ledger, [flow for flow in flows if flow["order"]])


def _totals(flows: list[Flow], *keys: str) -> dict[tuple[Any, ...], float]:
    totals: dict[tuple[Any, ...], float] = defaultdict(float)
    for key, flow in zip(zip(*(map(itemgetter(key), flows) for key in keys), strict=True), flows, strict=True):
        totals[key] += flow["volume_m3"]
    return totals


def _check_hauls(ledger: Ledger, flows: list[Flow]) -> None:
    hauls = Hauls(ledger.case, ledger.periods)
    for flow in flows:
        site, storage, order, t = flow["site"], flow["storage"], flow["order"], flow["period"]
        origin = ledger.sites[site] if site else ledger.storages[storage]
        target = ledger.customers[ledger.orders[order]["customer"]] if order else ledger.storages[storage]
        cost = hauls.cost_per_m3(origin["node"], target["node"], flow["assortment"], t)
        if cost is None:
            way = f"from {site or storage} to {order or storage}"
            ledger.fault("R12", f"{flow['assortment']} cannot be hauled {way} in period {t}")
        else:
            ledger.profit -= cost * flow["volume_m3"]


def _check_yield(ledger: Ledger, flows: list[Flow]) -> None:
    price = Counter({row["assortment"]: row["surplus_price"] for row in records(ledger.case["assortments"])})
    for site, run in ledger.cut_m3.items():
        share = sum(run.values()) / (ledger.volume_m3[site] or 1)
        ledger.profit += share * sum(price[assortment] * m3 for assortment, m3 in ledger.standing_m3[site].items())
    for (site, assortment, t), m3 in _totals(flows, "site", "assortment", "period").items():
        share = ledger.cut_m3.get(site, {}).get(t, 0) / (ledger.volume_m3[site] or 1)
        if exceeds(m3, cut_m3 := share * ledger.standing_m3[site].get(assortment, 0)):
            ledger.fault("R2", f"site {site} ships {m3:.2f} m³ of {assortment} in period {t}, and cuts {cut_m3:.2f}")
        ledger.profit -= price[assortment] * m3


def _check_orders(ledger: Ledger, flows: list[Flow]) -> dict[int, float]:
    for name, assortment, t in _totals(flows, "order", "assortment", "period"):
        order = ledger.orders[name]
        if assortment != order["assortment"] or not Span.of(order["start"], order["end"]).holds(ledger.periods[t]):
            ledger.fault("R10", f"order {name} does not take {assortment} in period {t}")
    delivered_m3 = dict.fromkeys(sorted({order["priority"] for order in ledger.orders.values()}, reverse=True), 0.0)
    for (name,), m3 in _totals(flows, "order").items():
        order = ledger.orders[name]
        if exceeds(m3, order["volume_m3"]):
            ledger.fault("R10", f"order {name} gets {m3:.2f} m³ of {order['volume_m3']:g}")
        delivered_m3[order["priority"]] += m3
        ledger.profit += m3 * order["price_per_m3"]
    return delivered_m3


def _check_storage(ledger: Ledger, name: str, flows: list[Flow], left_m3: dict[str, float]) -> None:
    storage, intake = ledger.storages[name], [flow for flow in flows if flow["site"]]
    for (site,) in _totals(intake, "site"):
        if ledger.sites[site]["storage"] != name:
            ledger.fault("R11", f"site {site} may not use storage {name}")
    for (t,) in _totals(flows, "period"):
        if not Span.of(None, storage["closes"]).holds(ledger.periods[t]):
            ledger.fault("R11", f"storage {name} is closed in period {t}")
    intake_m3 = sum(flow["volume_m3"] for flow in intake)
    if exceeds(intake_m3, storage["max_throughput_m3"]):
        ledger.fault("R11", f"storage {name} takes in {intake_m3:.2f} m³ of {storage['max_throughput_m3']:g}")
    ledger.profit -= intake_m3 * storage["handling_cost_per_m3"]

    into = _totals(intake, "assortment", "period")
    out_of = _totals([flow for flow in flows if flow["order"]], "assortment", "period")
    opening_m3 = {lot.assortment: lot.volume_m3 for lot in ledger.case.terms.stock if lot.storage == name}
    stock_m3 = dict.fromkeys((flow["assortment"] for flow in flows), 0.0) | opening_m3
    for t in sorted(ledger.periods):
        for assortment in stock_m3:
            stock_m3[assortment] += into[assortment, t] - out_of[assortment, t]
            if out_of[assortment, t] and exceeds(0, stock_m3[assortment]):
                ledger.fault("R11", f"storage {name} ships {assortment} that it does not hold in period {t}")
        if exceeds(held_m3 := sum(stock_m3.values()), storage["capacity_m3"]):
            ledger.fault("R11", f"storage {name} holds {held_m3:.2f} m³ of {storage['capacity_m3']:g} in period {t}")
    if any(exceeds(m3, min(left_m3.get(a, 0), opening_m3.get(a, 0))) for a, m3 in stock_m3.items()):
        ledger.fault("R11", f"storage {name} is not empty at the end")
