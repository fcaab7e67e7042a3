"""A baseline of measured counts: telling it from other whole numbers, and the rates behind it."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtr

from ..designs.mechanism import Mechanism
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools, Floats, Ints, dot
from ..numerics.regression import residuals

LARGE_MEAN = 100
"""From here on, thinning a count and scaling it give the same power."""
_BY_CHANCE = 0.001
_PILE = 10


def is_whole(y: Floats) -> bool:
    """Whether these are all among 0, 1, 2 and so on."""
    return bool(((y >= 0) & (y % 1 == 0)).all())


def are_small_counts(y: Floats) -> bool:
    """Whether to thin these numbers, if the user has not said what they are."""
    return is_whole(y) and y.mean() < LARGE_MEAN and why_not_counts(y) is None


def why_not_counts(y: Floats) -> str | None:
    """What sets these whole numbers apart from counts of events. Whatever the units' rates, Poisson
    counts have a variance of at least their mean, and a share of zeros of at least exp(-mean)."""
    n, mean, top = len(y), y.mean(), y.max()
    if np.ptp(y) == 0 or chdtr(n - 1, n * y.var() / mean) < _BY_CHANCE:
        return "vary less than counts of events do"
    if (step := np.gcd.reduce(y.astype(np.int64))) > 1:
        return f"are all multiples of {step}"
    if y.min() > 0 and n * np.exp(-mean) > -np.log(_BY_CHANCE):
        return "have no zeros"
    if top > 1 and (y == top).sum() >= max(_PILE, (y == top - 1).sum() / 2):
        return f"stop short at {top:g}"
    return None


def draw_rates(
    counts: Floats, experiment: Experiment, mechanism: Mechanism, rng: np.random.Generator
) -> Floats:
    """Poisson means that could have given these counts, by row.

    The counts themselves will not do, as they hold Poisson noise already. Starting from the fit on
    the covariates, each block, then each cluster, then each unit gets a gamma factor, drawn given
    its total. The factors' variance is what the totals show beyond Poisson noise.
    """
    used, found = experiment.subset, np.zeros(len(counts))
    y = counts[used]
    if not y.any():
        return found
    x = experiment.covariates.values[used] if experiment.covariates else None
    rates = np.maximum(y - residuals(x, y)[0], y.mean() / 20)
    groups = _groupings(mechanism, used)
    squares = _mean_squares(y, rates, groups)
    for level, group in enumerate(groups):
        variance = squares[level + 1] / squares[level] - 1
        if variance > 1e-12:
            totals, expected = np.bincount(group, y), np.bincount(group, rates)
            # The finer factors are noise to this one, and make its totals tell less.
            noise = expected + sum(
                step / squares[level + 1] * np.bincount(group, rates * np.bincount(g, rates)[g])
                for step, g in zip(np.diff(squares)[level + 1 :], groups[level + 1 :], strict=True)
            )
            worth = np.divide(expected, noise, out=np.ones(len(noise)), where=noise > 0)
            shape, rate = 1 / variance + worth * totals, 1 / variance + worth * expected
            rates = rates * rng.gamma(shape, 1 / rate)[group]
    found[used] = rates
    return found * experiment.mean(counts) / experiment.mean(found)


def blocks_by_row(mechanism: Mechanism) -> Ints | None:
    """``None`` if the design fixes no numbers."""
    strata = mechanism.strata
    return None if strata is None else strata.block[strata.lot[mechanism.cell]]


def _groupings(mechanism: Mechanism, used: Bools) -> list[Ints]:
    """For the rows used, from the coarsest to the units themselves. Each splits the one before."""
    found, count = [], 1
    for group in blocks_by_row(mechanism), mechanism.drawn_together, np.arange(len(used)):
        if group is not None:
            labels, numbers = np.unique(group[used], return_inverse=True)
            if len(labels) > count:
                found.append(numbers)
                count = len(labels)
    return found


def _mean_squares(y: Floats, fitted: Floats, groups: list[Ints]) -> Floats:
    """1, and then the mean square of the product of the factors down to each grouping. It shows in
    how alike the counts are of units that share that group, but no finer one."""
    excess, size = np.zeros((2, len(groups) + 1))
    for level, group in enumerate(groups):
        totals, expected = np.bincount(group, y), np.bincount(group, fitted)
        excess[level] = ((totals - expected) ** 2 - totals).sum()
        size[level] = dot(expected, expected)
    return np.maximum.accumulate(np.append(1, 1 + np.diff(excess) / np.diff(size)))
