"""The figures over time."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from optiwood.report.figures.style import GREY, OTHERS, PALE, SERIES, figure, label, nothing, plain
from optiwood.report.study import Study
from optiwood.tactical.case.windows import DAY, open_stretches

_TALLEST = 900
_MONTHS = {"type": "date", "tickformat": "%b<br>%Y", "ticklabelmode": "period"}


def timeline(study: Study) -> go.Figure:
    """When there are more sites than fit, their names thin out, and zooming brings them back."""
    sites, case = study.sites[study.sites["cut"]].sort_values(["start", "end"], kind="stable"), study.case
    if sites.empty:
        return nothing("No site is cut.")
    sites = sites.assign(row=[*map(plain, sites["site"])], series=_series(study, sites["method"]))
    windows = open_stretches(case.settings, case["sites"], case["site_windows"]).join(
        sites["row"], on="at", how="inner"
    )
    traces = [go.Bar(**_spans(windows), name="Open", marker={"color": PALE, "line": {"width": 0}}, hoverinfo="skip")]
    for (name, own), colour in zip(sites.groupby("series", observed=False), SERIES, strict=False):
        texts = [
            f"<b>{s.row}</b><br>{s.start:%Y-%m-%d} to {s.end:%Y-%m-%d}<br>{s.volume_m3:,.0f} m³"
            for s in own.itertuples()
        ]
        marker = {"color": colour, "line": {"width": 0}}
        traces += [go.Bar(**_spans(own), name=label(name), marker=marker, hovertext=texts, hoverinfo="text")] * bool(
            texts
        )
    rows = {"type": "category", "categoryarray": sites["row"].tolist(), "range": [len(sites) - 0.5, -0.5]}
    return figure(
        traces,
        min(100 + 15 * len(sites), _TALLEST),
        barmode="overlay",
        bargap=0.25 if len(sites) < 150 else 0,
        xaxis=_time_axis(study),
        yaxis=rows | {"tickfont": {"size": 10}},
    )


def harvest(study: Study) -> go.Figure:
    by_site = pd.DataFrame(study.review.cut_m3, columns=study.month)
    monthly = (
        by_site.groupby(_series(study, study.case["sites"]["method"]), observed=False).sum().T.groupby(level=0).sum()
    )
    traces = [
        go.Bar(**_by_month(monthly.index), y=m3, name=label(name), marker_color=colour, hovertemplate="%{y:,.0f} m³")
        for (name, m3), colour in zip(monthly.items(), SERIES, strict=False)
        if m3.any()
    ]
    if not traces:
        return nothing("No site is cut.")
    volume = {"title": "m³ cut", "tickformat": ","}
    return figure(traces, 300, barmode="stack", xaxis=_time_axis(study), yaxis=volume, showlegend=True)


def machines(study: Study) -> go.Figure:
    names = [*map(plain, study.case["machines"]["machine"])]
    if not names:
        return nothing("The case has no machines.")
    hours, worked = (
        pd.DataFrame(table.T, index=study.month).groupby(level=0).sum().T
        for table in (study.review.hours, study.review.worked_hours)
    )
    months = hours.columns.to_numpy().astype("datetime64[M]")
    load = go.Heatmap(
        z=(worked / hours.where(hours > 0)).round(3).to_numpy(),
        x=np.append(months, months[-1] + 1).astype("datetime64[D]").astype(str),
        y=names,
        zmin=0,
        zmax=1,
        colorscale=[[0, "#EEF4F9"], [0.6, "#7DB4D8"], [1, "#004A75"]],
        colorbar={"tickformat": ".0%", "thickness": 12, "len": 180, "lenmode": "pixels", "y": 1, "yanchor": "top"},
        texttemplate="%{z:.0%}" if len(names) <= 30 and len(months) <= 18 else None,
        hovertemplate="%{y}, %{x|%B %Y}: %{z:.0%} of its hours<extra></extra>",
        hoverongaps=False,
        xgap=1,
        ygap=int(len(names) <= 60),
    )
    rows = {"type": "category", "autorange": "reversed", "showgrid": False}
    return figure(
        [load], np.clip(70 + 22 * len(names), 200, 700), xaxis=_time_axis(study) | {"showgrid": False}, yaxis=rows
    )


def stock(study: Study) -> go.Figure:
    held, periods = study.review["stock"], study.review.periods
    if held.empty:
        return nothing("No wood waits in storage.")
    totals = held.pivot_table("volume_m3", "period", "storage", "sum").reindex(range(len(periods) + 1)).fillna(0)
    totals = totals[totals.sum().sort_values(ascending=False).index]
    capacity_m3 = study.case["storages"].set_index("storage")["capacity_m3"]
    days = np.append(periods.start[0], periods.end + DAY).astype(str)
    traces = []
    for rank, (storage, m3) in enumerate(totals.items()):
        is_named, limit_m3 = rank < len(SERIES) - 1, capacity_m3[storage]
        limit = "" if np.isnan(limit_m3) else f" of {limit_m3:,.0f}"
        traces.append(
            go.Scatter(
                x=days,
                y=m3,
                mode="lines",
                line={"color": SERIES[rank] if is_named else GREY, "width": 2 if is_named else 1},
                name=label(storage) + (f" (holds {limit_m3:,.0f} m³)" if limit else "") if is_named else OTHERS,
                legendgroup=str(min(rank, len(SERIES) - 1)),
                showlegend=rank < len(SERIES),
                hovertext=[f"{plain(storage)}: {volume:,.0f}{limit} m³" for volume in m3],
                hoverinfo="text",
            )
        )
    volume = {"title": "m³ in stock", "tickformat": ",", "rangemode": "tozero"}
    return figure(traces, 340, xaxis=_time_axis(study), yaxis=volume, showlegend=True)


def _series(study: Study, methods: pd.Series) -> pd.Categorical:
    """The methods by their volume in the case, as many as there are colours."""
    ranked = study.review["by_site"].groupby("method")["volume_m3"].sum().sort_values(ascending=False).index.tolist()
    named = ranked if len(ranked) <= len(SERIES) else ranked[: len(SERIES) - 1]
    return pd.Categorical(methods.where(methods.isin(named), OTHERS), list(dict.fromkeys([*named, OTHERS])))


def _spans(rows: pd.DataFrame) -> dict[str, Any]:
    milliseconds = (rows["end"] + DAY - rows["start"]) / pd.Timedelta(milliseconds=1)
    return {
        "y": rows["row"].tolist(),
        "base": rows["start"].dt.strftime("%Y-%m-%d"),
        "x": milliseconds,
        "orientation": "h",
    }


def _by_month(months: pd.Index) -> dict[str, Any]:
    return {"x": months.strftime("%Y-%m-%d"), "xperiod": "M1", "xperiodalignment": "middle"}


def _time_axis(study: Study) -> dict[str, Any]:
    span = np.array([study.month[0], study.month[-1] + 1]).astype("datetime64[D]").astype(str).tolist()
    return _MONTHS | {"range": span, "dtick": f"M{1 + len(set(study.month)) // 20}"}
