"""A regression-adjusted bound whose width follows the outcome's spread, not its level.

The symbols are those of docs/derivations.md.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ..._arrays import Bools, Floats, Ints, dot
from ...probabilities.joint import inverse_lift
from .base import NO_VARIANCE, ROUNDING, TOO_FEW, AssumptionOnly, Estimator, Fit
from .certificate import Certificate

_SATURATED = "the covariates leave no degrees of freedom among the exposed units"


class CenteredFit(Fit):
    def __init__(self, certificate: Certificate, inflation: float, df: float, skew: float) -> None:
        self._certificate, self._inflation, self._df, self._skew = certificate, inflation, df, skew
        self.estimate = dot(certificate.a, certificate.y)
        self.se = math.sqrt(certificate.variance)

    @property
    def terms(self) -> Floats:  # type: ignore[override]
        return self._certificate.a * self._certificate.y

    def upper(self, alpha: float) -> float:
        c = -float(stdtrit(self._df, alpha)) * self._inflation
        return self._certificate.worst_case(c) + self._skew


class Centered(Estimator):
    takes_covariates = True
    title = "normal bound on centered outcomes"

    @cached_property
    def _covariates(self) -> tuple[Floats, Ints]:
        """The linearly independent columns, standardized, and their numbers."""
        x = self.population.covariates
        if x is None:
            return np.zeros((len(self.population.prob), 0)), np.zeros(0, int)
        # A column that is constant up to rounding must not be scaled up into noise.
        varies = np.flatnonzero(np.ptp(x, axis=0) > 1e-14 * np.abs(x).max(axis=0))
        x = x[:, varies] - x[:, varies].mean(axis=0)
        # In two steps, so that no scale makes the squares overflow or vanish.
        x /= np.ptp(x, axis=0)
        x /= np.sqrt((x**2).mean(axis=0))
        keep = _independent(_cross(x, x) / len(x))
        return x[:, keep], varies[keep]

    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        at = np.flatnonzero(exposed)
        if len(at) < 2:
            return lambda y: AssumptionOnly(y, float(y[at[0]]) if len(at) else np.nan, TOO_FEW)
        prob = self.population.prob[at]
        u, v, a, unused = self._regression(at, prob)
        if u.shape[1] >= len(at):
            return lambda y: AssumptionOnly(y, dot(1 / prob, y[at]) / (1 / prob).sum(), _SATURATED)
        joint = self.population.joint.among(exposed).stored()
        # A pair never seen together adds πᵢaᵢ² to the diagonal, by xy ≤ (x² + y²)/2.
        diagonal = a**2 * (1 - prob + prob * self.population.joint.totals[1][at])

        both = np.hstack([u, v])
        products, squares = joint.apply((_kernel, a[:, None] * both), (_kernel_squared, a**2))
        ku, kv = np.hsplit(a[:, None] * products + diagonal[:, None] * both, 2)
        w = ku - _times(v, _cross(u, ku)) / 2
        vw = _cross(v, w)
        trace = diagonal.sum() - 2 * np.trace(vw)
        if not trace > 1e-10 * diagonal.sum():
            return lambda y: AssumptionOnly(y, dot(a, y[at]), NO_VARIANCE)
        trace_of_square = (
            dot(a**2, squares)
            + dot(diagonal, diagonal)
            - 4 * dot(kv, w)
            + 2 * dot(vw, vw.T)
            + 2 * dot(_cross(w, w), _cross(v, v))
        )
        inflation = math.sqrt(max(1, (dot(a, a) - 1 / len(exposed)) / trace))
        df = max(1.0, trace**2 / max(trace_of_square, trace**2 / len(at)))
        signed = [np.maximum(sign * matrix, 0) for matrix in (w, v) for sign in (1, -1)]

        def fit(outcomes: Floats) -> Fit:
            y = outcomes[at]
            residual = y - _times(u, _cross(v, y))
            same, opposite = a * y * (a > 0), -a * y * (a < 0)
            jobs = [(_kernel, a * residual), (_positive, same)]
            if (a < 0).any():
                jobs += [(_negative, opposite), (_positive, opposite), (_negative, same)]
            sums = joint.apply(*jobs)
            k_residual = a * sums[0] + diagonal * residual
            variance = dot(residual, k_residual)
            if not variance > ROUNDING * dot(a * residual, a * residual) + 1e-26 * dot(
                a * y, a * y
            ):
                return _with_unused(AssumptionOnly(outcomes, dot(a, y), NO_VARIANCE), unused)
            # K⁺y: an entry aᵢaⱼκᵢⱼ is positive where κ agrees in sign with aᵢaⱼ.
            positive = (
                sums[1] if len(sums) == 2 else np.where(a > 0, sums[1] + sums[2], sums[3] + sums[4])
            )
            h = np.abs(a) * positive + diagonal * y
            for left, right in zip(signed, reversed(signed), strict=True):
                h += _times(left, _cross(right, y))
            g = h - 2 * (k_residual - _times(v, _cross(u, k_residual)))
            skew = dot(a, a) / 2 * max(0.0, float(residual.max()))
            return _with_unused(
                CenteredFit(Certificate(a, y, g, variance), inflation, df, skew), unused
            )

        return fit

    def _regression(self, at: Ints, prob: Floats) -> tuple[Floats, Floats, Floats, tuple[int, ...]]:
        """U, V and a, and the covariates that the exposed units cannot tell from the others."""
        everyone, numbers = self._covariates
        weight = 1 / prob / (1 / prob).sum()
        origin = _cross(everyone[at], weight)
        x = everyone[at] - origin
        gram = _cross(x, weight[:, None] * x)
        keep = _independent(gram)
        # Centered covariates are orthogonal to the intercept, so U′ΩU is block diagonal.
        slopes = _times(weight[:, None] * x[:, keep], np.linalg.inv(gram[np.ix_(keep, keep)]))
        u, v = np.column_stack([np.ones(len(at)), x[:, keep]]), np.column_stack([weight, slopes])
        return u, v, _times(v, np.append(1, -origin[keep])), tuple(numbers[~keep].tolist())


def _with_unused(fit: Fit, unused: tuple[int, ...]) -> Fit:
    fit.unused_covariates = unused
    return fit


def _kernel(lift: Floats) -> Floats:
    """κ = 1 − πᵢπⱼ/Pᵢⱼ."""
    return (lift - 1) * inverse_lift(lift)


def _kernel_squared(lift: Floats) -> Floats:
    return _kernel(lift) ** 2


def _positive(lift: Floats) -> Floats:
    return np.maximum(_kernel(lift), 0)


def _negative(lift: Floats) -> Floats:
    return np.maximum(-_kernel(lift), 0)


# These avoid BLAS, whose rounding depends on the number of threads.
def _cross(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,i...->j...", a, b)


def _times(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,j...->i...", a, b)


def _independent(gram: Floats) -> Bools:
    """The columns, of variance about 1, that are not combinations of those before them."""
    rest = gram.copy()
    keep = np.zeros(len(gram), bool)
    for k in range(len(gram)):
        keep[k] = rest[k, k] > 1e-9
        if keep[k]:
            rest -= np.outer(rest[k], rest[k]) / rest[k, k]
    return keep
