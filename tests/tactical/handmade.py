"""A synthetic case small enough to work by hand.

One machine cuts 10 m³ an hour for 8 hours on each weekday of January to March 2027: 1,680, 1,600 and 1,840 m³.
Each site holds 1,000 m³ and costs 5,000, the machine costs 10 a m³, and a haul costs 1 a m³ and km.
A lies 10 km from the mill and B 20 km. Sawlogs fetch 100, so A alone earns 75,000 and B 65,000.
"""

import pandas as pd

import optiwood as ow


def table(header, *rows):
    return pd.DataFrame(list(rows), columns=header.split())


def orders(*rows):
    return table("order volume_m3 price_per_m3 priority start end", *rows).assign(customer="Mill", assortment="saw")


def sites(**columns):
    base = {"site": ["A", "B"], "node": ["a", "b"], "method": "clear_cut", "harvest_cost": 5000}
    return pd.DataFrame(base | columns)


def two_sites(**changes):
    tables = {
        "settings": {"start": "2027-01-01", "end": "2027-03-31"},
        "sites": sites(),
        "site_volumes": table("site saw", ["A", 1000], ["B", 1000]),
        "customers": table("customer node", ["Mill", "mill"]),
        "orders": orders(["O1", 2000, 100, 0, None, None]),
        "machines": table("machine hours_per_day", ["H1", 8]),
        "machine_rates": table("machine method productivity_m3_h cost_per_m3", ["H1", "clear_cut", 10, 10]),
        "tariffs": table("per_m3_km", [1]),
        "roads": table("road from_node to_node length_km", ["R1", "mill", "a", 10], ["R2", "a", "b", 10]),
    }
    return ow.Case(**tables | changes)


def exact(case, **options):
    return ow.solve(case, **{"gap": 0, "workers": 1} | options)
