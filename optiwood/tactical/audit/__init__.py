"""Checks a plan against the rules from its tables alone. It shares no logic with the solver, or with `roads`."""
