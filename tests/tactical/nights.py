"""Simulates a year that is re-planned as it goes, and stitches what was done into one plan for the whole year."""

import dataclasses

import pandas as pd

import optiwood as ow

DECISIONS = ("harvest", "flows", "machine_work")


class Year:
    """The crews do just what the latest plan says. A re-plan's first day must begin a period."""

    def __init__(self, case, plan):
        self.case, self.plan = case, plan
        self._done = {name: dated(plan, name)[:0] for name in DECISIONS}

    def go_on_to(self, day):
        """Do the work up to this morning, and write it into the case's actuals."""
        for name, done in self._done.items():
            rows = dated(self.plan, name)
            self._done[name] = pd.concat([done, rows[rows["end"] < day]], ignore_index=True)
        harvest, flows, work = self._done.values()
        harvest = harvest.assign(method=harvest["site"].map(self.case.sites.set_index("site")["method"]))
        work = work.assign(share=work["volume_m3"] / work.groupby(["method", "end"])["volume_m3"].transform("sum"))
        harvest = harvest.merge(work[["method", "end", "machine", "share"]])
        moves = flows.dropna(subset="storage")
        stock = (
            (moves["volume_m3"] * (1 - 2 * moves["site"].isna())).groupby([moves["storage"], moves["assortment"]]).sum()
        )
        self.case = self.case.replace(
            actual_harvest=harvest[["site", "machine"]].assign(
                date=harvest["end"], volume_m3=harvest["volume_m3"] * harvest["share"]
            ),
            actual_deliveries=flows.dropna(subset="order")[["order", "end", "volume_m3"]].rename(
                columns={"end": "date"}
            ),
            actual_stock=stock[stock > 1e-4].rename("volume_m3").reset_index(),
        )

    def replan(self, day, **options):
        old, self.plan = self.plan, ow.replan(self.case, self.plan, as_of=day, **{"workers": 1} | options)
        return ow.diff(old, self.plan)

    def stitched(self):
        """The past followed by the latest plan. It claims no profit."""
        tables = {
            name: pd.concat([done, dated(self.plan, name)], ignore_index=True) for name, done in self._done.items()
        }
        first, last = (pd.Timestamp(self.case.settings[end]) for end in ("start", "end"))
        edges = [
            table[end] + pd.Timedelta(days=days)
            for table in tables.values()
            for end, days in (("start", 0), ("end", 1))
        ]
        starts = pd.concat([*edges, pd.Series([first, *pd.date_range(first, last, freq="MS")])]).drop_duplicates()
        starts = starts[starts <= last].sort_values(ignore_index=True)
        periods = pd.DataFrame({"period": starts.index + 1, "start": starts})
        periods["end"] = (starts.shift(-1) - pd.Timedelta(days=1)).fillna(last)
        tables = {name: table.drop(columns=["period", "end"]).merge(periods) for name, table in tables.items()}
        summary = {"format_version": 1, "status": "optimal", "profit": 0.0, "profit_bound": 1e15, "gap": 1.0}
        return dataclasses.replace(self.plan, summary=summary, periods=periods, _case=None, **tables)

    def audit(self):
        """The whole year's violations and profit."""
        audit = ow.check(self.case, self.stitched())
        return [violation for violation in audit.violations if not violation.startswith("profit")], audit.profit


def dated(plan, name):
    return getattr(plan, name).merge(plan.periods)
