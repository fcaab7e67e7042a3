"""One regression for all levels, whose covariates they share.

A regression within each level needs every level to have every kind of unit. With an intercept for
each pair or village, few do, and the level would give the kinds that it lacks another kind's mean.
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.regression import Regression, cross, times
from ..variances.comparison import Linear


def shared_fit(sides: list[Ints], shares: list[Floats], x: Floats, compared: int) -> Linear | None:
    """The mean of the first level, or the first less the second if two are ``compared``. The other
    levels' units help to fix the slopes. ``x`` has a row for each unit of each side in turn, and
    mean 0 in the population. ``None`` if the covariates cannot be told from the levels."""
    level = np.repeat(np.arange(len(sides)), list(map(len, sides)))
    at_level = (level[:, None] == np.arange(len(sides))) * 1.0
    fit = Regression.of(np.hstack([x, at_level]), np.concatenate(shares))
    # What the weights must add up to, in all and in each column.
    total, by_level = (1 if compared == 1 else 0), np.zeros(len(sides))
    by_level[:compared] = (1, -1)[:compared]
    wanted = np.append(np.zeros(x.shape[1]), by_level)
    a = times(fit.v, np.append(total, (wanted - total * fit.origin)[fit.kept]))
    if np.abs(cross(at_level, a) - by_level).max() > 1e-6:
        return None
    return Linear(np.concatenate(sides), a, fit.u, fit.v)
