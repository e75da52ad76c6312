"""What the audit's parts share: the case by id, the periods, and the running account."""

from collections import defaultdict
from typing import Any

import pandas as pd

from optiwood.auditing.basics import Span, records
from optiwood.tactical.case.clean import CleanCase


class Ledger:
    def __init__(self, case: CleanCase, periods: pd.DataFrame) -> None:
        self.case = case
        self.violations: list[str] = []
        self.profit = 0.0
        self.periods = {row["period"]: Span(row["start"], row["end"]) for row in records(periods)}
        self.sites, self.orders = self._by_id("sites", "site"), self._by_id("orders", "order")
        self.storages, self.machines = self._by_id("storages", "storage"), self._by_id("machines", "machine")
        self.customers = self._by_id("customers", "customer")
        self.standing_m3: dict[str, dict[str, float]] = defaultdict(dict)
        for row in records(case["site_volumes"]):
            self.standing_m3[row["site"]][row["assortment"]] = row["volume_m3"]
        self.volume_m3 = {site: sum(self.standing_m3[site].values()) for site in self.sites}
        self.cut_m3: dict[str, dict[int, float]] = {}
        """By site and period."""

    def fault(self, rule: str, what: str) -> None:
        self.violations.append(f"{rule}: {what}")

    def known_rows(self, table: str, frame: pd.DataFrame, **known: dict[Any, Any]) -> list[dict[str, Any]]:
        """The rows of a plan's table that make sense. The others are violations."""
        rows, known = [], known | {"period": self.periods}
        for row in records(frame):
            if unknown := [
                f"{key} {row[key]!r}" for key, ids in known.items() if row[key] not in ids and row[key] is not None
            ]:
                self.fault(table, f"there is no {' and no '.join(unknown)}")
            elif row["volume_m3"] < 0 or (table == "harvest" and row["volume_m3"] == 0):
                self.fault(table, f"a volume of {row['volume_m3']:g} m³ in period {row['period']} is not positive")
            else:
                rows.append(row)
        return rows

    def _by_id(self, table: str, key: str) -> dict[str, dict[str, Any]]:
        return {row[key]: row for row in records(self.case[table])}
