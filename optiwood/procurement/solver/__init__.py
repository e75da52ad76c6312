"""Branch and price over the stands."""
