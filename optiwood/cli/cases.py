"""The commands that work on a case."""

from pathlib import Path
from typing import Annotated

import typer

import optiwood as ow
from optiwood.cli.app import CasePath
from optiwood.cli.log import say
from optiwood.cli.planners import planner_of
from optiwood.tables.words import count

CaseOut = Annotated[Path, typer.Option(metavar="PATH", help="The folder to write, or a workbook if it ends in .xlsx.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a different case there.")]


def validate(case: CasePath) -> None:
    """List every error and warning in a case."""
    from optiwood.tactical.case.case import clean_form
    from optiwood.tactical.solver.conflicts.arithmetic import plain_conflicts

    given = planner_of(case).read_case(case)
    if not isinstance(given, ow.Case):
        return say(f"The case is valid: {given._sizes()}; {count(len(given.warnings), 'warning')}.")
    tables = (("site", given.sites), ("order", given.orders), ("machine", given.machines))
    sizes = ", ".join(count(len(table), name) for name, table in tables)
    if conflicts := plain_conflicts(clean_form(given)):
        say(str(ow.InfeasibleError(conflicts)), "warning")
    verdict = "tables are valid, but no plan can obey them" if conflicts else "case is valid"
    return say(f"The {verdict}: {sizes}; {count(len(given.warnings), 'warning')}.")


def convert(case: CasePath, out: CaseOut, overwrite: Overwrite = False) -> None:
    """Write a case's clean form, with every place a node and adjacency written out, as CSV or as a workbook."""
    if out.resolve() == case.resolve():
        raise ow.InputError([ow.Problem(str(out), "this is the case itself", "Choose another place.")])
    if out.suffix.casefold() == ".xlsx" and out.resolve().parent == case.resolve():
        raise ow.InputError([ow.Problem(str(out), "the case would then hold each table twice", "Write it elsewhere.")])
    planner_of(case).read_case(case).write(out, overwrite=overwrite)
    say(f"Written to {out}")


def example(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="Such as small, karelia or north-savo. A wrong name lists all.")
    ],
    out: CaseOut,
    seed: Annotated[int, typer.Option(help="Another seed gives another forest.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Write a synthetic case to start from."""
    given = ow.example(name, seed=seed)
    given.write(out, overwrite=overwrite)
    say(f"A synthetic case of {given._sizes()} is written to {out}")
