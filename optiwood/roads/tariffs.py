"""What a haul costs per cubic metre."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# A way that adds up to a band's very edge must not fall out of it by rounding.
_EDGE_KM = 5e-7


class Band(NamedTuple):
    min_km: float
    max_km: float
    per_m3: float
    per_m3_km: float


Tariff = tuple[Band, ...]


def tariff_of(assortment: str, tariffs: pd.DataFrame) -> Tariff:
    """The assortment's own rows if it has any, or else the general ones."""
    own = tariffs["assortment"] == assortment
    rows = tariffs[own if own.any() else tariffs["assortment"].isna()].fillna({"max_km": np.inf})
    return tuple(Band(*row) for row in rows[list(Band._fields)].itertuples(index=False))


def haul_cost(tariff: Tariff, km: NDArray[np.float64]) -> NDArray[np.float64]:
    """The cost in the cheapest band that holds each distance; infinite where none does or there is no way."""
    cost = np.full(km.shape, np.inf)
    for band in tariff:
        inside = np.isfinite(km) & (km >= band.min_km - _EDGE_KM) & (km <= band.max_km + _EDGE_KM)
        cost[inside] = np.minimum(cost[inside], band.per_m3 + band.per_m3_km * km[inside])
    return cost
