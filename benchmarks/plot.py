"""The benchmark's figure."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, RED, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"


def plot(runs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    _growth(left, runs)
    _gaps(right, runs)
    return figure


def _growth(axes: Axes, runs: pd.DataFrame) -> None:
    ours = runs.loc["optiwood"].reset_index()
    sites, mean = ours["sites"].unique(), ours.groupby("sites")["seconds"].mean()
    for has_reached, group in ours.groupby(ours["status"] == "optimal"):
        label, fill = ("optiwood", "full") if has_reached else ("optiwood: stopped short of the gap", "none")
        axes.plot(group["sites"], group["seconds"], "o", color=BLUE, fillstyle=fill, label=label)
    axes.plot(sites, mean.iloc[0] * (sites / sites[0]) ** 1.4, ":", color="grey", label="growth as sites$^{1.4}$")
    for solver, name, shift, colour in (("highs", "HiGHS", 0.96, RED), ("scip", "SCIP", 1.04, GREEN)):
        mip = runs.loc[solver].reset_index()
        label = f"{name}, one MIP" + ("" if (mip["gap"] <= 0.005).any() else ": stopped short")
        axes.plot(mip["sites"] * shift, mip["solver_seconds"], "^", color=colour, label=label)
    axes.set(xscale="log", yscale="log", xlabel="sites", ylabel="seconds", title="Time to a proven gap of 0.5%")
    axes.set_xticks(sites, [f"{count:,}" for count in sites])
    axes.set_xticks([], minor=True)
    axes.set_ylim(bottom=1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower right", frameon=False, fontsize="small")


def _gaps(axes: Axes, runs: pd.DataFrame) -> None:
    for planner, label, colour, style in (
        ("long", "two workers", BLUE, "-"),
        ("long, one worker", "one", ORANGE, "--"),
    ):
        for seed, gaps in enumerate(runs.loc[planner]["gaps"]):
            seconds, gap = np.array(gaps).T
            axes.step(seconds, 100 * gap, style, where="post", color=colour, label=None if seed else label)
    sites = runs.loc["long"].index[0][0]
    axes.set(xlabel="seconds", ylabel="proven gap, %", xlim=0, ylim=(0, 1), title=f"More time, at {sites:,} sites")
    axes.legend(frameon=False)
