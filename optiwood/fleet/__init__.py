"""Machine calendars: the annual plan as dated jobs."""
