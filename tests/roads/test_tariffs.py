import numpy as np
import pandas as pd
import pytest

from optiwood.roads.tariffs import Band, haul_cost, tariff_of

TARIFFS = pd.DataFrame(
    [[None, 0, 50, 2, 0.2], [None, 50, 100, 6, 0.1], [None, 200, None, 30, 0], ["pulp", 0, 20, 1, 0]],
    columns=["assortment", "min_km", "max_km", "per_m3", "per_m3_km"],
)


@pytest.mark.parametrize(
    ("km", "cost"), [(0, 2), (10, 4), (50, 11), (100, 16), (100.001, np.inf), (5000, 30), (np.inf, np.inf)]
)
def test_a_haul_takes_the_cheapest_band_that_holds_it(km, cost):
    assert haul_cost(tariff_of("saw", TARIFFS), np.array([km])) == pytest.approx([cost])


def test_an_assortment_with_rows_of_its_own_uses_only_those():
    assert haul_cost(tariff_of("pulp", TARIFFS), np.array([20, 21])).tolist() == [1, np.inf]


def test_rounding_does_not_push_a_haul_out_of_its_band():
    assert haul_cost((Band(0, 0.3, 7, 0),), np.array([0.1 + 0.2])).tolist() == [7]
