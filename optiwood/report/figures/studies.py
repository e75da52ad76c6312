"""The figures that compare scenarios, and draws."""

import pandas as pd
import plotly.graph_objects as go

from optiwood.report.figures import style
from optiwood.report.figures.bars import across
from optiwood.report.figures.style import figure, plain, rows_axis, rows_height

_MOST_CONTRACTS = 15
_LEFT, _RIGHT = [0, 0.56], [0.66, 1]


def scenarios(table: pd.DataFrame, currency: str) -> go.Figure:
    """Without a base to compare with, the profits or objectives themselves."""
    aim, is_annual = table.columns[2], "contract_short_m3" in table
    has_base, is_other = pd.notna(table[aim].iloc[0]), table.index > 0
    amount = table[f"{aim}_change" if has_base else aim]
    slack = table["gap"] * table[aim].abs() / (1 - table["gap"].clip(upper=0.5))
    whiskers = {"array": slack * is_other, "arrayminus": is_other * slack.fillna(0).iloc[0], "visible": is_annual}
    whiskers |= {"color": style.INK, "thickness": 1}
    colours = [style.ORANGE if change < 0 else style.BLUE for change in amount]
    failed = table["scenario"] + " (" + table["status"].str.replace("_", " ") + ")"
    m3, words, colour = (
        (table["contract_short_m3"], "Contracts short, m³", style.RED)
        if is_annual
        else (table["volume_m3"], "Removals, m³", style.GREEN)
    )
    traces = [
        across(amount, marker_color=colours, error_x=whiskers, hovertemplate="%{x:,.0f}<extra></extra>"),
        across(m3, marker_color=colour, xaxis="x2", hovertemplate="%{x:,.0f} m³<extra></extra>"),
    ]
    title = aim.capitalize() + " against the base" * has_base + f", {plain(currency)}" * bool(currency and is_annual)
    ticks = "," if is_annual else "~s"
    return figure(
        traces,
        rows_height(len(table)) + 8 * len(table),
        xaxis={"domain": _LEFT, "title": title, "tickformat": ticks},
        xaxis2={
            "domain": _RIGHT,
            "title": words,
            "tickformat": ticks,
            "range": [0, 1.05 * max(m3.fillna(0).max(), 10)],
        },
        yaxis=rows_axis(table["scenario"].where(table[aim].notna(), failed)),
        showlegend=False,
    )


def risk(orders: pd.DataFrame, profits: pd.Series, planned_profit: float, currency: str) -> go.Figure:
    contracts = orders[(orders["priority"] > 0) & (orders["ordered_m3"] > 0)][:_MOST_CONTRACTS]
    chance = contracts["fill_probability"]
    traces = [
        across(
            chance,
            marker_color=[style.BLUE if own >= 0.95 else style.ORANGE if own >= 0.5 else style.RED for own in chance],
            text=[f"{own:.0%}" for own in chance],
            textposition="outside",
            hovertext=[
                f"On average {row.expected_m3:,.0f} of {row.ordered_m3:,.0f} m³" for row in contracts.itertuples()
            ],
            hoverinfo="text",
        ),
        go.Histogram(
            x=profits, xaxis="x2", yaxis="y2", marker={"color": style.SKY, "line": {"color": "white", "width": 1}}
        ),
    ]
    planned = {"xref": "x2", "yref": "paper"}
    title = "Chance that the contract is filled" if len(contracts) else "The case has no contracts"
    return figure(
        traces,
        max(rows_height(len(contracts)), 300),
        xaxis={"domain": _LEFT, "title": title, "tickformat": ".0%", "range": [0, 1.12]},
        yaxis=rows_axis(contracts["order"] + ", " + contracts["assortment"]),
        xaxis2={
            "domain": _RIGHT,
            "title": "Profit" + f", {plain(currency)}" * bool(currency),
            "anchor": "y2",
            "nticks": 5,
        },
        yaxis2={"anchor": "x2", "title": "Draws"},
        shapes=[
            planned
            | {"type": "line", "x0": planned_profit, "x1": planned_profit, "y0": 0, "y1": 1, "line": {"dash": "dot"}}
        ],
        annotations=[
            planned | {"x": planned_profit, "y": 1, "yanchor": "bottom", "text": "planned", "showarrow": False}
        ],
        margin={"t": 25},
        bargap=0.15,
        showlegend=False,
    )
