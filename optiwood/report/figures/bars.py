"""The figures that compare amounts."""

import pandas as pd
import plotly.graph_objects as go

from optiwood.report.figures import style
from optiwood.report.figures.style import figure, nothing, plain, rows_axis, rows_height, short
from optiwood.report.study import Study
from optiwood.tables.words import count

MOST_ROWS, _MOST_PRICES = 40, 15


def orders(study: Study, by: str = "customer") -> go.Figure:
    table = study.review["by_order"]
    if table.empty:
        return nothing("The case has no orders.")
    is_contract = table["priority"] > 0
    parts = {
        "Contracts delivered": (table["delivered_m3"] * is_contract, style.BLUE),
        "Contracts short": (table["short_m3"] * is_contract, style.RED),
        "Spot delivered": (table["delivered_m3"] * ~is_contract, style.SKY),
        "Spot not taken": (table["short_m3"] * ~is_contract, style.PALE),
    }
    sums = pd.DataFrame({name: m3 for name, (m3, _) in parts.items()}).groupby(table[by]).sum()
    sums = sums.loc[sums.sum(axis="columns").sort_values(ascending=False, kind="stable").index]
    # No contract that falls short is left out to make room for a larger customer.
    shown = sums.sort_values("Contracts short", ascending=False, kind="stable").index[:MOST_ROWS]
    hidden, sums = len(sums) - len(shown), sums[sums.index.isin(shown)]
    traces = [
        across(sums[name], name=name, marker_color=colour, hovertemplate="%{x:,.0f} m³")
        for name, (_, colour) in parts.items()
        if sums[name].max() >= 0.05
    ]
    volume = {"title": "m³" + f" ({count(hidden, f'more {by}')} not shown)" * bool(hidden), "tickformat": ","}
    layout = {"barmode": "stack", "xaxis": volume, "yaxis": rows_axis(sums.index), "showlegend": True}
    return figure(traces, rows_height(len(sums)) + 20, **layout)


def allowable_cut(study: Study) -> go.Figure:
    every = study.allowable_cut
    if every.empty:
        return nothing("The case has no allowable cut.")
    limits = every.loc[every["used"].fillna(0).nlargest(MOST_ROWS).index.sort_values()]
    words = [f"{row.cut_m3:,.0f} of {row.max_volume_m3:,.0f} m³" for row in limits.itertuples()]
    used = limits["used"].fillna(0)
    traces = [
        across(used, marker_color=style.GREEN, hovertemplate="%{x:.1%} used<extra></extra>"),
        across(
            (1 - used).clip(lower=1e-9), marker_color=style.PALE, hoverinfo="skip", text=words, textposition="outside"
        ),
    ]
    title = "Share used" + f" (the fullest {len(limits)} of {len(every):,})" * (len(every) > len(limits))
    share = {"title": title, "tickformat": ".0%", "range": [0, 1.3], "tickvals": [0, 0.25, 0.5, 0.75, 1]}
    layout = {"barmode": "stack", "xaxis": share, "yaxis": rows_axis(limits["limit"]), "showlegend": False}
    return figure(traces, rows_height(len(limits)), **layout)


def costs(study: Study) -> go.Figure:
    amounts = study.accounts.groupby("group", sort=False)["amount"].sum()
    steps = [*amounts, amounts.sum()]
    fall = go.Waterfall(
        x=[*amounts.index, "Profit"],
        y=steps,
        measure=["relative"] * len(amounts) + ["total"],
        text=[short(amount).replace("-", "−") for amount in steps],
        hovertext=[plain(study.review.money(amount)) for amount in steps],
        hoverinfo="text",
        textposition="outside",
        cliponaxis=False,
        increasing_marker_color=style.SKY,
        decreasing_marker_color=style.ORANGE,
        totals_marker_color=style.BLUE,
        connector_line={"color": style.GREY, "width": 1},
    )
    return figure([fall], 330, yaxis={"title": plain(study.currency), "tickformat": ","}, margin={"t": 25})


def shadow_prices(study: Study) -> go.Figure:
    """A m³ and an hour cannot be compared, but 1% more of each limit can."""
    prices, assortments = study.scarcities, study.case["orders"].set_index("order")["assortment"]
    is_order, is_machine = prices["kind"] == "order", prices["kind"].str.startswith("machine")
    names = prices["name"].mask(is_order, prices["name"].map(assortments)).mask(is_machine, "the whole fleet")
    worth = prices["per_percent"].groupby([prices["limit"], names]).sum()
    if (worth := worth[worth > 0].nlargest(_MOST_PRICES)).empty:
        has_prices = len(study.review.shadow_prices("order"))
        return nothing("More of any limit would add nothing." if has_prices else "The plan has no shadow prices.")
    bars = across(worth, marker_color=style.BLUE, text=[*map(short, worth)], textposition="outside", hoverinfo="skip")
    title = f"Estimated profit from 1% more{f', {plain(study.currency)}' * bool(study.currency)}"
    money = {"title": title, "tickformat": ",", "range": [0, 1.12 * worth.max()]}
    return figure([bars], rows_height(len(worth)), xaxis=money, yaxis=rows_axis(map(": ".join, worth.index)))


def across(values: pd.Series, **look: object) -> go.Bar:
    return go.Bar(x=values.to_numpy(), y=[*range(len(values))], orientation="h", cliponaxis=False, **look)
