"""The case as arrays.

All that a unit adds to any row is made of *atoms*: its variables, its wood at each gate, and its part of mill_npv.
A *gate* is a mill's intake of one assortment in one period.
"""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from optiwood.arrays import Floats, Ints
from optiwood.errors import Conflict, InfeasibleError
from optiwood.geography.distances import distances_km
from optiwood.roads.tariffs import haul_cost, tariff_of
from optiwood.strategic.case.validate import CleanCase
from optiwood.tables.words import count, listed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Estate:
    area_ha: Floats
    variables: list[str]
    """Those that the problem needs, with the wood first."""
    values: Floats
    """By variable and schedule. Only the schedules whose wood can be hauled are here, unit after unit."""
    first: Ints
    """Where each unit's schedules begin, and the last one's end."""
    rows: Ints
    """Each schedule's row in the case."""
    gates: pd.DataFrame
    """mill, assortment, period, price_per_m3, discount, and the numbers `at_mill`, `goods` and `wood`."""
    gates_from: Ints
    """Where each wood variable's gates begin. Those that only by-products reach come last."""
    km: Floats
    """By unit and mill."""
    haul: Floats
    """Per m³, by goods, unit and mill. Infinite where there is no haul."""
    links: pd.DataFrame
    """The hauls of by-products: sender, gate, km and haul."""

    @property
    def unit_count(self) -> int:
        return len(self.area_ha)

    @property
    def wood_count(self) -> int:
        return len(self.gates_from) - 1

    @property
    def atom_count(self) -> int:
        return len(self.variables) + len(self.gates) + 1

    @cached_property
    def gate_arrays(self) -> tuple[Ints, Ints, Floats, Floats]:
        gates = self.gates
        goods, mill, price, discount = (
            gates[n].to_numpy(copy=True) for n in ("goods", "at_mill", "price_per_m3", "discount")
        )
        return goods, mill, price, discount

    def only(self, schedules: Ints) -> "Estate":
        """With just this schedule for each unit."""
        values = np.ascontiguousarray(self.values[:, schedules])
        return replace(self, values=values, first=np.arange(len(schedules) + 1), rows=self.rows[schedules])


def make_estate(case: CleanCase) -> Estate:
    units, mills, schedules = case["units"], case["mills"], case["schedules"]
    named = {term for row in (case.statement.objective, *case.statement.rows) for term in row.terms}
    variables = [*case.wood, *(name for name in case.variables if name in named and name not in case.wood)]
    assortments = list(dict.fromkeys(goods for goods, _ in case.wood.values()))
    gates, km = _gates(case, assortments), _km(case, units) if case.wood else np.empty((len(units), 0))
    haul = np.array([haul_cost(tariff_of(goods, case["tariffs"]), km) for goods in assortments]).reshape(
        len(assortments), *km.shape
    )

    codes, ids = pd.factorize(schedules["unit"])
    unit, is_usable = pd.Index(units["unit"]).get_indexer(ids)[codes], np.ones(len(schedules), np.bool_)
    for at, name in enumerate(case.wood):
        own = gates[gates["wood"] == at]
        is_cut_off = np.isinf(haul[own["goods"], :, own["at_mill"]]).all(axis=0)
        if is_cut_off.any() and (is_stuck := is_cut_off[unit] & (schedules[name].to_numpy() > 0)).any():
            where = listed(units["unit"].iloc[np.unique(unit[is_stuck])].tolist(), 3)
            lost = count(int(is_stuck.sum()), "schedule")
            log.warning("No mill with a price can be reached with %s from %s. That rules out %s.", name, where, lost)
            is_usable &= ~is_stuck
    rows = np.flatnonzero(is_usable)
    rows = rows[np.argsort(unit[rows], kind="stable")]
    first = np.searchsorted(unit[rows], np.arange(len(units) + 1))
    if bare := units["unit"][np.diff(first) == 0].tolist():
        message = f"Every schedule of {listed(bare)} yields wood that can reach no mill with a price for it."
        mends = ("Add the price, the road, the distance or the tariff.", "Add a schedule that cuts nothing.")
        raise InfeasibleError([Conflict(kind="units", message=message, mends=mends, involves={"units": tuple(bare)})])
    values = np.empty((len(variables), len(rows)))
    for at, name in enumerate(variables):
        np.take(schedules[name].to_numpy(), rows, out=values[at], mode="clip")
    gates_from = np.searchsorted(gates["wood"], np.arange(len(case.wood) + 1))
    area_ha = units["area_ha"].to_numpy(copy=True)
    return Estate(area_ha, variables, values, first, rows, gates, gates_from, km, haul, _links(case, gates, mills))


def _gates(case: CleanCase, assortments: list[str]) -> pd.DataFrame:
    prices = case["mill_prices"][["mill", "assortment", "price_per_m3", "period"]]
    periods = pd.DataFrame({"period": np.array(case.periods, dtype=np.float64)})
    general = prices[prices["period"].isna()].drop(columns="period").merge(periods, how="cross")
    gates = pd.concat([prices[prices["period"].isin(case.periods)], general]).astype({"period": np.int64})
    gates = gates.drop_duplicates(["mill", "assortment", "period"])
    wood = {key: at for at, key in enumerate(case.wood.values())}
    years = (gates["period"] - 0.5) * case.settings["period_years"]
    return gates.assign(
        discount=(1 + case.settings["interest_rate"]) ** -years,
        at_mill=pd.Index(case["mills"]["mill"]).get_indexer(gates["mill"]).astype(np.int64),
        goods=pd.Index(assortments).get_indexer(gates["assortment"]).astype(np.int64),
        wood=[wood.get(key, len(wood)) for key in zip(gates["assortment"], gates["period"], strict=True)],
    ).sort_values("wood", kind="stable", ignore_index=True)


def _links(case: CleanCase, gates: pd.DataFrame, mills: pd.DataFrame) -> pd.DataFrame:
    """A mill may use its own by-product, but not take the same wood in twice."""
    products = case["by_products"]
    returned = products.loc[products["assortment"] == products["by_product"], ["mill", "by_product"]]
    offers = products[["mill", "by_product"]].drop_duplicates().set_axis(["sender", "assortment"], axis="columns")
    links = offers.merge(gates.reset_index(names="gate"), on="assortment")
    is_returned = pd.MultiIndex.from_frame(links[["mill", "assortment"]]).isin(pd.MultiIndex.from_frame(returned))
    links = links[~(is_returned & (links["sender"] == links["mill"]))].assign(km=0.0, haul=0.0)
    if len(links):
        km = _km(case, mills)[pd.Index(mills["mill"]).get_indexer(links["sender"]), links["at_mill"]]
        links["km"] = np.where((links["sender"] == links["mill"]) & np.isinf(km), 0, km)
    for goods, own in links.groupby("assortment"):
        links.loc[own.index, "haul"] = haul_cost(tariff_of(goods, case["tariffs"]), own["km"].to_numpy())
    return links[np.isfinite(links["haul"])].reset_index(drop=True)


def _km(case: CleanCase, origins: pd.DataFrame) -> Floats:
    mills, given = case["mills"], case["distances"]
    if given.empty:
        return distances_km(case, origins["node"], mills["node"])
    km = np.full((len(origins), len(mills)), np.inf)
    at, to = (
        pd.Index(origins.iloc[:, 0]).get_indexer(given["origin"]),
        pd.Index(mills["mill"]).get_indexer(given["mill"]),
    )
    km[at[at >= 0], to[at >= 0]] = given["km"].to_numpy()[at >= 0]
    return km
