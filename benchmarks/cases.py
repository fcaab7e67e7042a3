"""What the benchmark runs. Each case builds its inputs, and returns the call to be timed."""

from __future__ import annotations

import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ordinary
import pandas as pd

import causalbound as cb
from causalbound.bounds.doubts.monotonicity import check_monotonicity
from causalbound.bounds.specification import Options, specify
from causalbound.exposures.mapping import build_one
from causalbound.inputs.reading import read_study

Call = Callable[[], Any]
MILLION = 1_000_000
KNN, COIN = cb.knn(d=6, dmin=3), cb.bernoulli(0.5)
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


def monotonicity_check(n: int) -> Call:
    """The part of every bound that checks its assumption."""
    study = read_study("out ~ treat", units(n), None, "raise")
    hoods = build_one(KNN, study.table).neighborhoods
    return partial(check_monotonicity, specify(study, Options()), hoods)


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


def adjacency(n: int) -> Any:
    from scipy.spatial import cKDTree

    xy = units(n)[["x", "y"]].to_numpy()
    matrix = np.zeros((n, n), int)
    matrix[np.arange(n)[:, None], cKDTree(xy).query(xy, k=6)[1][:, 1:]] = 1
    return matrix | matrix.T


def statspai(n: int, **options: Any) -> Call:
    from statspai.interference.network_exposure import network_exposure

    data = units(n)
    outcome, treat = data.out.to_numpy(float), data.treat.to_numpy()
    return partial(network_exposure, outcome, treat, adjacency(n), p_treat=0.5, **options)


def simulation() -> Call:
    return partial(cb.simulate, "out ~ treat", units(49), PAPER_EXPOSURES, reps=1000, rng=0)


def scan(n: int, together: bool) -> Call:
    data = units(n)
    if together:
        return partial(cb.scan, "out ~ treat", data, TEN_EXPOSURES)
    return lambda: [cb.bound("out ~ treat", data, exposure).upper for exposure in TEN_EXPOSURES]


def joint_scan(n: int) -> Call:
    """Five rules on one neighborhood."""
    exposures = cb.knn_grid(6, range(1, 6))
    return partial(cb.scan, "out ~ treat", units(n), exposures, target="effect", joint=True)


def guarded(data: pd.DataFrame, exposure: Any, design: cb.Design) -> Call:
    return partial(cb.bound, "out ~ treat", data, exposure, design=design, method="guarded")


def half_of_each(block: Any) -> Any:
    luck = pd.Series(np.random.default_rng(2).random(len(block)))
    return (luck.groupby(block).rank(pct=True) <= 0.5).to_numpy() * 1


def villages(n: int, blocks: int) -> Call:
    """Villages of about 200 households, of uneven sizes, that run into one another."""
    rng, k = np.random.default_rng(1), n // 200
    centers, weights = rng.random((k, 2)) * math.sqrt(k), rng.gamma(6, size=k)
    village = rng.choice(k, n, p=weights / weights.sum())
    block = np.argsort(np.argsort(centers[:, 0])) * blocks // k
    x, y = (centers[village] + rng.normal(0, 0.25, (n, 2))).T
    data = units(n, "none").assign(
        x=x, y=y, village=village, block=block[village], treat=half_of_each(block)[village]
    )
    return guarded(data, cb.radius(0.3, share=0.8), cb.complete(blocks="block", clusters="village"))


def strata(n: int, count: int, degree: int = 0) -> Call:
    rng = np.random.default_rng(1)
    block = rng.integers(0, count, n)
    edges = pd.DataFrame(rng.integers(0, n, (degree * n // 2, 2)))
    data = units(n).assign(block=block, treat=half_of_each(block))
    return guarded(
        data, cb.network(edges, share=0.5) if degree else KNN, cb.complete(blocks="block")
    )


def communities(n: int) -> pd.DataFrame:
    """Edges of mean degree 10. Four in five stay within a run of 100 users."""
    rng = np.random.default_rng(1)
    first, near, far = rng.integers(0, n, (3, 5 * n))
    inside = rng.random(5 * n) < 0.8
    return pd.DataFrame({"a": first, "b": np.where(inside, first // 100 * 100 + near % 100, far)})


def graph_clusters(n: int) -> Call:
    cluster = np.arange(n) // 100
    data = units(n, "none").assign(cluster=cluster, treat=half_of_each(np.zeros(n // 100))[cluster])
    return guarded(
        data, cb.network(communities(n), share=0.75), cb.bernoulli(0.5, clusters="cluster")
    )


def wide_radius(n: int) -> Call:
    return guarded(units(n), cb.radius(math.sqrt(50 / math.pi / n), share=0.6), COIN)


def social(n: int, degree: int, power_law: bool) -> Call:
    rng = np.random.default_rng(1)
    weights = (np.arange(n) + 1.0) ** (-power_law / 1.5)
    ends = rng.permutation(
        np.repeat(
            rng.permutation(n).astype(np.int32),
            rng.multinomial(degree * n, weights / weights.sum()),
        )
    )
    return guarded(units(n, "none"), cb.network(pd.DataFrame(ends.reshape(-1, 2)), share=0.6), COIN)


def with_hubs(analysis: Callable[..., Any], n: int, **options: Any) -> Call:
    """Five edges a user, whose ends are drawn with weights (i + 8)^-0.65."""
    rng, weights = np.random.default_rng(1), (np.arange(n) + 8.0) ** -0.65
    edges = pd.DataFrame(rng.choice(n, (5 * n, 2), p=weights / weights.sum()))
    exposure = cb.network(edges, share=0.6)
    return partial(analysis, "out ~ treat", units(n, "none"), exposure, design=COIN, **options)


def outcomes(n: int, count: int) -> Call:
    noise = np.random.default_rng(1).normal(size=(count, n))
    data = units(n).assign(**{f"y{k}": values for k, values in enumerate(noise)})
    formula = " + ".join(f"y{k}" for k in range(count)) + " ~ treat"
    return partial(cb.effects, formula, data, KNN, design=COIN)


def own_chances(n: int) -> Call:
    p, luck = np.random.default_rng(1).uniform((0.4, 0), (0.6, 1), (n, 2)).T
    return guarded(units(n).assign(treat=luck < p), KNN, cb.bernoulli(p))


def effects(n: int, on_network: bool = False) -> Call:
    edges = pd.DataFrame(np.random.default_rng(1).integers(0, n, (3 * n * on_network, 2)))
    exposure = cb.network(edges, dmin=2) if on_network else KNN
    return partial(cb.effects, "out ~ treat", units(n), exposure, design=COIN)


def peer_effects(n: int) -> Call:
    """The four levels of Aronow and Samii, on the adjacency matrix that StatsPAI gets."""
    return partial(
        cb.effects, "out ~ treat", units(n), cb.network(adjacency(n), dmin=2), design=COIN
    )


def test(n: int, exposure: Any, **options: Any) -> Call:
    return partial(cb.randomization_test, "out ~ treat", units(n), exposure, **options)


def clustering(n: int, on_network: bool) -> Call:
    if not on_network:
        return partial(cb.make_clusters, units(n), KNN, 100)
    ids = np.random.default_rng(2).permutation(n)
    return partial(
        cb.make_clusters, units(n, "none"), cb.network(pd.DataFrame(ids[communities(n)])), 100
    )


def planning() -> Call:
    data = units(2000).drop(columns="treat")
    data = data.assign(small=cb.make_clusters(data, KNN, 5), large=cb.make_clusters(data, KNN, 20))
    designs = [COIN, cb.bernoulli(0.5, clusters="small"), cb.complete(clusters="large", share=0.5)]
    exposures = [None, KNN, cb.knn(10, 7)]
    return partial(cb.plan, "out ~ 1", data, designs, exposures, direct=-0.2, spillover=-0.3, rng=0)


REAL: dict[str, tuple[int, Callable[[int], Call]]] = {
    "households in villages": (20_000, partial(villages, blocks=1)),
    "households in villages and 5 blocks": (20_000, partial(villages, blocks=5)),
    "knn in 8 strata": (30_000, partial(strata, count=8)),
    "network of degree 8 in 20 strata": (5000, partial(strata, count=20, degree=8)),
    "graph clusters": (100_000, graph_clusters),
    "radius of 50 members": (100_000, wide_radius),
    "power-law network": (MILLION, partial(social, degree=10, power_law=True)),
    "network of degree 30": (MILLION, partial(social, degree=30, power_law=False)),
    "a p for each unit": (200_000, own_chances),
}

CASES: dict[str, Callable[[], Call]] = {
    "k-d tree query, 1M": partial(tree, MILLION),
    "knn, 1M": partial(on_map, MILLION),
    "its check of monotonicity": partial(monotonicity_check, MILLION),
    "knn, 1M, joint effect": partial(on_map, MILLION, target="effect"),
    "knn, 1M, on average": partial(on_map, MILLION, monotone="average"),
    "knn, 1M, lon/lat": partial(on_map, MILLION, "lonlat"),
    "knn, 1M, lattice": partial(on_map, MILLION, "lattice"),
    "knn, 1M, centered, a covariate": partial(with_covariate, MILLION),
    "knn, 1M, guarded": partial(on_map, MILLION, method="guarded"),
    "knn, 200,000, guarded": partial(on_map, 200_000, method="guarded"),
    "knn, 1M, finite": partial(on_map, MILLION, method="finite", design=cb.bernoulli(0.5)),
    "knn, 1M, complete()": partial(on_map, MILLION, design=cb.complete()),
    "knn, 10M": partial(on_map, 10 * MILLION),
    "network, 1M": partial(on_network, MILLION),
    "network, 1M, text ids": partial(on_network, MILLION, text_ids=True),
    "knn, 2,000 in 20 blocks": partial(in_blocks, 2000, 20),
    "contrast, knn, 200,000": partial(contrast, 200_000),
    "knn, 49": partial(on_map, 49),
    "ols, 49": partial(ols, 49),
    "import causalbound": partial(importing, "causalbound"),
    "import statsmodels.formula.api": partial(importing, "statsmodels.formula.api"),
    "effects, knn, 1M": partial(effects, MILLION),
    "effects, hubs, 1M": partial(with_hubs, cb.effects, MILLION),
    "guarded, hubs, 1M": partial(with_hubs, cb.bound, MILLION, method="guarded"),
    "effects, ten outcomes, 200,000": partial(outcomes, 200_000, 10),
    "effects, one outcome, 200,000": partial(outcomes, 200_000, 1),
    "links test, 1M": partial(test, MILLION, KNN, method="links"),
    "report, 200,000": lambda: partial(cb.report, "out ~ treat", units(200_000), KNN),
    "effects, network, 4,000": partial(effects, 4000, True),
    "effects, 5,000": partial(peer_effects, 5000),
    "test of no effect, 100,000": partial(test, 100_000, None),
    "test of no spillover, 100,000": partial(test, 100_000, KNN),
    "test of no spillover, 49": partial(test, 49, KNN),
    "make_clusters, map, 1M": partial(clustering, MILLION, False),
    "make_clusters, network, 1M": partial(clustering, MILLION, True),
    "plan, 2,000, 9 rows of 500 draws": planning,
    "StatsPAI, 5,000": partial(statspai, 5000),
    "StatsPAI hac, 5,000": partial(statspai, 5000, variance="hac"),
    "simulate, 20 cells of 1,000 draws": simulation,
    "scan of 10, 200,000": partial(scan, 200_000, True),
    "scan of 5 joint bounds, 1M": partial(joint_scan, MILLION),
    "10 bounds, 200,000": partial(scan, 200_000, False),
}
CASES |= ordinary.CASES
CASES |= {
    f"guarded, {name}, {size:,}": partial(make, size)
    for name, (n, make) in REAL.items()
    for size in (n, n // 10)
}
