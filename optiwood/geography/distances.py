"""How far apart the places of a case without dates are. All its roads are open."""

import numpy as np
import pandas as pd

from optiwood.arrays import Floats
from optiwood.roads.geodesy import great_circle_km
from optiwood.roads.network import Network
from optiwood.tables.case import Clean


def distances_km(case: Clean, origins: pd.Series, targets: pd.Series) -> Floats:
    """Between nodes, and infinite where there is no way. Pass the shorter list as the targets."""
    if len(roads := case["roads"]):
        return Network(roads, pd.DataFrame()).distances(origins.tolist(), targets.tolist(), np.ones(len(roads), bool))
    return great_circle_km(lon_lat(case, origins), lon_lat(case, targets)) * case.settings["detour_factor"]


def lon_lat(case: Clean, nodes: pd.Series) -> Floats:
    """NaN where it is not known."""
    return case["nodes"].set_index("node")[["lon", "lat"]].reindex(nodes).to_numpy()
