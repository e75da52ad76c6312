"""`plan.plot` of a strategic plan."""

import re
from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative

from optiwood.options import require_options
from optiwood.report.figures import style
from optiwood.report.figures.plane import AXIS, Plane, View
from optiwood.report.figures.style import figure, label, nothing, plain, rows_axis, rows_height
from optiwood.report.lines import Lines
from optiwood.strategic.plan import Plan
from optiwood.tables.words import listed

_COLOURS = (*style.SERIES[:6], *qualitative.Dark24)
_MOST_NAMED, _MOST_LINES = 14, 6000


class Plots:
    """Each method returns a Plotly figure."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def removals(self) -> go.Figure:
        """A year's removals in each period, by assortment."""
        if (table := self._plan.removals).empty:
            return nothing("No wood goes to mills.")
        years, form = self._plan.summary["period_years"], "%{y:,.0f} m³ a year"
        bars = [
            go.Bar(
                x=own["period"], y=own["volume_m3"] / years, name=label(goods), marker_color=colour, hovertemplate=form
            )
            for (goods, own), colour in zip(table.groupby("assortment"), cycle((*style.SERIES, *_COLOURS[6:])))
        ]
        axes = {"xaxis": {"title": f"Period of {years:g} years", "dtick": 1}, "yaxis": {"title": "m³ a year"}}
        return figure(bars, 380, barmode="stack", showlegend=True, **axes)

    def totals(self, *names: str) -> go.Figure:
        """Numbered variables by their numbers: `income` draws income1, income_2 or income#3. By default, all."""
        totals = self._plan.totals[self._plan.totals["domain"].isna()]
        parts = totals["variable"].str.extract(re.compile(r"^(.*?)[_#]?([0-9]+)$")).set_axis(["name", "at"], axis=1)
        series = dict(iter(totals.join(parts).dropna(subset="at").astype({"at": float}).groupby("name", sort=False)))
        require_options(("names", name, name in series, f"one of {listed(list(series))}") for name in names)
        lines = [
            go.Scatter(
                x=(own := series[name].sort_values("at"))["at"], y=own["total"], name=label(name), mode="lines+markers"
            )
            for name in names or series
        ]
        axes = {
            "xaxis": {"title": "The number in the variable's name"},
            "yaxis": {"title": "Total", "rangemode": "tozero"},
        }
        return figure(lines, 380, showlegend=True, **axes) if lines else nothing("No variable is numbered.")

    def utilisation(self) -> go.Figure:
        """The share of each mill's upper limit that is used, in each period."""
        table = self._plan.mill_utilisation.dropna(subset="utilisation")
        if table.empty:
            return nothing("No mill has an upper limit.")
        is_plain = table["assortments"].isna() | (table.groupby("mill")["assortments"].transform("nunique") == 1)
        is_plain &= table["assortments"].isna().groupby(table["mill"]).transform("nunique") == 1
        names = table["mill"].where(is_plain, table["mill"] + ": " + table["assortments"].fillna("all"))
        grid = table.groupby([names, "period"], sort=False)["utilisation"].max().unstack().loc[names.unique()]
        cells = go.Heatmap(
            z=grid.to_numpy(),
            x=grid.columns,
            zmin=0,
            zmax=1,
            xgap=2,
            ygap=2,
            colorscale=[[0, "#F3F7FA"], [1, style.BLUE]],
            texttemplate="%{z:.0%}",
            hoverinfo="skip",
            showscale=False,
        )
        axis = {"title": "Period", "dtick": 1, "side": "top", "showgrid": False}
        return figure([cells], rows_height(len(grid)), xaxis=axis, yaxis=rows_axis(grid.index))

    def flows(self, period: int = 1, assortment: str | None = None) -> go.Figure:
        """A map of one period. Each unit has the colour of the mill that gets most from it; by-products are dashed."""
        plan, flows = self._plan, self._plan.flows
        known = flows["assortment"].unique().tolist()
        require_options([("assortment", assortment, assortment in (None, *known), f"one of {listed(known)}")])
        flows = flows[(flows["period"] == period) & ((flows["assortment"] == assortment) | (assortment is None))]
        units, mills = (
            table.set_index(table.columns[0])[["lon", "lat"]].dropna() for table in (plan.by_unit, plan.by_mill)
        )
        sums = flows[flows["mill"].isin(mills.index)].groupby(["origin_kind", "origin", "mill"], as_index=False)
        hauls = sums["volume_m3"].sum().sort_values("volume_m3", ascending=False)
        wood = hauls[(hauls["origin_kind"] == "unit") & hauls["origin"].isin(units.index)].drop_duplicates("origin")
        if wood.empty:
            return nothing(f"There are no hauls with coordinates in period {period}.")
        plane, intake_m3 = (
            Plane(units.to_numpy()),
            hauls.groupby("mill")["volume_m3"].sum().sort_values(ascending=False),
        )

        def lines(own: pd.DataFrame, origins: pd.DataFrame, **look: object) -> go.Scatter:
            ends = origins.loc[own["origin"]].to_numpy(), mills.loc[own["mill"]].to_numpy()
            return go.Scatter(**plane.path(Lines.straight(*ends)), **look)

        traces = [go.Scatter(**plane.xy(units.to_numpy()), mode="markers", marker={"size": 3, "color": style.PALE})]
        traces[0].update(name="Not cut", hoverinfo="skip")
        marks = []
        for at, (mill, colour) in enumerate(zip(intake_m3.index, cycle(_COLOURS))):
            own, group = wood[wood["mill"] == mill], {"legendgroup": str(at), "showlegend": False}
            drawn = own[own.index.isin(wood.index[:_MOST_LINES])]
            faint = max(0.12, min(0.6, 100 / len(wood)))
            traces.append(lines(drawn, units, line={"color": colour, "width": 0.6}, opacity=faint, **group))
            spots = plane.xy(units.loc[own["origin"]].to_numpy())
            words = [f"{plain(row.origin)}: {row.volume_m3:,.0f} m³ to {plain(mill)}" for row in own.itertuples()]
            marks.append(go.Scatter(**spots, mode="markers", marker={"size": 4, "color": colour}, **group))
            marks[-1].update(hovertext=words, hoverinfo="text", zorder=1)
            size = 8 + 16 * (intake_m3[mill] / intake_m3.max()) ** 0.5
            look = {"size": size, "color": colour, "symbol": "square", "line": {"color": style.INK, "width": 1}}
            marks.append(go.Scatter(**plane.xy(mills.loc[[mill]].to_numpy()), mode="markers", marker=look, **group))
            marks[-1].update(name=label(mill), showlegend=at < _MOST_NAMED, zorder=3, hoverinfo="text")
            marks[-1].update(hovertext=f"{plain(mill)}: {intake_m3[mill]:,.0f} m³")
        if len(passed := hauls[(hauls["origin_kind"] == "mill") & hauls["origin"].isin(mills.index)]):
            marks.append(lines(passed, mills, line={"color": style.INK, "width": 1.3, "dash": "dash"}, zorder=2))
            marks[-1].update(name="By-products")
        view = View.around(plane.km(np.concatenate([units, mills.loc[intake_m3.index]])))
        return figure(
            traces + marks,
            680,
            xaxis=AXIS | {"range": view.x},
            yaxis=AXIS | {"range": view.y, "scaleanchor": "x"},
            legend={"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top", "tracegroupgap": 0},
        )

    def _page(self) -> dict[str, go.Figure]:
        if self._plan.removals.empty:
            return {"Totals": self.totals()}
        first = int(self._plan.removals["period"].min())
        return {"Removals": self.removals(), f"Flows in period {first}": self.flows(first)}
