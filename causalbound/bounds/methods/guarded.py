"""The centered bound, with an allowance for what the draw may have missed.

θ ≤ y holds for the unexposed units too, so their outcomes say how much could have been missed, and
the design says how unlikely that is. See docs/derivations.md.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr, ndtri

from ..._arrays import Bools, Floats, dot
from .base import Fit
from .centered import Adjusted, Centered

_FURTHEST = 80.0
"""No event less likely than exp(−this) can matter."""


def surprise_rate(prob: Floats) -> Floats:
    """kᵢgᵢ. A unit that is always exposed is never missed, so its value does not matter."""
    prob = np.minimum(prob, 1 - 1e-16)
    return -np.log1p(-prob) * (1 - prob) / prob


class Hidden:
    """δ(e): the most that the mean could hide behind an event of probability exp(−e)."""

    def __init__(self, excess: Floats, loads: Floats, prob: Floats) -> None:
        at = np.flatnonzero(excess > 0)
        rate = surprise_rate(prob[at]) / loads[at]
        order = np.argsort(rate)
        rate, excess = rate[order], excess[at[order]]
        surprise = np.append(0, np.cumsum(rate * excess))
        corners = int(np.searchsorted(surprise, _FURTHEST)) + 1
        self._surprise = surprise[:corners]
        self._hidden = np.append(0, np.cumsum(excess[: corners - 1])) / len(prob)
        self._rate = rate[: corners - 1] * len(prob)

    def quantile(self, s: float, alpha: float) -> float:
        """The q that s·Normal(0, 1) + δ(Exponential(1)) exceeds with probability alpha."""
        from scipy.optimize import brentq

        normal, alone = -float(ndtri(alpha)) * s, self._at(-math.log(alpha))
        if alone <= 1e-12 * normal or normal <= 1e-12 * alone:
            return normal + alone
        high = -float(ndtri(alpha / 4)) * s + self._at(-math.log(alpha / 4))
        if self._tail(normal, s) <= alpha:
            return normal
        return float(brentq(lambda q: self._tail(q, s) - alpha, normal, high, xtol=1e-13 * high))

    def _at(self, surprise: float) -> float:
        return float(np.interp(surprise, self._surprise, self._hidden))

    def _tail(self, q: float, s: float) -> float:
        """Integrating by parts leaves, on each straight piece, an exponential times a normal
        density."""
        b, x = self._rate * s, (self._hidden - q) / s

        def beyond(x: Floats, e: Floats) -> Floats:
            # Each form overflows where the other is used.
            right = np.exp(-e - x**2 / 2) * erfcx(np.maximum(x + b, 0) / math.sqrt(2)) / 2
            left = np.exp(np.minimum(-e + b * (x + b / 2) + log_ndtr(-x - b), 0))
            return np.where(x + b >= 0, right, left)

        pieces = beyond(x[:-1], self._surprise[:-1]) - beyond(x[1:], self._surprise[1:])
        return float(ndtr(-q / s) + pieces.sum())


class GuardedFit(Fit):
    def __init__(self, adjusted: Adjusted, hidden: Hidden) -> None:
        self._adjusted, self._hidden, certificate = adjusted, hidden, adjusted.certificate
        self.estimate = dot(certificate.a, certificate.y)
        self.se = math.sqrt(certificate.variance)

    def allowance(self, alpha: float) -> float:
        normal = self._adjusted.critical(alpha) * self.se
        return max(self._hidden.quantile(normal / -float(ndtri(alpha)), alpha) - normal, 0.0)

    def upper(self, alpha: float) -> float:
        adjusted = self._adjusted
        return adjusted.certificate.worst_case(adjusted.critical(alpha)) + self.allowance(alpha)


class Guarded(Centered):
    title = "normal bound, with an allowance for what the draw may have missed"
    pairs = "any"
    guards = True

    def prepare(self) -> None:
        self.dependence.prepare()

    def _bound(self, adjusted: Adjusted, exposed: Bools, outcomes: Floats) -> Fit:
        fitted = adjusted.regression.predict(self._standardized[0], adjusted.certificate.y)
        excess = np.where(exposed, 0, np.maximum(outcomes - fitted, 0))
        # Rounding in the loads of large sums must not leave a unit less than its own.
        loads = np.maximum(
            self.dependence.loads(excess), np.maximum(1 / self.prob - 1, 1e-16) * excess
        )
        return GuardedFit(adjusted, Hidden(excess, loads, self.prob))
