"""Synthetic cases for the tests of reading. Shapes are in metres east and north of a spot in Finland."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import optiwood as ow
from optiwood.roads.network import Network
from optiwood.tactical.case.case import clean_form

YEAR = {"start": "2027-01-01", "end": "2027-12-31"}
# True to scale around its origin, so that a line drawn 1,000 long measures 1 km.
METRES = "+proj=tmerc +lat_0=62 +lon_0=27 +k=1 +ellps=WGS84"


def table(header, *rows):
    return pd.DataFrame(list(rows), columns=header.split())


def sites(**columns):
    return pd.DataFrame({"site": ["A", "B"], "node": ["a", "b"], "method": "clear_cut"} | columns)


def tables(**changes):
    """A lies 10 km from the mill, and B 5 km beyond it."""
    return {
        "settings": YEAR,
        "sites": sites(),
        "site_volumes": table("site assortment volume_m3", ["A", "saw", 100], ["B", "saw", 200]),
        "customers": table("customer node", ["Mill", "mill"]),
        "orders": table("order customer assortment volume_m3 price_per_m3", ["O1", "Mill", "saw", 300, 70]),
        "machines": table("machine hours_per_day", ["H1", 8]),
        "machine_rates": table("machine method productivity_m3_h", ["H1", "clear_cut", 10]),
        "tariffs": table("per_m3 per_m3_km", [2, 0.1]),
        "roads": table("road from_node to_node length_km", ["R1", "mill", "a", 10], ["R2", "a", "b", 5]),
    } | changes


def make(**changes):
    return ow.Case(**tables(**changes))


def layer(*wkts, **columns):
    with np.errstate(invalid="ignore"):
        return gpd.GeoDataFrame(columns, geometry=shapely.from_wkt(list(wkts)), crs=METRES)


def lines(*courses, **columns):
    return layer(*(f"LINESTRING ({course})" for course in courses), **columns)


def drawn_sites(*wkts, **columns):
    return layer(*wkts, **{"site": list("ABCDEF"[: len(wkts)]), "method": "clear_cut"} | columns)


def drawn(*spots, **changes):
    """The tables of a map: the mill at the origin, a road 3 km to the east, and sites A, B and so on at the spots."""
    places = changes["sites"] if "sites" in changes else drawn_sites(*(f"POINT ({spot})" for spot in spots))
    base = {
        "sites": places,
        "site_volumes": pd.DataFrame({"site": places["site"], "saw": 100}),
        "customers": layer("POINT (0 0)", customer=["Mill"]),
        "roads": lines("0 0, 3000 0"),
    }
    return tables(**base | changes)


def save(folder, given):
    """Write the plain tables as CSV, and leave the layers to the test."""
    for name, content in given.items():
        if name == "settings":
            table("key value", *content.items()).to_csv(folder / "settings.csv", index=False)
        elif type(content) is pd.DataFrame:
            content.to_csv(folder / f"{name}.csv", index=False)
    return folder


def hauls_km(case, day="2027-01-01"):
    """From each site to the first customer."""
    clean, day = clean_form(case), np.datetime64(day)
    network = Network(clean["roads"], clean["road_closures"])
    km = network.distances(clean["sites"]["node"], clean["customers"]["node"], network.open_during(day, day))
    return km[:, 0].round(3).tolist()


def fingerprint(case):
    return clean_form(case).fingerprint


def problems(build, *args, **kwargs):
    with pytest.raises(ow.InputError) as refusal:
        build(*args, **kwargs)
    return refusal.value.problems


def spots(found):
    return [(problem.table, problem.row, problem.column) for problem in found]
