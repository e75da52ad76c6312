"""A synthetic year of a logging company in southern Karelia, in roubles."""

import numpy as np
import pandas as pd

from optiwood.examples.blocks import draw_blocks
from optiwood.examples.fleet import draw_fleet, fleet_tables
from optiwood.examples.haulage import (
    Storage,
    junction_node,
    network_tables,
    place_storages,
    storages_table,
    tariffs_table,
)
from optiwood.examples.landscape import draw_landscape
from optiwood.examples.market import draw_customers, draw_deals, orders_table
from optiwood.examples.regulations import allowable_cut_table, find_adjacency
from optiwood.examples.reserve import draw_mandatory, draw_reserve
from optiwood.examples.seasons import ROAD_LEAD_DAYS, YEAR
from optiwood.examples.size import Size
from optiwood.examples.stands import Site, Surveyor
from optiwood.examples.tables import numbered, round_to, table
from optiwood.examples.timber import SURPLUS_PRICE_PER_M3, list_assortments

__all__ = ["Size", "generate"]

SETTINGS = {"start": YEAR.start, "end": YEAR.end, "road_lead_days": ROAD_LEAD_DAYS, "currency": "RUB"}


def generate(size: Size, seed: int) -> dict[str, pd.DataFrame]:
    """The tables of an annual case, by name and in the clean form.

    The same size and seed give the same tables. Every case has a plan that cuts the mandatory sites and fills all
    orders of priority above 0.
    """
    rng = np.random.default_rng(seed)
    landscape = draw_landscape(size.sites, rng)
    assortments = list_assortments(size.assortments)
    blocks = draw_blocks(size, landscape, rng)
    surveyor = Surveyor(iter(numbered("S", size.sites)), assortments, rng)
    sites = [site for block in blocks for site in surveyor.survey(block, complex(landscape.junctions[block.junction]))]
    adjacency = find_adjacency(sites)
    storages = place_storages(size.storages, blocks, landscape)
    fleet = draw_fleet(size.machines, [junction_node(storage.junction) for storage in storages], rng)
    customers = draw_customers(size.customers, assortments, [junction_node(town) for town in landscape.towns], rng)
    reserve = draw_reserve(sites, adjacency, fleet, rng)
    mandatory = draw_mandatory(reserve, size.sites, rng)

    return {
        "settings": table({"key": key, "value": str(value)} for key, value in SETTINGS.items()),
        **_site_tables(sites, mandatory, storages),
        "adjacency": table({"site": site.name, "neighbour": neighbour.name} for site, neighbour in adjacency.edges),
        "allowable_cut": allowable_cut_table(sites, reserve),
        "assortments": table(
            {"assortment": assortment.name, "surplus_price": SURPLUS_PRICE_PER_M3[assortment.product.grade]}
            for assortment in assortments
        ),
        "customers": table({"customer": customer.name, "node": customer.node} for customer in customers),
        "orders": orders_table(draw_deals(customers, sites, reserve, rng)),
        "storages": storages_table(storages, standing_m3=sum(site.volume_m3 for site in sites)),
        **fleet_tables(fleet),
        "tariffs": tariffs_table(assortments),
        **network_tables(landscape, sites),
    }


def _site_tables(sites: list[Site], mandatory: set[Site], storages: list[Storage]) -> dict[str, pd.DataFrame]:
    storage_of = {block: storage.name for storage in storages for block in storage.blocks}
    return {
        "sites": table(
            {
                "site": site.name,
                "node": site.name,
                "lease": site.block.lease,
                "method": site.method,
                "category": site.category,
                "species_group": site.species_group,
                "area_ha": site.area_ha,
                "harvest_cost": round_to(site.harvest_cost, 1000),
                "road_cost": round_to(site.road_cost, 1000),
                "mandatory": site in mandatory,
                "infrastructure": site.method == "infrastructure",
                "requires": site.requires.name if site.requires else None,
                "earliest_start": site.earliest_start,
                "storage": storage_of.get(site.block),
                "max_machines": site.max_machines,
            }
            for site in sites
        ),
        "site_volumes": table(
            {"site": site.name, "assortment": assortment.name, "volume_m3": volume_m3}
            for site in sites
            for assortment, volume_m3 in site.piles_m3.items()
        ),
        "site_windows": table(
            {"site": site.name, **window._asdict()} for site in sites for window in site.windows if window != YEAR
        ),
    }
