"""The engine's tolerances, together because their order matters.

Those on rows are shares of `Program.row_size`, and rise from EXACT to FEASIBLE. A solution from outside the master
must be exact, or it could be the record of a search that is then proven infeasible. A violation too large for the
master to accept is large enough to be proven, so that no node is left undecided.
"""

EXACT = 1e-9
"""How far a solution from outside the master may break a row."""
PROVEN_INFEASIBLE = 1e-8
"""How far below zero Farkas's bound must be."""
LP_FEASIBLE = 1e-8
"""How far HiGHS may break a row."""
FEASIBLE = 2e-8
"""How much of an artificial column a solution may keep."""
ROUNDING = 1e-6
"""How far a finished solution may break a row, once its slivers are rounded away."""

WORTHWHILE = 3e-7
"""The least gain of a new column, as a share of `Program.scale`. It is above HiGHS's own dual tolerance, 1e-7."""
NO_BETTER = 1e-7
"""The relative gap at which a node cannot beat the record."""
GAP_NOISE = 1e-6
"""What is let pass on top of the gap asked for. It is above NO_BETTER, so a tree that is closed meets a gap of 0."""
