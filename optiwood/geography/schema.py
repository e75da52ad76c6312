"""Their tables, columns and settings."""

from functools import partial
from typing import NamedTuple

from optiwood.tables.columns import amount, day, number, text
from optiwood.tables.schema import Shape, Table


class Places(NamedTuple):
    """The tables of a case whose rows are places. Wood goes to those of the first."""

    tables: tuple[str, ...]
    sources: str
    """The table of the places that must lie near a road."""
    optional: tuple[str, ...] = ()
    """The tables in which a row may have no place."""


degrees = partial(number, unit="°", range_mend="Give degrees and not metres, and see that lon and lat are not swapped.")
lon = partial(degrees, "lon", meaning="Longitude in WGS 84.", at_least=-180, at_most=180)
lat = partial(degrees, "lat", meaning="Latitude in WGS 84.", at_least=-90, at_most=90)
PLACE = (text("node", meaning="Its node in roads or nodes. Or give lon and lat, or a geometry."), lon(), lat())
SETTINGS = (
    number("detour_factor", meaning="Without roads, a haul is the great circle times this.", default=1.5, above=0),
    amount(
        "max_snap_km", meaning="A forest place farther than this from a road can ship nothing.", unit="km", default=2.0
    ),
    number(
        "join_tolerance_m",
        meaning="A road line that ends this close to another is joined to it.",
        unit="m",
        default=5.0,
        above=0,
        at_most=1000,
    ),
)
ROADS = Table(
    "roads",
    "Two-way roads; parallel ones are legal. Without any, hauls take the great circle times `detour_factor`.",
    (
        text("road", meaning="The id that closures use. The pieces of one road may share it."),
        text("from_node", meaning="One end. Required unless the roads are lines."),
        text("to_node", meaning="The other end. Required unless the roads are lines."),
        amount("length_km", meaning="Required unless the roads are lines, which are measured.", unit="km"),
        number("speed_kmh", meaning="For the moves of machines. Hauls go by distance.", unit="km/h", above=0),
        text("road_class", meaning="The class that closures use."),
        day("opens", meaning="Its first open day. Blank: already open."),
    ),
    shape=Shape.LINE,
)
NODES = Table(
    "nodes",
    "Where the nodes are. Needed for places given by node when there are no roads, and for snapping to a graph.",
    (text("node", meaning="The node's id.", required=True), lon(), lat()),
    key=("node",),
    shape=Shape.PLACE,
)


def tariffs(goods: str = "assortment", *, offers: tuple[str, str] | None = None, required: bool = True) -> Table:
    return Table(
        "tariffs",
        "Haul costs. A haul takes the cheapest row whose range holds its distance, and is impossible if none does.",
        (
            text("assortment", meaning=f"Blank: every {goods} that has no rows of its own.", offers=offers),
            amount("min_km", meaning="The shortest haul.", unit="km", default=0.0),
            amount("max_km", meaning="The longest haul. Blank: no limit.", unit="km", not_before="min_km"),
            amount("per_m3", meaning="The fixed part.", unit="money/m³", default=0.0),
            amount("per_m3_km", meaning="The part for each km.", unit="money/m³/km", default=0.0),
        ),
        required=required,
    )
