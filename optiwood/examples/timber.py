"""What grows in a stand, and the assortments it is bucked into."""

from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator

CONIFERS = ("spruce", "pine")

# Typical shares of the growing stock, by the species that dominates the stand.
SPECIES_MIXES = (
    {"spruce": 0.62, "pine": 0.13, "birch": 0.18, "aspen": 0.07},
    {"spruce": 0.20, "pine": 0.62, "birch": 0.14, "aspen": 0.04},
    {"spruce": 0.22, "pine": 0.07, "birch": 0.51, "aspen": 0.20},
)
MIX_FREQUENCIES = (0.45, 0.33, 0.22)
SMALLEST_PILE_M3 = 5


@dataclass(frozen=True)
class Product:
    species: str
    grade: str
    share_of_species: float
    price_per_m3: int


# A case with few assortments takes the first few.
PRODUCTS = (
    Product("spruce", "sawlog", 0.60, 4200),
    Product("spruce", "pulpwood", 0.34, 2000),
    Product("aspen", "fuelwood", 0.35, 950),
    Product("pine", "sawlog", 0.64, 4350),
    Product("birch", "pulpwood", 0.56, 1850),
    Product("pine", "pulpwood", 0.31, 1900),
    Product("birch", "veneer", 0.30, 4000),
    Product("aspen", "pulpwood", 0.47, 1300),
    Product("birch", "fuelwood", 0.14, 1250),
    Product("spruce", "fuelwood", 0.06, 1050),
    Product("aspen", "veneer", 0.18, 2500),
    Product("pine", "fuelwood", 0.05, 1050),
)
LONGEST_LOG_M = {"sawlog": 6.1, "veneer": 6.4, "pulpwood": 6.0, "fuelwood": 4.0}
LENGTH_STEP_M = 0.6
SURPLUS_PRICE_PER_M3 = {"sawlog": 600, "veneer": 500, "pulpwood": 250, "fuelwood": -50}


@dataclass(frozen=True)
class Assortment:
    name: str
    product: Product
    length_m: float
    share_of_species: float


def list_assortments(count: int) -> list[Assortment]:
    """One assortment per product. When the products run out, all but fuelwood are sold in several lengths."""
    by_length = cycle(product for product in PRODUCTS if product.grade != "fuelwood")
    sold = [*PRODUCTS[:count], *islice(by_length, max(0, count - len(PRODUCTS)))]
    assortments = []
    for product in PRODUCTS:
        lengths = sold.count(product)
        for step in range(lengths):
            length_m = round(LONGEST_LOG_M[product.grade] - step * LENGTH_STEP_M, 1)
            name = f"{product.species}_{product.grade}" + (f"_{length_m}m" if lengths > 1 else "")
            assortments.append(Assortment(name, product, length_m, product.share_of_species / lengths))
    return assortments


def buck(volume_m3: float, assortments: list[Assortment], rng: Generator) -> dict[Assortment, int]:
    """Draw a stand's species and split its volume into whole m³, leaving out piles too small to load."""
    typical = SPECIES_MIXES[rng.choice(len(SPECIES_MIXES), p=MIX_FREQUENCIES)]
    mix = {species: rng.gamma(12 * share) for species, share in typical.items()}
    weights = np.array([mix[each.product.species] * each.share_of_species for each in assortments])
    weights *= rng.uniform(0.7, 1.3, len(assortments))
    piles_m3 = (volume_m3 * weights / weights.sum()).astype(int).tolist()
    smallest_m3 = min(SMALLEST_PILE_M3, max(piles_m3))
    return {each: pile_m3 for each, pile_m3 in zip(assortments, piles_m3, strict=True) if pile_m3 >= smallest_m3}
