"""Branch and price for any problem that splits into blocks. Knows no forestry, and always maximises.

A planner states its master in Pyomo over named totals (`compile`), and says how to price and to branch (`problem`).
`search.Search` does the rest.
"""
