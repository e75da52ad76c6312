"""The search for a calendar."""
