"""Adjacency from polygons."""

import numpy as np
import pandas as pd
import shapely

from optiwood.roads.geodesy import LocalPlane

# Borders drawn twice never coincide exactly, and polygons that meet at a corner come this close for a moment.
SLIVER_M = 0.1
SHORTEST_BORDER_M = 1.0


def shared_borders(sites: pd.DataFrame) -> pd.DataFrame:
    """The pairs of sites in a WGS 84 layer whose polygons share a border or overlap."""
    sites = sites[sites.geom_type.isin(["Polygon", "MultiPolygon"])]
    pairs = np.empty((0, 2), dtype=np.int64)
    if len(sites):
        shapes = sites.geometry.to_numpy()
        polygons = shapely.make_valid(LocalPlane(shapes).flatten(shapes), method="structure", keep_collapsed=False)
        grown = shapely.buffer(polygons, SLIVER_M, quad_segs=2)
        near = shapely.STRtree(grown).query(polygons, predicate="intersects")
        one, other = near[:, near[0] != near[1]]
        border_m = shapely.length(shapely.intersection(shapely.boundary(polygons)[one], grown[other]))
        pairs = np.unique(np.sort(np.column_stack([one, other])[border_m >= SHORTEST_BORDER_M]), axis=0)
    return pd.DataFrame(sites["site"].to_numpy()[pairs], columns=["site", "neighbour"], dtype="str")
