"""The decisions that a node or a dive has taken."""

from typing import NamedTuple

import numpy as np

from optiwood.arrays import Bools, Ints
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.sites import NONE, ROUNDING_M3, Sites, with_roads, with_users


class Restriction(NamedTuple):
    """Bounds on each site's volume by period. Any mix of columns that obey them obeys them too."""

    must: Bools
    may: Bools
    first: Ints
    """Nothing is cut before `first` or after `last`."""
    last: Ints
    paced_first: Ints
    """Each period from `paced_first` to `paced_last` gets at least the slowest pace. The site must then be cut."""
    paced_last: Ints
    may_keep: Bools
    """Whether a column may be credited with keeping the site's start."""

    def changed(self, sites: int | Ints | Bools, **values: object) -> "Restriction":
        arrays = {name: getattr(self, name).copy() for name in values}
        for name, value in values.items():
            arrays[name][sites] = value
        return self._replace(**arrays)

    def in_run(self, sites: int | Ints, first: int | Ints, last: int | Ints) -> "Restriction":
        """The sites are cut from `first` to `last`, so that no mix can break their runs."""
        return self.changed(sites, must=True, first=first, last=last, paced_first=first + 1, paced_last=last - 1)

    @property
    def is_in_run(self) -> Bools:
        return self.must & (self.paced_first == self.first + 1) & (self.paced_last == self.last - 1)

    def allows(self, sites: Sites) -> Bools:
        """Whether anything may be cut, by site and period."""
        t = np.arange(len(sites.ready))
        return (t >= self.first[:, None]) & (t <= self.last[:, None]) & self.may[:, None] & sites.is_open

    def kept_or_moved(self, sites: Sites, site: int) -> list["Restriction"]:
        """The site starts no sooner than in the earlier plan, or it gets no credit."""
        first = max(self.first[site], sites.home[site])
        return [self.changed(site, first=first), self.changed(site, may_keep=False)]

    def without(self, site: int) -> "Restriction":
        return self.changed(site, must=False, may=False, paced_first=NEVER, paced_last=NONE)


NEVER = np.iinfo(np.int32).max


def root_restriction(forest: Forest) -> Restriction:
    """The mandatory sites and their roads are in. A site that cannot be cut even alone is out."""
    sites, count = forest.sites, len(forest.sites.road)
    limit_m3 = forest.case["allowable_cut"]["max_volume_m3"].to_numpy()[:, None]
    too_large = (forest.limited & (sites.volume_m3 > limit_m3 + ROUNDING_M3)).any(axis=0)
    must = with_roads(sites.road, forest.case["sites"]["mandatory"].to_numpy())
    first, _, has_run = sites.soonest_runs()
    may = ~with_users(sites.road, too_large | ~has_run)
    last = np.full(count, len(forest.periods) - 1)
    return Restriction(must, may, first, last, np.full(count, NEVER), np.full(count, NONE), sites.home != NONE)
