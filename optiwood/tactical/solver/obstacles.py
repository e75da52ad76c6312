"""Why a case that is proven infeasible is so, where the mandatory sites alone show it."""

from collections.abc import Iterator

import numpy as np

from optiwood.tables.source import listed
from optiwood.tactical.case.advice import limit_names
from optiwood.tactical.solver.model.forest import Forest
from optiwood.tactical.solver.model.restriction import Restriction


def explain_infeasibility(forest: Forest, root: Restriction, has_own_constraints: bool) -> str:
    if causes := list(_causes(forest, root)):
        return "\n  ".join(["No plan obeys the rules:", *causes])
    what = "meet the added constraints and cut" if has_own_constraints else "cut"
    return f"No plan obeys the rules: none can {what} the mandatory sites, given their windows, roads and machines."


def _causes(forest: Forest, root: Restriction) -> Iterator[str]:
    """The sites that must be cut are the mandatory ones and their roads."""
    ids, sites, limits = forest.case["sites"]["site"].to_numpy(), forest.sites, forest.case["allowable_cut"]
    is_over = np.zeros(len(ids), dtype=np.bool_)
    for name, limit_m3, covered in zip(limit_names(limits), limits["max_volume_m3"], forest.limited, strict=True):
        own = covered & root.must
        if (m3 := sites.volume_m3[own].sum()) > limit_m3:
            is_over |= own
            names = listed(ids[own].tolist())
            yield f"{names} must be cut and hold {m3:,.0f} m³, but {name} allows {limit_m3:,.0f} m³."
    for one, other in forest.adjacency.edges:
        if root.must[one] and root.must[other]:
            yield f"{ids[one]} and {ids[other]} must both be cut, but they are adjacent."
    for site in np.flatnonzero(root.must & ~root.may & ~is_over):
        if not sites.most_m3[site].any():
            yield f"{ids[site]} must be cut, but no machine does {forest.methods[sites.method[site]]}."
        elif sites.road[site] < 0 or root.may[sites.road[site]]:
            after = f" after its road site {ids[sites.road[site]]}" if sites.road[site] >= 0 else ""
            yield f"{ids[site]} must be cut, but no open stretch{after} is long enough to cut it."
