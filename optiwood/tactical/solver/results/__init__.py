"""From the best mix of columns to the tables and the summary of a plan."""
