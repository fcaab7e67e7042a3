"""One margin for a weighted sum of outcomes, from the variance of a comparison.

It serves the joint bound on the effect, any bound under monotonicity on average, and a bound with
no box whose own variance is needlessly wide. See docs/derivations.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from ..numerics.arrays import Bools, Floats, Ints, dot
from ..variances.comparison import Comparisons, Linear
from .limit import Bound, Ends
from .mean import MeanBound
from .methods.guarded import GuardedFit
from .methods.hidden import Hidden


class Observed(NamedTuple):
    """One draw by position, and the variances that its design gives."""

    comparisons: Comparisons
    outcome: Floats
    treated: Bools
    noisy: bool
    """Whether each outcome also has noise of its own, which neighbors may share."""


class Side(NamedTuple):
    """One arm's bound, and whose outcomes it rests on, by position."""

    bound: MeanBound
    exposed: Ints
    """Those that its estimator saw."""
    aside: Ints
    averaged: Bools


class Stacked(Bound):
    """A bound from a comparison's variance, on one side or on the first less the second."""

    def __init__(self, sides: list[Side], observed: Observed, ends: Ends) -> None:
        comparisons, outcome, treated, noisy = observed
        signed = list(zip((1, -1), sides, strict=False))
        self.ends, self.failed = ends, all(side.bound.failed for side in sides)
        self.estimate = sum(sign * side.bound.estimate for sign, side in signed)
        self._center = sum(sign * side.bound.center for sign, side in signed)
        self._hidden = Hidden.pooled(
            (side.bound.fit.hidden, side.bound.kept_share)
            for side in sides
            if isinstance(side.bound.fit, GuardedFit)
        )
        self.se, self._df, self._skew = math.inf, 1.0, 0.0
        parts = [(sign, part) for sign, side in signed if (part := _linear(side, noisy))]
        if parts:
            linear = Linear(
                np.concatenate([part.units for _, part in parts]),
                np.concatenate([sign * part.a for sign, part in parts]),
                block_diag(*(part.u for _, part in parts)),
                block_diag(*(part.v for _, part in parts)),
            )
            y = outcome[linear.units]
            if variance := comparisons.variance(linear, y, treated):
                self.se, self._df = math.sqrt(max(variance.value, 0)), variance.df
            if noisy:
                self._skew = comparisons.skewness(linear, y) * (-1 if ends.rises else 1)
            if noisy and (outcome == np.round(outcome)).all():
                self._hidden = self._hidden.at_least(dot(linear.a, linear.a))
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
        return 0.0 if normal == math.inf else self._hidden.allowance(normal, alpha)

    def limit(self, alpha: float) -> float:
        margin = self.normal(alpha) + self.allowance(alpha)
        return self._center - margin if self.ends.rises else self._center + margin


class OneSide(Stacked):
    """One arm's stacked bound. With noise, its margin is never under that for the draw alone."""

    def __init__(self, side: Side, observed: Observed) -> None:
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
        self, sides: list[Side], arms: list[Bound], observed: Observed, ends: Ends
    ) -> None:
        super().__init__(sides, observed, ends)
        self._arms = arms
        added = float(np.nansum([arm.se for arm in arms]))
        # The standard error that is shown is the one behind the usual margin.
        if self.se == math.inf or self.normal(0.05) < super().normal(0.05):
            self.se = math.nan if self.failed else min(self.se, added)

    def normal(self, alpha: float) -> float:
        return min(super().normal(alpha), math.fsum(arm.normal(alpha) for arm in self._arms))


def _linear(side: Side, noisy: bool) -> Linear | None:
    """The part of an arm's estimate that is random. Units that stand for themselves, as those set
    aside do, are random only by their noise."""
    fit, n = side.bound.fit, int(side.averaged.sum())
    if not isinstance(fit, GuardedFit):
        even = np.full((n, 1), 1 / n)
        return Linear(np.flatnonzero(side.averaged), even[:, 0], even * n, even) if noisy else None
    u, v, a = fit.adjusted.regression[:3]
    aside = side.aside if noisy else side.aside[:0]
    # Their residuals are taken about the exposed units' mean, as they may be too few for their own.
    level = np.repeat(np.eye(1, u.shape[1]), len(aside), 0)
    return Linear(
        np.append(side.exposed, aside),
        np.append(a * side.bound.kept_share, np.full(len(aside), 1 / n)),
        np.vstack([u, level]),
        np.vstack([v, 0 * level]),
    )
