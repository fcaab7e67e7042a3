"""Whether a comparison's interval is at risk from outcomes with a long tail, or from a few clumps.

The units at the two levels look mildest in the very draws that missed the extreme ones. So this
uses every unit's outcome, at whatever level, to see how far the luck of the draw may have moved the
estimate. See docs/derivations.md. The thresholds were chosen by simulation.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, dot
from ..numerics.regression import less_means, residuals
from .estimate import Estimate
from .estimator import Draw, LevelEstimator
from .levels import Level
from .weighting import LevelSample

Risk = Literal["long tail", "clumps"]

_FEW_PARTS = 5
_SKEWED = 0.25
_EXTREME = 3
"""Standard deviations of the unit's own level, as the levels' spreads may truly differ."""
_WIDE_ENOUGH = 8
"""With no more degrees of freedom than this, the interval has room for a shift."""
HUB = 6
"""A hub overlaps this many times as many units as the median unit does."""
_LEAST_LEFT = 0.2
"""Of a level's weight, so that a clump that holds all of it moves the mean a finite way."""


class TailSums(NamedTuple):
    """The sums on which a comparison is judged. Each pair is for its two levels."""

    alone: Floats
    """The `moment_sums` if units reached their levels one by one..."""
    clumped: Floats
    """...and if those that overlap did so together."""
    scarcity: Floats
    """The totals of 1/π."""
    variances: list[float]
    due: float
    """The mean extreme residual over all the units..."""
    extremes: list[float]
    """...and at each level."""
    surroundings: float
    """The difference between the levels in the mean residual of their units' neighbors."""
    clump_shift: Callable[[], float]


class Tails:
    """For one draw."""

    def __init__(self, estimator: LevelEstimator, draw: Draw) -> None:
        units = np.flatnonzero(estimator.subset)
        group = (2 * draw.place + draw.treated)[units]
        residual = less_means(draw.outcome[units], group)
        if estimator.covariates is not None:
            x, absorbed = estimator.covariates[units], group
            if estimator.category is not None:
                x = np.column_stack([x, group[:, None] == np.unique(group)])
                absorbed = estimator.category[units]
            (residual,) = residuals(less_means(x, absorbed), less_means(residual, absorbed))
        if (blocks := estimator.blocks) is not None:
            residual = less_means(residual, blocks[units])
        self._estimator, self._draw = estimator, draw
        self._scale = float(np.abs(residual).max()) or 1
        residual = residual / self._scale
        weight = estimator.weight[units]
        own = np.column_stack([weight * residual, weight])
        sums = estimator.overlap.times(units, own)
        variance = np.bincount(group, residual**2)[group] / np.bincount(group)[group]
        self._residual, self._extreme, self._clump, self._nearby = np.zeros((4, len(draw.place)))
        self._residual[units] = residual
        self._extreme[units] = extreme(residual, variance)
        self._clump[units] = sums[:, 0]
        self._nearby[units] = nearby_mean(sums - own)
        self._go_together = go_together(dot(own[:, 0], sums[:, 0]), dot(own[:, 0], own[:, 0]))

    def judge(self, estimate: Estimate) -> tuple[bool, Risk | None]:
        """Whether the variance rests on a few units or clumps; and what, if anything, puts the
        interval at risk in this draw."""
        estimator = self._estimator
        kept = estimator.kept(*estimate.levels)
        first, second = sides = [self._side(level, kept) for level in estimate.levels]
        inverse = [1 / estimator.levels.prob[level][kept] for level in estimate.levels]
        own, clump = self._residual[kept] * estimator.weight[kept], self._clump[kept]
        if estimator.levels.few_by_nature(*estimate.levels):
            # The many units that are no part of the comparison would swell its clumps.
            clump = estimator.overlap.times(np.flatnonzero(kept), own[:, None])[:, 0]
        evidence = TailSums(
            moment_sums(own, own, *inverse),
            moment_sums(own, clump, *inverse),
            np.array([each.sum() for each in inverse]),
            [side.variance(self._residual) for side in sides],
            float(np.average(self._extreme[kept], weights=estimator.weight[kept])),
            [side.mean(self._extreme) for side in sides],
            first.mean(self._nearby) - second.mean(self._nearby),
            lambda: self._clump_shift(first, second),
        )
        return verdict(estimate, evidence, self._scale, together=self._go_together)

    def _side(self, level: Level, kept: Bools) -> LevelSample:
        estimator, (own, value) = self._estimator, level
        there = kept & (self._draw.place == estimator.levels.values.index(value))
        units = np.flatnonzero(there if own is None else there & (self._draw.treated == own))
        weight = estimator.weight[units] / estimator.levels.prob[level][units]
        return LevelSample(units, 1 / weight)

    def _clump_shift(self, first: LevelSample, second: LevelSample) -> float:
        """The most that the estimate moves if one unit is dropped with all that overlap it."""
        estimator = self._estimator
        columns = np.zeros((len(self._residual), 4))
        for k, side in enumerate((first, second)):
            columns[side.units, k] = side.a * side.centered(self._residual)
            columns[side.units, k + 2] = side.a
        units = np.flatnonzero(estimator.subset)
        if not self._go_together:
            # Dropping a hub drops much of the experiment, which would move any estimate.
            sizes = estimator.overlap.times(units, np.ones((len(units), 1)))
            if sizes.max() > HUB * np.median(sizes):
                return 0
        return float(moves(estimator.overlap.times(units, columns[units])).max())


def extreme(residual: Floats, variance: Floats) -> Floats:
    """The residuals that are extreme for the variance of their level, and 0 for the others."""
    return residual * (residual**2 > _EXTREME**2 * variance)


def nearby_mean(others: Floats) -> Floats:
    """From two columns: the total of the residuals that overlap each unit, and their weight."""
    return others[:, 0] / np.where(others[:, 1] > 1e-9, others[:, 1], np.inf)


def go_together(with_overlaps: float, alone: float) -> bool:
    """Whether overlapping units' residuals are alike, from e′De and e′e."""
    return with_overlaps > 2 * alone


def moment_sums(own: Floats, around: Floats, first: Floats, second: Floats) -> Floats:
    """The second, third and fourth moments. ``first`` and ``second`` are 1/π at the two levels."""
    squares = own * around
    variance = dot(squares, first + second)
    third = dot(squares * around, first * first - second * second)
    fourth = dot(squares * around**2, first * first * first + second * second * second)
    return np.array([variance, third, fourth])


def _skewness_and_parts(sums: Floats) -> tuple[float, float]:
    """From the `moment_sums`: the estimate's skewness if every unit's residual were the same at
    every level, and the effective number of units or clumps that its variance comes from."""
    variance, third, fourth = sums
    if not (variance > 0 and fourth > 0):
        return 0, np.inf
    return third / variance**1.5, variance**2 / fourth


def moves(sums: Floats) -> Floats:
    """How far dropping each clump moves the estimate, from its totals and its shares of the weight
    at the two levels."""
    totals, shares = np.hsplit(sums, 2)
    each = totals / np.maximum(1 - shares, _LEAST_LEFT)
    return np.abs(each[:, 0] - each[:, 1])


def verdict(
    estimate: Estimate, evidence: TailSums, scale: float, *, together: bool
) -> tuple[bool, Risk | None]:
    """What `Tails.judge` returns. The residuals were divided by ``scale``."""
    skewness, units = _skewness_and_parts(evidence.alone)
    _, clumps = _skewness_and_parts(evidence.clumped)
    few = (clumps if together else units) < _FEW_PARTS
    if abs(skewness) > _SKEWED and _too_calm(estimate, skewness, evidence):
        return few, "long tail"
    if estimate.df <= _WIDE_ENOUGH:
        return few, None
    lower, upper = estimate.interval(0.05)
    half_margin = (upper - lower) / 4 / scale
    # Among many parts, such shifts are the ordinary error that the interval allows for.
    if units < _FEW_PARTS and _tail_shift(evidence) > half_margin:
        return few, "long tail"
    if clumps < _FEW_PARTS and (
        abs(evidence.surroundings) > half_margin or evidence.clump_shift() > half_margin
    ):
        return few, "clumps"
    return few, None


def _too_calm(estimate: Estimate, skewness: float, evidence: TailSums) -> bool:
    """Whether the scarcer level's mean lies toward the long tail, and yet it varies less than the
    other. A skewed outcome's spread grows with its mean, so it probably missed its tail."""
    first_is_scarcer = evidence.scarcity[0] > evidence.scarcity[1]
    scarce, common = evidence.variances if first_is_scarcer else evidence.variances[::-1]
    return scarce < common and skewness * estimate.value > 0


def _tail_shift(evidence: TailSums) -> float:
    """How far the estimate would move if a level with less than its share of the extreme residuals
    were given that share."""
    short = [max(np.sign(evidence.due) * (evidence.due - mean), 0) for mean in evidence.extremes]
    return float(abs(short[0] - short[1]))
