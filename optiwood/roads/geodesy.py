"""Distances on the earth."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(origins: NDArray[np.float64], targets: NDArray[np.float64]) -> NDArray[np.float64]:
    """The distance from each (lon, lat) origin to each target."""
    return apart_km(origins[:, None], targets[None])


def apart_km(here: NDArray[np.float64], there: NDArray[np.float64]) -> NDArray[np.float64]:
    """The great circle between points whose last axis is (lon, lat)."""
    (lon, lat), (to_lon, to_lat) = (np.moveaxis(np.radians(points), -1, 0) for points in (here, there))
    haversine = np.sin((to_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(to_lat) * np.sin((to_lon - lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


class LocalPlane:
    """A flat map in metres, centred on some WGS 84 shapes, for finding what is near what."""

    def __init__(self, shapes: NDArray[Any]) -> None:
        import pyproj
        import shapely

        lon, lat = np.radians(shapely.get_coordinates(shapes)).T
        # The mean of the directions, so that a forest across the date line is centred on it.
        centre_lon = np.degrees(np.arctan2(np.sin(lon).mean(), np.cos(lon).mean()))
        self._project = pyproj.Proj(proj="aeqd", lon_0=centre_lon, lat_0=np.degrees(lat.mean()), ellps="WGS84")

    def flatten(self, shapes: NDArray[Any]) -> NDArray[Any]:
        import shapely

        return shapely.transform(shapes, lambda points: np.column_stack(self._project(*points.T.tolist())))

    def lon_lat(self, points: NDArray[Any]) -> NDArray[np.float64]:
        """Where the flat points are, to about a centimetre."""
        import shapely

        return self.unflatten(shapely.get_coordinates(points))

    def unflatten(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        x, y = xy.T.tolist()
        return np.column_stack(self._project(x, y, inverse=True)).round(7)


def lengths_km(lines: NDArray[Any]) -> NDArray[np.float64]:
    """The length on the ellipsoid of each WGS 84 line, whatever projection it was drawn in."""
    import pyproj
    import shapely

    ellipsoid = pyproj.Geod(ellps="WGS84")
    return np.array([ellipsoid.line_length(*shapely.get_coordinates(line).T.tolist()) / 1000 for line in lines])
