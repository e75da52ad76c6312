"""Every table of a procurement case."""

from dataclasses import replace

from optiwood.bucking.case.schema import STUMP, TAPER, TREE
from optiwood.geography import schema as geography
from optiwood.geography.schema import PLACE, Places
from optiwood.tables import settings
from optiwood.tables.columns import amount, number, text, volume, whole
from optiwood.tables.schema import Schema, Shape, Table

MOST_LOG_TYPES = 60
PLACES = Places(("mills", "stands"), sources="stands")

stand = text("stand", meaning="The stand.", required=True, refers_to=("stands", "stand"))
log_type = text("log_type", meaning="The log type.", required=True, refers_to=("log_types", "log_type"))
tree_class = text("tree_class", meaning="The class, within its stand.", required=True)

SETTINGS = (text("currency", meaning="The name of the money."), STUMP, *geography.SETTINGS, *settings.READING)
_TABLES = (
    replace(settings.TABLE, meaning="The [settings](#settings-keys).", required=False),
    Table(
        "stands",
        "What may be cut.",
        (
            text("stand", meaning="The stand's id.", required=True),
            *PLACE,
            amount("trees", meaning="The most that may be cut.", required=True),
            amount("cost_per_tree", meaning="For each that is cut.", unit="money", default=0.0),
        ),
        required=True,
        key=("stand",),
        shape=Shape.PLACE,
    ),
    Table(
        "tree_classes",
        "The kinds of tree in each stand. Their sizes are needed where a reach or a volume comes from the taper.",
        (
            stand,
            tree_class,
            amount("share", meaning="Of the stand's trees.", required=True, at_most=1, range_mend="Give 0.3 for 30%."),
            *TREE,
        ),
        required=True,
        key=("stand", "tree_class"),
    ),
    Table(
        "log_types",
        "What a pattern is made of.",
        (
            text("log_type", meaning="Its id, with no spaces.", required=True),
            number("length_m", meaning="To the millimetre.", unit="m", required=True, at_least=0.5, at_most=40),
            text("species", meaning="In a class of another species it is waste. Blank: any."),
            amount("min_top_cm", meaning="Over bark, for the taper.", unit="cm", default=0.0, at_most=100),
            number("volume_m3", meaning="Of one log. Blank: from the taper.", unit="m³", above=0),
        ),
        required=True,
        key=("log_type",),
    ),
    Table(
        "reach",
        "How far from the butt a log may end. Without a row, that comes from the taper.",
        (stand, tree_class, log_type, amount("height_m", meaning="0: never.", unit="m", required=True, at_most=120)),
        key=("stand", "tree_class", "log_type"),
    ),
    Table(
        "sorting_costs",
        "The cost of harvesting. Each stand needs the rows from 1 up, and sorts no more log types than its last row.",
        (
            stand,
            whole("log_types", meaning="How many the stand's patterns use.", required=True, at_least=0),
            amount("cost_per_m3", meaning="On all that it produces. It may not fall.", unit="money/m³", required=True),
        ),
        required=True,
        key=("stand", "log_types"),
    ),
    Table(
        "mills",
        "Where logs go.",
        (text("mill", meaning="The mill's id.", required=True), *PLACE),
        required=True,
        key=("mill",),
        shape=Shape.PLACE,
    ),
    Table(
        "demands",
        "What each mill must get.",
        (
            text("mill", meaning="The mill.", required=True, refers_to=("mills", "mill")),
            log_type,
            volume("volume_m3", meaning="In all.", required=True),
            amount("outsourcing_per_m3", meaning="The cost of buying it instead.", unit="money/m³", required=True),
        ),
        required=True,
        key=("mill", "log_type"),
    ),
    TAPER,
    geography.tariffs("log type", offers=("log_types", "log_type")),
    geography.ROADS,
    geography.NODES,
)
TABLES = {table.name: table for table in _TABLES}
SCHEMA = Schema(TABLES, SETTINGS, PLACES.tables)
