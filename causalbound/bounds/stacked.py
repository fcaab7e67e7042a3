"""One margin for a weighted sum of outcomes, from the variance of a comparison.

It serves the joint bound on the effect, any bound under monotonicity on average, and a bound with
no box whose own variance is needlessly wide. See docs/derivations.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import stdtrit

from ..numerics.arrays import Bools, Floats, Ints, dot
from ..variances.comparison import Comparisons, DrawVariance, Linear, Variance
from .limit import Bound, Ends
from .mean import MeanBound
from .methods.guarded import GuardedFit
from .methods.missed_mass import MissedMass


class Dispersion(NamedTuple):
    """How the estimate from one side, or from the first less the second, varies."""

    variance: Variance | None = None
    skewness: float = 0.0
    least_slope: float | None = None
    """Of δ, where noise alone could hide an event."""


class DrawnSample(Protocol):
    """One draw, as far as a stacked bound needs it."""

    def spread(self, sides: list[ArmBound]) -> Dispersion:
        """For one side, or for the first less the second."""


class Observed(NamedTuple):
    """One draw by position, and the variances that its design gives."""

    comparisons: Comparisons
    order: Ints
    """The row of the data at each position."""
    weight: Floats
    """Each unit's share of the mean that is bounded."""
    treated: Bools
    dealt: Ints | None
    """A number for each unit's arm, if there are more than two."""
    noisy: bool
    """Whether each outcome also has noise of its own, which neighbors may share."""

    def spread(self, sides: list[ArmBound]) -> Dispersion:
        """For one side, or for the first less the second."""
        comparisons, order, weight, treated, dealt, noisy = self
        parts = [(side, part) for side in sides if (part := _linear(side, weight, noisy))]
        if not parts:
            return Dispersion()
        linear = parts[0][1] if len(parts) == 1 else parts[0][1].plus(parts[1][1], -1)
        if parts[0][0] is not sides[0]:
            linear = linear._replace(a=-linear.a)
        y = np.concatenate([side.bound.outcome[order[part.units]] for side, part in parts])
        variance = DrawVariance(comparisons, linear, treated, dealt).of(y)
        if not noisy:
            return Dispersion(variance)
        whole = all((side.bound.outcome % 1 == 0).all() for side in sides)
        slope = dot(linear.a, linear.a) if whole else None
        return Dispersion(variance, comparisons.skewness(linear, y), slope)


class ArmBound(NamedTuple):
    """One arm's bound, and whose outcomes it rests on, by position."""

    bound: MeanBound
    exposed: Ints
    """Those that its estimator saw."""
    aside: Ints
    averaged: Bools


class Stacked(Bound):
    """A bound from a comparison's variance, on one side or on the first less the second."""

    def __init__(self, sides: list[ArmBound], observed: DrawnSample, ends: Ends) -> None:
        signed = list(zip((1, -1), sides, strict=False))
        self.ends, self.failed = ends, all(side.bound.failed for side in sides)
        self.estimate = sum(sign * side.bound.estimate for sign, side in signed)
        self._center = sum(sign * side.bound.center for sign, side in signed)
        self._missed_mass = MissedMass.pooled(
            (side.bound.fit.missed_mass, side.bound.kept_share)
            for side in sides
            if isinstance(side.bound.fit, GuardedFit)
        )
        variance, skewness, least_slope = observed.spread(sides)
        self.se, self._df, self._skew = math.inf, 1.0, skewness * (-1 if ends.rises else 1)
        if variance:
            self.se, self._df = math.sqrt(max(variance.value, 0)), variance.df
        if least_slope is not None:
            self._missed_mass = self._missed_mass.at_least(least_slope)
        self._se = self.se

    def normal(self, alpha: float) -> float:
        critical, skew = -float(stdtrit(self._df, alpha)), self._skew
        if skew > 1e-6:
            # Hall's correction. Noise that missed its long tail leaves both the mean and the
            # variance low, and no unexposed unit shows what was missed.
            hall = 3 / skew * (1 - float(np.cbrt(1 - skew * (critical + skew / 6))))
            critical = max(critical, hall)
        return critical * self._se

    def allowance(self, alpha: float) -> float:
        normal = self.normal(alpha)
        return 0.0 if normal == math.inf else self._missed_mass.allowance(normal, alpha)

    def limit(self, alpha: float) -> float:
        margin = self.normal(alpha) + self.allowance(alpha)
        return self._center - margin if self.ends.rises else self._center + margin


class StackedArm(Stacked):
    """One arm's stacked bound. With noise, its margin is never under that for the draw alone."""

    def __init__(self, side: ArmBound, observed: DrawnSample) -> None:
        super().__init__([side], observed, side.bound.ends)
        fit = side.bound.fit
        self._usual = side.bound if isinstance(fit, GuardedFit) and not fit.loose else None
        if self._usual:
            self.se = max(self.se, self._usual.se)

    def normal(self, alpha: float) -> float:
        return max(super().normal(alpha), self._usual.normal(alpha) if self._usual else 0)


class Joint(Stacked):
    """A bound on the effect, with one margin for both arms.

    The two arms' normal margins, added, are enough however their errors go together. So its own is
    never more, as it could be where neighborhoods are a large part of a small map.
    """

    def __init__(
        self, sides: list[ArmBound], arms: list[Bound], observed: DrawnSample, ends: Ends
    ) -> None:
        super().__init__(sides, observed, ends)
        self._arms = arms
        added = float(np.nansum([arm.se for arm in arms]))
        # The standard error that is shown is the one behind the usual margin.
        if self.se == math.inf or self.normal(0.05) < super().normal(0.05):
            self.se = math.nan if self.failed else min(self.se, added)

    def normal(self, alpha: float) -> float:
        return min(super().normal(alpha), math.fsum(arm.normal(alpha) for arm in self._arms))


def _linear(side: ArmBound, weight: Floats, noisy: bool) -> Linear | None:
    """The part of an arm's estimate that is random. Units that stand for themselves, as those set
    aside do, are random only by their noise."""
    fit = side.bound.fit
    if not isinstance(fit, GuardedFit):
        units = np.flatnonzero(side.averaged)
        return Linear.mean(units, weight[units]) if noisy else None
    u, v, a = fit.adjusted.regression[:3]
    aside = side.aside if noisy else side.aside[:0]
    # Their residuals are taken about the exposed units' mean, as they may be too few for their own.
    level = np.repeat(np.eye(1, u.shape[1]), len(aside), 0)
    return Linear(
        np.append(side.exposed, aside),
        np.append(a * side.bound.kept_share, weight[aside]),
        np.vstack([u, level]),
        np.vstack([v, 0 * level]),
    )
