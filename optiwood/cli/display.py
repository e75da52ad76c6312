"""Results, as a terminal shows them. With JSON lines, each is one event."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich.table import Table
from rich.text import Text

from optiwood.cli.log import is_json, say, show
from optiwood.tables.words import count

if TYPE_CHECKING:
    import pandas as pd

    from optiwood import Calendar, Diff, Plan, Risk, Scenarios
    from optiwood.tables.results import Result

_MOST_CONTRACTS, _MOST_UNSCHEDULED = 15, 5
_STATUS = {
    "optimal": "within the gap asked for",
    "finished": "the search ran its course",
    "depth_limit": "stopped at the depth limit",
    "time_limit": "stopped by the time limit",
    "interrupted": "interrupted",
    "rounded": "one schedule for each unit, near the optimum",
    "stalled": "rounding errors keep the gap from closing further",
    "unchanged": "all went to plan, so the plan is kept",
}
_COMPARED = {
    "Profit": ("profit", "{:,.0f}"),
    "Against base": ("profit_change", "{:+,.0f}"),
    "Objective": ("objective", "{:,.2f}"),
    "Change": ("objective_change", "{:+,.2f}"),
    "Gap": ("gap", "{:.2%}"),
    "Contracts short m³": ("contract_short_m3", "{:,.0f}"),
    "Cut m³": ("volume_m3", "{:,.0f}"),
}
_COSTS = {
    "harvest": "Harvest",
    "roads": "Roads",
    "machines": "Machines",
    "hauls": "Hauls",
    "storage_handling": "Storage",
}


def show_plan(plan: "Plan", folder: Path) -> None:
    summary = plan.summary
    if is_json():
        say(f"Written to {folder}", **summary)
        return
    currency = f" {summary['currency']}" if summary["currency"] else ""
    best = "the best on this grid" if summary["options"]["min_period_days"] > 1 else "the best possible"
    say(f"Profit {plan.profit:,.0f}{currency}, at most {plan.gap:.2%} below {best}", style="bold")
    if summary.get("as_of"):
        say(f"That is from {summary['as_of']} on, before a change cost of {summary['change_cost']:,.0f}{currency}")
    say(f"Status {plan.status}: {_STATUS[plan.status]}, after {summary['seconds']:.1f} s")
    say(f"Cuts {summary['volume_m3']:,.0f} m³ on {summary['sites_cut']:,} of {count(len(plan.by_site), 'site')}\n")

    orders = _table("Priority", "Ordered m³", "Delivered m³", "Filled")
    for priority, level in summary["priorities"].items():
        ordered, delivered = level["ordered_m3"], level["delivered_m3"]
        # Rounded down, so that 100% always means full.
        filled = f"{math.floor(1000 * (delivered + 0.01) / ordered) / 10:g}%" if ordered else ""
        orders.add_row("spot" if priority == "0" else priority, f"{ordered:,.0f}", f"{delivered:,.0f}", filled)
    money = _table("Account", currency.strip() or "Money")
    costs = [(_COSTS[kind], -cost) for kind, cost in summary["costs"].items()]
    for name, amount in [("Sales", summary["sales"]), ("Surplus", summary["surplus_value"]), *costs]:
        if round(amount):
            money.add_row(name, f"{amount:,.0f}")
    show(orders)
    show(money)
    say(f"Written to {folder}")


def show_audit(subject: str, violations: Sequence[str], worth: str) -> None:
    """Exits 1 if there are violations."""
    for violation in violations:
        say(violation)
    if violations:
        say(f"The {subject} fails the audit, with {count(len(violations), 'violation')}.", style="red")
        raise typer.Exit(1)
    say(f"The {subject} obeys every rule. {worth}".rstrip())


def show_headlines(result: "Result") -> None:
    if not is_json():
        for name, words in result._headlines().items():
            say(f"{name}: {words}")
        say(f"Status {result.status}: {_STATUS[result.status]}, after {result.summary['seconds']:.1f} s\n")


def show_calendar(calendar: "Calendar", folder: Path) -> None:
    summary = calendar.summary
    show_headlines(calendar)
    if not is_json():
        for row in calendar.unscheduled[:_MOST_UNSCHEDULED].itertuples():
            say(f"{row.site} has {row.volume_m3:,.1f} of {row.planned_m3:,.0f} m³ left. {row.reason}")
        if (more := len(calendar.unscheduled) - _MOST_UNSCHEDULED) > 0:
            say(f"unscheduled.csv has {more:,} more.")
    say(f"Written to {folder}", **summary)


def show_diff(diff: "Diff", most: int | None = None) -> None:
    changes = ", ".join(f"{number:,} {kind}" for kind, number in diff.counts.items())
    say(
        f"Sites: {changes}. Orders changed: {len(diff.orders):,}.",
        sites=_records(diff.sites),
        orders=_records(diff.orders),
    )
    sites, orders = (
        _table("Site", "Change", "Old start", "New start", "m³"),
        _table("Order", "Old m³", "New m³", "Change m³"),
    )
    for row in _records(diff.sites[:most]):
        days = ((row[name] or "")[:10] for name in ("old_start", "new_start"))
        sites.add_row(Text(row["site"]), row["change"], *days, f"{row['volume_m3']:,.0f}")
    for row in _records(diff.orders.sort_values("change_m3", key=abs, ascending=False)[:most]):
        orders.add_row(
            Text(row["order"]), f"{row['old_m3']:,.1f}", f"{row['new_m3']:,.1f}", f"{row['change_m3']:+,.1f}"
        )
    show(sites)
    show(orders)
    if most and max(len(diff.sites), len(diff.orders)) > most and not is_json():
        say(f"At most {most} of each are shown. `optiwood diff` lists them all.")


def show_scenarios(study: "Scenarios", folder: Path) -> None:
    shown = {heading: column for heading, column in _COMPARED.items() if column[0] in study.table}
    table, rows, forms = _table("Scenario", "Status", *shown), _records(study.table), dict(shown.values())
    for row in rows:
        figures = ("" if row[name] is None else form.format(row[name]) for name, form in forms.items())
        table.add_row(Text(row["scenario"]), row["status"], *figures)
    show(table)
    say(f"Written to {folder}", scenarios=rows)


def show_risk(risk: "Risk", folder: Path) -> None:
    table = _table("Contract", "Priority", "Ordered m³", "Expected m³", "Chance of being filled")
    for row in _records(risk.order_risk.query("priority > 0 and fill_probability < 1")[:_MOST_CONTRACTS]):
        volumes = (f"{row[name]:,.0f}" for name in ("ordered_m3", "expected_m3"))
        table.add_row(
            Text(row["order"]), str(row["priority"]), *volumes, f"{math.floor(100 * row['fill_probability'])}%"
        )
    show(table)
    say(f"{risk}\nWritten to {folder}", **risk.summary)


def show_losses(sites: "pd.DataFrame", cut: set[str]) -> None:
    say(f"{count(len(sites), 'site')} cannot pay under any plan, even with the best orders and the cheapest machine.")
    table = _table("Site", "m³", "Revenue", "Costs", "Best margin", "In the plan")
    for row in sites.itertuples():
        figures = (row.volume_m3, row.revenue, row.cutting_cost + row.haul_cost + row.road_cost, row.best_margin)
        table.add_row(Text(row.site), *(f"{figure:,.0f}" for figure in figures), "cut" * (row.site in cut))
    show(table)
    if sites["other_sites"].any():
        say("A margin also counts the road sites that a site needs, and the sites that it opens up.")


def _records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    return json.loads(frame.to_json(orient="records", date_format="iso"))


def _table(first: str, *figures: str) -> Table:
    table = Table(first, box=None, pad_edge=False)
    for heading in figures:
        table.add_column(Text(heading), justify="right")
    return table
