"""The products as lookup tables, and the stems as arrays."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from optiwood.arrays import Floats, Ints
from optiwood.bucking.case.case import CleanCase
from optiwood.bucking.case.profiles import species_key
from optiwood.bucking.case.schema import PAID_LENGTHS, THICKEST_MM, VOLUMES

NONE = -1
SOLID, TOP, MID, NORWEGIAN_MID = range(len(VOLUMES))
_MANNER = [
    "species",
    "allowed",
    "max_butt_mm",
    "under_bark",
    "top_position_cm",
    "volume",
    "volume_under_bark",
    "whole_cm",
]


class Stems(NamedTuple):
    first: Ints
    position_cm: Ints
    diameter_mm: Floats
    species: Ints
    bark_mm: Floats
    bark_share: Floats
    first_grade: Ints
    grade_start_cm: Ints
    grade: Ints
    """As one bit."""


class Rules(NamedTuple):
    """A *manner* is a product's rows that are measured alike. An *option* is a manner with a length."""

    manners: Any
    """Records: the columns of _MANNER, `product`, and the options from `first` up to `last`, shortest first."""
    length_cm: Ints
    """By option, the physical length."""
    paid_cm: Ints
    lookup: Ints
    """By option, its line of `rows`."""
    rows: NDArray[np.int32]
    """By top diameter, the best-paid row of products that permits the log."""
    price: Floats


def make_stems(case: CleanCase) -> Stems:
    stems, grades = case["stems"], case["grades"]
    grades = grades.assign(at=pd.Index(stems["stem"]).get_indexer(grades["stem"])).sort_values(["at", "start_cm"])
    return Stems(
        *case.shapes,
        _species(case, stems["species"]),
        stems["bark_mm"].to_numpy(copy=True),
        stems["bark_share"].to_numpy(copy=True),
        np.searchsorted(grades["at"], np.arange(len(stems) + 1)),
        grades["start_cm"].to_numpy(copy=True),
        1 << pd.Index(case["grades"]["grade"].unique()).get_indexer(grades["grade"]).astype(np.int64),
    )


def make_rules(case: CleanCase, step_cm: int) -> Rules:
    """A range of lengths is tried at its lower end, and at each multiple of the step."""
    products, bits = case["products"], {grade: 1 << at for at, grade in enumerate(case["grades"]["grade"].unique())}
    allowed = [
        sum(bits.get(word, 0) for word in set(own.split())) if own else ~0 for own in products["grades"].fillna("")
    ]
    table = products.assign(
        row=np.arange(len(products)),
        product=pd.factorize(products["product"])[0],
        species=_species(case, products["species"]),
        allowed=np.array(allowed, np.int64),
        max_butt_mm=products["max_butt_mm"].fillna(2 * THICKEST_MM),
        max_top_mm=products["max_top_mm"].fillna(2 * THICKEST_MM),
        max_length_cm=products["max_length_cm"].fillna(products["length_cm"]),
        volume=pd.Index(VOLUMES).get_indexer(products["volume"].fillna(VOLUMES[0])),
        paid_length=products["paid_length"].fillna(PAID_LENGTHS[0]),
    )
    manners, options, lookups = [], list[tuple[int, int, int]](), dict[tuple[int, ...], int]()
    for manner, own in table.sort_values("price_per_m3", kind="stable").groupby(["product", *_MANNER]):
        permitting: dict[tuple[int, int], list[int]] = {}
        for row in own.itertuples():
            steps = range(row.length_cm // step_cm * step_cm + step_cm, int(row.max_length_cm) + 1, step_cm)
            for nominal in (row.length_cm, *steps):
                physical = nominal + row.trim_cm
                paid = (nominal, physical, physical // 10 * 10, row.length_cm)[PAID_LENGTHS.index(row.paid_length)]
                permitting.setdefault((physical, paid), []).append(row.row)
        manners.append((*map(int, manner), len(options), len(options) + len(permitting)))
        options += ((*key, lookups.setdefault(tuple(permitting[key]), len(lookups))) for key in sorted(permitting))
    rows = np.full((len(lookups), int(case.shapes.diameter_mm.max()) + 2), NONE, np.int32)
    least, most = np.ceil(table["min_top_mm"]).astype(int).tolist(), table["max_top_mm"].astype(int).tolist()
    for line, cheapest_first in enumerate(lookups):
        for row in cheapest_first:
            rows[line, least[row] : most[row] + 1] = row
    fields = [(name, np.int64) for name in ("product", *_MANNER, "first", "last")]
    length_cm, paid_cm, lookup = np.array(options, np.int64).T.copy()
    return Rules(
        np.array(manners, fields), length_cm, paid_cm, lookup, rows, products["price_per_m3"].to_numpy(copy=True)
    )


def _species(case: CleanCase, names: pd.Series) -> Ints:
    """Numbered as in products. A blank is NONE, and one that no product names is beyond them all."""
    known = pd.Index(list(dict.fromkeys(map(species_key, case["products"]["species"].dropna().unique()))))
    codes, distinct = pd.factorize(names)
    numbers = known.get_indexer([*map(species_key, distinct)])
    return np.append(np.where(numbers < 0, len(known), numbers), NONE).astype(np.int64)[codes]
