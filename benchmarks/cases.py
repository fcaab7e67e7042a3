"""What the benchmark runs. Each case builds its inputs, and returns the call to be timed."""

from __future__ import annotations

import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import causalbound as cb

Call = Callable[[], Any]
MILLION = 1_000_000
KNN = cb.knn(d=6, dmin=3)
PAPER_EXPOSURES = [cb.knn(d, dmin) for dmin, d in [(1, 1), (2, 3), (3, 6), (4, 10), (5, 10)]]
TEN_EXPOSURES = [cb.knn(d, dmin) for d in (3, 4, 6, 8, 10) for dmin in (2, 3)]


def units(n: int, layout: str = "uniform") -> pd.DataFrame:
    rng = np.random.default_rng(0)
    treat = rng.random(n) < 0.5
    data = pd.DataFrame({"treat": treat * 1, "out": rng.poisson(8 - 3 * treat)})
    if layout == "lattice":
        data["x"], data["y"] = np.divmod(rng.permutation(n), math.isqrt(n))
    elif layout == "lonlat":
        data["lon"], data["lat"] = 30 + 10 * rng.random(n), 40 + 10 * rng.random(n)
    elif layout == "uniform":
        data["x"], data["y"] = rng.random((2, n))
    return data


def on_map(n: int, layout: str = "uniform", **options: Any) -> Call:
    return partial(cb.bound, "out ~ treat", units(n, layout), KNN, **options)


def with_covariate(n: int) -> Call:
    data = units(n).assign(baseline=np.random.default_rng(1).poisson(8, n))
    return partial(cb.bound, "out ~ treat + baseline", data, KNN)


def tree(n: int) -> Call:
    from scipy.spatial import cKDTree

    xy = np.ascontiguousarray(units(n)[["x", "y"]])
    return lambda: cKDTree(xy).query(xy, k=6, workers=-1)


def on_network(n: int, text_ids: bool = False, **options: Any) -> Call:
    rng = np.random.default_rng(1)
    ids = pd.Series(rng.permutation(n) + 1000)
    ids = "user" + ids.astype(str) if text_ids else ids
    edges = pd.DataFrame({end: ids.array.take(rng.integers(0, n, 3 * n)) for end in "ab"})
    exposure = cb.network(edges, dmin=3, id="id")
    return partial(cb.bound, "out ~ treat", units(n, "none").assign(id=ids), exposure, **options)


def in_blocks(n: int, blocks: int) -> Call:
    """Blocks of unequal sizes, scattered over the map: the hard case."""
    data = units(n).assign(block=np.random.default_rng(1).integers(0, blocks, n))
    return partial(cb.bound, "out ~ treat", data, KNN, design=cb.complete(blocks="block"))


def contrast(n: int) -> Call:
    return partial(cb.contrast, "I(out > 6) ~ treat", units(n), KNN)


def ols(n: int) -> Call:
    from statsmodels.formula.api import ols

    data = units(n)
    return lambda: ols("out ~ treat", data).fit()


def importing(module: str) -> Call:
    return partial(subprocess.run, [sys.executable, "-c", f"import {module}"], check=True)


def statspai(n: int, **options: Any) -> Call:
    from scipy.spatial import cKDTree
    from statspai.interference.network_exposure import network_exposure

    data = units(n)
    xy = data[["x", "y"]].to_numpy()
    adjacency = np.zeros((n, n), int)
    adjacency[np.arange(n)[:, None], cKDTree(xy).query(xy, k=6)[1][:, 1:]] = 1
    outcome, treat = data.out.to_numpy(float), data.treat.to_numpy()
    return partial(
        network_exposure, outcome, treat, adjacency | adjacency.T, p_treat=0.5, **options
    )


def simulation() -> Call:
    return partial(cb.simulate, "out ~ treat", units(49), PAPER_EXPOSURES, reps=1000, rng=0)


def scan(n: int, together: bool) -> Call:
    data = units(n)
    if together:
        return partial(cb.scan, "out ~ treat", data, TEN_EXPOSURES)
    return lambda: [cb.bound("out ~ treat", data, exposure).upper for exposure in TEN_EXPOSURES]


CASES: dict[str, Callable[[], Call]] = {
    "k-d tree query, 1M": partial(tree, MILLION),
    "knn, 1M": partial(on_map, MILLION),
    "knn, 1M, lon/lat": partial(on_map, MILLION, "lonlat"),
    "knn, 1M, lattice": partial(on_map, MILLION, "lattice"),
    "knn, 1M, centered": partial(on_map, MILLION, method="centered"),
    "knn, 1M, centered, a covariate": partial(with_covariate, MILLION),
    "knn, 1M, finite": partial(on_map, MILLION, method="finite", design=cb.bernoulli(0.5)),
    "knn, 1M, complete()": partial(on_map, MILLION, design=cb.complete()),
    "knn, 10M": partial(on_map, 10 * MILLION),
    "network, 1M": partial(on_network, MILLION),
    "network, 1M, text ids": partial(on_network, MILLION, text_ids=True),
    "network, 1M, complete()": partial(on_network, MILLION, design=cb.complete()),
    "knn, 2,000 in 4 blocks": partial(in_blocks, 2000, 4),
    "knn, 2,000 in 20 blocks": partial(in_blocks, 2000, 20),
    "knn, 200,000": partial(on_map, 200_000),
    "knn, 200,000, a p for each unit": partial(
        on_map, 200_000, design=cb.bernoulli(np.linspace(0.4, 0.6, 200_000))
    ),
    "contrast, knn, 200,000": partial(contrast, 200_000),
    "knn, 49": partial(on_map, 49),
    "ols, 49": partial(ols, 49),
    "import causalbound": partial(importing, "causalbound"),
    "import statsmodels.formula.api": partial(importing, "statsmodels.formula.api"),
    "knn, 5,000": partial(on_map, 5000),
    "StatsPAI, 5,000": partial(statspai, 5000),
    "StatsPAI hac, 5,000": partial(statspai, 5000, variance="hac"),
    "simulate, 20 cells of 1,000 draws": simulation,
    "scan of 10, 200,000": partial(scan, 200_000, True),
    "10 bounds, 200,000": partial(scan, 200_000, False),
}
