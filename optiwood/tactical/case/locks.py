"""The table `locks`: its errors, and the case that it makes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optiwood.tables.checks import rows_where
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings
from optiwood.tactical.case.clean import CleanCase

_NEVER = np.datetime64("1901-01-01", "s")


def with_locks(case: CleanCase) -> CleanCase:
    """A site that is locked in is mandatory, within narrower windows. One that is locked out is barred."""
    locks, sites, terms = case["locks"], case["sites"], case.terms
    if locks.empty:
        return case
    inside, outside = (locks[locks["decision"] == decision] for decision in ("in", "out"))
    is_locked = sites["site"].isin(inside["site"])
    frames = {
        "sites": sites.assign(mandatory=sites["mandatory"] | is_locked),
        "site_windows": narrowed(case, inside.dropna(subset=["start", "end"], how="all")),
    }
    duties = dict.fromkeys(sites.loc[is_locked & ~sites["mandatory"], "site"], "locked") | dict(terms.duties)
    barred = dict.fromkeys(outside["site"], ("lock", "is locked out")) | dict(terms.barred)
    terms = replace(terms, given=case.given, duties=duties, barred=barred)
    return replace(case, frames=case.frames | frames, terms=terms)


def narrowed(case: CleanCase, spans: pd.DataFrame) -> pd.DataFrame:
    """The sites' windows, within one span for each of some sites. A blank end of a span is open."""
    windows = case["site_windows"][["site", "start", "end"]]
    whole = {end: np.datetime64(case.settings[end], "s") for end in ("start", "end")}
    spans = spans[windows.columns].fillna(whole)
    own = spans.merge(windows, on="site", how="left", suffixes=("", "_open"))
    own = own.assign(start=own[["start", "start_open"]].max(axis=1), end=own[["end", "end_open"]].min(axis=1))
    # A site with no window at all would be open all year.
    own.loc[own["start"] > own["end"], ["start", "end"]] = _NEVER
    return pd.concat([windows[~windows["site"].isin(spans["site"])], own[windows.columns]], ignore_index=True)


def check_locks(frames: Frames, findings: Findings) -> None:
    """The conflicts that take sums or a search to find are left to the solver, which names the locks too."""
    locks, sites = frames["locks"], frames["sites"].drop_duplicates("site").set_index("site")
    if locks.empty:
        return
    is_in = (locks["decision"] == "in").to_numpy()
    reasons = dict.fromkeys(sites.index[sites["mandatory"]], "is mandatory")
    reasons |= {
        s: f"is locked in by row {findings.row_label('locks', at)}" for at, s in rows_where(locks["site"], is_in)
    }
    roads = sites["requires"].dropna().to_dict()
    for site, reason in list(reasons.items()):
        road = site
        while (road := roads.get(road)) is not None and road not in reasons:
            reasons[road] = f"is the road to {site!r}, which {reason}"

    def refuse(at: int, message: str, mend: str = "Remove one of the two.", column: str = "site") -> None:
        findings.error("locks", message, mend, at=at, column=column)

    for at, lock in rows_where(locks, locks["decision"] == "out"):
        if lock.site in reasons:
            refuse(at, f"{lock.site!r} is locked out, but {reasons[lock.site]}")
        if pd.notna(lock.start) or pd.notna(lock.end):
            mend = "Clear them. To close a site for some days, use site_windows."
            refuse(at, "a lock that is out holds all year, so it takes no dates", mend, "start")
    volumes, pairs = frames["site_volumes"], frames["adjacency"][["site", "neighbour"]].to_numpy().tolist()
    standing = set(volumes.loc[volumes["volume_m3"] > 0, "site"])
    rivals = {one: other for pair in pairs for one, other in (pair, pair[::-1]) if other in reasons}
    for at, site in rows_where(locks["site"], is_in):
        if rival := rivals.get(site):
            refuse(at, f"{site!r} is locked in, but is adjacent to {rival!r}, which {reasons[rival]}")
        elif site in sites.index and site not in standing and not findings.is_faulty("site_volumes"):
            refuse(at, f"{site!r} is locked in, but has no volume to cut", "Give it a volume in site_volumes.")
