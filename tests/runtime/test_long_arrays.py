"""Long arrays take quicker paths, which must give what the plain ones do."""

import math

import numpy as np
import pytest

from causalbound.bounds.methods.missed_mass import MissedMass
from causalbound.numerics.arrays import dot, group_sums, pattern, row_numbers, row_totals

N = 200_001


def test_inner_products():
    a, b = np.random.default_rng(0).random((2, N))
    for other in (b, b[:1], b < 0.5, 2.0):
        assert dot(a, other) == pytest.approx(math.fsum(a * other), rel=1e-14)


@pytest.mark.parametrize("least", [0, 2000])
@pytest.mark.parametrize("dtype", [float, int, bool])
def test_sums_by_group(least, dtype):
    rng = np.random.default_rng(0)
    group, values = rng.integers(0, 1000, N), rng.integers(0, 9, (N, 3)).astype(dtype)
    expected = np.zeros((max(least, 1000), 3))
    np.add.at(expected, group, values)
    np.testing.assert_array_equal(group_sums(group, values, least), expected, strict=True)


def test_totals_of_rows_ignore_the_entries_and_do_not_overflow():
    rng = np.random.default_rng(0)
    sizes = np.append(rng.integers(1, 9, N), 70_000)
    columns = rng.integers(0, N, sizes.sum())
    matrix = pattern(columns, sizes, N, np.full(len(columns), 7, np.int8))
    treated, large = rng.random(N) < 0.6, rng.integers(0, 2**30, N, np.int32)
    for values, dtype in ((treated, np.int32), (large, np.int64)):
        expected = np.bincount(row_numbers(matrix), values[columns])
        np.testing.assert_array_equal(row_totals(matrix, values, dtype), expected)


@pytest.mark.parametrize("size", [1.0, 1e-3])
def test_the_cheapest_pieces_of_the_missed_mass(size):
    """The first few pieces are enough if they are large, and all are needed if they are small."""
    rate, amount = np.random.default_rng(0).random((2, N))
    order = np.argsort(rate)
    surprise = np.cumsum((rate * amount * size)[order])
    needed = order[: np.searchsorted(surprise, 80) + 1]
    found = MissedMass.cheapest_first(rate, amount * size)
    np.testing.assert_array_equal(found.rate, rate[needed])
    np.testing.assert_allclose(found.amount[1:], np.cumsum(amount[needed] * size), rtol=1e-12)
