"""Every table of a crew case."""

from dataclasses import replace
from functools import partial

from optiwood.bucking.case import schema as bucking
from optiwood.geography import schema as geography
from optiwood.geography.schema import PLACE, Places
from optiwood.tables import settings
from optiwood.tables.columns import amount, flag, number, text, volume, whole
from optiwood.tables.schema import Schema, Shape, Table

MOST_PERIODS = 120
PLACES = Places(("customers", "units"), sources="units")

crew = partial(text, "crew", meaning="The crew.", required=True, refers_to=("crews", "crew"))
unit = partial(text, "unit", meaning="The unit.", required=True, refers_to=("units", "unit"))
customer = partial(text, "customer", meaning="The customer.", required=True, refers_to=("customers", "customer"))
log_type = partial(text, meaning="The log type.", required=True, refers_to=("log_types", "log_type"))
per_m3 = partial(amount, unit="money/m³")
penalty = partial(per_m3, at_most=1e9, range_mend="A few times the price is enough to put a limit first.")
sed = partial(amount, unit="cm", at_most=300)
fraction = partial(amount, at_most=1, range_mend="Give a share, such as 0.3 for 30%.")

SETTINGS = (
    whole("periods", meaning="How many to schedule.", required=True, at_least=1, at_most=MOST_PERIODS),
    whole("extra_periods", meaning="Relaxed ones after those.", default=0, at_least=0, at_most=MOST_PERIODS),
    number("days_per_period", meaning="A crew's working days.", unit="days", default=5.0, above=0, at_most=366),
    text(
        "strategies",
        meaning="How many a crew may use in a unit in a period. Blank: `any`.",
        choices=("any", "one", "complementary"),
    ),
    amount("min_remnant_ha", meaning="The least that may be left of a unit with no crew.", unit="ha", default=0.0),
    flag("downgrade_only_stock", meaning="Whether a unit may downgrade no more than its opening stock."),
    whole(
        "yield_rounds",
        meaning="How often `trees` are bucked at the master's prices.",
        default=2,
        at_least=0,
        at_most=20,
    ),
    whole("max_log_types", meaning="In a strategy that comes from `trees`.", default=8, at_least=1),
    text("currency", meaning="The name of the money."),
    *bucking.SETTINGS[:2],
    *geography.SETTINGS,
    *settings.READING,
)
_TABLES = (
    settings.TABLE,
    Table(
        "crews",
        "The crews, and what a move costs each.",
        (
            text("crew", meaning="The crew's id.", required=True),
            unit(meaning="Where it starts. Blank: its first move is of 0 km.", required=False),
            amount("move_cost", meaning="For each move.", unit="money", default=0.0),
            amount("move_cost_per_km", meaning="On top of that.", unit="money/km", default=0.0),
            amount("move_days", meaning="Lost in each move.", unit="days", default=0.0),
            amount("move_days_per_km", meaning="On top of that.", unit="days/km", default=0.0),
        ),
        required=True,
        key=("crew",),
    ),
    Table(
        "availability",
        "Periods in which a crew's days differ from `days_per_period`.",
        (
            crew(),
            whole("period", meaning="From 1.", required=True, at_least=1),
            amount("days", meaning="Its working days.", unit="days", required=True, at_most=366),
        ),
        key=("crew", "period"),
    ),
    Table(
        "units",
        "The harvest units.",
        (
            text("unit", meaning="The unit's id.", required=True),
            *PLACE,
            amount("area_ha", meaning="Still standing.", unit="ha", required=True),
            whole("max_crews", meaning="That may be there in one period.", default=1, at_least=0),
            number(
                "volume_m3_ha", meaning="What rates count. Blank: the most that it can yield.", unit="m³/ha", above=0
            ),
            flag(
                "must_finish", meaning="Once begun, it is not left unfinished, and is entered at most max_crews times."
            ),
            number("residual_per_ha", meaning="The worth of what stands at the end.", unit="money/ha", default=0.0),
            volume("max_stock_m3", meaning="Of all log types, at the end of a period.", default=0.0),
            whole("first_period", meaning="In which it may be cut.", default=1, at_least=1),
            number("last_period", meaning="Blank: no limit.", not_before="first_period"),
        ),
        required=True,
        key=("unit",),
        shape=Shape.PLACE,
    ),
    Table(
        "rates",
        "Where each crew can work. It goes to no other unit.",
        (
            crew(),
            unit(meaning="Blank: every unit that has no row of its own.", required=False),
            amount("m3_per_day", meaning="Of the unit's volume_m3_ha. 0: it cannot.", unit="m³/day", required=True),
            per_m3("cost_per_m3", meaning="Likewise.", default=0.0),
        ),
        required=True,
    ),
    Table(
        "log_types",
        "The logs, and what may become of those that are not sold at once.",
        (
            text("log_type", meaning="Its id.", required=True),
            text("group", meaning="Its fractions are shares of this group. Blank: of those with no group."),
            volume("max_stock_m3", meaning="At any one unit. Blank: only the unit's limit holds."),
            number("residual_per_m3", meaning="The worth of stock at the end.", unit="money/m³", default=0.0),
            number("leave_cost_per_m3", meaning="Of leaving it in the forest. Blank: it may not be.", unit="money/m³"),
        ),
        required=True,
        key=("log_type",),
    ),
    Table(
        "yields",
        "What each cutting strategy makes of a hectare. Each unit needs rows here or in `trees`.",
        (
            unit(),
            text("strategy", meaning="Its id within the unit.", required=True),
            log_type("log_type"),
            amount("m3_per_ha", meaning="The yield.", unit="m³/ha", required=True),
            sed("sed_cm", meaning="The average small-end diameter, by volume."),
        ),
        key=("unit", "strategy", "log_type"),
    ),
    Table(
        "trees",
        "Tree lists, from which strategies are made.",
        (unit(), *bucking.TREE, amount("trees_per_ha", meaning="How many the row stands for.", required=True)),
    ),
    replace(bucking.PRODUCTS, meaning="For `trees`, [as in bucking](bucking.md#products). Each product is a log type."),
    bucking.TAPER,
    Table(
        "stocks",
        "Logs that lie at a unit at the start, and its own limits.",
        (
            unit(),
            log_type("log_type"),
            volume("volume_m3", meaning="At the start.", default=0.0),
            sed("sed_cm", meaning="Their average."),
            volume("max_m3", meaning="In place of the log type's max_stock_m3."),
        ),
        key=("unit", "log_type"),
    ),
    Table(
        "customers",
        "Where logs go.",
        (text("customer", meaning="The customer's id.", required=True), *PLACE),
        required=True,
        key=("customer",),
        shape=Shape.PLACE,
    ),
    Table(
        "demands",
        "What each customer takes in a period.",
        (
            customer(),
            log_type("log_type"),
            number("period", meaning="Blank: every period, extra ones too, that has no row of its own.", at_least=1),
            number("price_per_m3", meaning="At its gate.", unit="money/m³", required=True),
            volume("min_m3", meaning="The least.", default=0.0),
            volume("max_m3", meaning="Blank: no limit.", not_before="min_m3"),
            penalty("short_penalty", meaning="For what is below the least. Blank: the price."),
            penalty("excess_penalty", meaning="For what is above the most. Blank: that is never sent."),
        ),
        required=True,
    ),
    Table(
        "mixes",
        "A customer's limits on the average diameter over all periods, and on a log type's share of its group in each.",
        (
            customer(),
            log_type("log_type"),
            sed("min_sed_cm", meaning="The least average."),
            sed("max_sed_cm", meaning="The most.", not_before="min_sed_cm"),
            penalty("sed_penalty", meaning="Blank: the limits are hard.", unit="money/m³/cm"),
            fraction("min_fraction", meaning="The least share."),
            fraction("max_fraction", meaning="The most.", not_before="min_fraction"),
            penalty("fraction_penalty", meaning="Blank: the limits are hard."),
        ),
        key=("customer", "log_type"),
    ),
    Table(
        "downgrades",
        "Which logs may be sold as which. A log is downgraded once, at its unit, and keeps its diameter.",
        (
            log_type("log_type"),
            log_type("sold_as", meaning="What it becomes."),
            fraction("share", meaning="Of its volume that is left, hauled and paid for.", default=1.0, above=0),
            customer(meaning="Blank: any.", required=False),
        ),
    ),
    geography.tariffs("log type", offers=("log_types", "log_type")),
    geography.ROADS,
    geography.NODES,
)
TABLES = {table.name: table for table in _TABLES}
SCHEMA = Schema(TABLES, SETTINGS, PLACES.tables)
