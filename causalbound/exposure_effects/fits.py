"""The regressions behind an estimate: one within each level, or one that all levels share.

A regression within each level needs every level to have every kind of unit. With an intercept for
each pair or village, few do, and the level would give the kinds that it lacks another kind's mean.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, indicators
from ..numerics.regression import Regression, cross, independent, less_means, standardized, times
from ..variances.absorbed import Absorbed
from ..variances.comparison import Linear


class LevelFits:
    """For the population of the units ``kept``. Every array is by position. ``category`` numbers
    the levels of one more covariate, which is absorbed."""

    def __init__(
        self, covariates: Floats | None, category: Ints | None, weight: Floats, kept: Bools
    ) -> None:
        self._x, self._category = None, category
        if covariates is None:
            return
        x, weight = standardized(covariates[kept])[0], weight[kept] / weight[kept].sum()
        if category is not None:
            within = less_means(x, category[kept])
            x = x[:, independent(cross(within, within) / len(x))]
            self._shares = np.bincount(category[kept], weight)
        self._x, self._place = x - cross(x, weight), np.cumsum(kept) - 1

    def apart(self, sides: list[Ints], shares: list[Floats]) -> Linear | None:
        """The mean of one level, or the first less the second. ``None`` if a level's regression
        cannot use every covariate, with units to spare."""
        fits = []
        for units, share in zip(sides, shares, strict=True):
            if self._category is not None and self._present(units).sum() < (self._shares > 0).sum():
                return None
            x = self._rows(units)
            fit, kept = self._fit(units, share, x, 1, np.zeros(x.shape[1]))
            width = fit.u.shape[1] + (fit.absorbed.s.shape[1] if fit.absorbed else 0)
            if self._x is not None and not (kept.all() and width < len(units)):
                return None
            fits.append(fit)
        return reduce(lambda first, second: first.plus(second, -1), fits)

    def shared(self, sides: list[Ints], shares: list[Floats], compared: int) -> Linear | None:
        """The mean of the first level, or the first less the second if two are ``compared``. The
        other levels' units help to fix the slopes. ``None`` if the covariates cannot be told from
        the levels."""
        units, level = np.concatenate(sides), np.repeat(range(len(sides)), list(map(len, sides)))
        x, at_level = self._rows(units), (level[:, None] == np.arange(len(sides))) * 1.0
        by_level = np.zeros(len(sides))
        by_level[:compared] = (1, -1)[:compared]
        wanted, total = np.append(np.zeros(x.shape[1]), by_level), by_level.sum()
        fit, _ = self._fit(units, np.concatenate(shares), np.hstack([x, at_level]), total, wanted)
        return None if np.abs(cross(at_level, fit.a) - by_level).max() > 1e-6 else fit

    def _rows(self, units: Ints) -> Floats:
        return np.zeros((len(units), 0)) if self._x is None else self._x[self._place[units]]

    def _present(self, units: Ints) -> Bools:
        assert self._category is not None
        return np.bincount(self._category[units], minlength=len(self._shares)) > 0

    def _fit(
        self, units: Ints, share: Floats, x: Floats, total: float, wanted: Floats
    ) -> tuple[Linear, Bools]:
        """The weights that add up to ``total``, and to what is ``wanted`` in each column; and which
        columns the sample can tell from the others."""
        if self._category is None:
            fit = Regression.of(x, share)
            a = times(fit.v, np.append(total, (wanted - total * fit.origin)[fit.kept]))
            return Linear(units, a, fit.u, fit.v), fit.kept
        present, weight = self._present(units), 1 / share / (1 / share).sum()
        at, n = (np.cumsum(present) - 1)[self._category[units]], int(present.sum())
        absorbed = Absorbed(
            indicators(at, n), indicators(at, n, weight / np.bincount(at, weight)[at])
        )
        # As with dummies, a category that has no unit here counts as the one that is left out.
        due = total * self._shares[present]
        due[0 if present[0] else -1] += total * self._shares[~present].sum()
        a, within = absorbed.t @ due, absorbed.less_means(x)
        gap = cross(x, a) - wanted
        fit = Regression.given(within, weight, gap, cross(within, weight[:, None] * within))
        u, v = fit.u[:, 1:], fit.v[:, 1:]
        return Linear(units, a - times(v, gap[fit.kept]), u, v, absorbed), fit.kept
