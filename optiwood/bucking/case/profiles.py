"""The shapes of stems: measured, or from a taper curve."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from optiwood.arrays import Floats, Ints
from optiwood.tables.checks import rows_where
from optiwood.tables.source import Findings
from optiwood.tables.words import squash, suggest

# Laasasenaho (1982), "Taper curve and volume functions for pine, spruce and birch": the diameter over that at a fifth
# of the height is a polynomial in the relative distance from the top.
_POWERS = np.array([1, 2, 3, 5, 8, 13, 21, 34])
_FACTORS = {
    "pine mänty tall furu сосна": (2.1288, -0.63157, -1.6082, 2.4886, -2.4147, 2.3619, -1.7539, 1.0817),
    "spruce kuusi gran ель": (2.3366, -3.2684, 3.6513, -2.2608, 0.0, 2.1501, -2.7412, 1.8876),
    "birch koivu björk bjørk берёза береза": (0.93838, 4.1060, -7.8517, 7.8993, -7.5018, 6.3863, -4.3918, 2.1604),
}
_BREAST_CM, _NODE_CM = 130, 10

Curve = tuple[Floats, Floats]
"""Relative heights, and the diameters there."""


class Profiles(NamedTuple):
    """Stem i has the points from `first[i]` up to `first[i + 1]`, with straight lines between them."""

    first: Ints
    position_cm: Ints
    diameter_mm: Floats

    @property
    def length_cm(self) -> Ints:
        return self.position_cm[self.first[1:] - 1]

    def of(self, stem: int) -> tuple[Ints, Floats]:
        own = slice(*self.first[stem : stem + 2])
        return self.position_cm[own], self.diameter_mm[own]


def species_key(name: str) -> str:
    """The same for all the names of a built-in species."""
    return next((names.split()[0] for names in _FACTORS if squash(name) in names.split()), squash(name))


def curves(taper: pd.DataFrame, findings: Findings) -> dict[str, Curve]:
    """By species_key."""
    heights = np.linspace(0, 1, 2001)
    shapes = (1 - heights[:, None]) ** _POWERS @ np.array(list(_FACTORS.values())).T
    known = {names.split()[0]: (heights, shape) for names, shape in zip(_FACTORS, shapes.T, strict=True)}
    for species, own in taper.dropna(subset=taper.columns[:3]).sort_values("relative_height").groupby("species"):
        height, diameter = own["relative_height"].to_numpy(), own["relative_diameter"].to_numpy()
        if (height[0], height[-1]) != (0, 1) or not (diameter[:-1] > 0).all():
            message = f"the curve of {species!r} must run from 0 to 1, and be thicker than 0 below the top"
            findings.error("taper", message, "Add its ends.", at=int(own.index[0]), column="relative_height")
        known[species_key(species)] = height, diameter
    return known


def require_tree(
    table: str, trees: pd.DataFrame, needed: pd.Series, known: Mapping[str, Curve], mend: str, findings: Findings
) -> None:
    for column in ("species", "dbh_cm", "height_m"):
        if len(trees) > 1 and (needed & trees[column].isna()).all() and not findings.is_faulty(table, 0, column):
            findings.error(table, "the column is missing or blank", mend, column=column)
        for at, _ in rows_where(trees, needed & trees[column].isna()):
            findings.error(table, "the cell is blank", mend, at=at, column=column)
    is_first = needed & trees["species"].notna() & ~trees["species"].where(needed).duplicated()
    for at, species in rows_where(trees["species"], is_first):
        if species_key(species) not in known:
            hint = suggest(species, known, "Use pine, spruce or birch, or give its curve in the table taper.")
            findings.error(table, f"there is no taper curve for {species!r}", hint, at=at, column="species")


def make_profiles(
    trees: pd.DataFrame, known: Mapping[str, Curve], stump_cm: int, measured: pd.DataFrame | None = None
) -> Profiles:
    """`measured` has the columns `at`, position_cm and diameter_mm. A tree that has neither shape gets length 0."""
    parts, is_left = [], np.ones(len(trees), np.bool_)
    if measured is not None:
        parts.append(tuple(measured[name].to_numpy() for name in ("at", "position_cm", "diameter_mm")))
        is_left[measured["at"]] = False
    height_cm, dbh_mm = 100 * trees["height_m"].to_numpy(), 10 * trees["dbh_cm"].to_numpy()
    for species, own in trees.groupby("species").indices.items():
        if (curve := known.get(species_key(species))) and len(
            own := own[is_left[own] & ~np.isnan(height_cm + dbh_mm)[own]]
        ):
            counts = ((height_cm[own] - stump_cm + 1e-6) // _NODE_CM).astype(np.int64) + 1
            at = own.repeat(counts)
            position_cm = _NODE_CM * (np.arange(len(at)) - (counts.cumsum() - counts).repeat(counts))
            scale = (dbh_mm[own] / np.interp(_BREAST_CM / height_cm[own], *curve)).repeat(counts)
            parts.append((at, position_cm, scale * np.interp((position_cm + stump_cm) / height_cm[at], *curve)))
            is_left[own] = False
    parts.append((np.flatnonzero(is_left), *np.zeros((2, is_left.sum()), np.int64)))
    at, position_cm, diameter_mm = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(at * 2**16 + position_cm, kind="stable")
    first = np.searchsorted(at[order], np.arange(len(trees) + 1))
    return Profiles(first, position_cm[order].astype(np.int64), diameter_mm[order].astype(np.float64))
