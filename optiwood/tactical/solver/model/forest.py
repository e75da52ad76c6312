"""The whole case as the solver sees it."""

from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from optiwood.arrays import Bools, Floats
from optiwood.tactical.case.advice import matching_sites
from optiwood.tactical.case.clean import CleanCase
from optiwood.tactical.solver.model.blocks import Blocks, make_blocks
from optiwood.tactical.solver.model.fleet import Pool, make_pools
from optiwood.tactical.solver.model.market import Market, make_market
from optiwood.tactical.solver.model.opening import Opening, make_opening
from optiwood.tactical.solver.model.periods import Periods
from optiwood.tactical.solver.model.sites import Sites, make_sites


class Layout(NamedTuple):
    """Where each kind of total begins in a column. The first kind, at 0, is whether each site is cut."""

    delivered: int
    """By order."""
    cut: int
    """By method and period."""
    stored: int
    """By storage and period."""
    retrieved: int
    haul_cost: int
    kept: int
    """The starts of an earlier plan that are kept. Pricing counts on this being the last."""
    size: int


@dataclass(frozen=True)
class Forest:
    """Sites, orders and storages are numbered by their rows in the case, and periods from 0."""

    case: CleanCase
    periods: Periods
    methods: pd.Index
    assortments: pd.Index
    surplus_price: Floats
    pools: list[Pool]
    sites: Sites
    market: Market
    opening: Opening
    haul_km: Floats
    adjacency: nx.Graph
    blocks: Blocks
    cliques: list[list[int]]
    """The adjacency that the blocks leave to the master."""
    limited: Bools
    """By allowable-cut row and site."""
    layout: Layout


def make_forest(case: CleanCase, periods: Periods, has_hook: bool = False) -> Forest:
    ids, volumes = pd.Index(case["sites"]["site"]), case["site_volumes"]
    methods = pd.Index(case["sites"]["method"].unique())
    assortment, assortments = pd.factorize(volumes["assortment"])
    standing_m3 = np.zeros((len(ids), len(assortments)))
    standing_m3[ids.get_indexer(volumes["site"]), assortment] = volumes["volume_m3"]
    volume_m3 = standing_m3.sum(axis=1)

    pools = make_pools(case, periods, methods)
    sites = make_sites(case, periods, methods, pools, volume_m3)
    share = standing_m3 / np.where(volume_m3 > 0, volume_m3, 1)[:, None]
    market, haul_km = make_market(case, periods, assortments, share)
    pairs = (ids.get_indexer(case["adjacency"][column]).tolist() for column in ("site", "neighbour"))
    adjacency = nx.Graph(list(zip(*pairs, strict=True)))
    blocks, cliques = make_blocks(sites.road, adjacency)

    stock_count = len(case["storages"]) * len(periods)
    sizes = [len(ids), len(case["orders"]), len(methods) * len(periods), stock_count, stock_count, 1, 1]
    surplus_price = case["assortments"].set_index("assortment")["surplus_price"].reindex(assortments, fill_value=0.0)
    return Forest(
        case=case,
        periods=periods,
        methods=methods,
        assortments=assortments,
        surplus_price=surplus_price.to_numpy(),
        pools=pools,
        sites=sites,
        market=market,
        opening=make_opening(case, market, assortments, every_period=has_hook),
        haul_km=haul_km,
        adjacency=adjacency,
        blocks=blocks,
        cliques=cliques,
        limited=matching_sites(case["allowable_cut"], case["sites"]),
        layout=Layout(*np.cumsum(sizes).tolist()),
    )
