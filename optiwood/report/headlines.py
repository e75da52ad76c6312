"""The answer in a few figures and sentences."""

from dataclasses import dataclass

from optiwood.report.study import Study
from optiwood.tables.words import listed
from optiwood.tactical.explain.orders import SHORT_M3
from optiwood.tactical.explain.review import OTHER_CASE
from optiwood.tactical.plan.plan import grid_days

_LIMITS = {
    "depth_limit": "The search was stopped at its depth limit",
    "time_limit": "The search was stopped by its time limit",
    "interrupted": "The search was interrupted",
}


@dataclass(frozen=True)
class Headlines:
    profit: float
    revenue: float
    costs: float
    volume_m3: float
    sites_cut: int
    gap: float
    contracts: int
    contracts_filled: int
    contract_m3: float
    contract_short_m3: float
    best: str
    """What the gap is measured against."""
    cautions: list[str]

    @classmethod
    def of(cls, study: Study) -> "Headlines":
        plan, accounts, orders = study.plan, study.review.accounts, study.review["by_order"]
        contracts = orders[(orders["priority"] > 0) & (orders["ordered_m3"] > 0)]
        is_coarse = grid_days(plan) > 1
        cautions = [] if study.review.is_own_case else [OTHER_CASE]
        if past := study.case.terms.past:
            changes = listed([f"{number:,} {kind}" for kind, number in plan.summary.get("changes", {}).items()])
            cautions.append(f"This is a re-plan, and its figures are for what is left from {past.as_of}.")
            cautions[-1] += f" Sites that changed: {changes}." * bool(changes)
        if limit := _LIMITS.get(plan.status):
            cautions.append(f"{limit}. The plan obeys every rule, but a longer search may do better.")
        if plan.summary.get("own_constraints"):
            cautions.append("The plan also obeys constraints that were added in Python, which the case does not show.")
        return cls(
            profit=plan.profit,
            revenue=accounts.sales + accounts.surplus_value,
            costs=sum(accounts.costs.values()),
            volume_m3=study.volume_m3,
            sites_cut=int(study.review.is_cut.sum()),
            gap=plan.gap,
            contracts=len(contracts),
            contracts_filled=int((contracts["short_m3"] < SHORT_M3).sum()),
            contract_m3=float(contracts["ordered_m3"].sum()),
            contract_short_m3=float(contracts["short_m3"].sum()),
            best="the best on this coarser grid" if is_coarse else "the best possible",
            cautions=cautions,
        )
