"""Every table of a plan. Reading and docs/plan.md come from here."""

from functools import partial

from optiwood.tables.columns import day, flag, number, text, whole
from optiwood.tables.schema import Table
from optiwood.tactical.case.schema import CUT_FIELDS

FORMAT_VERSION = 1

m3 = partial(number, unit="m³")
money = partial(number, unit="money")
period = whole("period", meaning="The period.", required=True)

_TABLES = (
    Table(
        "periods",
        "The periods of the horizon.",
        (
            whole("period", meaning="Counted from 1.", required=True),
            day("start", meaning="Its first day.", required=True),
            day("end", meaning="Its last day.", required=True),
        ),
        required=True,
    ),
    Table(
        "harvest",
        "What is cut, and when.",
        (text("site", meaning="The site.", required=True), period, m3("volume_m3", meaning="Cut.", required=True)),
        required=True,
    ),
    Table(
        "flows",
        "Every haul. Two of the three ids are filled: site to order, site to storage, or storage to order.",
        (
            period,
            text("assortment", meaning="What is hauled.", required=True),
            text("site", meaning="Where it was cut."),
            text("storage", meaning="The storage that it enters or leaves."),
            text("order", meaning="The order that takes it."),
            m3("volume_m3", meaning="Hauled.", required=True),
            number("haul_km", meaning="The shortest open way.", unit="km"),
            money("haul_cost", meaning="For the whole row."),
            number("length_m", meaning="The order's log length.", unit="m"),
        ),
        required=True,
    ),
    Table(
        "machine_work",
        "Each machine's share of the cutting. Identical machines share evenly.",
        (
            text("machine", meaning="The machine.", required=True),
            text("method", meaning="The felling method.", required=True),
            period,
            m3("volume_m3", meaning="Cut.", required=True),
            number("hours", meaning="Worked.", unit="h"),
            money("cost", meaning="The machine's own cost."),
        ),
        required=True,
    ),
    Table(
        "by_site",
        "Every site, cut or not.",
        (
            text("site", meaning="The site.", required=True),
            flag("cut", meaning="It is cut."),
            text("method", meaning="Its felling method."),
            text("lease", meaning="Its lease."),
            number("area_ha", meaning="Its area.", unit="ha"),
            m3("volume_m3", meaning="Its whole volume, or in a re-plan what is left."),
            day("start", meaning="The first day of its first period."),
            day("end", meaning="The last day of its last period."),
            m3("shipped_m3", meaning="Sent to orders or to storage."),
            m3("surplus_m3", meaning="Left over."),
            m3("earlier_m3", meaning="Cut before a re-plan begins.", default=0.0),
        ),
    ),
    Table(
        "by_order",
        "Every order.",
        (
            text("order", meaning="The order.", required=True),
            text("customer", meaning="Its customer."),
            text("assortment", meaning="Its assortment."),
            number("length_m", meaning="Its log length.", unit="m"),
            whole("priority", meaning="Its priority.", default=0),
            m3("ordered_m3", meaning="Ordered, or in a re-plan what is left."),
            m3("delivered_m3", meaning="Delivered."),
            m3("short_m3", meaning="Not delivered."),
            money("sales", meaning="What it pays."),
            m3("earlier_m3", meaning="Delivered before a re-plan begins.", default=0.0),
        ),
    ),
    Table(
        "surplus",
        "Wood that is cut and goes to no order.",
        (
            text("site", meaning="The site.", required=True),
            period,
            text("assortment", meaning="The assortment.", required=True),
            m3("volume_m3", meaning="Left over."),
            money("value", meaning="At the surplus price."),
        ),
    ),
    Table(
        "stock",
        "What the storages hold at each period's end, where that is anything.",
        (
            text("storage", meaning="The storage.", required=True),
            text("assortment", meaning="The assortment.", required=True),
            period,
            m3("volume_m3", meaning="In stock."),
        ),
    ),
    Table(
        "allowable_cut_use",
        "The rows of allowable_cut, in their order.",
        (
            *(text(name, meaning="As in the case.") for name in CUT_FIELDS),
            m3("max_volume_m3", meaning="Allowed."),
            m3("cut_m3", meaning="Used."),
        ),
    ),
    Table(
        "shadow_prices",
        "What one more unit of a limit would add to the profit, [estimated from the relaxation](#shadow-prices).",
        (
            text("kind", meaning="The kind of limit.", required=True),
            text("name", meaning="Whose limit it is.", required=True),
            number("period", meaning="The period, for a limit that has one."),
            number("value", meaning="Money per unit."),
            text("unit", meaning="`m3`, `hour`, or blank for a constraint of your own."),
        ),
    ),
)
TABLES = {table.name: table for table in _TABLES}
