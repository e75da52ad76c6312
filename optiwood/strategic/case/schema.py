"""Every table of the strategic case."""

from dataclasses import replace
from functools import partial

from optiwood.geography import schema as geography
from optiwood.geography.schema import PLACE, Places
from optiwood.tables import settings
from optiwood.tables.columns import amount, number, text, volume
from optiwood.tables.schema import Column, Form, Kind, Schema, Shape, Table

MOST_PERIODS = 500
PLACES = Places(("mills", "units"), sources="units")

mill = partial(text, "mill", meaning="The mill.", required=True, refers_to=("mills", "mill"))
period = partial(number, "period", at_least=1, at_most=MOST_PERIODS)

SETTINGS = (
    amount(
        "interest_rate",
        meaning="A year's, for `mill_npv`.",
        default=0.03,
        at_most=0.99,
        range_mend="Give a share, such as 0.03 for 3%.",
    ),
    number("period_years", meaning="The length of a period.", unit="years", default=10.0, above=0, at_most=100),
    text("currency", meaning="The name of the money."),
    *geography.SETTINGS,
    *settings.READING,
)
_TABLES = (
    replace(settings.TABLE, meaning="The [settings](#settings-keys).", required=False),
    Table(
        "problem",
        "The objective and the rows: the file `problem.txt`, or a sheet with this one column.",
        (Column("line", Kind.ANY, "A line of the problem."),),
        required=True,
        form=Form.LINES,
    ),
    Table(
        "units",
        "The stands or plots. Any other column is an attribute, for `where`. Places are needed only for hauls.",
        (
            text("unit", meaning="The unit's id.", required=True),
            amount("area_ha", meaning="Its area.", unit="ha", default=1.0),
            *PLACE,
        ),
        required=True,
        key=("unit",),
        shape=Shape.PLACE,
        may_be_wide=True,
    ),
    Table(
        "schedules",
        "The ways to treat each unit. Any other column of numbers is a variable, per hectare, in which blank is 0.",
        (
            text("unit", meaning="The unit.", required=True, refers_to=("units", "unit")),
            text("schedule", meaning="Its id within the unit. Blank: its place there, from 1."),
        ),
        required=True,
        key=("unit", "schedule"),
        may_be_wide=True,
        form=Form.BULK,
    ),
    Table(
        "mills",
        "Where wood goes.",
        (text("mill", meaning="The mill's id.", required=True), *PLACE),
        key=("mill",),
        shape=Shape.PLACE,
    ),
    Table(
        "mill_prices",
        "What each mill takes, and pays at its gate.",
        (
            mill(),
            text("assortment", meaning="Wood from the forest, or a by-product.", required=True),
            number("price_per_m3", meaning="The price.", unit="money/m³", required=True),
            period(meaning="Blank: every period that has no row of its own."),
        ),
    ),
    Table(
        "mill_limits",
        "Limits on a mill's intake in a period. By-products count.",
        (
            mill(),
            text("assortments", meaning="Those that count together, space-separated. Blank: all."),
            period(meaning="Blank: each."),
            volume("min_m3", meaning="The least."),
            volume("max_m3", meaning="The most.", not_before="min_m3"),
        ),
    ),
    Table(
        "by_products",
        "What a mill may send on to the mills that have a price for it.",
        (
            mill(),
            text("assortment", meaning="What it takes in.", required=True),
            text("by_product", meaning="What comes of that.", required=True),
            amount(
                "share",
                meaning="The most, as a share of that intake.",
                required=True,
                at_most=1,
                range_mend="Give a share, such as 0.3 for 30%.",
            ),
        ),
        key=("mill", "assortment", "by_product"),
    ),
    Table(
        "distances",
        "If it has rows, it replaces roads and straight lines, and a pair that is not listed has no haul.",
        (
            text("origin", meaning="A unit or a mill.", required=True),
            mill(),
            amount("km", meaning="The haul.", unit="km", required=True),
        ),
        key=("origin", "mill"),
        form=Form.BULK,
    ),
    geography.tariffs(required=False),
    geography.ROADS,
    geography.NODES,
)
TABLES = {table.name: table for table in _TABLES}
SCHEMA = Schema(TABLES, SETTINGS, PLACES.tables)
