"""Jobs past a limit are refused before they take the memory, and ordinary ones stay small."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import causalbound as cb


def units(n):
    rng = np.random.default_rng(0)
    columns = {"x": rng.random(n), "y": rng.random(n), "block": rng.integers(0, 40, n), "same": 0}
    return pd.DataFrame({"out": rng.poisson(5, n), "treat": rng.random(n) < 0.5} | columns)


def star(n):
    return pd.DataFrame({"hub": 0, "leaf": np.arange(1, n)})


@pytest.fixture
def peak():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.mark.parametrize(
    ("n", "make", "design", "message"),
    [
        (200_000, lambda n: cb.network(star(n), 2), None, "overlapping pairs.*hubs.*guarded"),
        (50_000, lambda n: cb.network(star(n), 2), cb.complete(), "overlapping pairs"),
        (
            50_000,
            lambda n: cb.network(star(n), 2),
            cb.bernoulli(np.linspace(0.4, 0.6, 50_000)),
            "past the limit",
        ),
        (
            100_000,
            lambda n: cb.network(star(n), 2, hops=2),
            None,
            "100,000 for each unit.*fewer hops",
        ),
        (100_000, lambda n: cb.radius(0.5), None, "members.*smaller r"),
        (5_000, lambda n: cb.radius(2, 2), None, "overlapping pairs"),
        (200_000, lambda n: cb.groups("block"), None, "members.*largest group"),
        (100_000, lambda n: cb.knn(6, coords="same"), None, "share a location"),
        (100_000, lambda n: cb.knn(5000), None, "smaller d"),
        (30_000, lambda n: cb.knn(6, 3), cb.complete(blocks="block"), "steps, past the limit"),
        (100_000, lambda n: cb.knn(6, 3), cb.complete(blocks="block"), "reach the same block"),
        (
            30_000,
            lambda n: cb.knn(6, 3),
            cb.complete(blocks=np.arange(30_000) % 9),
            "cross the blocks",
        ),
        (3_000, lambda n: cb.knn(30, 15), cb.complete(blocks="block"), "steps, past the limit"),
        (20_000, lambda n: None, cb.from_draws(np.zeros((20_000, 2))), "limit of 10,000 units"),
    ],
)
def test_refused_under_a_gigabyte(n, make, design, message, peak):
    with pytest.raises(ValueError, match=message):
        cb.bound("out ~ treat", units(n), make(n), design=design, method="choi")
    assert peak() < 8e8


def test_too_many_covariate_levels():
    with pytest.raises(ValueError, match=r"limit of 500.*'C\(x\)'"):
        cb.bound("out ~ treat + C(x)", units(50_000))


@pytest.mark.parametrize("method", ["choi", "centered"])
def test_memory_is_linear(method, peak, monkeypatch):
    monkeypatch.setenv("CAUSALBOUND_THREADS", "2")
    result = cb.bound(
        "out ~ treat", units(300_000), cb.knn(6, 3), design=cb.complete(), method=method
    )
    assert result.estimate == pytest.approx(5, abs=0.05)
    assert peak() < 1000 * 300_000


def test_importing_is_lean():
    heavy = (
        "matplotlib statsmodels formulaic joblib tqdm networkx geopandas libpysal distributed rpy2"
    )
    code = "import sys, causalbound; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(heavy.split()) & set(loaded)
