"""Every table of the annual case. Reading, validation and docs/case.md all come from here."""

from functools import partial

from optiwood.geography import schema as geography
from optiwood.geography.schema import PLACE, Places
from optiwood.tables import settings
from optiwood.tables.columns import amount, day, flag, number, text, volume, whole
from optiwood.tables.schema import Schema, Shape, Table

site = partial(text, refers_to=("sites", "site"))
method = partial(text, "method", offers=("machine_rates", "method"))
assortment = partial(text, "assortment", offers=("assortments", "assortment"))

PLACES = Places(("customers", "storages", "sites", "machines"), sources="sites", optional=("machines",))
CUT_FIELDS = ("lease", "category", "method", "species_group")
"""The fields of a site that an allowable-cut row can match."""

SETTINGS = (
    day("start", meaning="The first day of the plan.", required=True),
    day("end", meaning="The last day of the plan.", required=True),
    whole(
        "road_lead_days",
        meaning="Whole days between finishing a road site and starting the sites behind it.",
        unit="days",
        default=0,
        at_least=0,
        at_most=3660,
    ),
    text("currency", meaning="The name of the money that all prices and costs are in."),
    number(
        "priority_tolerance",
        meaning="The share of its best volume that a priority which cannot be filled may give up.",
        default=0.005,
        at_least=0,
        at_most=1,
    ),
    *geography.SETTINGS,
    text("adjacent_methods", meaning="Methods, space-separated, whose polygons are adjacent if they share a border."),
    amount(
        "change_cost",
        meaning="What a re-plan must gain to add, drop or move a site. Blank: 2% of an average site's sale value.",
        unit="money",
    ),
    amount(
        "relocation_reserve",
        meaning="The share of every machine's hours that the annual plan leaves free for moves between sites.",
        default=0.0,
        at_most=0.5,
        range_mend="Give a share from 0 to 0.5, such as 0.02 for 2%.",
    ),
    amount(
        "relocation_setup_hours",
        meaning="In a calendar, what loading and unloading add to each move.",
        unit="h",
        default=0.0,
        at_most=240,
    ),
    number(
        "relocation_speed_kmh",
        meaning="In a calendar, the speed of a move where the road gives none, or there are no roads.",
        unit="km/h",
        default=40.0,
        above=0,
    ),
    *settings.READING,
)
CALENDAR_ONLY = ("relocation_setup_hours", "relocation_speed_kmh", "shift_start_hour")
"""The settings and columns that an annual plan does not depend on."""

_TABLES = (
    settings.TABLE,
    Table(
        "sites",
        "The sites that may be cut.",
        (
            text("site", meaning="The site's id.", required=True),
            *PLACE,
            method(meaning="The felling method, as named in machine_rates.", required=True),
            text("lease", meaning="The lease that it lies in, for the allowable cut."),
            text("category", meaning="The forest category, for the allowable cut."),
            text("species_group", meaning="The species group, for the allowable cut."),
            amount("area_ha", meaning="The area, carried to the plan.", unit="ha"),
            amount("harvest_cost", meaning="The cost of cutting the whole site.", unit="money", default=0.0),
            amount("road_cost", meaning="The cost of its road, paid if it is cut.", unit="money", default=0.0),
            flag("mandatory", meaning="It must be cut."),
            flag("infrastructure", meaning="It is cut only if mandatory, or for a site that requires it."),
            site("requires", meaning="The road site that must be finished first."),
            day("earliest_start", meaning="No cutting before this day."),
            text("storage", meaning="The storage that it may send wood to.", refers_to=("storages", "storage")),
            whole("max_machines", meaning="How many machines can work there at once.", default=1, at_least=1),
        ),
        required=True,
        key=("site",),
        shape=Shape.PLACE,
    ),
    Table(
        "site_volumes",
        "What each site yields. It may also be wide: `site`, and a column of m³ for each assortment.",
        (
            site("site", meaning="The site.", required=True),
            assortment(meaning="The assortment.", required=True),
            volume("volume_m3", meaning="Its volume on the whole site.", required=True),
        ),
        required=True,
        key=("site", "assortment"),
        may_be_wide=True,
    ),
    Table(
        "site_windows",
        "When a site can be cut. A site's rows form a union; with none it is always open.",
        (
            site("site", meaning="The site.", required=True),
            day("start", meaning="The first open day.", required=True),
            day("end", meaning="The last open day.", required=True, not_before="start"),
        ),
    ),
    Table(
        "adjacency",
        "Pairs of sites that may not both be cut.",
        (site("site", meaning="One site.", required=True), site("neighbour", meaning="The other.", required=True)),
    ),
    Table(
        "allowable_cut",
        "Limits on the volume of the cut sites that match all of a row's non-blank fields.",
        (
            *(text(name, meaning=f"The sites' {name.replace('_', ' ')}. Blank: any.") for name in CUT_FIELDS),
            volume("max_volume_m3", meaning="The most that may be cut.", required=True),
        ),
    ),
    Table(
        "assortments",
        "The value of wood that goes to no order.",
        (
            text("assortment", meaning="The assortment.", required=True),
            number("surplus_price", meaning="May be negative.", unit="money/m³", default=0.0),
        ),
        key=("assortment",),
    ),
    Table(
        "customers",
        "Where wood is delivered.",
        (text("customer", meaning="The customer's id.", required=True), *PLACE),
        required=True,
        key=("customer",),
        shape=Shape.PLACE,
    ),
    Table(
        "orders",
        "What the customers will buy.",
        (
            text("order", meaning="The order's id.", required=True),
            text("customer", meaning="Who takes it.", required=True, refers_to=("customers", "customer")),
            assortment(meaning="What it takes.", required=True),
            volume("volume_m3", meaning="The most that it takes.", required=True),
            amount("price_per_m3", meaning="The price, delivered.", unit="money/m³", required=True),
            day("start", meaning="The first day of delivery. Blank: any."),
            day("end", meaning="The last day of delivery. Blank: any.", not_before="start"),
            whole("priority", meaning="Higher is filled first. 0 is served only where it pays.", default=0, at_least=0),
            amount("length_m", meaning="The log length, carried to the plan.", unit="m"),
        ),
        required=True,
        key=("order",),
    ),
    Table(
        "storages",
        "Yards where wood can wait for an order or a road.",
        (
            text("storage", meaning="The storage's id.", required=True),
            *PLACE,
            volume("capacity_m3", meaning="The most in stock at a period's end. Blank: no limit."),
            volume("max_throughput_m3", meaning="The most taken in over the horizon. Blank: no limit."),
            day("closes", meaning="Its last day, by which it is empty."),
            amount("handling_cost_per_m3", meaning="Paid on intake.", unit="money/m³", default=0.0),
        ),
        key=("storage",),
        shape=Shape.PLACE,
    ),
    Table(
        "machines",
        "The fleet. A machine's place is its garage, and may be left out.",
        (
            text("machine", meaning="The machine's id.", required=True),
            *PLACE,
            amount("hours_per_day", meaning="Its hours on a working day.", unit="h", required=True, at_most=24),
            whole("days_per_week", meaning="Working days, counted from Monday.", default=5, at_least=0, at_most=7),
            day("available_from", meaning="Its first day. Blank: from the start."),
            day("available_to", meaning="Its last day. Blank: to the end.", not_before="available_from"),
            amount(
                "shift_start_hour",
                meaning="When its day begins in a calendar, or sooner if it would otherwise pass midnight.",
                unit="h",
                default=8.0,
                at_most=24,
            ),
        ),
        required=True,
        key=("machine",),
        shape=Shape.PLACE,
    ),
    Table(
        "machine_rates",
        "The methods that each machine can do.",
        (
            text("machine", meaning="The machine.", required=True, refers_to=("machines", "machine")),
            text("method", meaning="The felling method.", required=True),
            number("productivity_m3_h", meaning="Its output.", unit="m³/h", required=True, above=0),
            amount("cost_per_m3", meaning="Its cost, on top of the site's.", unit="money/m³", default=0.0),
            volume("max_volume_m3", meaning="The most by this method over the horizon. Blank: no limit."),
        ),
        required=True,
        key=("machine", "method"),
    ),
    geography.tariffs(offers=("assortments", "assortment")),
    geography.ROADS,
    Table(
        "road_closures",
        "When a road, or a whole class of roads, is closed.",
        (
            text("road", meaning="The road. Give this or road_class.", refers_to=("roads", "road")),
            text("road_class", meaning="The class."),
            day("start", meaning="The first closed day.", required=True),
            day("end", meaning="The last closed day.", required=True, not_before="start"),
        ),
    ),
    geography.NODES,
    Table(
        "locks",
        "Decisions that the plan must keep. See [Re-planning](replanning.md#locks).",
        (
            site("site", meaning="The site.", required=True),
            text("decision", meaning="Whether it is cut.", required=True, choices=("in", "out")),
            day("start", meaning="Its run begins no sooner."),
            day("end", meaning="Its run ends no later.", not_before="start"),
        ),
        key=("site",),
    ),
    Table(
        "actual_harvest",
        "What has been cut. Only a [re-plan](replanning.md) reads the actuals.",
        (
            site("site", meaning="The site.", required=True),
            day("date", meaning="The day.", required=True),
            volume("volume_m3", meaning="Cut on that day, or since the site's row before.", required=True),
            text("machine", meaning="Who cut it.", refers_to=("machines", "machine")),
            flag("finished", meaning="Nothing is left, whatever the estimate said."),
        ),
    ),
    Table(
        "actual_deliveries",
        "What has been delivered.",
        (
            text("order", meaning="The order.", required=True, refers_to=("orders", "order")),
            day("date", meaning="The day.", required=True),
            volume("volume_m3", meaning="Delivered.", required=True),
        ),
    ),
    Table(
        "actual_stock",
        "What the storages hold on the morning of the re-plan's first day.",
        (
            text("storage", meaning="The storage.", required=True, refers_to=("storages", "storage")),
            assortment(meaning="The assortment.", required=True),
            volume("volume_m3", meaning="On hand.", required=True),
        ),
        key=("storage", "assortment"),
    ),
)
ACTUALS = ("actual_harvest", "actual_deliveries", "actual_stock")
TABLES = {table.name: table for table in _TABLES}
SCHEMA = Schema(TABLES, SETTINGS, PLACES.tables, unhashed=(*CALENDAR_ONLY, *ACTUALS))
