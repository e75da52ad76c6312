"""From a strategic case to the tables of its plan."""
