"""The master: the rows of the units and the customers, over the totals."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from optiwood.arrays import Floats, Ints
from optiwood.crews.case import CleanCase
from optiwood.crews.solver.field import ABOVE, FINISHED, OCCUPIED, Field
from optiwood.crews.solver.piles import make_piles
from optiwood.crews.solver.totals import Totals
from optiwood.engine.compile import compile_master

_TYPES_AT_ONCE = 5


class Master:
    def __init__(self, case: CleanCase, field: Field) -> None:
        self.case, self.field, (self.piles, self.parts) = case, field, make_piles(case, field)
        self.totals, self._model = Totals(case, field, self.piles), pyo.ConcreteModel()
        self.breaches: list[tuple[Any, ...]] = []
        """The kind, customer, log type, period and penalty of each of the program's variables."""
        model = self._model
        model.total, model.rows = pyo.Var(range(self.totals.count)), pyo.ConstraintList()
        model.breach = pyo.VarList(within=pyo.NonNegativeReals)
        residual = self._add_units()
        self._add_stock()
        self._add_demands()
        self._add_mixes()
        paid = pyo.quicksum(own[-1] * amount for own, amount in zip(self.breaches, model.breach.values(), strict=True))
        program = compile_master(model, list(model.total.values()), self._sizes())
        self.program = program.maximising(model.total[self.totals.money] + residual - paid)

    def _sum(self, numbers: Ints, factors: Any = 1) -> Any:
        pairs = zip(numbers.ravel().tolist(), np.broadcast_to(factors, numbers.size).tolist(), strict=True)
        return pyo.quicksum(factor * self._model.total[at] for at, factor in pairs)

    def _breach(self, penalty: float, *names: Any) -> Any:
        """How far a limit is broken. With no penalty it cannot be."""
        if np.isnan(penalty):
            return 0
        self.breaches.append((*names, penalty))
        return self._model.breach.add()

    def _add_units(self) -> Any:
        """Returns the worth of what is left standing."""
        rows, field, totals, residual = self._model.rows, self.field, self.totals, []
        kits = field.ways.groupby("at_unit")["kit"].nunique()
        for at, unit in enumerate(self.case["units"].itertuples()):
            starters, area_ha, own = int((field.start == at).sum()), unit.area_ha, slice(max(kits.get(at, 0), 1))
            cuts = np.unique(totals.cut_ha[:, at, own])
            for cut, sent in zip(cuts, np.unique(totals.sent_ha[:, at, own]), strict=True):
                rows.add(self._sum(cut) == self._sum(sent))
            real_ha, all_ha = self._sum(totals.cut_ha[: field.periods, at, own]), self._sum(cuts)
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

    def _add_stock(self) -> None:
        """A limit of 0 needs no row, since no column then holds any."""
        rows, totals, heaps = self._model.rows, self.totals, self.piles.drop_duplicates("heap")
        for key, limit in (("heap", "max_m3"), ("unit", "unit_max_m3")):
            for _, own in heaps[heaps[limit].between(0, np.inf, "neither")].groupby(key):
                for numbers in totals.stock_m3[own["heap"]].T:
                    rows.add(self._sum(numbers) <= own[limit].iloc[0])
        if self.case.settings["downgrade_only_stock"]:
            heaps = heaps.merge(self.case["stocks"][["unit", "log_type", "volume_m3"]], how="left").fillna(
                {"volume_m3": 0}
            )
            for heap, m3 in zip(heaps["heap"], heaps["volume_m3"], strict=True):
                rows.add(self._sum(totals.downgraded_m3[heap]) <= m3)

    def _add_demands(self) -> None:
        for own, number in zip(self.case.demands.itertuples(), self.totals.sold_m3, strict=True):
            names, has_most = (own.customer, own.log_type, own.period), not np.isnan(own.max_m3)
            short_m3 = self._breach(own.short_penalty, "short", *names) if own.min_m3 else 0
            excess_m3 = self._breach(own.excess_penalty, "excess", *names) if has_most else 0
            if own.min_m3 or has_most:
                limits = own.min_m3 or None, own.max_m3 if has_most else None
                self._model.rows.add((limits[0], self._sum(number) + short_m3 - excess_m3, limits[1]))

    def _add_mixes(self) -> None:
        rows, totals = self._model.rows, self.totals
        groups = self.case["log_types"].set_index("log_type")["group"].fillna("")
        for mix in self.case["mixes"].itertuples():
            demands, names = self.case.demands.query("customer == @mix.customer"), (mix.customer, mix.log_type)
            own = demands.index[demands["log_type"] == mix.log_type]
            kin = demands[demands["log_type"].map(groups) == groups[mix.log_type]]
            for side, sign in (("min", -1), ("max", 1)):
                if len(own) and not np.isnan(cm := getattr(mix, f"{side}_sed_cm")):
                    excess = sign * (self._sum(totals.sed_m3[own]) - cm * self._sum(totals.sold_m3[own]))
                    rows.add(excess - self._breach(mix.sed_penalty, f"{side}_sed", *names, None) <= 0)
                share = getattr(mix, f"{side}_fraction")
                for period, now in () if np.isnan(share) else kin.groupby("period"):
                    if (factors := sign * ((now["log_type"] == mix.log_type) - share)).max() > 0:
                        breach = self._breach(mix.fraction_penalty, f"{side}_fraction", *names, period)
                        rows.add(self._sum(totals.sold_m3[now.index], factors) - breach <= 0)

    def _sizes(self) -> Floats:
        """What one crew does in one period."""
        field, totals, sizes = self.field, self.totals, np.ones(self.totals.count)
        period_ha = field.ha_per_day * field.days.mean()
        ha = sizes[totals.cut_ha] = sizes[totals.sent_ha] = period_ha[period_ha > 0].mean() if period_ha.any() else 1
        m3 = ha * field.volume_m3_ha[:-1].mean()
        for numbers in (totals.sold_m3, totals.sed_m3, totals.stock_m3, totals.downgraded_m3):
            sizes[numbers] = m3 / _TYPES_AT_ONCE
        sizes[totals.money] = max(m3 * np.nan_to_num(self.case.demands["price_per_m3"].abs().mean()), 1)
        return sizes

    def penalties(self, variables: Floats) -> pd.DataFrame:
        table = pd.DataFrame(self.breaches, columns=["kind", "customer", "log_type", "period", "rate"])
        return table.assign(amount=variables, penalty=variables * table["rate"].astype(float))[variables > 1e-6]
