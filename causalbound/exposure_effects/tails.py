"""Whether a comparison's interval is at risk from outcomes with a long tail, or from a few clumps.

The units at the two levels look mildest in the very draws that missed the extreme ones. So this
uses every unit's outcome, at whatever level. The thresholds were chosen by simulation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints, dot
from ..numerics.regression import less_means, residuals
from .estimate import Estimate
from .estimator import Draw, LevelEstimator


class Moments(NamedTuple):
    """Of the estimate, if every unit's residual were the same at every level."""

    variance: float
    skewness: float
    parts: float
    """The effective number of units or clumps that the variance comes from."""


class Tails:
    """For one draw."""

    def __init__(self, estimator: LevelEstimator, draw: Draw) -> None:
        units, group = np.flatnonzero(estimator.subset), 2 * draw.place + draw.treated
        spread = draw.outcome[units]
        if estimator.covariates is not None:
            x = less_means(estimator.covariates[units], group[units])
            (spread,) = residuals(x, less_means(spread, group[units]))
        spread = less_means(spread, group[units])
        if estimator.blocks is not None:
            spread = less_means(spread, estimator.blocks[units])
        spread = spread * estimator.weight[units]
        self._estimator, self._scale = estimator, float(np.abs(spread).max()) or 1
        self._spread = np.zeros(len(group))
        self._spread[units] = spread / self._scale
        self._clump = self._clumps(units)

    def _clumps(self, units: Ints) -> Floats:
        own, sums = self._spread[units], np.zeros(len(self._spread))
        sums[units] = self._estimator.overlap.times(units, own[:, None])[:, 0]
        # Sums over the units that overlap matter only if their outcomes go together.
        return sums if dot(own, sums[units]) > 2 * dot(own, own) else self._spread

    def judge(self, estimate: Estimate) -> tuple[bool, bool]:
        """Whether the variance rests on a few units or clumps; and whether they then put the
        interval at risk. A long tail does so only if one level has the fewer chances to see it, and
        this draw's variance is far under the typical one."""
        clump, estimator = self._clump, self._estimator
        if estimator.levels.few_by_nature(*estimate.levels):
            # The many units that are no part of the comparison would swell its clumps.
            clump = self._clumps(np.flatnonzero(estimator.kept(*estimate.levels)))
        alone, clumped = (self._moments(estimate, x) for x in (self._spread, clump))
        seen = (estimate.se / self._scale) ** 2
        missed = alone.variance > 2.5 * seen and abs(alone.skewness) > 0.3 and alone.parts > 0.5
        few = clumped.parts < 5
        # Where the degrees of freedom are few, the interval is wide enough already.
        in_clumps = clumped.variance > seen and alone.parts > 6 * clumped.parts and estimate.df > 20
        return few or missed, missed or (few and in_clumps)

    def _moments(self, estimate: Estimate, around: Floats) -> Moments:
        estimator = self._estimator
        kept = estimator.kept(*estimate.levels)
        first, second = (1 / estimator.levels.prob[level][kept] for level in estimate.levels)
        around = around[kept]
        squares = self._spread[kept] * around
        variance = dot(squares, first + second)
        fourth = dot(squares * around * around, first * first * first + second * second * second)
        if not (variance > 0 and fourth > 0):
            return Moments(0, 0, np.inf)
        third = dot(squares * around, first * first - second * second)
        total = float(estimator.weight[kept].sum())
        return Moments(variance / total**2, third / variance**1.5, variance**2 / fourth)
