"""What locks, the past and an earlier plan ask of a case, beyond what its tables can say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from optiwood.tactical.case.clean import CleanCase

_SITE_SETS = ("fresh", "paused", "waived", "idle")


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
    """By machine and method, its part of the work that names no machine."""
    stored_m3: Mapping[str, float] = field(default_factory=dict)
    """What each storage has taken in."""
    fresh: frozenset[str] = frozenset()
    """Started sites that are still in their first period, which needs no pace."""
    paused: frozenset[str] = frozenset()
    """Started sites that need not go on at once."""
    waived: frozenset[str] = frozenset()
    """Mandatory sites that the past has made impossible."""
    idle: frozenset[str] = frozenset()
    """Roads that were begun, and that no site need use."""
    unfinished_m3: Mapping[str, float] = field(default_factory=dict)
    """What cannot be cut of each started site."""

    def summary(self) -> dict[str, Any]:
        sites = {name: sorted(getattr(self, name)) for name in _SITE_SETS}
        return {
            "unnamed_m3": [*map(list, self.unnamed_m3)],
            "stored_m3": dict(self.stored_m3),
            "unfinished_m3": dict(self.unfinished_m3),
            **sites,
        }

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "Past | None":
        if not summary.get("as_of"):
            return None
        past = summary.get("past", {})
        fields: dict[str, Any] = {key: frozenset(past.get(key, ())) for key in _SITE_SETS}
        fields |= {
            key: {name: float(m3) for name, m3 in past.get(key, {}).items()} for key in ("stored_m3", "unfinished_m3")
        }
        unnamed_m3 = tuple((machine, method, float(m3)) for machine, method, m3 in past.get("unnamed_m3", ()))
        return cls(date.fromisoformat(summary["as_of"]), unnamed_m3, **fields)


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
    def started(self) -> list[str]:
        return [site for site, duty in self.duties.items() if duty == "started"]
