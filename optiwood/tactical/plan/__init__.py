"""The annual plan as users hold it, and its files."""
