"""Whether a comparison's interval is at risk from outcomes with a long tail, or from a few clumps.

The units at the two levels look mildest in the very draws that missed the extreme ones. So this
uses every unit's outcome, at whatever level, to see how far the luck of the draw may have moved the
estimate. See docs/derivations.md. The thresholds were chosen by simulation.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, dot
from ..numerics.regression import less_means, residuals
from .estimate import Estimate
from .estimator import Draw, LevelEstimator
from .levels import Level

Risk = Literal["long tail", "clumps"]

_FEW_PARTS = 5
_SKEWED = 0.25
_EXTREME = 3
"""Standard deviations of the unit's own level, as the levels' spreads may truly differ."""
_WIDE_ENOUGH = 8
"""With no more degrees of freedom than this, the interval has room for a shift."""
_HUB = 6
"""A hub overlaps this many times as many units as the median unit does."""
_LEAST_LEFT = 0.2
"""Of a level's weight, so that a clump that holds all of it moves the mean a finite way."""


class Moments(NamedTuple):
    """Of the estimate, if every unit's residual were the same at every level."""

    skewness: float
    parts: float
    """The effective number of units or clumps that the variance comes from."""


class Side(NamedTuple):
    """The units at one level, with weights that sum to 1."""

    units: Ints
    weight: Floats

    def mean(self, values: Floats) -> float:
        return dot(self.weight, values[self.units])

    def centered(self, values: Floats) -> Floats:
        return values[self.units] - self.mean(values)

    def variance(self, values: Floats) -> float:
        free = max(1 - dot(self.weight, self.weight), 1e-12)
        return dot(self.weight, self.centered(values) ** 2) / free


class Tails:
    """For one draw."""

    def __init__(self, estimator: LevelEstimator, draw: Draw) -> None:
        units = np.flatnonzero(estimator.subset)
        group = (2 * draw.place + draw.treated)[units]
        residual = less_means(draw.outcome[units], group)
        if estimator.covariates is not None:
            (residual,) = residuals(less_means(estimator.covariates[units], group), residual)
        if (blocks := estimator.blocks) is not None:
            residual = less_means(residual, blocks[units])
        self._estimator, self._draw = estimator, draw
        self._scale = float(np.abs(residual).max()) or 1
        residual = residual / self._scale
        weight = estimator.weight[units]
        own = np.column_stack([weight * residual, weight])
        sums = estimator.overlap.times(units, own)
        others = sums - own
        variance = np.bincount(group, residual**2)[group] / np.bincount(group)[group]
        self._residual, self._extreme, self._clump, self._nearby = np.zeros((4, len(draw.place)))
        self._residual[units] = residual
        self._extreme[units] = residual * (residual**2 > _EXTREME**2 * variance)
        self._clump[units] = sums[:, 0]
        self._nearby[units] = others[:, 0] / np.where(others[:, 1] > 1e-9, others[:, 1], np.inf)
        self._go_together = dot(own[:, 0], sums[:, 0]) > 2 * dot(own[:, 0], own[:, 0])

    def judge(self, estimate: Estimate) -> tuple[bool, Risk | None]:
        """Whether the variance rests on a few units or clumps; and what, if anything, puts the
        interval at risk in this draw."""
        kept = self._estimator.kept(*estimate.levels)
        alone, clumped = self._moments(estimate, kept)
        few = (clumped if self._go_together else alone).parts < _FEW_PARTS
        first, second = (self._side(level, kept) for level in estimate.levels)
        if abs(alone.skewness) > _SKEWED and self._too_calm(estimate, alone, kept, first, second):
            return few, "long tail"
        if estimate.df <= _WIDE_ENOUGH:
            return few, None
        lower, upper = estimate.interval(0.05)
        half_margin = (upper - lower) / 4 / self._scale
        # Among many parts, such shifts are the ordinary error that the interval allows for.
        if alone.parts < _FEW_PARTS and self._tail_shift(kept, first, second) > half_margin:
            return few, "long tail"
        if clumped.parts < _FEW_PARTS and (
            abs(first.mean(self._nearby) - second.mean(self._nearby)) > half_margin
            or self._clump_shift(first, second) > half_margin
        ):
            return few, "clumps"
        return few, None

    def _side(self, level: Level, kept: Bools) -> Side:
        estimator, (own, value) = self._estimator, level
        there = kept & (self._draw.place == estimator.levels.values.index(value))
        units = np.flatnonzero(there if own is None else there & (self._draw.treated == own))
        weight = estimator.weight[units] / estimator.levels.prob[level][units]
        return Side(units, weight / weight.sum())

    def _moments(self, estimate: Estimate, kept: Bools) -> tuple[Moments, Moments]:
        """If units reached their levels one by one, and if those that overlap did so together."""
        estimator = self._estimator
        first, second = (1 / estimator.levels.prob[level][kept] for level in estimate.levels)
        own = self._residual[kept] * estimator.weight[kept]

        def moments(around: Floats) -> Moments:
            squares = own * around
            variance = dot(squares, first + second)
            fourth = dot(squares * around**2, first * first * first + second * second * second)
            if not (variance > 0 and fourth > 0):
                return Moments(0, np.inf)
            third = dot(squares * around, first * first - second * second)
            return Moments(third / variance**1.5, variance**2 / fourth)

        if not estimator.levels.few_by_nature(*estimate.levels):
            return moments(own), moments(self._clump[kept])
        # The many units that are no part of the comparison would swell its clumps.
        return moments(own), moments(
            estimator.overlap.times(np.flatnonzero(kept), own[:, None])[:, 0]
        )

    def _too_calm(
        self, estimate: Estimate, moments: Moments, kept: Bools, first: Side, second: Side
    ) -> bool:
        """Whether the scarcer level's mean lies toward the long tail, and yet it varies less than
        the other. A skewed outcome's spread grows with its mean, so it probably missed its tail."""
        chances = [self._estimator.levels.prob[level][kept] for level in estimate.levels]
        first_is_scarcer = (1 / chances[0]).sum() > (1 / chances[1]).sum()
        scarce, common = (first, second) if first_is_scarcer else (second, first)
        calmer = scarce.variance(self._residual) < common.variance(self._residual)
        return calmer and moments.skewness * estimate.value > 0

    def _tail_shift(self, kept: Bools, first: Side, second: Side) -> float:
        """How far the estimate would move if a level with less than its share of the extreme
        residuals were given that share."""
        due = float(np.average(self._extreme[kept], weights=self._estimator.weight[kept]))
        short = [max(np.sign(due) * (due - s.mean(self._extreme)), 0) for s in (first, second)]
        return float(abs(short[0] - short[1]))

    def _clump_shift(self, first: Side, second: Side) -> float:
        """The most that the estimate moves if one unit is dropped with all that overlap it."""
        estimator = self._estimator
        columns = np.zeros((len(self._residual), 4))
        for k, side in enumerate((first, second)):
            columns[side.units, k] = side.weight * side.centered(self._residual)
            columns[side.units, k + 2] = side.weight
        units = np.flatnonzero(estimator.subset)
        totals, shares = np.hsplit(estimator.overlap.times(units, columns[units]), 2)
        if not self._go_together:
            # Dropping a hub drops much of the experiment, which would move any estimate.
            sizes = estimator.overlap.times(units, np.ones((len(units), 1)))
            if sizes.max() > _HUB * np.median(sizes):
                return 0
        moves = totals / np.maximum(1 - shares, _LEAST_LEFT)
        return float(np.abs(moves[:, 0] - moves[:, 1]).max())
