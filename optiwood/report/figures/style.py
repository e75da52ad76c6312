"""What the figures have in common."""

import html
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#F0E442",
)
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW)
INK, GREY, PALE = "#1F2A24", "#8A938E", "#E3E7E4"
OTHERS = "all others"

_LONGEST_LABEL = 56
_AXIS = {
    "gridcolor": "#EDF0EE",
    "zerolinecolor": GREY,
    "automargin": True,
    "ticklabelstandoff": 4,
    "title": {"standoff": 8},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, 'Segoe UI', Roboto, 'DejaVu Sans', sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "colorway": SERIES,
        "margin": {"l": 10, "r": 20, "t": 10, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "align": "left", "font": {"color": INK}},
        "hovermode": "closest",
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


def figure(traces: Iterable[Any], height: float, **layout: Any) -> go.Figure:
    return go.Figure(list(traces), {"template": _TEMPLATE, "height": round(height), **layout})


def nothing(words: str) -> go.Figure:
    hidden = {"visible": False}
    return figure([], 90, xaxis=hidden, yaxis=hidden, annotations=[{"text": words, "showarrow": False}])


def plain(text: object) -> str:
    """A user's text as Plotly will show it, which otherwise reads tags, formulas between `$` and `%{templates}`."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def label(text: str) -> str:
    return plain(text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…")


def rows_axis(names: Iterable[str]) -> dict[str, Any]:
    """For rows that are numbered from the top, so that two with one name stay apart and `0042` stays text."""
    labels = [*map(label, names)]
    span = [len(labels) - 0.5, -0.5]
    return {"tickvals": [*range(len(labels))], "ticktext": labels, "range": span, "showgrid": False, "zeroline": False}


def rows_height(count: int) -> float:
    return 85 + 22 * max(count, 3)


def short(amount: float) -> str:
    """Three figures, for a label."""
    for size, suffix in ((1e9, " bn"), (1e6, " M"), (1e3, " k")):
        if abs(amount) >= size:
            return (
                f"{amount / size:,.{0 if abs(amount) >= 100 * size else 1 if abs(amount) >= 10 * size else 2}f}{suffix}"
            )
    return f"{amount:,.0f}"
