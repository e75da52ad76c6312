"""Some sites that must all be cut, with the machines that could do it, and how to speak of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from optiwood.arrays import Bools
from optiwood.tables.words import listed
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.solver.model.fleet import Pool, make_pools
from optiwood.tactical.solver.model.periods import Periods, make_periods
from optiwood.tactical.solver.model.sites import Sites, make_sites, with_roads


@dataclass(frozen=True)
class Workload:
    case: CleanCase
    """The whole case, since all its dates make the periods."""
    min_period_days: int
    periods: Periods
    table: pd.DataFrame
    """The rows of `sites`, with every road site that they need."""
    methods: pd.Index
    pools: list[Pool]
    sites: Sites

    @classmethod
    def of(cls, case: CleanCase, chosen: Bools, min_period_days: int) -> "Workload":
        every = case["sites"]
        table = every[with_roads(pd.Index(every["site"]).get_indexer(every["requires"]), chosen)]
        periods, methods = make_periods(case, min_period_days), pd.Index(table["method"].unique())
        pools, volumes = make_pools(case, periods, methods), case["site_volumes"]
        volume_m3 = volumes[volumes["site"].isin(table["site"])].groupby("site")["volume_m3"].sum()[table["site"]]
        own = replace(case, frames=case.frames | {"sites": table})
        sites = make_sites(own, periods, methods, pools, volume_m3.to_numpy(copy=True))
        return cls(case, min_period_days, periods, table, methods, pools, sites)

    def only(self, chosen: Bools) -> "Workload":
        """These sites, and their roads."""
        kept = np.flatnonzero(with_roads(self.sites.road, chosen))
        return replace(self, table=self.table.iloc[kept], sites=self.sites.only(kept))

    def under(self, case: CleanCase) -> "Workload":
        return Workload.of(case, case["sites"]["site"].isin(self.ids).to_numpy(), self.min_period_days)

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def ids(self) -> list[str]:
        return self.table["site"].tolist()

    @property
    def is_mandatory(self) -> Bools:
        return self.table["mandatory"].to_numpy()

    def ids_of(self, chosen: Bools) -> tuple[str, ...]:
        return tuple(self.ids[site] for site in np.flatnonzero(chosen))

    def crew(self, chosen: Bools) -> list[Pool]:
        """The machines that can work on one of these sites while it is open."""
        return [pool for pool in self.pools if self.busy_periods(pool, chosen).any()]

    def busy_periods(self, pool: Pool, chosen: Bools) -> Bools:
        does = np.isin(self.sites.method, [rate.method for rate in pool.rates])
        return self.sites.is_open[chosen & does].any(axis=0) & (pool.hours > 0)

    def subject(self, chosen: Bools) -> str:
        """The sites in words, with why each must be cut."""
        duties = np.where(
            self.is_mandatory, [self.case.terms.duties.get(s, "mandatory") for s in self.ids], "required road"
        )
        words = " and ".join(
            named(f"{duty} site", self.ids_of(chosen & (duties == duty))) for duty in np.unique(duties[chosen])
        )
        return words[0].upper() + words[1:]


def named(noun: str, ids: tuple[str, ...] | list[str]) -> str:
    return f"{noun}{'s' * (len(ids) != 1)} {listed(ids)}"


def figures(needed: float, available: float) -> tuple[str, str]:
    """Two volumes, with as many decimals as it takes to tell them apart."""
    digits = next((digits for digits in range(6) if round(needed, digits) != round(available, digits)), 6)
    return f"{needed:,.{digits}f} m³", f"{available:,.{digits}f} m³"
