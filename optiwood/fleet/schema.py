"""Every table of a calendar. Reading and docs/calendars.md come from here."""

from dataclasses import replace
from functools import partial

from optiwood.tables.columns import number, text, whole
from optiwood.tables.results import Format
from optiwood.tables.schema import Column, Kind, Table
from optiwood.tactical.plan import schema as plan
from optiwood.tactical.plan.plan import REPORT_FILES
from optiwood.tactical.plan.schema import m3

moment = partial(Column, kind=Kind.MOMENT, required=True)
hours = partial(number, unit="h")
machine, site = (text(name, meaning=f"The {name}.", required=True) for name in ("machine", "site"))

TABLES = {
    "jobs": Table(
        "calendar",
        "Each machine's jobs, in order. In Python this is `calendar.jobs`.",
        (
            machine,
            site,
            moment("start", meaning="When cutting begins."),
            moment("end", meaning="When it ends. Nights and days off lie between the two."),
            m3("volume_m3", meaning="Cut.", required=True),
            hours("work_hours", meaning="The volume over the productivity.", required=True),
            number("travel_km", meaning="Of the move before the job.", unit="km", required=True),
            hours("travel_hours", meaning="Of that move, with the setup.", required=True),
            moment("travel_start", meaning="When the move begins. It is early if a road would close."),
            m3("on_time_m3", meaning="Cut within the site's planned run."),
        ),
        required=True,
    ),
    "unscheduled": Table(
        "unscheduled",
        "What the plan cuts and the calendar does not.",
        (
            site,
            m3("volume_m3", meaning="Left standing.", required=True),
            text("reason", meaning="Why, in words.", required=True),
            text("cause", meaning="`road_site`, `no_way`, `volume_limit`, `hours` or `gaps`."),
            m3("planned_m3", meaning="All that the plan cuts there."),
        ),
        required=True,
    ),
    "by_machine": Table(
        "by_machine",
        "Each machine's year.",
        (
            machine,
            whole("jobs", meaning="How many.", default=0),
            m3("volume_m3", meaning="Cut."),
            hours("work_hours", meaning="Spent cutting."),
            hours("available_hours", meaning="All its working hours."),
            number("utilisation", meaning="The share of those that is spent cutting."),
            hours("relocation_hours", meaning="Spent moving."),
            number("relocation_km", meaning="Moved.", unit="km"),
            m3("possible_m3", meaning="What all its hours would yield at its average pace, or if it is idle its best."),
        ),
    ),
    "flows": replace(
        plan.TABLES["flows"], meaning="The hauls of the wood as the calendar yields it, by the plan's periods."
    ),
    "by_order": replace(
        orders := plan.TABLES["by_order"],
        meaning="What each order gets from those hauls.",
        columns=(*orders.columns, m3("planned_m3", meaning="What the plan delivers.")),
    ),
}
_NUMBERS = ("scheduled_m3", "on_time_m3", "relocation_hours", "relocation_km", "utilisation", "profit_as_scheduled")
FORMAT = Format("schedule", 1, TABLES, _NUMBERS, REPORT_FILES)
