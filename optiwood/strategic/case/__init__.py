"""The strategic case: its tables, its problem, and their checks."""
