"""The `optiwood` command: parse, call, print."""

import logging
import sys

from optiwood.cli.commands import app
from optiwood.cli.display import ConsoleHandler, say
from optiwood.errors import InfeasibleError, InputError, NoPlanError, OptiwoodError

EXIT_CODES = {InputError: 2, InfeasibleError: 3, NoPlanError: 4}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    handler = ConsoleHandler()
    logging.getLogger("optiwood").addHandler(handler)
    try:
        app(prog_name="optiwood")
    except OptiwoodError as error:
        say(str(error), style="red", to_stderr=True)
        sys.exit(EXIT_CODES.get(type(error), 1))
    except OSError as error:
        say(f"{error.filename or 'A file'} cannot be used: {error.strerror}.", style="red", to_stderr=True)
        sys.exit(1)
    finally:
        logging.getLogger("optiwood").removeHandler(handler)
