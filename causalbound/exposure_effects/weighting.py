"""The weights of one estimate in one draw, ready for any outcome."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..numerics.arrays import Floats, Ints, dot
from ..numerics.regression import less_means
from ..variances.comparison import DrawVariance
from .estimate import Estimate


@dataclass(frozen=True)
class LevelSample:
    """The units that were at one level, by position, and one over each one's weight."""

    units: Ints
    share: Floats

    @cached_property
    def a(self) -> Floats:
        """The weights, adding up to 1."""
        return 1 / self.share / (1 / self.share).sum()

    def mean(self, values: Floats) -> float:
        """Of values by position, as are the next two."""
        return dot(self.a, values[self.units])

    def centered(self, values: Floats) -> Floats:
        return values[self.units] - self.mean(values)

    def variance(self, values: Floats) -> float:
        return dot(self.a, self.centered(values) ** 2) / max(1 - dot(self.a, self.a), 1e-12)


@dataclass(frozen=True)
class Weighting:
    """By itself, an estimate that has no value; ``start`` says why."""

    start: Estimate
    """All that is known of the estimate without an outcome."""
    sides: list[LevelSample]

    def of(self, outcome: Floats) -> Estimate:
        """The estimate for an outcome by position."""
        return self.start

    def value(self, outcome: Floats) -> float:
        """The same without its variance, which is the costly part."""
        return self.of(outcome).value

    def of_sum(self, parts: list[tuple[float, Any, Floats]]) -> Estimate:
        """The standard error and degrees of freedom of a sum. Each part is a multiple of a
        weighting of this kind, and its outcome."""
        return self.start

    def published_se(self, outcome: Floats) -> float:
        """For a ratio, the standard error that the literature on this design reports."""
        return self.of(outcome).se

    def minus(self, other: Weighting) -> Weighting:
        """Less the same estimate among other units, with one variance for the two."""
        start, theirs = self.start, other.start
        failed = start if start.failure else theirs
        both = replace(
            failed,
            nobs=start.nobs + theirs.nobs,
            seen=tuple(np.add(start.seen, theirs.seen).tolist()),
            effective=tuple(map(min, start.effective, theirs.effective)),
        )
        return Weighting(both, [])


@dataclass(frozen=True)
class OfUnits(Weighting):
    """A weighted sum over units, with the variance that the design earns for it."""

    variance: DrawVariance
    if_unusable: tuple[str, str]
    """The failure and the remedy, should that give none."""

    def of(self, outcome: Floats) -> Estimate:
        linear = self.variance.linear
        y, a = outcome[linear.units], linear.a
        start = replace(self.start, value=dot(a, y))
        if start.failure:
            return start
        if (variance := self.variance.of(y)) is None:
            return replace(start, failure=self.if_unusable[0], remedy=self.if_unusable[1])
        return finished(start, *variance, dot(a * y, a * y))

    def value(self, outcome: Floats) -> float:
        return dot(self.variance.linear.a, outcome[self.variance.linear.units])

    def of_sum(self, parts: list[tuple[float, OfUnits, Floats]]) -> Estimate:
        found = self.variance.of_sum([(c, part.variance.linear, y) for c, part, y in parts])
        if found is None:
            return Estimate(failure=self.if_unusable[0])
        return finished(Estimate(), *found, 0)

    def minus(self, other: Weighting) -> Weighting:
        plain = super().minus(other)
        if not isinstance(other, OfUnits):
            return plain
        return OfUnits(plain.start, [], self.variance.minus(other.variance), self.if_unusable)


@dataclass(frozen=True)
class OfClusterMeans(Weighting):
    """Hudgens and Halloran's: s²/C for each saturation, with Welch's degrees of freedom."""

    cluster: Ints
    """By position."""
    signs: list[int]
    saturations: list[float]
    """For each side, as are ``signs``."""
    chance: float
    """Of the first side's saturation."""

    def of(self, outcome: Floats) -> Estimate:
        return self.of_sum([(1, self, outcome)])

    def of_sum(self, parts: list[tuple[float, OfClusterMeans, Floats]]) -> Estimate:
        sides = [
            (multiple * sign, saturation, side, outcome)
            for multiple, part, outcome in parts
            for sign, saturation, side in zip(part.signs, part.saturations, part.sides, strict=True)
        ]
        n, value, scale = self.cluster.max() + 1, 0.0, 0.0
        terms: dict[float, Floats] = {}
        fewest: dict[float, int] = {}
        for sign, saturation, side, outcome in sides:
            a, y, at = side.a, outcome[side.units], self.cluster[side.units]
            value, scale = value + sign * dot(a, y), scale + dot(a * y, a * y)
            c = np.count_nonzero(np.bincount(at))
            totals = np.bincount(at, a * (y - dot(a, y)), n) * math.sqrt(c / (c - 1))
            terms[saturation] = terms.get(saturation, 0) + sign * totals
            fewest[saturation] = min(int(c), fewest.get(saturation, n))
        sums = np.array([dot(each, each) for each in terms.values()])
        df = sums.sum() ** 2 / max((sums**2 / (np.array([*fewest.values()]) - 1)).sum(), 1e-300)
        return finished(replace(self.start, value=value), sums.sum(), df, scale)

    def published_se(self, outcome: Floats) -> float:
        """Imai, Jiang and Malani's, for two arms of one saturation. The clusters that were dealt it
        are no sample of themselves, so for their share only the spread inside them counts. That
        needs two units in every arm of every cluster."""
        between, within = self.of(outcome).se, 0.0
        for side in self.sides:
            a, at = side.a, self.cluster[side.units]
            sizes, y = np.bincount(at)[at], outcome[side.units]
            if sizes.min() < 2:
                return between
            terms = less_means(a * (y - dot(a, y)), at)
            within += dot(terms * terms, sizes / (sizes - 1))
        return math.sqrt((1 - self.chance) * between**2 + self.chance * within)

    def minus(self, other: Weighting) -> Weighting:
        plain = super().minus(other)
        if not isinstance(other, OfClusterMeans):
            return plain
        signs = self.signs + [-sign for sign in other.signs]
        saturations = self.saturations + other.saturations
        sides = self.sides + other.sides
        return replace(self, start=plain.start, sides=sides, signs=signs, saturations=saturations)


NO_SPREAD = "the outcomes do not vary within its levels"


def finished(start: Estimate, variance: float, df: float, scale: float) -> Estimate:
    """With its standard error, unless the variance is mere rounding beside ``scale``, Σ(aᵢyᵢ)²."""
    if not variance > 1e-24 * scale:
        return replace(start, failure=NO_SPREAD, remedy="Use randomization_test().")
    return replace(start, se=math.sqrt(variance), df=max(df, 1))
