"""Cutting strategies from tree lists: the bucker's yields at given prices."""

import numpy as np
import pandas as pd

from optiwood import bucking
from optiwood.arrays import Floats
from optiwood.bucking.case.case import clean_form
from optiwood.bucking.solver.bucker import Bucker
from optiwood.crews.case import GENERATED, CleanCase
from optiwood.crews.schema import TABLES

_STEP_CM = 10
_NEW = 0.02
"""A strategy is new if this share of its volume differs from every other of its unit."""
_MOST_PER_UNIT = 12


class Strategies:
    """`yields` holds the given strategies, and those made so far."""

    def __init__(self, case: CleanCase) -> None:
        self._case, trees, self.yields = case, case["trees"], case["yields"][TABLES["yields"].names]
        self.stems = trees.groupby("unit").indices
        self._made: dict[str, list[Floats]] = {unit: [] for unit in self.stems}
        self._types = pd.Index(case["log_types"]["log_type"])
        self._kind = self._types.get_indexer(case["products"]["product"])
        if self.stems:
            settings = {name: case.settings[name] for name in ("kerf_cm", "stump_cm")}
            stems = trees[["species", "dbh_cm", "height_m"]]
            given = bucking.Case(settings=settings, stems=stems, products=case["products"], taper=case["taper"])
            self._bucker = Bucker(clean_form(given), _STEP_CM)
            listed = case["products"].groupby("product")["price_per_m3"].transform("mean").to_numpy()
            self._relative = np.divide(self._bucker.rules.price, listed, out=np.ones(len(listed)), where=listed > 0)
            for unit in self.stems:
                self._add(unit, self._bucker.rules.price)
        totals = self.yields.groupby(["unit", "strategy"])["m3_per_ha"].sum().groupby("unit").max()
        # No later strategy makes more than one that pays alike for all wood.
        most = pd.Series({unit: self._cut(unit, np.ones(len(self._kind)))[0].sum() for unit in self.stems}, dtype=float)
        units, totals = case["units"].set_index("unit"), pd.concat([totals, most.round(3)]).groupby(level=0).max()
        self.volume_m3_ha: Floats = units["volume_m3_ha"].fillna(totals).fillna(0).to_numpy()

    def add(self, unit: str, worth: pd.Series) -> bool:
        """One for these prices of log types, if it is new. A product's rows keep their ratios."""
        price = worth.reindex(self._types).fillna(0).to_numpy()[self._kind] * self._relative
        return len(self._made[unit]) < _MOST_PER_UNIT and self._add(unit, price)

    def _cut(self, unit: str, price: Floats) -> Floats:
        """By log type, for a hectare: the volume, its value, and the volume times the top diameter."""
        at, row, _, _, top_mm, m3, _ = self._bucker.best(self.stems[unit].astype(np.int64), price).T
        row, m3 = row.astype(np.int64), m3 * self._case["trees"]["trees_per_ha"].to_numpy()[at.astype(np.int64)]
        return np.array(
            [np.bincount(self._kind[row], m3 * own, len(self._types)) for own in (1, price[row], top_mm)], float
        )

    def _add(self, unit: str, price: Floats) -> bool:
        """While there are too many log types, the one that earns least is given up."""
        price = price.copy()
        while True:
            made, value, tops = self._cut(unit, price)
            if np.count_nonzero(made) <= self._case.settings["max_log_types"]:
                break
            price[self._kind == np.where(made > 0, value, np.inf).argmin()] = 0
        if not made.any() or any(np.abs(made - other).sum() < _NEW * made.sum() for other in self._made[unit]):
            return False
        self._made[unit].append(made)
        kinds = np.flatnonzero(made)
        rows = {
            "log_type": self._types[kinds],
            "m3_per_ha": made[kinds].round(3),
            "sed_cm": (tops[kinds] / made[kinds] / 10).round(),
        }
        new = pd.DataFrame({"unit": unit, "strategy": f"{GENERATED}{len(self._made[unit])}", **rows})
        self.yields = pd.concat([self.yields, new], ignore_index=True)
        return True
