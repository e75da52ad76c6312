"""An audit of a calendar that shares no logic with the scheduler."""
