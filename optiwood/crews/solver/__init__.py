"""Branch and price over the crews."""
