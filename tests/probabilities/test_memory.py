"""Jobs that would not fit whole go piece by piece, to the same answer, or are refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import causalbound as cb
from causalbound import _limits
from causalbound.probabilities.pairs import dependent_pairs
from causalbound.probabilities.simulated import bits, frequencies
from causalbound.runtime import memory

KNN = cb.knn(3, 2)


def units(n):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, n))
    return pd.DataFrame({"x": x, "y": y, "treat": rng.permutation(n) % 2, "out": rng.poisson(5, n)})


@pytest.mark.parametrize("rows", [20, 300])
@pytest.mark.parametrize("columns", [(), (3,)])
def test_products_over_slabs_of_draws(rows, columns, monkeypatch):
    monkeypatch.setattr(bits, "_SLAB_DRAWS", 128)
    rng = np.random.default_rng(0)
    flags, values = rng.random((rows, 333)) < 0.4, rng.normal(size=(rows, *columns))
    matrix = bits.BitMatrix(bits.pack(flags), 333, observed=200)
    assert_allclose(matrix.totals(values), flags.T @ values, atol=1e-12)
    covariance = np.cov(np.delete(flags, 200, axis=1), bias=True)
    assert_allclose(matrix.covariance(values, fresh=True), covariance @ values, atol=1e-12)


@pytest.mark.allows("few_draws")
def test_every_pair_over_slabs_of_draws(monkeypatch):
    design = cb.from_draws(np.random.default_rng(1).random((100, 3000)) < 0.5)
    whole = cb.bound("out ~ treat", units(100), KNN, design=design, method="choi")
    monkeypatch.setattr(frequencies, "_UNPACKED", 100 * 640)
    assert (
        cb.bound("out ~ treat", units(100), KNN, design=design, method="choi").upper == whole.upper
    )


@pytest.mark.parametrize("method", ["choi", "centered", "guarded"])
def test_pairs_without_room_are_worked_out_at_each_visit(method, monkeypatch):
    def no_room(held):
        asked.append(held)
        raise MemoryError

    asked, stored = [], cb.bound("out ~ treat", units(500), KNN, method=method)
    monkeypatch.setattr(dependent_pairs, "_check_room", no_room)
    visited = cb.bound("out ~ treat", units(500), KNN, method=method)
    assert asked
    assert visited.upper == pytest.approx(stored.upper, rel=1e-12)


def test_room_is_asked_of_the_system():
    dependent_pairs._check_room(1000)
    with pytest.raises(MemoryError):
        dependent_pairs._check_room(2**60)


@pytest.mark.parametrize(
    ("n", "draws", "most"), [(50, 10_000_001, "10,000,000"), (10_000, 800_001, "800,000")]
)
def test_too_many_draws_are_refused(n, draws, most, monkeypatch):
    monkeypatch.setattr(memory, "most_bytes", lambda: 6e9)
    with pytest.raises(ValueError, match=f"past the limit of {most}.*fewer draws"):
        cb.bound(
            "out ~ treat", units(n), KNN, method="guarded", probabilities="simulated", draws=draws
        )


@pytest.mark.allows("few_draws")
def test_the_fewest_draws_that_are_ever_chosen_are_never_refused(monkeypatch):
    monkeypatch.setattr(_limits, "DRAW_BITS", 1)
    options = {"method": "guarded", "probabilities": "simulated", "draws": 1024}
    assert "1,024 draws" in cb.bound("out ~ treat", units(500), KNN, **options).probabilities
