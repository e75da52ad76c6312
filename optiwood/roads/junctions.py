"""Where road lines meet: end to end, end to side, or crossing."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree


class Meetings(NamedTuple):
    """Points along lines, both ends of each among them. Those with the same junction are one node."""

    line: NDArray[np.int64]
    along_m: NDArray[np.float64]
    junction: NDArray[np.int64]


def find_meetings(lines: NDArray[Any], tolerance_m: float) -> Meetings:
    """Join flat lines. The work is done on their straight segments, so a line can also meet itself."""
    segments, owner, offset_m = _segments(lines)
    tree = shapely.STRtree(segments)

    one, other = tree.query(segments, predicate="intersects")
    apart = (one < other) & ((owner[one] != owner[other]) | (other > one + 1))
    one, other = one[apart], other[apart]
    crossings, pair = shapely.get_coordinates(shapely.intersection(segments[one], segments[other]), return_index=True)

    ends = np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    end, near = tree.query(ends, predicate="dwithin", distance=tolerance_m)

    points = np.concatenate([shapely.points(crossings), shapely.points(crossings), ends[end]])
    segment = np.concatenate([one[pair], other[pair], near])
    along_m = offset_m[segment] + shapely.line_locate_point(segments[segment], points)
    every = np.arange(len(lines))
    return Meetings(
        np.concatenate([every, every, owner[segment]]),
        np.concatenate([np.zeros(len(lines)), shapely.length(lines), along_m]),
        _clusters(shapely.get_coordinates(np.concatenate([ends, points])), tolerance_m),
    )


def _segments(lines: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.int64], NDArray[np.float64]]:
    """Each straight piece, the line that it belongs to, and how far along that line it begins."""
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    step_m = np.hypot(*np.diff(vertices, axis=0).T)
    real = (line[1:] == line[:-1]) & (step_m > 0)
    owner, before_m = line[1:][real], np.cumsum(step_m[real]) - step_m[real]
    segments = shapely.linestrings(np.stack([vertices[:-1][real], vertices[1:][real]], axis=1))
    return segments, owner, before_m - before_m[np.searchsorted(owner, owner)]


def _clusters(points: NDArray[np.float64], tolerance_m: float) -> NDArray[np.int64]:
    pairs = KDTree(points).query_pairs(tolerance_m, output_type="ndarray")
    close = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points), len(points)))
    return connected_components(close, directed=False)[1]
