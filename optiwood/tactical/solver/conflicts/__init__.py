"""Why a case has no plan, and what would give it one.

Wood that no order takes is surplus, so the market never stands in the way. Unless the user has added constraints, a
plan exists exactly if the mandatory sites and their roads can be cut.
"""
