"""`plan.plot`."""

import plotly.graph_objects as go

from optiwood.errors import InputError, Problem
from optiwood.report.figures import bars, calendar
from optiwood.report.figures.map import draw
from optiwood.report.study import Study
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.plan.plan import Plan


class Plots:
    """Each method returns a Plotly figure."""

    def __init__(self, case: CleanCase | None, plan: Plan) -> None:
        if case is None:
            mend = "Read it with ow.read_plan(folder, case=case)."
            raise InputError([Problem("plan", "its figures need the case that it was made from", mend)])
        self._study = Study(case, plan)

    def map(self) -> go.Figure:
        """Roads, sites by the month in which they start, storages, customers, and the wood on each road."""
        return draw(self._study)

    def timeline(self) -> go.Figure:
        """Each cut site's run, within its windows."""
        return calendar.timeline(self._study)

    def harvest(self) -> go.Figure:
        """The volume cut in each month, by method."""
        return calendar.harvest(self._study)

    def orders(self, by: str = "customer") -> go.Figure:
        """What is delivered and what is short, by `customer`, `assortment` or `order`."""
        if by not in ("customer", "assortment", "order"):
            raise InputError([Problem("plot", f"by is {by!r}", "Give customer, assortment or order.")])
        return bars.orders(self._study, by)

    def allowable_cut(self) -> go.Figure:
        """How much of each allowable cut is used."""
        return bars.allowable_cut(self._study)

    def machines(self) -> go.Figure:
        """The share of each machine's hours that is worked, by month."""
        return calendar.machines(self._study)

    def stock(self) -> go.Figure:
        """What each storage holds at the end of each period."""
        return calendar.stock(self._study)

    def costs(self) -> go.Figure:
        """From revenue to profit, by kind of cost."""
        return bars.costs(self._study)

    def shadow_prices(self) -> go.Figure:
        """What 1% more of each scarce thing would earn, estimated from the relaxation."""
        return bars.shadow_prices(self._study)
