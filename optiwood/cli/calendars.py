"""The command that makes machine calendars."""

import optiwood as ow
from optiwood.cli.app import (
    CasePath,
    Format,
    LogFormat,
    Out,
    PlanPath,
    Seed,
    Threads,
    TimeLimit,
    WithReport,
    loading,
    require_folder,
)
from optiwood.cli.display import show_calendar
from optiwood.cli.log import live_progress
from optiwood.cli.planners import read_case
from optiwood.engine.stop import Stop, cancel_on_interrupt
from optiwood.options import make_options


def schedule(
    case: CasePath,
    plan: PlanPath,
    out: Out,
    time_limit: TimeLimit = 240,
    workers: Threads = None,
    seed: Seed = 0,
    with_report: WithReport = False,
    log_format: LogFormat = Format.TEXT,
) -> None:
    """Turn a plan into dated jobs for each machine. Ctrl-C or SIGTERM writes the best calendar so far."""
    options, stop = make_options(time_limit=time_limit, workers=workers, seed=seed), Stop(time_limit)
    require_folder(out, case)
    with loading():
        from optiwood.fleet.schedule import schedule_clean
        from optiwood.fleet.schema import FORMAT
        from optiwood.running import Run
        from optiwood.tables.folder import locked, require_own
        from optiwood.tactical.case.case import clean_form
    given, made = read_case(case), ow.read_plan(plan)
    FORMAT.require_room(out, clean_form(given).source)
    require_own(out, FORMAT.extras if with_report else ())
    with cancel_on_interrupt(stop):
        with live_progress() as progress:
            calendar = schedule_clean(clean_form(given), made, Run(options, stop, progress))
        with locked(out):
            calendar.write(out)
            show_calendar(calendar, out)
            if with_report:
                ow.write_report(given, made, out, calendar=calendar)
