"""The paper's bound, for any exposure probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from ...numerics.arrays import Bools, Floats, dot
from ...probabilities.pairs.joint import inverse_lift, never_together
from .base import NO_VARIANCE, ROUNDING, TOO_FEW, AssumptionOnly, BoundMethod, Fit
from .certificate import Certificate


class ChoiFit(Fit):
    """The paper's bound for one draw, with the conditions of its Theorems 2 and 3."""

    def __init__(self, certificate: Certificate, count_variance: float, n: int) -> None:
        self._certificate, self._count_variance, self._n = certificate, count_variance, n
        self._n_exposed = len(certificate.y)
        self.estimate = dot(certificate.a, certificate.y)
        self.se = math.sqrt(certificate.variance) / self._n_exposed

    @property
    def terms(self) -> Floats:  # type: ignore[override]
        return self._certificate.a * self._certificate.y

    def upper(self, alpha: float) -> float:
        return self._certificate.worst_case(-float(ndtri(alpha)) / self._n_exposed)

    def condition_met(self, alpha: float) -> bool:
        """Theorem 2, without the factor 2 that its own proof does not use."""
        pull = -ndtri(alpha) * self.estimate * self._count_variance / self._n_exposed
        return bool(pull <= math.sqrt(self._certificate.variance))

    def variance_floor(self, alpha: float) -> float:
        """The largest c of Theorem 3."""
        return float(self._certificate.variance / self._n * ndtri(alpha) ** 2 * alpha)


class Choi(BoundMethod):
    """``method="choi"``: a weighted mean of the exposed units, with the paper's variance."""

    pairs = "exact"
    takes_weights = False
    has_condition = True
    title = "the paper's normal bound"

    @cached_property
    def _centering(self) -> tuple[Floats, Floats]:
        """t, with 𝓔ᵢⱼ = πᵢπⱼ(liftᵢⱼ − 1 + tᵢ + tⱼ) for i ≠ j; and the diagonal of max(𝓔, 0)/P."""
        joint, prob = self.joint, self.prob
        excess, never = joint.totals
        total = prob.sum()
        s = excess / total
        shift = dot(prob, s) / total / 2 - s
        diagonal = prob * np.maximum(2 * shift, 0)
        if shift.max() > 0.5 and never.any():
            # Pairs never seen together move to the diagonal, by θᵢθⱼ ≤ (θᵢ² + θⱼ²)/2.
            diagonal += joint.apply_clipped(never_together, shift, prob)
        return shift, diagonal

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return float(self.prob.sum()), dot(self.prob, 1 - self.prob)

    def prepare(self) -> None:
        _ = self._centering

    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        at = np.flatnonzero(exposed)
        n, n_exposed = len(exposed), len(at)
        expected, count_variance = self._moments
        prob = self.prob[at]
        weight = expected / n / prob
        if n_exposed < 2:
            return lambda y: AssumptionOnly(y, dot(weight, y[at]) if n_exposed else np.nan, TOO_FEW)
        joint = self.joint.among(exposed)
        shift, diagonal = (values[at] for values in self._centering)
        spread = expected / n_exposed * (1 - prob)

        def fit(outcomes: Floats) -> Fit:
            y = outcomes[at]
            phi = weight * y
            estimate = float(phi.sum()) / n_exposed
            pairs = joint.apply_clipped(inverse_lift, shift, phi) + diagonal * phi
            deviation = spread * (phi - estimate)
            variance = dot(deviation, phi - estimate) + dot(phi, pairs)
            if not variance > ROUNDING * dot(phi, phi):
                return AssumptionOnly(outcomes, estimate, NO_VARIANCE)
            # g = h − 2Qy.
            g = spread.max() * phi - pairs - 2 * (deviation - deviation.sum() / n_exposed)
            g *= weight
            return ChoiFit(Certificate(weight / n_exposed, y, g, variance), count_variance, n)

        return fit
