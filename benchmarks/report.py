"""From runs.json to Markdown tables and a plot."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.plot import plot

PHASES = ["import", "read", "build", "bound", "search", "audit"]


def write_report(folder: Path) -> str:
    runs = pd.read_json(folder / "runs.json").set_index(["planner", "sites", "seed"]).sort_index()
    ours = runs.loc["optiwood"]
    parts = [_times(runs), _exponent(ours), _phases(ours), _against_rule(runs), _against_mips(runs), _more_time(runs)]
    text = "\n\n".join(parts) + "\n"
    (folder / "report.md").write_text(text, encoding="utf-8")
    plot(runs).savefig(folder / "growth.png", dpi=100)
    return text


def _times(runs: pd.DataFrame) -> str:
    ours = runs.loc["optiwood"]
    return _markdown(
        {
            "whole process": _span(ours["seconds"], "{:.1f} s".format),
            "proven gap": _span(ours["gap"], "{:.2%}".format),
            "peak memory": _span(ours["peak_mb"], "{:,.0f} MB".format),
            "time with one worker": _span(runs.loc["one worker"]["seconds"] / ours["seconds"], "{:.2f}×".format),
        }
    )


def _exponent(ours: pd.DataFrame) -> str:
    """A run that was stopped by the clock says nothing of the time to the gap."""
    reached = ours[ours["status"] == "optimal"].reset_index()
    if reached["sites"].nunique() < 2:
        return "Too few sizes reached the gap to measure growth."
    whole, solving = (
        np.polyfit(np.log(reached["sites"]), np.log(seconds), 1)[0]
        for seconds in (reached["seconds"], reached["bound"] + reached["search"])
    )
    return (
        f"{len(reached)} of {len(ours)} runs reached the gap. The whole process grows as sites^{whole:.2f}, "
        f"and the bound and the search alone as sites^{solving:.2f}."
    )


def _phases(ours: pd.DataFrame) -> str:
    seconds = ours[PHASES].groupby("sites").mean()
    return _markdown({phase: seconds[phase].map("{:.1f} s".format) for phase in PHASES})


def _against_rule(runs: pd.DataFrame) -> str:
    ours, rule = runs.loc["optiwood"], runs.loc["rule"]
    return _markdown(
        {
            "profit over the rule's": _span(ours["profit"] / rule["profit"] - 1, "{:+.0%}".format),
            "contracts filled": _span(ours["filled"], "{:.1%}".format),
            "by the rule": _span(rule["filled"], "{:.1%}".format),
        }
    )


def _against_mips(runs: pd.DataFrame) -> str:
    ours = runs.loc["optiwood"].loc[runs.loc["highs"].index]

    def outcome(solver: str) -> pd.Series:
        mip = runs.loc[solver]
        found = (mip["profit"] / ours["profit"]).map("{:.1%} of our profit".format)
        found += mip["gap"].map(", gap {:.1%}".format).where(mip["gap"].notna(), ", no bound")
        factor = (mip["solver_seconds"] / ours["seconds"]).map(" after {:.0f}× our time".format)
        return found.where(mip["profit"].notna(), "no plan") + factor

    return _markdown({"HiGHS": outcome("highs"), "SCIP": outcome("scip")})


def _more_time(runs: pd.DataFrame) -> str:
    gaps = {"gap in the long run": runs.loc["long"]["gap"], "with one worker": runs.loc["long, one worker"]["gap"]}
    return _markdown({name: gap.map("{:.3%}".format) for name, gap in gaps.items()})


def _span(values: pd.Series, show: Callable[[float], str]) -> pd.Series:
    """For each size, the least and the most over the seeds."""
    return values.groupby("sites").agg(lambda own: " to ".join(dict.fromkeys([show(own.min()), show(own.max())])))


def _markdown(columns: dict[str, pd.Series]) -> str:
    table = pd.DataFrame(columns).reset_index().astype(str)
    rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
