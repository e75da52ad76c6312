"""What gives way when the rest of the year has no plan. A warning tells of each step."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from optiwood.errors import Conflict
from optiwood.tables.words import listed
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.case.locks import with_locks
from optiwood.tactical.case.rest import Done
from optiwood.tactical.case.terms import Past
from optiwood.tactical.solver.conflicts.arithmetic import plain_conflicts
from optiwood.tactical.solver.model.sites import NONE, with_roads, with_users

log = logging.getLogger(__name__)

_OF_TIMING = ("machine_hours", "runs", "roads", "constraints")
_OF_THE_FLEET = ("machine_hours", "machine_volume", "runs", "method")


@dataclass(frozen=True)
class Duties:
    past: Past
    frozen: frozenset[str]

    def eased(self, rest: CleanCase, done: Done, conflicts: Iterable[Conflict]) -> "Duties":
        """The least binding duty in each conflict gives way: a freeze, then going on at once, and last being cut."""
        duties, own_faults = self, None
        for conflict in conflicts:
            sites = _with_their_users(rest, conflict.involves.get("sites", ()))
            if not sites.isdisjoint((self.frozen - duties.frozen) | (duties.past.waived - self.past.waived)):
                continue
            started = [site for site in rest.terms.started if site in sites]
            going = sorted(set(started) - duties.past.paused, key=lambda site: (done.first_day[site], site))
            if conflict.kind == "idle_roads":
                duties = duties._assuming(idle=duties.past.idle | set(conflict.involves["sites"]))
            elif thawed := sites & duties.frozen:
                duties = replace(duties, frozen=duties.frozen - thawed)
                log.warning("The freeze is lifted for %s. %s", listed(sorted(thawed)), conflict.message)
            elif late := sorted(set(going) & set(rest["locks"].dropna(subset="end")["site"])):
                duties = duties._assuming(paused=duties.past.paused | set(late))
                log.warning("Work on %s may go on past the end of its lock. %s", listed(late), conflict.message)
            elif going and conflict.kind in _OF_TIMING:
                # Those that were started last are the likeliest to have no machine of their own.
                paused = going[-max(len(going) // 4, 1) :]
                duties = duties._assuming(paused=duties.past.paused | set(paused))
                log.warning("Work may pause on %s, against R4. %s", listed(paused), conflict.message)
            elif conflict.kind in _OF_THE_FLEET:
                # A fleet that cannot cut the mandatory sites is for the user to mend.
                duties = duties._waiving(rest, sites, conflict) if sites == set(started) else duties
            elif conflict.kind != "constraints":
                own_faults = own_faults or [set(fault.involves["sites"]) for fault in plain_conflicts(rest.given)]
                if not any(fault <= sites for fault in own_faults):
                    duties = duties._waiving(rest, sites, conflict)
        return duties

    def _assuming(self, **facts: Any) -> "Duties":
        return replace(self, past=replace(self.past, **facts))

    def _waiving(self, rest: CleanCase, sites: set[str], conflict: Conflict) -> "Duties":
        """Of a conflict that the past has brought about, the one site that it takes."""
        table, started = rest["sites"], set(rest.terms.started)
        waiting = (sites & set(table.loc[table["mandatory"], "site"])) - started - set(rest["locks"]["site"])
        if not (chosen := waiting or (sites if sites <= started else set())):
            return self
        volume_m3 = rest["site_volumes"].groupby("site")["volume_m3"].sum()
        lacking_m3 = (conflict.needed or 0) - (conflict.available or 0)
        site = min(chosen, key=lambda site: (volume_m3[site] < lacking_m3, abs(volume_m3[site] - lacking_m3), site))
        if site in started:
            m3 = float(min(math.ceil(lacking_m3 if lacking_m3 > 0 else volume_m3[site] / 2), volume_m3[site]))
            log.warning("%s is left unfinished by %s m³, against R1. %s", site, f"{m3:,.0f}", conflict.message)
            unfinished_m3 = {**self.past.unfinished_m3, site: self.past.unfinished_m3.get(site, 0) + m3}
            return self._assuming(unfinished_m3=unfinished_m3)
        log.warning("%s is not cut, against R5. %s", site, conflict.message)
        return self._assuming(waived=self.past.waived | {site})


def _with_their_users(rest: CleanCase, names: Iterable[str]) -> set[str]:
    """A road is in a conflict only for the sites that need it."""
    sites = with_locks(rest)["sites"]
    road = sites.set_index("site").index.get_indexer(sites["requires"])
    is_named, is_bound = sites["site"].isin(list(names)).to_numpy(), sites["mandatory"].to_numpy()
    is_needed = with_users(road, is_named & ~is_bound) & with_roads(road, is_bound) & (road != NONE)
    return set(sites.loc[is_named | is_needed, "site"])
