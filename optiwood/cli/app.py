"""The application, and the arguments that its commands share."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from optiwood.cli import log
from optiwood.errors import InputError, Problem

app = typer.Typer(
    help="Plan which sites to cut, when, and where each cubic metre goes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"


def _set_format(chosen: Format) -> Format:
    log.use_json(chosen == Format.JSON)
    return chosen


CasePath = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder of tables, a workbook, a GeoPackage or a zip.")
]
PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]
Gap = Annotated[float, typer.Option(help="Stop once the result is proven within this share of the best.")]
TimeLimit = Annotated[float, typer.Option(help="Seconds, after which the best so far is taken.")]
Seed = Annotated[int, typer.Option(help="For the random choices.")]
Threads = Annotated[int | None, typer.Option(help="Threads. By default the cores, up to four.")]
WithReport = Annotated[bool, typer.Option("--report", help="Also write the report in that folder.")]
Products = Annotated[Path | None, typer.Option(metavar="TABLE", help="For stems, the products and their prices.")]
GridDays = Annotated[int, typer.Option(help="Above 1, a coarser and faster grid. 31 is whole months.")]
LogFormat = Annotated[Format, typer.Option(callback=_set_format, help="With json, every line is one JSON object.")]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        log.say(f"optiwood {version('optiwood')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def require_folder(out: Path, case: Path) -> None:
    """Refuse now, and not after minutes of solving."""
    if out.resolve() == case.resolve():
        raise InputError([Problem(str(out), "this is the case itself", "Choose another folder.")])
    existing = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not existing.is_dir() or out.suffix.casefold() == ".xlsx":
        raise InputError([Problem(str(out), "--out is a file, or lies in one", "Give a folder.")])
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError([Problem(str(out), f"{existing} cannot be written to", "Choose another folder.")])


@contextmanager
def loading() -> Iterator[None]:
    """What imports create lives to the end, so the collector need never look at it. That saves most of a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
