"""From runs.csv to Markdown tables and a plot."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

PHASES = ["import", "read", "build", "root", "search", "audit"]


def write_report(folder: Path) -> str:
    runs = pd.read_csv(folder / "runs.csv").set_index(["planner", "sites", "seed"]).sort_index()
    ours = runs.loc["optiwood"]
    parts = [_growth(runs), _exponent(ours), _phases(ours), _rivals(runs)]
    text = "\n\n".join(parts) + "\n"
    (folder / "report.md").write_text(text, encoding="utf-8")
    _plot(runs).savefig(folder / "growth.png", dpi=110)
    return text


def _exponent(ours: pd.DataFrame) -> str:
    """A run that was stopped by the clock says nothing of the time to the gap."""
    reached = ours[ours["status"] == "optimal"].reset_index()
    if reached["sites"].nunique() < 2:
        return "Too few sizes reached the gap to measure growth."
    exponent = np.polyfit(np.log(reached["sites"]), np.log(reached["seconds"]), 1)[0]
    return f"Over the {len(reached)} of {len(ours)} runs that reached the gap, time grows as sites^{exponent:.2f}."


def _growth(runs: pd.DataFrame) -> str:
    ours, rule = runs.loc["optiwood"], runs.loc["rule"]
    return _markdown(
        {
            "seconds": ours["seconds"].map("{:.1f}".format),
            "proven gap": ours["gap"].map("{:.2%}".format),
            "peak MB": ours["peak_mb"].map("{:,.0f}".format),
            "contracts filled": ours["filled"].map("{:.1%}".format),
            "by the rule": rule["filled"].map("{:.1%}".format),
            "profit over the rule's": (ours["profit"] / rule["profit"] - 1).map("{:+.0%}".format),
        }
    )


def _phases(ours: pd.DataFrame) -> str:
    seconds = ours[PHASES].groupby("sites").mean()
    return _markdown({phase: seconds[phase].map("{:.1f} s".format) for phase in PHASES})


def _rivals(runs: pd.DataFrame) -> str:
    ours = runs.loc["optiwood"].loc[runs.loc["highs"].index]

    def outcome(solver: str) -> pd.Series:
        mip = runs.loc[solver]
        found = (mip["profit"] / ours["profit"]).map("{:.1%} of our profit".format) + mip["gap"].map(
            ", gap {:.1%}".format
        )
        factor = (mip["solver_seconds"] / ours["seconds"]).map(" after {:.0f}× our time".format)
        return found.where(mip["profit"].notna(), "no plan") + factor

    one_worker = (runs.loc["one worker"]["seconds"] / ours["seconds"]).map("{:.2f}×".format)
    return _markdown({"time with one worker": one_worker, "HiGHS": outcome("highs"), "SCIP": outcome("scip")})


def _markdown(columns: dict[str, pd.Series]) -> str:
    table = pd.DataFrame(columns).reset_index().astype(str)
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _plot(runs: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    ours = runs.loc["optiwood"].reset_index()
    sites, mean = ours["sites"].unique(), ours.groupby("sites")["seconds"].mean()
    for has_reached, group in ours.groupby(ours["status"] == "optimal"):
        label, fill = ("optiwood", "full") if has_reached else ("optiwood: stopped short of the gap", "none")
        axes.plot(group["sites"], group["seconds"], "o", color="#0072b2", fillstyle=fill, label=label)
    axes.plot(sites, mean.iloc[0] * (sites / sites[0]) ** 1.4, ":", color="grey", label="growth as sites$^{1.4}$")
    for solver, name, shift, colour in (("highs", "HiGHS", 0.96, "#d55e00"), ("scip", "SCIP", 1.04, "#009e73")):
        mip = runs.loc[solver].reset_index()
        label = f"{name}, one MIP" + ("" if (mip["gap"] <= 0.005).any() else ": stopped short of the gap")
        axes.plot(mip["sites"] * shift, mip["solver_seconds"], "^", color=colour, label=label)
    axes.set(xscale="log", yscale="log", xlabel="sites", ylabel="seconds", title="Time to a proven gap of 0.5%")
    axes.set_xticks(sites, [f"{count:,}" for count in sites])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="lower right", frameon=False)
    return figure
