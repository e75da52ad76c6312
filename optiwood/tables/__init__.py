"""Schemas, and the reading, checking and writing of tables. Knows no forestry."""
