"""The commonest jobs, for ``run.py``: each category beside the same call without it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import causalbound as cb

Call = Callable[[], Any]


def drawn(data: pd.DataFrame, design: cb.Design) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    treat, before = cb.assign(data, design, rng=0).treat, rng.poisson(5, len(data))
    return data.assign(treat=treat, before=before, out=rng.poisson(2 + before - treat))


def districts(terms: str) -> Call:
    village = np.arange(200_000) // 200
    design = cb.complete(clusters="village", blocks="district", share=0.5)
    data = drawn(pd.DataFrame({"village": village, "district": village // 10}), design)
    return partial(cb.effects, f"out ~ treat + before{terms}", data, design=design)


def blocks(n: int, size: int, terms: str) -> Call:
    design = cb.complete(blocks="block", share=0.5)
    data = drawn(pd.DataFrame({"block": np.arange(n) // size}), design)
    return partial(cb.effects, f"out ~ treat{terms}", data, design=design)


def hours(terms: str) -> Call:
    hour, design = np.arange(100_000), cb.bernoulli(0.5, clusters="window")
    data = pd.DataFrame({"hour": hour, "window": hour // 4, "hour_of_week": hour % 168})
    exposure = cb.carryover(1, "hour")
    return partial(cb.effects, f"out ~ treat{terms}", drawn(data, design), exposure, design=design)


def no_exposure(peer: bool) -> Call:
    from statsmodels.formula.api import ols

    design = cb.bernoulli(0.5)
    data, formula = drawn(pd.DataFrame(index=range(1_000_000)), design), "out ~ treat + before"
    if peer:
        return lambda: ols(formula, data).fit(cov_type="HC2").bse
    return partial(cb.effects, formula, data, design=design)


def villages(planned: bool, method: str | None = None) -> Call:
    """500 villages of 60, in 50 districts. Some are close enough to share neighbors."""
    rng, village = np.random.default_rng(1), np.repeat(np.arange(500), 60)
    x, y = rng.normal(rng.uniform(0, 67, (500, 2))[village], 0.3).T
    design = cb.complete(blocks="district", clusters="village", share=0.5)
    data = pd.DataFrame({"x": x, "y": y, "village": village, "district": village // 10})
    data, near = drawn(data, design), cb.radius(0.5, share=0.8)
    if not planned:
        return partial(cb.bound, "out ~ treat", data, near, design=design, method=method)
    guess = {"direct": -0.2, "spillover": -0.4, "reps": 2, "rng": 0}
    return partial(cb.plan, "before ~ 1", data, [design], near, method=method, **guess)


CATEGORIES: dict[str, tuple[Callable[[str], Call], str]] = {
    "200,000 in 100 districts": (districts, "district"),
    "10,000 in 500 blocks": (partial(blocks, 10_000, 20), "block"),
    "15,000 pairs": (partial(blocks, 30_000, 2), "block"),
    "150,000 pairs": (partial(blocks, 300_000, 2), "block"),
    "100,000 hours": (hours, "hour_of_week"),
}
CASES: dict[str, Callable[[], Call]] = {
    "effects, no exposure, 1M": partial(no_exposure, False),
    "statsmodels HC2, 1M": partial(no_exposure, True),
    "500 villages": partial(villages, False),
    "500 villages, guarded": partial(villages, False, "guarded"),
    "plan, 500 villages": partial(villages, True),
    "plan, 500 villages, guarded": partial(villages, True, "guarded"),
}
for name, (make, column) in CATEGORIES.items():
    CASES[f"absorbed, {name}"] = partial(make, f" + C({column})")
    CASES[f"without the category, {name}"] = partial(make, "")
