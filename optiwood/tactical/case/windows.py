"""The stretches of days in which each site is open."""

from typing import Any

import numpy as np
import pandas as pd

DAY = np.timedelta64(1, "D")


def open_stretches(settings: dict[str, Any], sites: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """The site's row as `at`, and `start` and `end` within the horizon. Windows that touch are one stretch."""
    windows = windows.sort_values(["site", "start"])
    open_until = windows.groupby("site")["end"].cummax().groupby(windows["site"]).shift()
    stretch = (~(windows["start"] - DAY <= open_until)).cumsum()
    merged = windows.groupby(stretch).agg({"site": "first", "start": "min", "end": "max"})
    rows = pd.DataFrame({"site": sites["site"], "at": np.arange(len(sites)), "earliest": sites["earliest_start"]})
    rows = rows.merge(merged, on="site", how="left")
    first, last = (np.datetime64(settings[key], "D") for key in ("start", "end"))
    start, earliest, end = (rows[name].to_numpy().astype("datetime64[D]") for name in ("start", "earliest", "end"))
    start, end = np.fmax(np.fmax(start, earliest), first), np.fmin(end, last)
    return pd.DataFrame({"at": rows["at"], "start": start, "end": end})[start <= end]
