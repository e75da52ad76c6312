"""The mills, and what they order."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle, islice

import pandas as pd
from numpy.random import Generator

from optiwood.examples.regulations import ALLOWED_SHARE
from optiwood.examples.reserve import Reserve
from optiwood.examples.seasons import QUARTERS, YEAR, Window
from optiwood.examples.stands import Site
from optiwood.examples.tables import numbered, round_to, table
from optiwood.examples.timber import Assortment

GRADES_BOUGHT = {
    "Sawmill": ("sawlog",),
    "Pulp mill": ("pulpwood",),
    "Boiler house": ("fuelwood",),
    "Plywood mill": ("veneer",),
    "Board mill": ("pulpwood", "fuelwood"),
}
MILL_KINDS = ("Sawmill", "Pulp mill", "Boiler house", "Plywood mill", "Sawmill", "Board mill", "Sawmill")
CONTRACTED_SHARE_OF_RESERVE = 0.7
SMALLEST_ORDER_M3 = 20


@dataclass(frozen=True)
class Customer:
    name: str
    kind: str
    node: str


@dataclass(frozen=True)
class Deal:
    """A customer's year of one assortment. Each of its delivery windows is an order."""

    customer: Customer
    assortment: Assortment
    price_per_m3: int
    priority: int
    volumes_m3: dict[Window, float]


def draw_customers(count: int, assortments: list[Assortment], towns: list[str], rng: Generator) -> list[Customer]:
    """Mills of the kinds that have something to buy, spread over the towns."""
    grades = {assortment.product.grade for assortment in assortments}
    kinds = list(islice(cycle(kind for kind in MILL_KINDS if grades.intersection(GRADES_BOUGHT[kind])), count))
    addresses = cycle(towns[index] for index in rng.permutation(len(towns)))
    return [
        Customer(f"{kind} {kinds[: index + 1].count(kind)}", kind, next(addresses)) for index, kind in enumerate(kinds)
    ]


def draw_deals(customers: list[Customer], sites: list[Site], reserve: Reserve, rng: Generator) -> Iterator[Deal]:
    """Contracts for a part of the reserve, and spot demand for about the rest of the allowable cut."""
    reserved_m3 = {quarter: _piles_m3(site for site in reserve if reserve[site] == quarter) for quarter in QUARTERS}
    deals_each = max(2, round(len(customers) / 6.5))
    deals_made: Counter[Customer] = Counter()
    priorities = cycle((2, 1))
    quarterly = cycle((True, False, False, True, False, True))

    for assortment, standing_m3 in sorted(_piles_m3(sites).items(), key=lambda pile: pile[0].name):
        buyers = [customer for customer in customers if assortment.product.grade in GRADES_BOUGHT[customer.kind]]
        buyers.sort(key=lambda customer: deals_made[customer] + rng.random())
        contracts = 0 if assortment.product.grade == "fuelwood" else deals_each // 2
        promised_m3 = {
            quarter: CONTRACTED_SHARE_OF_RESERVE * reserved_m3[quarter][assortment] if contracts else 0
            for quarter in QUARTERS
        }
        spot_m3 = (ALLOWED_SHARE * standing_m3 - sum(promised_m3.values())) / (deals_each - contracts)

        for index, customer in enumerate(islice(cycle(buyers), deals_each)):
            if index < contracts:
                priority = next(priorities)
                volumes_m3 = {quarter: promised_m3[quarter] / contracts for quarter in QUARTERS}
            else:
                priority = 0
                volumes_m3 = {
                    quarter: max(spot_m3 / 4 * rng.uniform(0.8, 1.4), SMALLEST_ORDER_M3) for quarter in QUARTERS
                }
            if not next(quarterly):
                volumes_m3 = {YEAR: sum(volumes_m3.values())}
            price_per_m3 = round_to(assortment.product.price_per_m3 * rng.uniform(0.92, 1.08), 10)
            deals_made[customer] += 1
            yield Deal(customer, assortment, price_per_m3, priority, volumes_m3)


def orders_table(deals: Iterable[Deal]) -> pd.DataFrame:
    orders = [
        {
            "customer": deal.customer.name,
            "assortment": deal.assortment.name,
            "volume_m3": round_to(volume_m3, 10),
            "price_per_m3": deal.price_per_m3,
            **window._asdict(),
            "priority": deal.priority,
            "length_m": deal.assortment.length_m,
        }
        for deal in deals
        for window, volume_m3 in deal.volumes_m3.items()
        if volume_m3 >= SMALLEST_ORDER_M3
    ]
    return table({"order": name, **order} for name, order in zip(numbered("O", len(orders)), orders, strict=True))


def _piles_m3(sites: Iterable[Site]) -> Counter[Assortment]:
    total: Counter[Assortment] = Counter()
    for site in sites:
        total.update(site.piles_m3)
    return total
