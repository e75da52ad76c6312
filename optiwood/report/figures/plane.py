"""The flat ground that maps are drawn on."""

from typing import Any, NamedTuple

import numpy as np

from optiwood.arrays import Floats
from optiwood.report.figures.style import GREY
from optiwood.report.lines import Lines

_KM_PER_DEGREE = 111.195
AXIS = {"zeroline": False, "showgrid": False, "ticksuffix": " km", "color": GREY}
AXIS |= {"showline": True, "mirror": True, "linecolor": "#B4BBB6"}


class Plane:
    """Kilometres east and north of the middle of some spots."""

    def __init__(self, spots: Floats) -> None:
        self._centre = spots[np.nanargmin(np.abs(spots - np.nanmedian(spots, axis=0)).sum(axis=1))]

    def km(self, points: Floats) -> Floats:
        degrees = (points - self._centre + 180) % 360 - 180
        return degrees * _KM_PER_DEGREE * [np.cos(np.radians(self._centre[1])), 1]

    def xy(self, points: Floats) -> dict[str, Any]:
        return dict(zip("xy", self.km(points).astype(np.float32).T, strict=True))

    def path(self, lines: Lines) -> dict[str, Any]:
        """Many lines as one, with gaps."""
        return self.xy(np.insert(lines.points, lines.start[1:], np.nan, axis=0)) | {
            "mode": "lines",
            "hoverinfo": "skip",
            "line_simplify": False,
        }


class View(NamedTuple):
    x: list[float]
    y: list[float]

    @classmethod
    def around(cls, km: Floats) -> "View":
        low, high = np.nanmin(km, axis=0), np.nanmax(km, axis=0)
        room = max(0.05 * (high - low).max(), 0.3)
        return cls(*np.column_stack([low - room, high + room]).tolist())

    @property
    def size(self) -> Floats:
        return np.ptp([self.x, self.y], axis=1)
