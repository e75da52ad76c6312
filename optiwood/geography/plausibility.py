"""Coordinates and lengths that are each in range, but cannot be right together."""

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.geography.schema import Places
from optiwood.roads.geodesy import apart_km, great_circle_km
from optiwood.tables.layers import has_shape
from optiwood.tables.parse import Frames
from optiwood.tables.source import Findings
from optiwood.tables.words import count

# A place this far from the rest is a swap if swapping brings it this many times closer: first surely, then likely.
_SURE_SWAP, _LIKELY_SWAP = (1500, 10), (300, 5)
_FAR_KM = 3000
# A road may be a little shorter than the straight line by rounding, but not a hundred times longer.
_SHORTEST_RATIO, _LONGEST_RATIO, _TOO_CLOSE_TO_TELL_KM = 0.8, 100, 0.05


def check_plausibility(places: Places, frames: Frames, findings: Findings) -> None:
    """Each table is held against the one that lies most among the others."""
    spots = {name: _spots(frames[name], name != "roads") for name in ("roads", places.sources, "nodes", *places.tables)}
    centres = {name: np.nanmedian(own, axis=0) for name, own in spots.items() if np.isfinite(own).any()}
    if not centres:
        return
    points = np.array(list(centres.values()))
    anchor = list(centres)[great_circle_km(points, points).sum(axis=1).round().argmin()]
    for name in centres:
        is_drawn = name == "roads" or frames[name]["lon"].isna().all()
        _check_spots(name, spots[name], anchor, centres[anchor], is_drawn, findings)
    if not findings.is_faulty("nodes", column="lon"):
        _check_lengths(frames, findings)


def _spots(frame: pd.DataFrame, is_place: bool = True) -> Floats:
    """Roughly where each row is, or NaN."""
    spots = frame[["lon", "lat"]].to_numpy(copy=True) if is_place else np.full((len(frame), 2), np.nan)
    spots[np.isnan(spots).any(axis=1)] = np.nan
    if (drawn := has_shape(frame).to_numpy() & np.isnan(spots[:, 0])).any():
        spots[drawn] = frame.geometry.bounds.to_numpy()[drawn, :2]
    return spots


def _check_spots(name: str, spots: Floats, anchor: str, centre: Floats, is_drawn: bool, findings: Findings) -> None:
    away_km, swapped_km = apart_km(spots, centre), apart_km(spots[:, ::-1], centre)
    sure, likely = ((away_km > km) & (swapped_km * times < away_km) for km, times in (_SURE_SWAP, _LIKELY_SWAP))
    others, column = "the other rows" if name == anchor else f"the {anchor}", "geometry" if is_drawn else "lon"
    for mask, report in (
        (sure, findings.error),
        (likely & ~sure, findings.warn),
        ((away_km > _FAR_KM) & ~likely, None),
    ):
        rows = np.flatnonzero(mask).tolist()
        is_whole = len(rows) == np.isfinite(away_km).sum() > 1
        for at in rows[:1] if is_whole else rows:
            message = f"the {'table' if is_whole else 'place'} lies {away_km[at]:,.0f} km from {others}"
            mend = "Check its coordinate system." if is_drawn else "Check its lon and lat."
            if report:
                message += f", but {swapped_km[at]:,.0f} km with lon and lat swapped"
                mend = "Swap them." if name == anchor else f"Swap them here, or else in {anchor}."
            (report or findings.warn)(name, message, mend, at=None if is_whole else at, column=column)


def _check_lengths(frames: Frames, findings: Findings) -> None:
    """The roads' lengths against the straight lines between their ends."""
    roads, nodes = frames["roads"], frames["nodes"]
    places = pd.DataFrame(_spots(nodes), index=nodes["node"]).loc[lambda frame: ~frame.index.duplicated()]
    one, other = (places.reindex(roads[end]).to_numpy(copy=True) for end in ("from_node", "to_node"))
    if (drawn := has_shape(roads).to_numpy()).any():
        one[drawn], other[drawn] = np.hsplit(roads.geometry.bounds.to_numpy()[drawn], 2)
    length_km, straight_km = roads["length_km"].to_numpy(), apart_km(one, other)
    if len(free := np.flatnonzero((straight_km > _TOO_CLOSE_TO_TELL_KM) & (length_km == 0))):
        message = f"{count(len(free), 'road')} of some length would count as 0 km, and cost nothing to haul over"
        findings.warn(
            "roads", message, "Give the length, or for a line leave it blank.", at=int(free[0]), column="length_km"
        )
    known = (straight_km > _TOO_CLOSE_TO_TELL_KM) & (length_km > 0)
    if not known.any():
        return
    if (ratio := np.median(length_km[known] / straight_km[known])) > _LONGEST_RATIO:
        message = (
            f"the roads are about {ratio:,.0f} times as long as the way between their ends, so these look like metres"
        )
        findings.warn("roads", message, "Give kilometres.", column="length_km")
    short, if_swapped = (
        (length_km < _SHORTEST_RATIO * km)[known].sum() for km in (straight_km, apart_km(one[:, ::-1], other[:, ::-1]))
    )
    if short > max(known.sum() / 10, 2) and if_swapped <= short / 10:
        message = (
            f"{short:,} roads are shorter than the straight line between their ends, unless lon and lat are swapped"
        )
        findings.warn("roads" if drawn.any() else "nodes", message, "Swap lon and lat in every table.")
