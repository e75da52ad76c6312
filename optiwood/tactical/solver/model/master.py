"""The master problem in Pyomo: the rules that tie the blocks together, stated over named totals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from optiwood.arrays import Bools, Floats
from optiwood.engine.compile import compile_master
from optiwood.engine.program import Program, UnusableModelError
from optiwood.errors import InputError, Problem
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.sites import NONE

Hook = Callable[[pyo.ConcreteModel], object]

_FULL, _ROUNDED_M3 = 1e-5, 0.01


@dataclass(frozen=True)
class MasterModel:
    """The top of `model` is the public face that a user's hook sees. `model.rules` is optiwood's own."""

    model: pyo.ConcreteModel
    program: Program
    """With no objective, and no priority floor in force."""
    profit: Any
    changes: Any
    """What the changes to an earlier plan cost. The objective is the profit less this."""
    orders_at: dict[int, list[str]]
    ordered_m3: dict[int, float]
    """For each priority above 0, highest first."""
    has_hook: bool

    @property
    def own_constraints(self) -> list[Any]:
        """Those that the hook added."""
        rows = self.model.component_data_objects(pyo.Constraint, active=True)
        return [row for row in rows if row.parent_block() is not self.model.rules]

    def aiming_at(self, priority: int | None, floors: dict[int, float]) -> Program:
        """The program that maximises one priority's volume, or with None the profit.

        A level that must be full binds each of its orders. Saying so spares the duals a long, flat valley, in which
        the floor's dual and all its orders' duals can only move together.
        """
        floor = self.model.rules.priority_floor
        program = self.program.maximising(self.profit - self.changes if priority is None else floor[priority].body)
        row_lower = program.row_lower.copy()
        for level, volume_m3 in floors.items():
            (own, orders), spare_m3 = self._rows_of(level), self.ordered_m3[level] - volume_m3
            if spare_m3 > 0:
                row_lower[own] = volume_m3
            if spare_m3 <= _FULL * volume_m3:
                row_lower[orders] = program.row_upper[orders] - spare_m3
        return replace(program, row_lower=row_lower)

    def delivering(self, program: Program, volume_m3: Floats) -> Program:
        """The same program, in which each order also gets this much, but for rounding."""
        rows = [program.row_of[row] for row in self.model.rules.order_volume.values()]
        row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
        row_upper[rows] = np.clip(volume_m3 + _ROUNDED_M3, row_lower[rows], row_upper[rows])
        row_lower[rows] = np.maximum(row_lower[rows], row_upper[rows] - 2 * _ROUNDED_M3)
        return replace(program, row_lower=row_lower, row_upper=row_upper)

    def carried(self, duals: Floats, program: Program) -> Floats:
        """Duals that were found under other floors, for use in this program.

        What a floor and its orders' own rows push against each other is arbitrary, and would loosen the bound.
        """
        duals = duals.copy()
        for own, orders in map(self._rows_of, self.ordered_m3):
            common = min(-duals[own], duals[orders].min()) if program.row_lower[own] > -np.inf else -duals[own]
            duals[own] += common
            duals[orders] -= common
        return program.signed(duals)

    def selling_stock(self, forest: Forest) -> Floats:
        """The master's variables if nothing is done but to sell the opening stock."""
        opening, variables = forest.opening, np.zeros(len(self.program.gain))
        variables[[*map(self.program.variable_index, self.model.rules.opening_m3.values())]] = opening.sure_m3
        for at, stock in enumerate(self.model.stock_m3.values()):
            storage, t = divmod(at, len(forest.periods))
            variables[self.program.variable_index(stock)] = opening.sure_m3 @ (
                (opening.storage == storage) & (opening.t > t)
            )
        return variables

    def _rows_of(self, priority: int) -> tuple[int, list[int]]:
        """The level's floor, and its orders."""
        rules, row_of = self.model.rules, self.program.row_of
        return row_of[rules.priority_floor[priority]], [row_of[rules.order_volume[o]] for o in self.orders_at[priority]]


def make_master(forest: Forest, hook: Hook | None) -> MasterModel:
    model = pyo.ConcreteModel()
    model.rules = pyo.Block()
    totals = _declare_totals(model, forest)
    _limit_sites(model, forest)
    _sell_stock(model, forest)
    _limit_orders(model, forest)
    _limit_machines(model, forest)
    _limit_storages(model, forest)
    profit = _profit(model, forest)
    returned = hook(model) if hook else None
    _bound_stock(model, forest)

    size = np.full(forest.layout.size, max(forest.sites.volume_m3.mean(), 1))
    size[: forest.layout.delivered] = size[forest.layout.kept] = 1
    size[forest.layout.haul_cost] *= forest.market.haul_cost[np.isfinite(forest.market.haul_cost)].max(initial=1) / 2
    try:
        if not _is_harmless(returned, model):
            raise UnusableModelError("what the function returned is not on the model, and would be ignored")
        program = compile_master(model, totals, size)
    except UnusableModelError as error:
        mend = "Add only linear constraints and continuous variables, as in model.mine = Constraint(expr=...)."
        raise InputError([Problem("constraints", str(error), mend)]) from None
    for floor in model.rules.priority_floor.values():
        program = program.with_lower(floor, -np.inf)
    ordered_m3 = forest.case["orders"].groupby("priority")["volume_m3"].sum()
    levels = {priority: float(ordered_m3[priority]) for priority in model.rules.priority_floor}
    orders_at = forest.case["orders"].groupby("priority")["order"].agg(list).to_dict()
    return MasterModel(model, program, profit, _changes(model, forest), orders_at, levels, hook is not None)


def _is_harmless(returned: Any, model: pyo.ConcreteModel) -> bool:
    """A lambda returns whatever its last call does, so a part of the model is fine. A loose constraint is a slip."""
    if isinstance(returned, list | tuple):
        return all(_is_harmless(part, model) for part in returned)
    return returned is None or (hasattr(returned, "model") and returned.model() is model)


def _declare_totals(model: pyo.ConcreteModel, forest: Forest) -> list[Any]:
    """Returns them in the order of `Layout`."""
    case, rules = forest.case, model.rules
    model.sites = pyo.Set(initialize=case["sites"]["site"].tolist())
    model.orders = pyo.Set(initialize=case["orders"]["order"].tolist())
    model.methods = pyo.Set(initialize=forest.methods.tolist())
    model.storages = pyo.Set(initialize=case["storages"]["storage"].tolist(), dimen=1)
    model.periods = pyo.RangeSet(len(forest.periods))
    for name, days in (("period_start", forest.periods.start), ("period_end", forest.periods.end)):
        model.add_component(
            name, pyo.Param(model.periods, initialize=dict(enumerate(days.tolist(), 1)), within=pyo.Any)
        )

    model.site_cut = pyo.Var(model.sites)
    # With an opening stock, the blocks make only a part of the deliveries.
    sold = pyo.Var(model.orders)
    model.add_component("from_sites_m3" if len(forest.opening.order) else "delivered_m3", sold)
    model.cut_m3 = pyo.Var(model.methods, model.periods)
    rules.stored_m3 = pyo.Var(model.storages, model.periods)
    rules.retrieved_m3 = pyo.Var(model.storages, model.periods)
    model.haul_cost = pyo.Var()
    rules.kept = pyo.Var()
    kinds = (model.site_cut, sold, model.cut_m3, rules.stored_m3, rules.retrieved_m3, model.haul_cost, rules.kept)
    return [total for kind in kinds for total in kind.values()]


def _limit_sites(model: pyo.ConcreteModel, forest: Forest) -> None:
    """R6, where the blocks do not hold it, and R8."""
    cut, volume_m3 = list(model.site_cut.values()), forest.sites.volume_m3.tolist()
    model.rules.adjacency = pyo.Constraint(pyo.Any)
    for at, clique in enumerate(forest.cliques):
        model.rules.adjacency[at] = sum(cut[site] for site in clique) <= 1
    model.rules.allowable_cut = pyo.Constraint(pyo.Any)
    for row, limit_m3 in enumerate(forest.case["allowable_cut"]["max_volume_m3"]):
        if sites := np.flatnonzero(forest.limited[row] & (forest.sites.volume_m3 > 0)).tolist():
            model.rules.allowable_cut[row] = sum(volume_m3[site] * cut[site] for site in sites) <= limit_m3
    model.rules.road_is_used = pyo.Constraint(pyo.Any)
    for road, users in forest.case.terms.idle_roads.items():
        model.rules.road_is_used[road] = sum(model.site_cut[user] for user in users) >= 1


def _sell_stock(model: pyo.ConcreteModel, forest: Forest) -> None:
    """All of the opening stock that orders can take goes to them."""
    opening, rules = forest.opening, model.rules
    lots_m3 = np.bincount(opening.lot, opening.sure_m3)
    rules.opening_m3 = pyo.Var(range(len(opening.lot)), bounds=lambda _, way: (0, float(lots_m3[opening.lot[way]])))
    rules.opening_lot = pyo.Constraint(pyo.Any)
    for lot in np.flatnonzero(lots_m3).tolist():
        rules.opening_lot[lot] = _from_stock(model, opening.lot == lot) == lots_m3[lot]
    if len(opening.order):
        model.delivered_m3 = pyo.Expression(model.orders)
        for at, order in enumerate(model.orders):
            model.delivered_m3[order] = model.from_sites_m3[order] + _from_stock(model, opening.order == at)


def _from_stock(model: pyo.ConcreteModel, ways: Bools) -> Any:
    return sum(model.rules.opening_m3[way] for way in np.flatnonzero(ways).tolist())


def _limit_orders(model: pyo.ConcreteModel, forest: Forest) -> None:
    """R10, and a row for each priority that will hold its volume once that is settled."""
    orders = forest.case["orders"]
    model.rules.order_volume = pyo.Constraint(pyo.Any)
    for order, volume_m3 in zip(orders["order"], orders["volume_m3"], strict=True):
        model.rules.order_volume[order] = model.delivered_m3[order] <= volume_m3
    model.rules.priority_floor = pyo.Constraint(pyo.Any)
    for priority in sorted(set(orders["priority"]) - {0}, reverse=True):
        level = orders.loc[orders["priority"] == priority, "order"]
        model.rules.priority_floor[priority] = sum(model.delivered_m3[order] for order in level) >= 0


def _limit_machines(model: pyo.ConcreteModel, forest: Forest) -> None:
    """R9."""
    rules = model.rules
    rules.work_m3 = pyo.Var(pyo.Any, dense=False)
    rules.machine_hours, rules.machine_volume = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    done: dict[tuple[str, int], list[Any]] = {key: [] for key in model.cut_m3}
    for number, pool in enumerate(forest.pools):
        working = {t: hours * len(pool.machines) for t, hours in enumerate(pool.hours.tolist(), 1) if hours > 0}
        for t, hours in working.items():
            work = {rate: rules.work_m3[number, rate.method, t] for rate in pool.rates}
            rules.machine_hours[number, t] = sum(m3 / rate.productivity_m3_h for rate, m3 in work.items()) <= hours
            for rate, m3 in work.items():
                # The upper bound never binds. It keeps the Lagrangian bound finite at any duals.
                m3.bounds = (0, 1.01 * hours * rate.productivity_m3_h)
                done[forest.methods[rate.method], t].append(m3)
        for rate in pool.rates:
            if working and rate.max_volume_m3 < np.inf:
                total = sum(rules.work_m3[number, rate.method, t] for t in working)
                rules.machine_volume[number, rate.method] = total <= rate.max_volume_m3 * len(pool.machines)
    rules.work_done = pyo.Constraint(
        model.methods, model.periods, rule=lambda _, *at: model.cut_m3[at] == sum(done[at])
    )


def _limit_storages(model: pyo.ConcreteModel, forest: Forest) -> None:
    """R11. A column takes out all that it puts in, so stock by assortment needs no rows."""
    rules = model.rules
    model.stock_m3 = pyo.Var(model.storages, model.periods)
    rules.stock_balance, rules.throughput = pyo.Constraint(pyo.Any), pyo.Constraint(pyo.Any)
    for at, row in enumerate(forest.case["storages"].itertuples()):
        is_own = forest.opening.storage == at
        before = float(forest.opening.sure_m3 @ is_own)
        for t in model.periods:
            stock, change = model.stock_m3[row.storage, t], rules.stored_m3[row.storage, t]
            change -= rules.retrieved_m3[row.storage, t] + _from_stock(model, is_own & (forest.opening.t == t - 1))
            rules.stock_balance[row.storage, t] = stock == before + change
            before = stock
        if not np.isnan(row.max_throughput_m3):
            rules.throughput[row.storage] = sum(rules.stored_m3[row.storage, :]) <= row.max_throughput_m3


def _bound_stock(model: pyo.ConcreteModel, forest: Forest) -> None:
    """Set the capacities, keeping any tighter bound of the hook's. The rest keeps the Lagrangian bound finite."""
    never_m3 = 2 * float(forest.sites.volume_m3.sum() + forest.opening.sure_m3.sum())
    capacity_m3 = dict(zip(model.storages, forest.opening.room_m3(forest.case).tolist(), strict=True))
    for (storage, _), stock in model.stock_m3.items():
        stock.setub(min(capacity_m3[storage], never_m3, np.inf if stock.ub is None else stock.ub))
        stock.setlb(max(stock.lb or 0, 0))


def _profit(model: pyo.ConcreteModel, forest: Forest) -> Any:
    """All wood that is cut earns its surplus price, and a sale earns the difference."""
    sites, orders, storages = forest.case["sites"], forest.case["orders"], forest.case["storages"]
    surplus_value = forest.sites.volume_m3 * (forest.market.share @ forest.surplus_price)
    site_gain = surplus_value - sites["harvest_cost"] - sites["road_cost"]
    surplus_price = dict(zip(forest.assortments, forest.surplus_price, strict=True))
    sale_gain = orders["price_per_m3"] - [surplus_price.get(assortment, 0) for assortment in orders["assortment"]]
    handling = dict(zip(storages["storage"], storages["handling_cost_per_m3"], strict=True))
    work_cost = {(n, rate.method): rate.cost_per_m3 for n, pool in enumerate(forest.pools) for rate in pool.rates}
    # The opening stock had no surplus price to give up.
    stock_gain = forest.surplus_price[forest.opening.assortment] - forest.opening.haul_cost
    return (
        sum(gain * sold for gain, sold in zip(stock_gain, model.rules.opening_m3.values(), strict=True))
        + sum(gain * cut for gain, cut in zip(site_gain, model.site_cut.values(), strict=True))
        + sum(gain * sold for gain, sold in zip(sale_gain, model.delivered_m3.values(), strict=True))
        - sum(work_cost[pool, method] * work for (pool, method, _), work in model.rules.work_m3.items())
        - sum(handling[storage] * stored for (storage, _), stored in model.rules.stored_m3.items())
        - model.haul_cost
    )


def _changes(model: pyo.ConcreteModel, forest: Forest) -> Any:
    """Each start that is not kept is a site dropped or moved, and each site without one is added."""
    if not (cost := forest.case.terms.change_cost):
        return 0
    is_new = forest.sites.home == NONE
    added = sum(cut for cut, counts in zip(model.site_cut.values(), is_new, strict=True) if counts)
    return cost * (added + int((~is_new).sum()) - model.rules.kept)
