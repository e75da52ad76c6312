"""The annual case: its schema, its validation and its clean form."""
