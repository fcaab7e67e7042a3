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
from .base import NO_VARIANCE, ROUNDING, SATURATED, TOO_FEW, AssumptionOnly, BoundMethod, Fit, Pairs
from .certificate import Certificate

ONE_CLUMP = "the exposed units give no usable variance, as they are exposed all together"


class AdjustedMean(NamedTuple):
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

    def __init__(self, adjusted: AdjustedMean) -> None:
        self._adjusted, certificate = adjusted, adjusted.certificate
        self.estimate = dot(certificate.a, certificate.y)
        self.se = math.sqrt(certificate.variance)
        self.terms = certificate.a * certificate.y

    def upper(self, alpha: float) -> float:
        adjusted, a = self._adjusted, self._adjusted.certificate.a
        skew = dot(a, a) / 2 * max(0.0, float(adjusted.residual.max()))
        return adjusted.certificate.worst_case(adjusted.critical(alpha)) + skew


class Centered(BoundMethod):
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
        x, numbers = standardized(self.covariates)
        return x if self.weight is None else x - cross(x, self.weight) / len(x), numbers

    @cached_property
    def _share(self) -> Floats:
        """One over each unit's weight in the estimate, if it is exposed."""
        return self.prob if self.weight is None else self.prob / self.weight

    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        at = np.flatnonzero(exposed)

        def failed(y: Floats, estimate: float, why: str) -> Fit:
            return AssumptionOnly(self.weighted(y), estimate, why)

        if len(at) < 2:
            return lambda y: failed(y, float(y[at[0]]) if len(at) else np.nan, TOO_FEW)
        prob, (x, numbers) = self._share[at], self._standardized
        regression, unlike = self._regress(x, at)
        u, v, a = regression[:3]
        if u.shape[1] >= len(at):
            return lambda y: failed(y, dot(1 / prob, y[at]) / (1 / prob).sum(), SATURATED)
        kernel = self.dependence.kernel(exposed)
        sandwich = Sandwich(kernel, a, u, v)
        if not sandwich.usable:
            return lambda y: failed(y, dot(a, y[at]), ONE_CLUMP)
        like = 1.0
        if unlike is not None or self.weight is not None:
            squares = self.weighted(self.weighted(np.ones(len(exposed))))
            like = float((squares if unlike is None else squares * ~unlike).mean())
        inflation = inflation_of(dot(a, a), like / len(exposed), sandwich.trace)
        diagonal = sandwich.diagonal
        loose = not self.boxed and is_loose(diagonal.sum(), dot(a, a))
        signed = signed_parts(sandwich.w, v)

        def fit(outcomes: Floats) -> Fit:
            y = outcomes[at]
            residual = y - times(u, cross(v, y))
            terms = a * residual
            sums = kernel.apply(("plain", terms), *(_for_positive_part(a, y) if self.boxed else []))
            k_residual = a * sums[0] + diagonal * residual
            variance = past_rounding(
                dot(residual, k_residual), dot(terms, terms), dot(a * y, a * y)
            )
            g = None
            if self.boxed:
                # K⁺y: an entry aᵢaⱼκᵢⱼ is positive where κ agrees in sign with aᵢaⱼ.
                positive = sums[1]
                if len(sums) > 2:
                    positive = np.where(a > 0, sums[1] + sums[2], sums[3] + sums[4])
                h = np.abs(a) * positive + diagonal * y
                totals = [cross(part, y) for part in signed]
                g = box_slopes(h, signed, totals, k_residual - times(v, cross(u, k_residual)))
            certificate = Certificate(a, y, g, variance)
            adjusted = AdjustedMean(
                certificate, inflation, sandwich.df, regression, residual, unlike
            )
            result = self._bound(adjusted, exposed, outcomes)
            result.loose = loose
            result.unused_covariates = tuple(numbers[~regression.kept].tolist())
            return result

        return fit

    def _regress(self, x: Floats, at: Ints) -> tuple[Regression, Bools | None]:
        return Regression.of(x[at], self._share[at]), None

    def _bound(self, adjusted: AdjustedMean, exposed: Bools, outcomes: Floats) -> Fit:
        if adjusted.certificate.variance != 0:
            return CenteredFit(adjusted)
        estimate = dot(adjusted.certificate.a, adjusted.certificate.y)
        return AssumptionOnly(self.weighted(outcomes), estimate, NO_VARIANCE)


def inflation_of(squares: float, population: float, trace: float) -> float:
    """The factor on the standard error, from a′a, its value for a census, and tr Q."""
    return math.sqrt(max(1, (squares - population) / trace))


def is_loose(diagonal: float, squares: float) -> bool:
    """Whether tr K is over a′a. Pairs that are never exposed together add to the diagonal once for
    each unit of the other, as across matched villages. Only a worst case needs that."""
    return bool(diagonal > squares * (1 + 1e-9))


def past_rounding(variance: float, of_residuals: float, of_outcomes: float) -> float:
    """The variance, or 0 if it is lost in the rounding of the sums of squares behind it."""
    return variance if variance > ROUNDING * of_residuals + 1e-26 * of_outcomes else 0


def signed_parts(w: Floats, v: Floats) -> list[Floats]:
    """The sizes of the positive and of the negative entries, of W and then of V."""
    return [np.maximum(sign * matrix, 0) for matrix in (w, v) for sign in (1, -1)]


def box_slopes(positive: Floats, signed: list[Floats], totals: list[Floats], qy: Floats) -> Floats:
    """The certificate's g, from K⁺y, the `signed_parts` with their products with y, and Qy."""
    h = positive
    for part, total in zip(signed, reversed(totals), strict=True):
        h = h + times(part, total)
    return h - 2 * qy


def _for_positive_part(a: Floats, y: Floats) -> list[tuple[Part, Floats]]:
    """The products with κ from which K⁺y is made."""
    same, opposite = a * y * (a > 0), -a * y * (a < 0)
    if not (a < 0).any():
        return [("positive", same)]
    return [("positive", same), ("negative", opposite), ("positive", opposite), ("negative", same)]
