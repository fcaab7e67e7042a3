"""Measure coverage and width: ``python benchmarks/validity.py [--reps N]``.

Each row is one fixed map and one fixed set of outcomes, re-randomized. Treatment has no effect,
which leaves the bound no slack. A cell is coverage / the median excess over the truth.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import causalbound as cb

KNN, COIN = cb.knn(6, 3), cb.bernoulli(0.5)
Row = tuple[str, pd.DataFrame, str, Any, cb.Design]


def world(n: int, town: int = 0, side: float = 0) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    x, y = rng.random((2, n))
    x[:town], y[:town] = 0.5 + side * rng.random((2, town))
    risk = rng.gamma(1, 6, n)
    west_to_east = np.argsort(np.argsort(x))
    stripe = west_to_east // 30
    along_stripes = np.argsort(np.lexsort((y, stripe)))
    return pd.DataFrame(
        {
            "x": x,
            "y": y,
            "treat": along_stripes % 2,
            "by_cluster": along_stripes // 3 % 2,
            "pair": along_stripes // 2,
            "cluster": along_stripes // 3,
            "block": stripe,
            "p": np.where(y > 0.5, 0.7, 0.4),
            "poisson": rng.poisson(6, n),
            "skewed": rng.poisson(risk),
            "baseline": rng.poisson(risk),
            "halves": np.where(y > 0.5, 15, 3),
            "binary": rng.permutation(n) < 0.2 * n,
            "rare": rng.permutation(n) < 10,
            "urban": rng.poisson(np.where(np.arange(n) < town, 15, 3)),
        }
    )


def outcomes() -> Iterator[Row]:
    data = world(300)
    yield "Poisson(6)", data, "poisson", KNN, COIN
    yield "skewed counts", data, "skewed", KNN, COIN
    yield "skewed counts, baseline as covariate", data, "skewed + baseline", KNN, COIN
    yield "3 in the south, 15 in the north", data, "halves", KNN, COIN
    yield "0/1 at 20%", data, "binary", KNN, COIN
    yield "Poisson(6), 20,000 units", world(20_000), "poisson", KNN, COIN


def designs() -> Iterator[Row]:
    data = world(300)
    clustered = data.assign(treat=data.by_cluster)
    yield "`radius`, about 7 members", data, "poisson", cb.radius(0.08, share=0.5), COIN
    yield "a p for each unit", data, "poisson", KNN, cb.bernoulli("p")
    yield "`complete()`", data, "poisson", KNN, cb.complete()
    yield "10 blocks", data, "poisson", KNN, cb.complete(blocks="block")
    yield "matched pairs", data, "poisson", KNN, cb.complete(blocks="pair")
    yield "100 clusters", clustered, "poisson", KNN, cb.bernoulli(0.5, clusters="cluster")
    both = cb.complete(blocks="block", clusters="cluster")
    yield "100 clusters in 10 blocks", clustered, "poisson", KNN, both


def hard_cases() -> Iterator[Row]:
    yield "49 units, 0/1 at 20%", world(49), "binary", KNN, COIN
    yield "49 units, skewed counts", world(49), "skewed", KNN, COIN
    yield "3,000 units, 10 events in all", world(3000), "rare", KNN, COIN
    town = cb.radius(0.08, share=0.5)
    yield "a compact town, outcome 5 times the rest", world(300, 60, 0.06), "urban", town, COIN
    yield "a sprawling town, the same", world(300, 60, 0.2), "urban", town, COIN
    data = world(300).assign(cluster=np.maximum(np.arange(300) // 3, 3))
    data = data.assign(
        treat=data.cluster % 2, urban=data.poisson * np.where(data.cluster == 3, 5, 1)
    )
    design = cb.bernoulli(0.5, clusters="cluster")
    yield "one cluster of 12 among clusters of 3, the same", data, "urban", None, design


def cell(row: Row, method: str, reps: int) -> str:
    _, data, terms, exposure, design = row
    outcome, *covariates = terms.split(" + ")
    independent = repr(design).startswith("bernoulli")
    if (covariates and method != "centered") or (method == "finite" and not independent):
        return ""
    fixed = data[outcome].to_numpy(float)
    result = cb.simulate(
        " + ".join([f"{outcome} ~ treat", *covariates]),
        data,
        exposure,
        scenarios=lambda treatment, rng: fixed,
        design=design,
        method=method,
        reps=reps,
        rng=0,
        n_jobs=-1,
    ).to_frame()
    return f"{result.coverage[0]:.3f} / {result.median_margin[0]:#.2g}".rstrip(".")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reps", type=int, default=4000)
    reps = parser.parse_args().reps
    warnings.simplefilter("ignore", cb.CausalBoundWarning)
    for title, rows in (("Outcome", outcomes), ("Design", designs), ("Case", hard_cases)):
        print(f"\n| {title} | `choi` | `centered` | `finite` |\n|---|---|---|---|")
        for row in rows():
            cells = [cell(row, method, reps) for method in ("choi", "centered", "finite")]
            print("| " + " | ".join([row[0], *cells]) + " |", flush=True)


if __name__ == "__main__":
    main()
