"""A calendar as a Gantt chart."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from optiwood.fleet.calendar import Calendar
from optiwood.report.figures.style import BLUE, INK, ORANGE, figure, nothing, plain, rows_axis

_NAMED_JOBS = 400


def gantt(calendar: Calendar) -> go.Figure:
    names = list(dict.fromkeys([*calendar.by_machine["machine"], *calendar.jobs["machine"]]))
    jobs = calendar.jobs.assign(row=pd.Index(names).get_indexer(calendar.jobs["machine"]))
    if jobs.empty:
        return nothing("No machine has a job.")
    is_off = jobs["on_time_m3"] < jobs["volume_m3"] / 2
    kinds = (
        ("Mostly in the planned periods", jobs[~is_off], BLUE, "white"),
        ("Mostly outside them", jobs[is_off], ORANGE, INK),
    )
    traces = [
        go.Bar(
            name=name,
            orientation="h",
            y=own["row"],
            base=own["start"].dt.strftime("%Y-%m-%d %H:%M"),
            x=(own["end"] - own["start"]) / pd.Timedelta(milliseconds=1),
            marker={"color": colour, "line": {"color": "white", "width": 1}},
            text=[*map(plain, own["site"])] if len(jobs) <= _NAMED_JOBS else None,
            textposition="inside",
            insidetextanchor="middle",
            textangle=0,
            textfont={"color": ink, "size": 10},
            hovertext=[*map(_job_words, own.itertuples())],
            hoverinfo="text",
        )
        for name, own, colour, ink in kinds
        if len(own)
    ]
    moves = jobs[jobs["travel_hours"] > 0]
    traces.append(
        go.Scatter(
            name="Move",
            mode="markers",
            x=moves["travel_start"].dt.strftime("%Y-%m-%d %H:%M"),
            y=moves["row"] - 0.42,
            marker={"symbol": "triangle-down", "color": INK, "size": 6 if len(names) <= 40 else 3},
            hovertext=[
                f"To {plain(m.site)}: {m.travel_km:,.0f} km, {m.travel_hours:,.1f} h" for m in moves.itertuples()
            ],
            hoverinfo="text",
        )
    )
    span = [jobs["travel_start"].min() - pd.Timedelta(days=2), jobs["end"].max() + pd.Timedelta(days=2)]
    return figure(
        traces,
        100 + len(names) * np.clip(900 / len(names), 14, 34),
        barmode="overlay",
        bargap=0.3,
        showlegend=True,
        uniformtext={"minsize": 9, "mode": "hide"},
        xaxis={"type": "date", "range": [f"{time:%Y-%m-%d}" for time in span]},
        yaxis=rows_axis(names) | {"range": [len(names) - 0.5, -0.6]},
    )


def _job_words(job: pd.Series) -> str:
    when = f"{job.start:%Y-%m-%d %H:%M} to {job.end:%Y-%m-%d %H:%M}"
    work = f"{job.volume_m3:,.0f} m³ in {job.work_hours:,.1f} h"
    return f"<b>{plain(job.site)}</b>, {plain(job.machine)}<br>{when}<br>{work}"
