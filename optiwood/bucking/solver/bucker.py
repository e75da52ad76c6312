"""Bucks the stems of one case, as often as the prices change."""

import numpy as np
import pandas as pd

from optiwood.arrays import Floats, Ints
from optiwood.bucking.case.case import CleanCase
from optiwood.bucking.solver.dynamic import LOG, appraise, buck
from optiwood.bucking.solver.rules import NONE, make_rules, make_stems


class Bucker:
    def __init__(self, case: CleanCase, step_cm: int) -> None:
        self._case, self._step_cm = case, step_cm
        self._stems, self.rules = make_stems(case), make_rules(case, step_cm)

    def best(self, stems: Ints, price: Floats) -> Floats:
        """The columns are those of LOG, and there is a price for each row of products."""
        return buck(self._stems, stems, self.rules, price, self._step_cm, self._case.settings["kerf_cm"])

    def table(self, logs: Floats, price: Floats) -> pd.DataFrame:
        table = pd.DataFrame(logs, columns=LOG).astype(dict.fromkeys(LOG[:5], np.int64))
        return table.assign(
            stem=self._case["stems"]["stem"].array[table["at"].to_numpy()],
            product=self._case["products"]["product"].array.take(table["row"].to_numpy(), allow_fill=True),
            value=table["volume_m3"] * price[table["row"]],
        )

    def as_cut(self) -> pd.DataFrame:
        """A log that breaks the rules of its own product is valued as the best that it does obey."""
        cuts, rules = self._case["cuts"], self.rules if self._step_cm == 1 else make_rules(self._case, 1)
        at = pd.Index(self._case["stems"]["stem"]).get_indexer(cuts["stem"])
        product = pd.Index(self._case["products"]["product"].unique()).get_indexer(cuts["product"])
        own, best = (
            self.table(
                appraise(self._stems, rules, np.column_stack([at, which, cuts[["start_cm", "length_cm"]]])), rules.price
            )
            for which in (product, np.full(len(cuts), NONE))
        )
        obeys = (product != NONE) & (own["row"] != NONE)
        table = own.where(obeys, best, axis=0)
        is_waste = cuts["product"].isna()
        table = table.assign(value=table["value"].mask(is_waste, 0), volume_m3=table["volume_m3"].mask(is_waste, 0))
        return table.assign(
            product=cuts["product"],
            valued_as=table["product"].mask(is_waste),
            best_value=best["value"],
            harvester_m3=cuts["harvester_m3"],
            manual=cuts["manual"],
        )
