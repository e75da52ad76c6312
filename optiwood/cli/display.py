"""What the commands print. Users' text is never read as markup."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

from optiwood.tables.words import count

if TYPE_CHECKING:
    import pandas as pd

    from optiwood import Plan, Progress

_LINE_SECONDS = 10
_STATUS = {
    "optimal": "within the gap asked for",
    "depth_limit": "stopped at the depth limit",
    "time_limit": "stopped by the time limit",
    "interrupted": "interrupted",
}
_COSTS = {
    "harvest": "Harvest",
    "roads": "Roads",
    "machines": "Machines",
    "hauls": "Hauls",
    "storage_handling": "Storage",
}
_stdout, _stderr = Console(highlight=False), Console(stderr=True, highlight=False)


def say(text: str, *, style: str = "", to_stderr: bool = False) -> None:
    (_stderr if to_stderr else _stdout).print(Text(text, style), soft_wrap=True)


class ConsoleHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.capitalize()}: {record.getMessage()}", style="yellow", to_stderr=True)


@contextmanager
def live_progress() -> Iterator[Callable[["Progress"], None]]:
    """One line that updates on a terminal. Elsewhere, a line for each stage and every so often."""
    if _stderr.is_terminal:
        with _stderr.status("starting") as status:
            yield lambda progress: status.update(Text(str(progress)))
        return
    stage, due = "", -math.inf

    def log_line(progress: "Progress") -> None:
        nonlocal stage, due
        if progress.stage != stage or progress.seconds >= due:
            stage, due = progress.stage, progress.seconds + _LINE_SECONDS
            say(str(progress), to_stderr=True)

    yield log_line


def show_plan(plan: "Plan") -> None:
    summary = plan.summary
    currency = f" {summary['currency']}" if summary["currency"] else ""
    best = "the best on this grid" if summary["options"]["min_period_days"] > 1 else "the best possible"
    say(f"Profit {plan.profit:,.0f}{currency}, at most {plan.gap:.2%} below {best}", style="bold")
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
    for table in (orders, money):
        if table.row_count:
            _stdout.print(table, "")


def show_losses(sites: "pd.DataFrame", cut: set[str]) -> None:
    say(f"{count(len(sites), 'site')} cannot pay under any plan, even with the best orders and the cheapest machine.")
    table = _table("Site", "m³", "Revenue", "Costs", "Best margin", "In the plan")
    for row in sites.itertuples():
        figures = (row.volume_m3, row.revenue, row.cutting_cost + row.haul_cost + row.road_cost, row.best_margin)
        table.add_row(Text(row.site), *(f"{figure:,.0f}" for figure in figures), "cut" * (row.site in cut))
    if len(sites):
        _stdout.print(table)
    if sites["other_sites"].any():
        say("A margin also counts the road sites that a site needs, and the sites that it opens up.")


def _table(first: str, *figures: str) -> Table:
    table = Table(first, box=None, pad_edge=False)
    for heading in figures:
        table.add_column(Text(heading), justify="right")
    return table
