"""The `optiwood` command: parse, call, print."""

import logging
import signal
import sys
from collections.abc import Callable
from dataclasses import asdict

from optiwood.cli import calendars, cases, log, planning, questions, strategic, studies, weeks
from optiwood.cli.app import app
from optiwood.errors import InfeasibleError, InputError, NoPlanError, OptiwoodError

EXIT_CODES = {InputError: 2, InfeasibleError: 3, NoPlanError: 4}
COMMANDS: dict[str, list[Callable[..., None]]] = {
    "The annual plan": [planning.plan, planning.replan, calendars.schedule],
    "Cases": [cases.example, cases.validate, cases.convert, strategic.import_j],
    "Questions about a plan": [
        questions.check,
        questions.report,
        questions.explain,
        questions.diff,
        studies.scenarios,
        studies.stress,
    ],
    "Decades, weeks and stems": [strategic.strategic, weeks.crews, weeks.procure, weeks.buck],
}

for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    handler, before = log.Handler(), signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger("optiwood").addHandler(handler)
    try:
        app(prog_name="optiwood")
    except OptiwoodError as error:
        code = EXIT_CODES.get(type(error), 1)
        facts = {
            name: [*map(asdict, getattr(error, name))] for name in ("problems", "conflicts") if hasattr(error, name)
        }
        log.say(str(error), "error", exit_code=code, **facts)  # type: ignore[arg-type]
        sys.exit(code)
    except OSError as error:
        log.say(f"{error.filename or 'A file'} cannot be used: {error.strerror}.", "error", exit_code=1)
        sys.exit(1)
    finally:
        logging.getLogger("optiwood").removeHandler(handler)
        signal.signal(signal.SIGTERM, before)
        log.use_json(False)
