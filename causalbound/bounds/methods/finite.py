"""A bound that holds at every sample size, from Finner's and Chernoff's inequalities.

With η = 1 − λ/s and qᵢ = 1 − ψᵢ(yᵢ)/(s·yᵢ), the bound of docs/derivations.md reads

    N·θ̄ ≤ [Σ yᵢZᵢ/πᵢ + log(1/α)/s + Σ yᵢ·max(0, η − qᵢ)] / η,

a form in which nothing cancels at large s.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..._messages import Refusal
from ...designs.base import Assignment
from ...numerics.arrays import Bools, Floats, dot
from .base import BoundMethod, Fit


class FiniteFit(Fit):
    """The finite-sample bound for one draw, minimized over s and η at each alpha."""

    def __init__(self, y: Floats, prob: Floats, load: Floats, total: float) -> None:
        self._n, self._total = len(y), total
        self.estimate = total / len(y)
        self._scale = float(y.mean())
        # A unit that is always exposed has ψ = 0. Units alike in π and kᵢyᵢ have the same q.
        matters = (y > 0) & (prob < 1)
        keys, which = np.unique(prob[matters] + 1j * (load * y)[matters], return_inverse=True)
        self._mass = np.bincount(which, y[matters]).astype(float, copy=False)
        self._prob, self._load = keys.real.copy(), keys.imag.copy()
        self._known: dict[float, float] = {}

    def upper(self, alpha: float) -> float:
        if len(self._mass) == 0:
            return self.estimate
        if alpha not in self._known:
            self._known[alpha] = self._minimize(-math.log(alpha)) / self._n
        return self._known[alpha]

    def _minimize(self, log_odds: float) -> float:
        from scipy.optimize import minimize_scalar

        def at(log_s: float) -> float:
            return self._best_total(math.exp(log_s) / (self._n * self._scale), log_odds)

        # The bound is unimodal in s, but flat for large s, so a grid comes before the search.
        grid = np.arange(-2.0, 42.0, 2.0)
        values = [at(grid[0])]
        for log_s in grid[1:]:
            values.append(at(log_s))
            if values[-1] > values[-2]:
                break
        best = grid[int(np.argmin(values))]
        near = best - 2, best + 2
        found = minimize_scalar(at, bounds=near, method="bounded", options={"xatol": 1e-6})
        return min(float(found.fun), *values)

    def _best_total(self, s: float, log_odds: float) -> float:
        """The bound on N·θ̄ at this s and its best η, which is one of the qᵢ, or 1."""
        pi_u = s * self._load
        with np.errstate(divide="ignore", over="ignore"):
            q = -np.log1p(self._prob * np.expm1(-pi_u / self._prob)) / pi_u
        order = np.argsort(q, kind="stable")
        eta, mass = np.append(np.minimum(q[order], 1), 1), np.append(self._mass[order], 0)
        slack = np.append(0, np.cumsum(np.cumsum(mass[:-1]) * np.diff(eta)))
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.min((self._total + log_odds / s + slack) / np.abs(eta)))


class Finite(BoundMethod):
    """``method="finite"``: no normal approximation and no pairs, under independent assignment."""

    pairs = "none"
    guards = True
    title = "valid at every sample size"

    @classmethod
    def check_design(cls, assignment: Assignment) -> None:
        if assignment.assumed or not assignment.mechanism.independent:
            raise Refusal(
                'method="finite" needs independent assignment with known probabilities: pass '
                "design=bernoulli(p), with the p that was used. For any other design use "
                'method="guarded".'
            )

    def prepare(self) -> None:
        _ = self.dependence.overlap_degree

    def count_variance(self) -> float:
        # By the Efron-Stein decomposition.
        return dot(self.dependence.overlap_degree * self.prob, 1 - self.prob)

    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        prob, overlap_degree = self.prob, self.dependence.overlap_degree
        # A probability that underflowed to 0 leaves its unit bounded by its own outcome.
        seen = exposed & (prob > 0)

        def fit(outcomes: Floats) -> Fit:
            y = self.weighted(outcomes)
            return FiniteFit(y, prob, overlap_degree, dot(y[seen], 1 / prob[seen]))

        return fit
