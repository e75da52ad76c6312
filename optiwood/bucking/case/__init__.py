"""Stems and products, from tables or from a harvester's report."""
