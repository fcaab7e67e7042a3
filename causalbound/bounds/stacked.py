"""One margin for a weighted sum of outcomes, from the variance of a comparison.

It serves the joint bound on the effect, and any bound under monotonicity on average. See
docs/derivations.md.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from .._arrays import Bools, Floats, Ints, dot
from ..probabilities.comparison import Comparisons, Linear
from .limit import Bound, Ends
from .mean import MeanBound
from .methods.guarded import GuardedFit
from .methods.hidden import Hidden


class Side(NamedTuple):
    """One arm's bound, and whose outcomes it rests on, by position."""

    bound: MeanBound
    exposed: Ints
    """Those that its estimator saw."""
    aside: Ints
    averaged: Bools


class Stacked(Bound):
    """For one side, or for the first less the second. With ``noisy``, each outcome also has noise
    of its own, which neighbors may share. ``y`` and ``treated`` are by position."""

    def __init__(
        self,
        sides: list[Side],
        comparisons: Comparisons,
        y: Floats,
        treated: Bools,
        ends: Ends,
        *,
        noisy: bool,
    ) -> None:
        signed = list(zip((1, -1), sides, strict=False))
        self.ends, self.failed = ends, all(side.bound.failed for side in sides)
        self.estimate = sum(sign * side.bound.estimate for sign, side in signed)
        self._center = sum(sign * side.bound.center for sign, side in signed)
        fits = [
            (side.bound.fit, side.bound.kept_share)
            for side in sides
            if isinstance(side.bound.fit, GuardedFit)
        ]
        self._hidden = Hidden.pooled((fit.hidden, share) for fit, share in fits)
        self._usual = fits[0] if fits and len(sides) == 1 else None
        self._se, self._df = math.inf, 1.0
        parts = [(sign, part) for sign, side in signed if (part := _linear(side, noisy))]
        if parts:
            linear = Linear(
                np.concatenate([part.units for _, part in parts]),
                np.concatenate([sign * part.a for sign, part in parts]),
                block_diag(*(part.u for _, part in parts)),
                block_diag(*(part.v for _, part in parts)),
            )
            variance = comparisons.variance(linear, y[linear.units], treated)
            if variance:
                self._se, self._df = math.sqrt(max(variance.value, 0)), variance.df
            if noisy and (y == np.round(y)).all():
                self._hidden = self._hidden.at_least(dot(linear.a, linear.a))
        self.se = max(self._se, sides[0].bound.se) if self._usual else self._se
        if self._se == math.inf:
            self.se, self.failed = math.nan, True

    def _normal(self, alpha: float) -> float:
        normal = -float(stdtrit(self._df, alpha)) * self._se
        if self._usual is None:
            return normal
        fit, share = self._usual
        return max(normal, share * fit.adjusted.critical(alpha) * fit.se)

    def allowance(self, alpha: float) -> float:
        return 0.0 if self._se == math.inf else self._hidden.allowance(self._normal(alpha), alpha)

    def limit(self, alpha: float) -> float:
        margin = self._normal(alpha) + self.allowance(alpha)
        return self._center - margin if self.ends.rises else self._center + margin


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
