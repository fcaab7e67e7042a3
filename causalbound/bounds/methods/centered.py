"""A regression-adjusted bound whose width follows the outcome's spread, not its level.

The symbols are those of docs/derivations.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...numerics.arrays import Bools, Floats, Ints, dot
from ...numerics.regression import Part, Regression, Sandwich, cross, standardized, times
from .base import NO_VARIANCE, ROUNDING, SATURATED, TOO_FEW, AssumptionOnly, Estimator, Fit, Pairs
from .certificate import Certificate

_ONE_CLUMP = "the exposed units give no usable variance, as they are exposed all together"


class Adjusted(NamedTuple):
    """The regression estimate for one draw and one set of outcomes."""

    certificate: Certificate
    """Its variance is 0 if the estimate of that is not positive."""
    inflation: float
    df: float
    regression: Regression
    residual: Floats
    unlike: Bools | None
    """The units that the regression does not speak for, if any."""

    def critical(self, alpha: float) -> float:
        """The number of standard errors in the margin: a t quantile, times the inflation."""
        return -float(stdtrit(self.df, alpha)) * self.inflation


class CenteredFit(Fit):
    """The worst case of the regression's normal bound, plus a term for skewed residuals."""

    def __init__(self, adjusted: Adjusted) -> None:
        self._adjusted, certificate = adjusted, adjusted.certificate
        self.estimate = dot(certificate.a, certificate.y)
        self.se = math.sqrt(certificate.variance)
        self.terms = certificate.a * certificate.y

    def upper(self, alpha: float) -> float:
        adjusted, a = self._adjusted, self._adjusted.certificate.a
        skew = dot(a, a) / 2 * max(0.0, float(adjusted.residual.max()))
        return adjusted.certificate.worst_case(adjusted.critical(alpha)) + skew


class Centered(Estimator):
    """``method="centered"``, and the regression that the guarded methods build on."""

    title = "normal bound on centered outcomes"
    pairs: ClassVar[Pairs] = "all"
    takes_covariates = True
    boxed: ClassVar[bool] = True
    """Whether θ is known to be 0 or more, so that there is a worst case to certify."""

    @cached_property
    def _standardized(self) -> tuple[Floats, Ints]:
        if self.covariates is None:
            return np.zeros((len(self.prob), 0)), np.zeros(0, int)
        return standardized(self.covariates)

    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        at = np.flatnonzero(exposed)
        if len(at) < 2:
            return lambda y: AssumptionOnly(y, float(y[at[0]]) if len(at) else np.nan, TOO_FEW)
        prob, (x, numbers) = self.prob[at], self._standardized
        regression, unlike = self._regress(x, at)
        u, v, a = regression[:3]
        if u.shape[1] >= len(at):
            return lambda y: AssumptionOnly(y, dot(1 / prob, y[at]) / (1 / prob).sum(), SATURATED)
        kernel = self.dependence.kernel(exposed)
        sandwich = Sandwich(kernel, a, u, v)
        if not sandwich.usable:
            return lambda y: AssumptionOnly(y, dot(a, y[at]), _ONE_CLUMP)
        like = 1 if unlike is None else 1 - unlike.mean()
        inflation = math.sqrt(max(1, (dot(a, a) - like / len(exposed)) / sandwich.trace))
        diagonal = sandwich.diagonal
        # Pairs that are never exposed together add to the diagonal once for each unit of the other,
        # as across matched villages. Only a worst case needs that.
        loose = not self.boxed and diagonal.sum() > dot(a, a) * (1 + 1e-9)
        signed = [np.maximum(sign * matrix, 0) for matrix in (sandwich.w, v) for sign in (1, -1)]

        def fit(outcomes: Floats) -> Fit:
            y = outcomes[at]
            residual = y - times(u, cross(v, y))
            jobs: list[tuple[Part, Floats]] = [("plain", a * residual)]
            sums = kernel.apply(*jobs, *(_for_positive_part(a, y) if self.boxed else []))
            k_residual = a * sums[0] + diagonal * residual
            variance = dot(residual, k_residual)
            if not variance > ROUNDING * dot(a * residual, a * residual) + 1e-26 * dot(
                a * y, a * y
            ):
                variance = 0
            g = None
            if self.boxed:
                # K⁺y: an entry aᵢaⱼκᵢⱼ is positive where κ agrees in sign with aᵢaⱼ.
                positive = sums[1]
                if len(sums) > 2:
                    positive = np.where(a > 0, sums[1] + sums[2], sums[3] + sums[4])
                h = np.abs(a) * positive + diagonal * y
                for left, right in zip(signed, reversed(signed), strict=True):
                    h += times(left, cross(right, y))
                g = h - 2 * (k_residual - times(v, cross(u, k_residual)))
            adjusted = Adjusted(
                Certificate(a, y, g, variance), inflation, sandwich.df, regression, residual, unlike
            )
            result = self._bound(adjusted, exposed, outcomes)
            result.loose = loose
            result.unused_covariates = tuple(numbers[~regression.kept].tolist())
            return result

        return fit

    def _regress(self, x: Floats, at: Ints) -> tuple[Regression, Bools | None]:
        return Regression.of(x[at], self.prob[at]), None

    def _bound(self, adjusted: Adjusted, exposed: Bools, outcomes: Floats) -> Fit:
        certificate = adjusted.certificate
        if certificate.variance == 0:
            return AssumptionOnly(outcomes, dot(certificate.a, certificate.y), NO_VARIANCE)
        return CenteredFit(adjusted)


def _for_positive_part(a: Floats, y: Floats) -> list[tuple[Part, Floats]]:
    """The products with κ from which K⁺y is made."""
    same, opposite = a * y * (a > 0), -a * y * (a < 0)
    if not (a < 0).any():
        return [("positive", same)]
    return [("positive", same), ("negative", opposite), ("positive", opposite), ("negative", same)]
