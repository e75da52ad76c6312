"""The commands that look into a plan."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

import optiwood as ow
from optiwood.cli.app import CasePath, Format, LogFormat, Out, PlanPath, Products, require_folder
from optiwood.cli.display import show_audit, show_diff, show_losses
from optiwood.cli.log import live_progress, say
from optiwood.cli.planners import planner_of, read_case

CalendarPath = Annotated[Path | None, typer.Option(metavar="DIR", help="A calendar that was made from the plan.")]


def check(case: CasePath, plan: PlanPath, calendar: CalendarPath = None, products: Products = None) -> None:
    """Audit a plan, or its calendar, against the rules of its case."""
    if not calendar and (planner := planner_of(case)) is not ow:
        given = ow.bucking.read_case(case, products=products) if products else planner.read_case(case)
        broken = (made := planner.read_plan(plan)).summary.get("integer", {}).get("broken_rows")
        show_audit(
            "plan", planner.check(given, made).violations, f"But it breaks {broken} rows, as it says." * bool(broken)
        )
        return
    given, made, subject = read_case(case), ow.read_plan(plan), "calendar" if calendar else "plan"
    audit = ow.check_calendar(given, made, ow.read_calendar(calendar)) if calendar else ow.check(given, made)
    show_audit(subject, audit.violations, f"Its profit is {audit.profit:,.0f}.")


def report(case: CasePath, plan: PlanPath, out: Out, calendar: CalendarPath = None) -> None:
    """Write report.html, plan.xlsx and plan.gpkg."""
    require_folder(out, case)
    ow.write_report(read_case(case), ow.read_plan(plan), out, calendar=ow.read_calendar(calendar) if calendar else None)
    say(f"Written to {out}: report.html, plan.xlsx and plan.gpkg")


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
    given, made = read_case(case), ow.read_plan(plan)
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


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD_PLAN", help="A plan's folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_PLAN", help="A later plan's folder.")],
    log_format: LogFormat = Format.TEXT,
) -> None:
    """List the sites that are added, dropped and moved, and each order's change."""
    show_diff(ow.diff(ow.read_plan(old), ow.read_plan(new)))
