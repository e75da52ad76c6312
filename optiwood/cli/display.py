"""What the commands print. Users' text is never read as markup."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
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


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


class ConsoleHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"{record.levelname.capitalize()}: {record.getMessage()}", style="yellow", to_stderr=True)


@contextmanager
def live_progress() -> Iterator[Callable[["Progress"], None]]:
    """One line that updates on a terminal. Elsewhere, a line for each stage and every so often."""
    if _stderr.is_terminal:
        with _stderr.status("starting") as status:
            yield lambda progress: status.update(Text(_describe(progress)))
        return
    stage, due = "", -math.inf

    def log_line(progress: "Progress") -> None:
        nonlocal stage, due
        if progress.stage != stage or progress.seconds >= due:
            stage, due = progress.stage, progress.seconds + _LINE_SECONDS
            say(_describe(progress), to_stderr=True)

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


def _table(first: str, *figures: str) -> Table:
    table = Table(first, box=None, pad_edge=False)
    for heading in figures:
        table.add_column(Text(heading), justify="right")
    return table


def _describe(progress: "Progress") -> str:
    figures = [
        ("profit {:,.0f}", progress.profit),
        ("delivered {:,.0f} m³", progress.delivered_m3),
        ("bound {:,.0f} m³" if progress.stage.startswith("priority") else "bound {:,.0f}", progress.bound),
        ("gap {:.2%}", progress.gap),
    ]
    known = (form.format(value) for form, value in figures if value is not None)
    return "  ".join([f"{progress.seconds:5.0f} s", f"{progress.stage:11}", *known]).rstrip()
