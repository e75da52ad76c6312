"""`plan.plot` of a procurement plan."""

from itertools import cycle

import plotly.graph_objects as go
from plotly.colors import hex_to_rgb, qualitative

from optiwood.procurement.plan import Plan
from optiwood.report.figures import style
from optiwood.report.figures.style import figure, label, nothing

_MOST_STANDS = 30


class Plots:
    """Each method returns a Plotly figure."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def flows(self) -> go.Figure:
        """From stands to mills, by log type. Beyond the 30 largest, the stands are drawn as one."""
        if (flows := self._plan.flows).empty:
            return nothing("Nothing is demanded.")
        largest = flows.groupby("stand")["volume_m3"].sum().nlargest(_MOST_STANDS).index
        # A leading space keeps our own names apart from the user's, which never have one.
        source = (
            flows["stand"]
            .where(flows["stand"].isin(largest), " Other stands")
            .mask(flows["stand"].isna(), " Outsourced")
        )
        links = flows.assign(stand=source).groupby(["stand", "mill", "log_type"], as_index=False)["volume_m3"].sum()
        sources, mills = links["stand"].unique().tolist(), links["mill"].unique().tolist()
        colours = dict(zip(sorted(links["log_type"].unique()), cycle((*style.SERIES, *qualitative.Dark24))))
        diagram = go.Sankey(
            node={
                "label": [*map(label, sources + mills)],
                "color": style.GREY,
                "pad": 8,
                "thickness": 12,
                "line": {"width": 0},
            },
            link={
                "source": links["stand"].map(sources.index),
                "target": len(sources) + links["mill"].map(mills.index),
                "value": links["volume_m3"],
                "label": links["log_type"].map(label),
                "color": [f"rgba{(*hex_to_rgb(colours[kind]), 0.55)}" for kind in links["log_type"]],
            },
            valueformat=",.0f",
            valuesuffix=" m³",
        )
        keys = [go.Bar(x=[None], y=[None], name=label(kind), marker_color=colour) for kind, colour in colours.items()]
        hidden, height = {"visible": False}, 200 + 24 * max(len(sources), len(mills), 8)
        return figure([diagram, *keys], height, xaxis=hidden, yaxis=hidden, showlegend=True, margin={"t": 40})

    def _page(self) -> dict[str, go.Figure]:
        return {"From stands to mills": self.flows()}
