"""The commands."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import Annotated

import typer

import optiwood as ow
from optiwood.cli.display import live_progress, say, show_losses, show_plan
from optiwood.engine.stop import Stop
from optiwood.tables.words import count
from optiwood.tactical.options import make_options

app = typer.Typer(
    help="Plan which sites to cut, when, and where each cubic metre goes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

CasePath = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder of tables, a workbook, a GeoPackage or a zip.")
]
PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan's folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]
CaseOut = Annotated[Path, typer.Option(metavar="PATH", help="The folder to write, or a workbook if it ends in .xlsx.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a different case there.")]


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        say(f"optiwood {version('optiwood')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def plan(
    case: CasePath,
    out: Out,
    gap: Annotated[float, typer.Option(help="Stop once the profit is proven within this share of the best.")] = 0.005,
    time_limit: Annotated[float, typer.Option(help="Seconds, after which the best plan so far is written.")] = 300,
    max_depth: Annotated[int | None, typer.Option(help="Do not branch below this depth.")] = None,
    workers: Annotated[int | None, typer.Option(help="Threads. By default the cores, up to four.")] = None,
    seed: Annotated[int, typer.Option(help="For the random choices of the search.")] = 0,
    min_period_days: Annotated[int, typer.Option(help="Above 1, a coarser and faster grid. 31 is whole months.")] = 1,
    with_report: Annotated[bool, typer.Option("--report", help="Also write the report beside the plan.")] = False,
) -> None:
    """Make the annual plan. Ctrl-C stops the search and writes the best plan so far."""
    options = make_options(
        gap=gap, time_limit=time_limit, max_depth=max_depth, workers=workers, seed=seed, min_period_days=min_period_days
    )
    _require_folder(out, case)
    stop = Stop(time_limit)
    with _loading():
        from optiwood.tactical.case.case import clean_form
        from optiwood.tactical.solve import read_and_solve
    read = cache(partial(ow.read_case, case))
    with live_progress() as progress:
        result = read_and_solve(lambda: clean_form(read()), options, stop, progress)
    result.write(out)
    show_plan(result)
    if with_report:
        ow.write_report(read(), result, out)
    say(f"Written to {out}")


@app.command()
def validate(case: CasePath) -> None:
    """List every error and warning in a case."""
    from optiwood.tactical.case.case import clean_form
    from optiwood.tactical.solver.conflicts.arithmetic import plain_conflicts

    given = ow.read_case(case)
    tables = (("site", given.sites), ("order", given.orders), ("machine", given.machines))
    sizes = ", ".join(count(len(table), name) for name, table in tables)
    if conflicts := plain_conflicts(clean_form(given)):
        say(f"Warning: {ow.InfeasibleError(conflicts)}", style="yellow", to_stderr=True)
    verdict = "tables are valid, but no plan can obey them" if conflicts else "case is valid"
    say(f"The {verdict}: {sizes}; {count(len(given.warnings), 'warning')}.")


@app.command()
def convert(case: CasePath, out: CaseOut, overwrite: Overwrite = False) -> None:
    """Write a case's clean form, with every place a node and adjacency written out, as CSV or as a workbook."""
    if out.resolve() == case.resolve():
        raise ow.InputError([ow.Problem(str(out), "this is the case itself", "Choose another place.")])
    if out.suffix.casefold() == ".xlsx" and out.resolve().parent == case.resolve():
        raise ow.InputError([ow.Problem(str(out), "the case would then hold each table twice", "Write it elsewhere.")])
    ow.read_case(case).write(out, overwrite=overwrite)
    say(f"Written to {out}")


@app.command()
def check(case: CasePath, plan: PlanPath) -> None:
    """Audit a plan against the rules of its case."""
    audit = ow.check(ow.read_case(case), ow.read_plan(plan))
    for violation in audit.violations:
        say(violation)
    if not audit.passed:
        say(f"The plan fails the audit, with {count(len(audit.violations), 'violation')}.", style="red")
        raise typer.Exit(1)
    say(f"The plan obeys every rule. Its profit is {audit.profit:,.0f}.")


@app.command()
def report(case: CasePath, plan: PlanPath, out: Out) -> None:
    """Write report.html, plan.xlsx and plan.gpkg."""
    _require_folder(out, case)
    ow.write_report(ow.read_case(case), ow.read_plan(plan), out)
    say(f"Written to {out}: report.html, plan.xlsx and plan.gpkg")


@app.command()
def explain(
    case: CasePath,
    plan: PlanPath,
    site: Annotated[str | None, typer.Option(metavar="ID", help="Why is this site cut, or not?")] = None,
    order: Annotated[str | None, typer.Option(metavar="ID", help="Why is this order short?")] = None,
    unprofitable: Annotated[bool, typer.Option("--unprofitable", help="Which sites cannot pay in any plan?")] = False,
    solve_again: Annotated[
        bool, typer.Option("--solve-again", help="Force the site in or out, or the order first, for the true cost.")
    ] = False,
    gap: Annotated[float, typer.Option(help="For solving again.")] = 0.001,
    time_limit: Annotated[float, typer.Option(help="Seconds for solving again.")] = 60,
) -> None:
    """Say why a site is not cut, or why an order is short."""
    if (site is not None) + (order is not None) + unprofitable != 1:
        raise typer.BadParameter("Give one of --site, --order and --unprofitable.")
    given, made = ow.read_case(case), ow.read_plan(plan)
    if unprofitable:
        show_losses(ow.unprofitable_sites(given), set(made.harvest["site"]))
        return
    with live_progress() if solve_again else nullcontext() as progress:
        answer = ow.explain(
            given,
            made,
            site=site,
            order=order,
            solve_again=solve_again,
            gap=gap,
            time_limit=time_limit,
            progress=progress,
        )
    say(str(answer))


@app.command()
def example(
    name: Annotated[str, typer.Argument(metavar="NAME", help="tiny, small, karelia, region or holding.")],
    out: CaseOut,
    seed: Annotated[int, typer.Option(help="Another seed gives another forest.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Write a synthetic case to start from."""
    given = ow.example(name, seed=seed)
    given.write(out, overwrite=overwrite)
    say(f"A synthetic case of {count(len(given.sites), 'site')} is written to {out}")


def _require_folder(out: Path, case: Path) -> None:
    """Refuse now, and not after minutes of solving."""
    if out.resolve() == case.resolve():
        raise ow.InputError([ow.Problem(str(out), "this is the case itself", "Choose another folder.")])
    existing = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not existing.is_dir() or out.suffix.casefold() == ".xlsx":
        raise ow.InputError([ow.Problem(str(out), "--out is a file, or lies in one", "Give a folder.")])
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ow.InputError([ow.Problem(str(out), f"{existing} cannot be written to", "Choose another folder.")])


@contextmanager
def _loading() -> Iterator[None]:
    """What imports create lives to the end, so the collector need never look at it. That saves most of a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
