"""Single cells, and the ways in which people write numbers and dates."""
