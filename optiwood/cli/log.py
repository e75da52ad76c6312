"""The lines that the commands print, as text or as JSON. Users' text is never read as markup."""

import json
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from optiwood import Progress

_LINE_SECONDS = 10
_STYLES = {"warning": "yellow", "error": "red"}
_stdout, _stderr = Console(highlight=False), Console(stderr=True, highlight=False)
_is_json = False


def use_json(is_wanted: bool) -> None:
    global _is_json
    _is_json = is_wanted


def is_json() -> bool:
    return _is_json


def say(text: str, event: str = "result", *, style: str = "", **facts: Any) -> None:
    """Results go to standard output, and all other events to standard error. Only JSON shows the `facts`."""
    console = _stdout if event == "result" else _stderr
    if _is_json:
        line = {"time": datetime.now(UTC).isoformat(timespec="seconds"), "event": event, "message": text, **facts}
        console.out(json.dumps(line, default=str))
    else:
        console.print(Text("Warning: " * (event == "warning") + text, style or _STYLES.get(event, "")), soft_wrap=True)


def show(table: Table) -> None:
    """Away from a terminal a table is as wide as it needs, so that each row stays one line."""
    if table.row_count and not _is_json:
        (_stdout if _stdout.is_terminal else Console(highlight=False, width=1000)).print(table, "")


class Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), "warning" if record.levelno >= logging.WARNING else "progress")


@contextmanager
def live_progress() -> Iterator[Callable[["Progress"], None]]:
    """One line that updates on a terminal. Elsewhere, a line for each stage and every so often."""
    if _stderr.is_terminal and not _is_json:
        with _stderr.status("starting") as status:
            yield lambda progress: status.update(Text(str(progress)))
        return
    stage, due = "", -math.inf

    def log_line(progress: "Progress") -> None:
        nonlocal stage, due
        if progress.stage != stage or progress.seconds >= due:
            stage, due = progress.stage, progress.seconds + _LINE_SECONDS
            say(str(progress), "progress", **asdict(progress))

    yield log_line
