"""How large a contrast the randomization alone could have produced.

Margins are for an outcome whose range is 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtri

from ..numerics.arrays import Floats, dot
from ..runtime.chunks import slices
from ..runtime.progress import track

_LANCZOS_STEPS = 1000


@dataclass(frozen=True)
class NormalMargin:
    """A margin from the normal approximation, at the worst case over outcomes."""

    se: float
    """The largest standard deviation that the contrast can have under no treatment."""

    def at(self, alpha: float, two_sided: bool) -> float:
        """The contrast that chance exceeds with probability at most about alpha."""
        return -float(ndtri(alpha / 2 if two_sided else alpha)) * self.se


@dataclass(frozen=True)
class ExactMargin:
    """A margin with no approximation, for 0/1 outcomes and ``treated`` of ``n`` drawn by lot."""

    n: int
    treated: int

    @property
    def se(self) -> float:
        """The normal margin's standard error, for display only."""
        return simple_margin(self.n, self.treated).se

    def at(self, alpha: float, two_sided: bool) -> float:
        """The worst critical value over the unknown number of ones, M.

        With K ones among the treated, the contrast is (K·N − M·N₁)/(N₁N₀), and K is hypergeometric.
        """
        n, treated = self.n, self.treated
        log_factorial = gammaln(np.arange(n + 1) + 1.0)
        # By Hoeffding's inequality, K leaves this window with a chance below α·1e-12.
        reach = math.isqrt(int(min(treated, n - treated) * (15 - math.log(alpha) / 2))) + 2
        offsets = np.arange(-reach, reach + 1)
        worst = 0
        # Swapping 0 and 1 only changes the contrast's sign.
        for part in slices(n // 2 + 1 if two_sided else n + 1, 500_000 // len(offsets)):
            ones = np.arange(part.start, part.stop)[:, None]
            k = ones * treated // n + offsets
            cells = k, ones - k, treated - k, n - ones - treated + k
            log_chance = -sum(log_factorial[np.clip(cell, 0, n)] for cell in cells)
            log_chance = np.where(np.minimum.reduce(cells) >= 0, log_chance, -np.inf)
            chance = np.exp(log_chance - log_chance.max(axis=1, keepdims=True))
            gap = k * n - ones * treated
            if two_sided:
                order = np.argsort(np.abs(gap), axis=1, kind="stable")
                gap, chance = (np.take_along_axis(x, order, 1) for x in (np.abs(gap), chance))
            tail = np.cumsum(chance[:, ::-1], axis=1)[:, ::-1]
            # The critical value is the last one whose tail, itself included, is above alpha.
            last = (tail > alpha * (1 + 1e-9) * tail[:, :1]).sum(axis=1) - 1
            worst = max(worst, int(gap[np.arange(len(gap)), last].max()))
        return worst / (treated * (n - treated))


Margin = NormalMargin | ExactMargin


def simple_margin(n: int, treated: int) -> NormalMargin:
    """The margin for treated against control under complete randomization (Theorem 4)."""
    return NormalMargin(math.sqrt(n / (treated * (n - treated))) / 2)


def spectral_margin(
    prob: Floats, covariance: Callable[[Floats], Floats], *, rough: bool
) -> NormalMargin:
    """The margin for any exposure, from the top eigenvalue of its covariance (Theorem 5). Every
    probability must be strictly between 0 and 1."""
    scale = 1 / (prob * (1 - prob))

    def apply(values: Floats) -> Floats:
        result = scale * covariance(scale * (values - values.mean()))
        return result - result.mean()

    top = top_eigenvalue(apply, len(scale), rough=rough)
    return NormalMargin(math.sqrt(top / (4 * len(scale))))


def top_eigenvalue(apply: Callable[[Floats], Floats], n: int, *, rough: bool = False) -> float:
    """Of a positive semidefinite operator, by the Lanczos recurrence.

    On a lattice the top eigenvalues crowd together, and ARPACK runs for minutes to separate
    eigenvectors that are not needed here. This stops when the eigenvalue has settled, and errs
    upward if it has not. ``rough`` settles for two digits, rounded upward.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    vector = np.random.default_rng(0).standard_normal(n)
    vector /= math.sqrt(dot(vector, vector))
    previous, beta = np.zeros(n), 0.0
    diagonal: list[float] = []
    beside: list[float] = []
    tops: list[float] = []
    for step in track(range(_LANCZOS_STEPS), _LANCZOS_STEPS, "Top eigenvalue"):
        following = apply(vector) - beta * previous
        diagonal.append(dot(following, vector))
        following -= diagonal[-1] * vector
        beta = math.sqrt(dot(following, following))
        top = eigvalsh_tridiagonal(diagonal, beside, "i", (step, step))[0] if step else diagonal[0]
        tops.append(float(top))
        if beta <= 1e-12 * abs(top) or (step > 60 and top - tops[-40] <= 1e-13 * top):
            return max(tops[-1], 0.0)
        if rough and step > 20 and top - tops[step // 2] <= 1e-2 * top:
            return 2 * tops[-1] - tops[step // 2]
        beside.append(beta)
        previous, vector = vector, following / beta
    # The shortfall shrinks at least as 1/steps², so it is less than the gain since half way.
    return 2 * tops[-1] - tops[_LANCZOS_STEPS // 2]
