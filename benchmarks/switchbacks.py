"""Hourly switchbacks with a daily cycle and autocorrelated noise, analyzed with the public
functions. Every analysis declares a carryover of 2 hours. The true one is 2, or 8."""

from __future__ import annotations

from itertools import product

import numpy as np
import pandas as pd
from battery import ALPHA, in_worlds, show
from scipy.signal import lfilter

import causalbound as cb

# Cities, days, hours in a window, whether the cities share a schedule, and the covariates.
LAYOUTS = {
    "112 windows of 3 h": (1, 14, 3, False, ""),
    "56 windows of 6 h": (1, 14, 6, False, ""),
    "56 of 6 h, cycle adjusted": (1, 14, 6, False, " + cycle"),
    "14 windows of 24 h": (1, 14, 24, False, ""),
    "12 windows of 6 h": (1, 3, 6, False, ""),
    "5 cities, one schedule": (5, 14, 6, True, ""),
    "5 cities, one each": (5, 14, 6, False, ""),
}
DECLARED, EFFECT = 2, 20.0
DESIGN = cb.bernoulli(0.5, clusters="window")


def _lift(on: np.ndarray, lasts: int) -> np.ndarray:
    """Cities by hours. A third of the effect comes at once, and the rest evenly afterward."""
    return lfilter(EFFECT * np.r_[1 / 3, np.full(lasts, 2 / 3 / lasts)], 1, on * 1.0)


def measure(layout: str, lasts: int, reps: int, seed: int) -> dict[str, float]:
    cities, days, size, shared, covariates = LAYOUTS[layout]
    shape, rng = (cities, 24 * days), np.random.default_rng(seed)
    city, hour = np.indices(shape).reshape(2, -1)
    window = hour // size + (0 if shared else city * shape[1])
    cycle = np.sin(2 * np.pi * hour / 24)
    data = pd.DataFrame({"city": city, "hour": hour, "window": window, "cycle": cycle})
    exposure, formula = cb.carryover(DECLARED, "hour", unit="city"), "y ~ on" + covariates
    always = _lift(np.ones(shape), lasts)
    record = []
    while len(record) < reps:
        data["on"] = cb.assign(data, DESIGN, rng=rng).treat
        if data.on.nunique() == 1:
            continue
        # The noise has a standard deviation of 7, and half of its variance is common to the cities.
        shocks = rng.normal(size=shape) + rng.normal(size=shape[1])
        noise = lfilter([7 * np.sqrt((1 - 0.7**2) / 2)], [1, -0.7], shocks)
        lift = _lift(data.on.to_numpy().reshape(shape), lasts)
        data["y"] = 100 + 20 * cycle + (noise + lift).ravel()
        found = cb.effects(formula, data, exposure, design=DESIGN)
        lower, upper = found.conf_int().loc["total"]
        options = {"target": "effect", "direction": "increase"}
        bound = cb.bound(formula, data, exposure, design=DESIGN, **options)
        test = {"design": DESIGN, "beyond": exposure, "reps": 199, "rng": len(record)}
        try:
            focal = cb.randomization_test(formula, data, **test)
            pvalues = focal.pvalue, 1.0 if focal.pvalue_links is None else focal.pvalue_links
        except ValueError:  # With few windows, the focal units may leave nothing to redraw.
            pvalues = 1.0, 1.0
        record.append(
            {
                # A draw with no interval counts as a miss.
                "effects covers": lower <= always[:, DECLARED:].mean() <= upper,
                "width": (upper - lower) / EFFECT,
                "effects power": lower > 0,
                "bound covers": bound.lower <= always.mean(),
                "vouches for": max(bound.lower, 0) / always.mean(),
                "bound power": bound.lower > 0,
                "focal rejects": pvalues[0] <= ALPHA,
                "links rejects": pvalues[1] <= ALPHA,
                "effects warns": any(note.doubt for note in found.notes),
                "bound warns": any(note.doubt for note in bound.notes),
            }
        )
    table = pd.DataFrame(record)
    return dict(table.mean()) | dict(table[["width", "vouches for"]].median())


def switchbacks(reps: int) -> None:
    for lasts, draws in ((DECLARED, reps // 2), (8, reps // 8)):
        table = in_worlds(measure, product(LAYOUTS, [lasts]), draws)
        show(f"A true carryover of {lasts} hours, {draws} draws each", table.droplevel(1))
