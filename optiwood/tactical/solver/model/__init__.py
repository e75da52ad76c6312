"""The clean case as arrays, blocks and a Pyomo master."""
