"""The master: the units' rows over what the crews' schedules add up to, and the market."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from optiwood.arrays import Floats, Ints
from optiwood.crews.case import CleanCase
from optiwood.crews.solver.field import ABOVE, FINISHED, OCCUPIED, STATES, Field
from optiwood.crews.solver.market import Market
from optiwood.engine.compile import compile_master


class Totals:
    """The number of each total."""

    def __init__(self, field: Field) -> None:
        self.count, (periods, units, kits) = 0, field.shape
        self.cut_ha = self._next(periods, units, kits)
        self.present = self._next(periods, units)
        """The crews that are there at any time in the period."""
        self.entries = self._next(2, units)
        """In the real periods, and in the extra ones."""
        self.there_at_end, self.state = self._next(units), self._next(units, len(STATES))
        self.cost = int(self._next(1)[0])

    def _next(self, *shape: int) -> Ints:
        numbers = self.count + np.arange(np.prod(shape)).reshape(shape)
        self.count += numbers.size
        return numbers


class Master:
    def __init__(self, case: CleanCase, field: Field) -> None:
        self.field, self.totals, self.model = field, Totals(field), pyo.ConcreteModel()
        self.model.total, self.model.rows = pyo.Var(range(self.totals.count)), pyo.ConstraintList()
        self._add_strategies()
        self.market = Market(self.model, case, field, lambda way, t: self.cut_ha[way][t])
        residual = self._add_units(case)
        sizes, period_ha = np.ones(self.totals.count), field.ha_per_day * field.days.mean()
        sizes[self.totals.cut_ha] = period_ha[period_ha > 0].mean() if period_ha.any() else 1
        price = case.demands["price_per_m3"].abs().median() if len(case.demands) else 1
        sizes[self.totals.cost] = max(sizes[0] * field.volume_m3_ha[:-1].mean() * price, 1)
        program = compile_master(self.model, list(self.model.total.values()), sizes)
        self.program = program.maximising(self.market.gain + residual - self.model.total[self.totals.cost])

    def values(self, variables: Any, totals: Floats, own: Floats) -> Floats:
        """Of these Pyomo variables, in a solution."""
        return np.append(totals, own)[[self.program.position_of[variable] for variable in variables]]

    def _sum(self, numbers: Ints) -> Any:
        return pyo.quicksum(self.model.total[at] for at in numbers.ravel().tolist())

    def _add_strategies(self) -> None:
        """A kit of several strategies is split among them here, so that the columns need not be."""
        model, field, self.cut_ha = self.model, self.field, dict[int, list[Any]]()
        model.mixed_ha = pyo.VarList(within=pyo.NonNegativeReals)
        for (unit, kit), ways in field.ways.groupby(["at_unit", "kit"]).groups.items():
            whole = [model.total[at] for at in self.totals.cut_ha[:, unit, kit].tolist()]
            for way in ways:
                self.cut_ha[way] = whole if len(ways) == 1 else [model.mixed_ha.add() for _ in whole]
            for t, ha in enumerate(whole if len(ways) > 1 else ()):
                model.rows.add(sum(self.cut_ha[way][t] for way in ways) == ha)
                for way in ways:
                    self.cut_ha[way][t].setub(field.area_ha[unit])

    def _add_units(self, case: CleanCase) -> Any:
        """Returns the worth of what is left standing."""
        rows, field, totals, residual = self.model.rows, self.field, self.totals, []
        for at, unit in enumerate(case["units"].itertuples()):
            starters, area_ha = int((field.start == at).sum()), unit.area_ha
            real_ha, all_ha = self._sum(totals.cut_ha[: field.periods, at]), self._sum(totals.cut_ha[:, at])
            rows.add(all_ha <= area_ha)
            residual.append(unit.residual_per_ha * (area_ha - all_ha))
            if ((field.ha_per_day[:, at] > 0) | (field.start == at)).sum() > unit.max_crews:
                for number in totals.present[:, at]:
                    rows.add(self._sum(number) <= unit.max_crews)
            # Without these, a third of a crew could cut a whole unit for a third of the move.
            if not starters:
                rows.add(all_ha <= area_ha * self._sum(totals.entries[:, at]))
                rows.add(real_ha <= area_ha * self._sum(totals.entries[0, at]))
            if unit.must_finish:
                rows.add(self._sum(totals.entries[:, at]) <= unit.max_crews - starters)
            if area_ha > 0:
                state = [self._sum(number) for number in totals.state[at]]
                rows.add(real_ha + min(field.remnant_ha[at], area_ha) * state[ABOVE] <= area_ha)
                rows.add(state[OCCUPIED] <= self._sum(totals.there_at_end[at]))
                rows.add(area_ha * state[FINISHED] <= real_ha)
        return pyo.quicksum(residual)
