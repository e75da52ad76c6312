"""What the forest code forbids: cutting both of two neighbours, and cutting too much."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from optiwood.examples.landscape import as_xy
from optiwood.examples.reserve import Reserve
from optiwood.examples.stands import Site, radius_km
from optiwood.examples.tables import table

BUFFER_KM = 0.1
ALLOWED_SHARE = 0.61
RESERVE_HEADROOM = 1.25

# Each lease has a limit on the whole and on these parts, as shares of what stands there.
LIMITS: tuple[tuple[dict[str, str], float], ...] = (
    ({}, ALLOWED_SHARE),
    ({"category": "protective"}, 0.45),
    ({"method": "clear_cut", "species_group": "coniferous"}, 0.63),
)


def find_adjacency(sites: list[Site]) -> nx.Graph:
    """Stands with less than a buffer strip between them. Road lines are exempt."""
    stands = [site for site in sites if site.method != "infrastructure"]
    reach_km = [radius_km(stand.area_ha) + BUFFER_KM / 2 for stand in stands]
    nearby = KDTree(as_xy(np.array([stand.point for stand in stands]))).query_pairs(2 * max(reach_km))
    adjacency = nx.empty_graph(sites)
    for one, other in sorted(nearby):
        if abs(stands[one].point - stands[other].point) < reach_km[one] + reach_km[other]:
            adjacency.add_edge(stands[one], stands[other])
    return adjacency


def allowable_cut_table(sites: list[Site], reserve: Reserve) -> pd.DataFrame:
    """Limits that bind, yet leave room for the reserve and for any one site."""
    leases = defaultdict(list)
    for site in sites:
        leases[site.block.lease].append(site)

    rows = []
    for lease in sorted(leases):
        for fields, share in LIMITS:
            matching = [site for site in leases[lease] if all(getattr(site, key) == fields[key] for key in fields)]
            if not matching:
                continue
            limit_m3 = max(
                share * sum(site.volume_m3 for site in matching),
                RESERVE_HEADROOM * sum(site.volume_m3 for site in matching if site in reserve),
                max(site.volume_m3 for site in matching),
            )
            blanks = dict.fromkeys(("category", "method", "species_group"))
            rows.append({"lease": lease, **blanks, **fields, "max_volume_m3": 100 * math.ceil(limit_m3 / 100)})
    return table(rows)
