"""The answer to a question about a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from optiwood.tables.card import card
from optiwood.tactical.plan.plan import Plan

LABELS = {
    "no_volume": "No volume",
    "method": "No machine for its method",
    "windows": "Not open long enough",
    "roads": "Needs a road",
    "not_needed": "Road not needed",
    "no_haul": "No open road",
    "loss": "Cannot pay",
    "neighbour": "Neighbour is cut",
    "allowable_cut": "Allowable cut",
    "machine_hours": "No machine hours",
    "machine_volume": "Machines' volume limits",
    "orders_full": "Orders are full",
    "constraints": "Own constraints",
    "gap": "Within the gap",
    "change_cost": "Not worth a change",
    "lock": "Locked",
    "past": "Begun earlier",
    "mandatory": "Mandatory",
    "opens_sites": "Opens other sites",
    "contracts": "Serves contracts",
    "profit": "Pays",
    "dates": "Dates",
    "supply": "Too little wood",
    "price": "Price too low",
    "storage": "Storage is full",
    "other_orders": "Other orders",
    "tolerance": "Priority tolerance",
    "priority": "Its priority is not filled",
}
"""Every kind of cause, in a few words."""
ORDER_LABELS = LABELS | {
    "no_haul": "No road or tariff",
    "roads": "Sites lack roads",
    "not_needed": "Sites lack roads",
    "neighbour": "Adjacency",
    "loss": "Cutting more would not pay",
    "orders_full": "Cutting more would not pay",
}

ESTIMATE = "a shadow price, estimated from the relaxation"


@dataclass(frozen=True)
class Cause:
    kind: str
    message: str
    figures: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Explanation:
    verdict: str
    causes: tuple[Cause, ...]
    """The weightiest first."""
    trial: str | None = None
    """What solving again showed, in words."""
    cost: float | None = None
    """The plan's profit less the alternative's."""
    alternative: Plan | None = None

    def __repr__(self) -> str:
        lines = [self.verdict, *(f"  - {cause.message}" for cause in self.causes), self.trial]
        return "\n".join(filter(None, lines))

    def _repr_html_(self) -> str:
        facts = {f"{rank}.": cause.message for rank, cause in enumerate(self.causes, 1)}
        return card(self.verdict, facts | ({"→": self.trial} if self.trial else {}))
