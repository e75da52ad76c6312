"""Where the pieces of drawn roads run. Only a map needs their points, so they are worked out on demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optiwood.arrays import Floats
from optiwood.roads.geodesy import LocalPlane


@dataclass(frozen=True)
class Courses:
    plane: LocalPlane
    lines: NDArray[Any]
    spans: list[tuple[int, float, float]]
    """Each piece's line, and the shares of its length between which the piece lies."""

    def points(self) -> list[Floats]:
        """Each piece's lon and lat, from its `from_node` on."""
        import shapely

        pieces = [_between(shapely.get_coordinates(self.lines[line]), start, end) for line, start, end in self.spans]
        if not pieces:
            return []
        return np.split(self.plane.unflatten(np.concatenate(pieces)), np.cumsum([*map(len, pieces)])[:-1])


def _between(points: Floats, start: float, end: float) -> Floats:
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    first, last = start * along[-1], end * along[-1]
    stops = np.concatenate([[first], along[(along > first) & (along < last)], [last]])
    return np.column_stack([np.interp(stops, along, axis) for axis in points.T])
