"""Small simulated experiments, built to be hard: each layout with each kind of outcome."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

import causalbound as cb

KNN, COIN = cb.knn(6, 3), cb.bernoulli(0.5)


@dataclass(frozen=True)
class Layout:
    data: pd.DataFrame
    exposure: Any
    design: cb.Design


def scatter(n: int, town: int = 0, side: float = 0) -> pd.DataFrame:
    """Uniform on a square, but for a town that starts at its middle."""
    rng = np.random.default_rng(n)
    x, y = rng.random((2, n))
    x[:town], y[:town] = 0.5 + side * rng.random((2, town))
    stripe = np.argsort(np.argsort(x)) // 30
    along = np.argsort(np.lexsort((y, stripe)))
    return pd.DataFrame({"x": x, "y": y, "block": stripe, "pair": along // 2, "p": 0.3 + 0.4 * y})


def villages(sizes: Any, spread: float = 0.01) -> pd.DataFrame:
    rng = np.random.default_rng(len(sizes))
    village = np.repeat(np.arange(len(sizes)), sizes)
    centers = np.vstack([(0.5, 0.5), rng.random((len(sizes) - 1, 2))])
    x, y = (centers[village] + rng.normal(0, spread, (len(village), 2))).T
    return pd.DataFrame({"x": x, "y": y, "village": village})


def hubs(n: int) -> Layout:
    """Each unit links to a neighbor on the map, and to the nearest of eight leaders."""
    data = scatter(n)
    xy = data[["x", "y"]].to_numpy()
    ends = np.append(cKDTree(xy[:8]).query(xy)[1], cKDTree(xy).query(xy, 2)[1][:, 1])
    edges = pd.DataFrame({"from": np.tile(np.arange(n), 2), "to": ends})
    return Layout(data, cb.network(edges, share=0.6), COIN)


@cache
def layouts() -> dict[str, Layout]:
    rng = np.random.default_rng(0)
    small, uneven = 1 + rng.poisson(4, 60), np.ceil(rng.lognormal(2, 0.8, 30)).astype(int)
    by_village = cb.bernoulli(0.5, clusters="village")
    return {
        "49 on a map": Layout(scatter(49), KNN, COIN),
        "150 on a map, p = 0.2": Layout(scatter(150), cb.knn(3, 2), cb.bernoulli(0.2)),
        "150 on a map, p = 0.8": Layout(scatter(150), cb.knn(5, 4), cb.bernoulli(0.8)),
        "300 on a map": Layout(scatter(300), KNN, COIN),
        "a p for each unit": Layout(scatter(200), cb.knn(4, 2), cb.bernoulli("p")),
        "8 blocks": Layout(scatter(240), KNN, cb.complete(blocks="block", share=0.5)),
        "matched pairs": Layout(scatter(100), cb.knn(4, 2), cb.complete(blocks="pair", share=0.5)),
        "a compact town": Layout(scatter(300, 60, 0.06), cb.radius(0.08, share=0.5), COIN),
        "a sprawling town": Layout(scatter(300, 60, 0.2), cb.radius(0.08, share=0.5), COIN),
        "hubs": hubs(250),
        "households": Layout(villages(np.resize([2, 3, 2, 5], 80)), cb.groups("village", 2), COIN),
        "60 villages": Layout(villages(small), None, by_village),
        "30 uneven villages": Layout(villages(uneven), None, by_village),
        "villages that touch": Layout(
            villages(small, 0.04),
            cb.radius(0.06, share=0.7),
            cb.complete(clusters="village", share=0.5),
        ),
        "one large village": Layout(villages([12] + [3] * 96), None, by_village),
        "two stages": Layout(
            villages(small[:40] + 3),
            cb.groups("village", share=0.6),
            cb.two_stage("village", [0.2, 0.8]),
        ),
    }


def nearness(data: pd.DataFrame) -> Any:
    """Each unit's rank by distance from the middle, from 0 to 1."""
    return np.hypot(data.x - 0.5, data.y - 0.5).rank(pct=True).to_numpy()


def _rare_levels(data: pd.DataFrame, rng: np.random.Generator) -> Any:
    return rng.poisson(rng.gamma(2, 3, len(data))[data.level])


OUTCOMES: dict[str, Callable[[pd.DataFrame, np.random.Generator], Any]] = {
    "Poisson(6)": lambda d, rng: rng.poisson(6, len(d)),
    "skewed counts": lambda d, rng: rng.poisson(rng.gamma(1, 6, len(d))),
    "lognormal": lambda d, rng: rng.lognormal(0, 1.5, len(d)),
    "Pareto(1.5)": lambda d, rng: rng.pareto(1.5, len(d)),
    "0/1 at 20%": lambda d, rng: rng.permutation(len(d)) < 0.2 * len(d),
    "0/1 at 3%": lambda d, rng: rng.permutation(len(d)) < 0.03 * len(d),
    "smooth": lambda d, rng: 5 * np.exp(np.sin(5 * d.x) + np.cos(4 * d.y)),
    "a hot spot": lambda d, rng: rng.poisson(np.where(nearness(d) <= 0.05, 20, 5)),
    "a hot fifth": lambda d, rng: rng.poisson(np.where(nearness(d) <= 0.2, 15, 3)),
    "an outbreak": lambda d, rng: nearness(d) <= 0.04,
    "real effects": lambda d, rng: rng.poisson(rng.gamma(2, 3, len(d))),
    "rare covariate levels": _rare_levels,
}


MORE_OUTCOMES: dict[str, Callable[[pd.DataFrame, np.random.Generator], Any]] = {
    "normal": lambda d, rng: rng.normal(size=len(d)),
    "spending, with last year's": lambda d, rng: d.before * rng.lognormal(0, 0.4, len(d)),
    "informative blocks": lambda d, rng: rng.normal(3 * rng.normal(size=len(d))[grouping(d)]),
}
_ALL = OUTCOMES | MORE_OUTCOMES
_COVARIATES = {"rare covariate levels": " + C(level)", "spending, with last year's": " + before"}


def grouping(data: pd.DataFrame) -> Any:
    """The villages, or else the pairs on the map."""
    return data.get("village", data.get("pair")).to_numpy()


@dataclass(frozen=True)
class World:
    layout: Layout
    data: pd.DataFrame
    """With ``out``, the outcome had all been treated."""
    formula: str
    effect: float

    @classmethod
    def of(cls, layout: str, outcome: str) -> World:
        chosen = layouts()[layout]
        rng = np.random.default_rng([list(layouts()).index(layout), list(_ALL).index(outcome)])
        data = chosen.data.assign(
            level=np.minimum(rng.zipf(1.6, len(chosen.data)), len(chosen.data) // 15)
        )
        luck = np.random.default_rng(len(data))
        data["before"] = luck.lognormal(2, 1.2, len(data)) * (luck.random(len(data)) < 0.5)
        data["out"] = np.asarray(_ALL[outcome](data, rng), float)
        formula = "out ~ treat" + _COVARIATES.get(outcome, "")
        return cls(chosen, data, formula, 0.5 * (outcome == "real effects"))

    def outcomes(self) -> Callable[[Any], Any]:
        """With real effects, going untreated adds to the outcome, as do untreated neighbors."""
        xy, best = self.data[["x", "y"]].to_numpy(), self.data.out.to_numpy()
        near = cKDTree(xy).query(xy, 4)[1]
        return lambda treated: best * (1 + self.effect * (~treated + (~treated[near]).mean(1) ** 3))
