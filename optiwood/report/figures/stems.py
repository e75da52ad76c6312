"""`plan.plot` of a bucking plan."""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from optiwood.bucking.case.case import CleanCase
from optiwood.bucking.plan import Plan
from optiwood.errors import InputError, Problem
from optiwood.options import require_options
from optiwood.report.figures import style
from optiwood.report.figures.bars import across
from optiwood.report.figures.style import figure, label, plain, rows_axis, rows_height


class Plots:
    """Each method returns a Plotly figure."""

    def __init__(self, case: CleanCase | None, plan: Plan) -> None:
        if case is None:
            mend = "Read it with read_plan(folder, case=case)."
            raise InputError([Problem("plan", "its figures need the case that it was made from", mend)])
        self._case, self._plan = case, plan

    def stem(self, stem: str | None = None) -> go.Figure:
        """A stem with its best logs, and below it any that were really cut. By default the most valuable stem."""
        plan, ids = self._plan, self._case["stems"]["stem"].tolist()
        stem = plan.stems["stem"][plan.stems["value"].idxmax()] if stem is None else str(stem)
        require_options([("stem", stem, stem in ids, "the id of a stem")])
        cm, mm = self._case.shapes.of(ids.index(stem))
        rows = {"Best": plan.logs, "As cut": plan.logs_as_cut}
        rows = {name: own for name, logs in rows.items() if len(own := logs[logs["stem"] == stem]) or name == "Best"}
        colours = dict(zip(pd.concat(rows.values())["product"].dropna().unique(), cycle(style.SERIES)))
        traces, notes, apart, named = [], [], 1.75 * mm.max(), set()

        def piece(start: float, end: float, middle: float, colour: str, **look: object) -> go.Scatter:
            x = np.concatenate([[start], cm[(cm > start) & (cm < end)], [end]])
            half = np.interp(x, cm, mm) / 2
            outline = {"x": np.append(x, x[::-1]) / 100, "y": middle + np.append(half, -half[::-1])}
            edge = {"color": "white", "width": 2}
            return go.Scatter(
                **outline, fill="toself", fillcolor=colour, line=edge, mode="lines", hoverinfo="skip", **look
            )

        for at, logs in enumerate(rows.values()):
            traces.append(piece(0, cm[-1], -at * apart, style.PALE, name="Left", showlegend=at == 0))
            for log in logs.dropna(subset="product").itertuples():
                end, look = (
                    log.start_cm + log.length_cm,
                    {"name": label(log.product), "showlegend": log.product not in named},
                )
                traces.append(piece(log.start_cm, end, -at * apart, colours[log.product], **look))
                named.add(log.product)
                words = f"{log.length_cm} cm, top {log.top_diameter_mm} mm<br>"
                words += f"{log.volume_m3:.3f} m³, worth {log.value:,.2f}"
                place = {"x": (log.start_cm + end) / 200, "y": -at * apart - mm.max() / 2, "yanchor": "top"}
                notes.append(place | {"text": words, "showarrow": False, "font": {"size": 11}})
        names = [f"{name}<br>{logs['value'].sum():,.2f}" for name, logs in rows.items()]
        side = {"tickvals": -apart * np.arange(len(rows)), "ticktext": names, "showgrid": False, "zeroline": False}
        side["range"] = [-apart * (len(rows) - 0.35), 0.6 * mm.max()]
        along = {"title": f"Metres from the butt of stem {plain(stem)}", "zeroline": False}
        return figure(traces, 110 + 150 * len(rows), xaxis=along, yaxis=side, annotations=notes)

    def products(self) -> go.Figure:
        """The paid volume of each product, beside what was really cut."""
        tables = {"Best": self._plan.logs, "As cut": self._plan.logs_as_cut}
        m3 = pd.DataFrame({name: own.groupby("product")["volume_m3"].sum() for name, own in tables.items() if len(own)})
        bars = [across(m3[name].fillna(0), name=name, hovertemplate="%{x:,.2f} m³") for name in m3]
        return figure(bars, rows_height(len(m3)) + 10 * len(m3), xaxis={"title": "m³"}, yaxis=rows_axis(m3.index))

    def _page(self) -> dict[str, go.Figure]:
        return {"The most valuable stem": self.stem(), "Products": self.products()}
