"""Every table of a case of stems."""

from dataclasses import replace
from functools import partial

from optiwood.tables import settings
from optiwood.tables.columns import amount, flag, number, text, volume, whole
from optiwood.tables.schema import Form, Schema, Table

TALLEST_CM, THICKEST_MM = 12_000, 5000
VOLUMES, PAID_LENGTHS = ("solid", "top", "mid", "norwegian_mid"), ("nominal", "physical", "dm", "class")

stem = text("stem", meaning="The stem.", required=True, refers_to=("stems", "stem"))
cm = partial(whole, unit="cm", at_least=0, at_most=TALLEST_CM)
mm = partial(amount, unit="mm", at_most=THICKEST_MM)

TREE = (
    text("species", meaning="The taper curves of pine, spruce and birch are built in."),
    number("dbh_cm", meaning="Over bark, at 1.3 m.", unit="cm", above=0, at_most=300, range_mend="Give centimetres."),
    number("height_m", meaning="From the ground.", unit="m", above=1.5, at_most=120, range_mend="Give metres."),
)
STUMP = cm("stump_cm", meaning="What a taper curve's stem loses at the ground.", default=10, at_most=100)
TAPER = Table(
    "taper",
    "Your own curves, as points that are joined by straight lines. A curve is scaled to pass through each tree's dbh.",
    (
        text("species", meaning="It replaces a built-in curve of this name.", required=True),
        amount("relative_height", meaning="From 0 at the ground to 1 at the top.", required=True, at_most=1),
        amount("relative_diameter", meaning="In any unit.", required=True),
    ),
    key=("species", "relative_height"),
)
PRODUCTS = Table(
    "products",
    "Each row permits some logs at one price, so a price matrix is a row for each cell. Absent: a synthetic list.",
    (
        text("product", meaning="The product.", required=True),
        text("species", meaning="Blank: any."),
        cm("length_cm", meaning="The nominal length, or the shortest.", required=True, at_least=1),
        number("max_length_cm", meaning="Blank: only that length.", unit="cm", not_before="length_cm", at_most=4000),
        cm("trim_cm", meaning="Cut on top of the nominal length.", default=0, at_most=200),
        mm("min_top_mm", meaning="Diameters are rounded to whole millimetres.", default=0.0),
        mm("max_top_mm", meaning="Blank: no limit.", not_before="min_top_mm"),
        mm("max_butt_mm", meaning="Always over bark. Blank: no limit."),
        amount("price_per_m3", meaning="Of the paid volume.", unit="money/m³", required=True),
        text("grades", meaning="Those that it may hold anywhere, space-separated. Blank: any."),
        flag("under_bark", meaning="Whether the top diameter is under bark."),
        cm("top_position_cm", meaning="How far from the log's end its top is measured.", default=0, at_most=200),
        text(
            "volume",
            meaning="What is paid. Blank: `solid`. The others are cylinders; the last adds 1 cm/m to the top.",
            choices=VOLUMES,
        ),
        flag("volume_under_bark", meaning="Whether that is under bark."),
        flag("whole_cm", meaning="Whether a cylinder's diameter is rounded down to centimetres."),
        text(
            "paid_length",
            meaning="Blank: `nominal`. `physical` has the trim, `dm` is that rounded down, and `class` is length_cm.",
            choices=PAID_LENGTHS,
        ),
    ),
)
SETTINGS = (
    amount("kerf_cm", meaning="What the saw takes between two logs.", unit="cm", default=0.0, at_most=10),
    STUMP,
    *settings.READING,
)
_TABLES = (
    replace(settings.TABLE, meaning="The [settings](#settings-keys).", required=False),
    Table(
        "stems",
        "Each needs a species, dbh_cm and height_m, or else a profile.",
        (
            text("stem", meaning="Its id. Blank in every row: its place, from 1."),
            *TREE,
            text("site", meaning="For `site_volumes`."),
            amount("trees", meaning="How many it stands for there.", default=1.0),
            amount("bark_mm", meaning="Both sides' bark is this, plus bark_share.", unit="mm", default=0.0),
            amount("bark_share", meaning="Of the diameter over bark.", default=0.0, at_most=0.5),
        ),
        required=True,
        key=("stem",),
    ),
    PRODUCTS,
    TAPER,
    Table(
        "profiles",
        "Measured diameters, joined by straight lines. A stem ends at its last one.",
        (
            stem,
            cm("position_cm", meaning="From the butt. The first is 0.", required=True),
            mm("diameter_mm", meaning="Over bark.", required=True),
        ),
        key=("stem", "position_cm"),
        form=Form.BULK,
    ),
    Table(
        "grades",
        "A grade holds until the next begins. Below the first, any product may be cut.",
        (
            stem,
            cm("start_cm", meaning="From the butt.", required=True),
            text("grade", meaning="One word.", required=True),
        ),
        key=("stem", "start_cm"),
    ),
    Table(
        "cuts",
        "The logs that were really cut, to compare with.",
        (
            stem,
            text("product", meaning="Blank: none."),
            cm("start_cm", meaning="From the butt.", required=True),
            cm("length_cm", meaning="The physical length.", required=True),
            volume("harvester_m3", meaning="The harvester's own paid volume."),
            flag("manual", meaning="Whether the operator chose the cut."),
        ),
    ),
)
TABLES = {table.name: table for table in _TABLES}
SCHEMA = Schema(TABLES, SETTINGS)
