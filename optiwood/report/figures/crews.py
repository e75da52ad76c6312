"""`plan.plot` of a crew plan."""

from itertools import cycle

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative

from optiwood.crews.plan import Plan
from optiwood.report.figures import style
from optiwood.report.figures.style import figure, label, nothing, plain, rows_axis


class Plots:
    """Each method returns a Plotly figure."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def crews(self) -> go.Figure:
        """Where each crew works in the real periods. Work after a move is drawn up to the period's end."""
        plan, periods = self._plan, self._plan.summary["periods"]
        if (work := plan.crew_work).empty:
            return nothing("No crew works.")
        moves = plan.moves[plan.moves["period"] <= periods]
        words = [f"{plain(row.strategy)}: {row.area_ha:,.2f} ha" for row in work.itertuples()]
        stays = work.assign(words=words).groupby(["crew", "period", "unit"], sort=False, as_index=False)
        stays = stays.agg(share=("share", "sum"), words=("words", "<br>".join))
        stays = stays.merge(moves[["crew", "period", "to_unit"]], how="left")
        is_new = stays["unit"] == stays["to_unit"]
        names = pd.concat([work["crew"], moves["crew"]]).unique().tolist()
        colours = dict(zip(stays["unit"].unique(), cycle(qualitative.Set3 + qualitative.Pastel)))
        bars = go.Bar(
            x=stays["share"],
            base=stays["period"] - stays["share"].where(is_new, 1),
            y=stays["crew"].map(names.index),
            orientation="h",
            marker={"color": stays["unit"].map(colours).tolist(), "line": {"color": "white", "width": 1}},
            text=stays["unit"].map(label),
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            hovertext="<b>" + stays["unit"].map(plain) + "</b><br>" + stays["words"],
            hoverinfo="text",
            showlegend=False,
        )
        after = moves.merge(stays[is_new], on=["crew", "period"], how="left", suffixes=("_moved", ""))["share"].fillna(
            0
        )
        marks = go.Scatter(
            x=moves["period"].to_numpy() - after.to_numpy(),
            y=[names.index(crew) - 0.42 for crew in moves["crew"]],
            mode="markers",
            marker={"symbol": "triangle-down", "color": style.INK, "size": 8},
            name="Arrives",
            hovertext=[
                f"To {plain(move.to_unit)}: {move.km:,.0f} km, {move.days:g} days" for move in moves.itertuples()
            ],
            hoverinfo="text",
        )
        ticks = {
            "tickvals": [at + 0.5 for at in range(periods)],
            "ticktext": [*range(1, periods + 1)],
            "showgrid": False,
        }
        axes = {"xaxis": {"title": "Period", "range": [0, periods], **ticks}, "yaxis": rows_axis(names)}
        smallest = {"minsize": 9, "mode": "hide"}
        return figure(
            [bars, marks],
            110 + 44 * len(names),
            barmode="overlay",
            bargap=0.3,
            uniformtext=smallest,
            showlegend=True,
            **axes,
        )

    def deliveries(self) -> go.Figure:
        """What each customer gets in each real period."""
        flows = self._plan.flows[self._plan.flows["period"] <= self._plan.summary["periods"]]
        sums = flows.groupby(["customer", "period"], as_index=False)["volume_m3"].sum().groupby("customer")
        bars = [
            go.Bar(x=own["period"], y=own["volume_m3"], name=label(name), marker_color=colour)
            for (name, own), colour in zip(sums, cycle((*style.SERIES, *qualitative.Dark24)))
        ]
        axes = {"xaxis": {"title": "Period", "dtick": 1}, "yaxis": {"title": "m³"}}
        return figure(bars, 380, barmode="stack", showlegend=True, **axes) if bars else nothing("Nothing is sold.")

    def _page(self) -> dict[str, go.Figure]:
        return {"Crews": self.crews(), "Deliveries": self.deliveries()}
