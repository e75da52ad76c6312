"""Plans the rest of the year, from the actuals and the plan that crews already follow."""
