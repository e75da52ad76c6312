"""What locks, the past and an earlier plan ask of a case, beyond what its tables can say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from optiwood.tactical.case.clean import CleanCase


class Lot(NamedTuple):
    storage: str
    assortment: str
    volume_m3: float


class Start(NamedTuple):
    """Where an earlier plan began a site, and how much that period must get for the start to count as kept."""

    day: date
    volume_m3: float
    is_frozen: bool


@dataclass(frozen=True)
class Past:
    """All that it takes, beside the case, to work out what is left of the year. A plan's summary stores it."""

    as_of: date
    unnamed_m3: tuple[tuple[str, str, float], ...] = ()
    """By machine and method, what is charged to its limit of the work that names no machine."""
    stored_m3: Mapping[str, float] = field(default_factory=dict)
    """What each storage has taken in."""
    paused: frozenset[str] = frozenset()
    """Started sites that need not go on at once."""
    waived: frozenset[str] = frozenset()
    """Sites that need not be cut, or finished, since the past has made that impossible."""
    idle: frozenset[str] = frozenset()
    """Roads that were begun, and that no site need use."""

    def summary(self) -> dict[str, Any]:
        sites = {"paused": sorted(self.paused), "waived": sorted(self.waived), "idle": sorted(self.idle)}
        return {"unnamed_m3": [*map(list, self.unnamed_m3)], "stored_m3": dict(self.stored_m3), **sites}

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Past | None":
        if not summary.get("as_of"):
            return None
        past = summary.get("past", {})
        return cls(
            date.fromisoformat(summary["as_of"]),
            tuple((machine, method, float(m3)) for machine, method, m3 in past.get("unnamed_m3", ())),
            {storage: float(m3) for storage, m3 in past.get("stored_m3", {}).items()},
            *(frozenset(past.get(key, ())) for key in ("paused", "waived", "idle")),
        )


@dataclass(frozen=True)
class Terms:
    given: "CleanCase | None" = None
    """The case as the user gave it, if this one is derived from it."""
    barred: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For each site that may not be cut, the kind of cause, and what to say after the site's name."""
    duties: Mapping[str, str] = field(default_factory=dict)
    """For each site that was made mandatory, why: `locked`, `started` or `frozen`."""
    past: Past | None = None
    stock: tuple[Lot, ...] = ()
    idle_roads: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The infrastructure that was begun for no site so far, and the sites of which one must follow."""
    earlier_m3: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Under `sites` what was cut before the plan begins, and under `orders` what was delivered."""
    starts: Mapping[str, Start] = field(default_factory=dict)
    change_cost: float = 0.0

    @property
    def paused(self) -> frozenset[str]:
        return self.past.paused if self.past else frozenset()

    @property
    def started(self) -> list[str]:
        return [site for site, duty in self.duties.items() if duty == "started"]
