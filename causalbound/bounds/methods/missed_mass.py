"""What a draw may have missed, and the margin that allows for it. See docs/derivations.md."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from ...numerics.arrays import Floats, dot

_FURTHEST = 80.0
"""No event less likely than exp(−this) can matter."""
_MANY = 20_000


def surprise_rate(prob: Floats) -> Floats:
    """kᵢgᵢ. A unit that is always exposed is never missed, so its value does not matter."""
    prob = np.minimum(prob, 1 - 1e-16)
    return -np.log1p(-prob) * (1 - prob) / prob


def offers(excess: Floats, loads: Floats, prob: Floats, n: int) -> tuple[Floats, Floats]:
    """The rate and the amount of the pieces of δ that some of ``n`` units make."""
    at = np.flatnonzero(excess > 0)
    excess, prob = excess[at], prob[at]
    # Rounding in the loads of large sums must not leave a unit less than its own.
    loads = np.maximum(loads[at], np.maximum(1 / prob - 1, 1e-16) * excess)
    return surprise_rate(prob) / loads * n, excess / n


@dataclass(frozen=True)
class MissedMass:
    """δ(e): the most that the mean could hide behind an event of probability exp(−e). It is
    straight between its corners, and flat past the last."""

    surprise: Floats
    amount: Floats
    rate: Floats
    """On each straight piece, the surprise that a unit of the amount costs."""

    @classmethod
    def of(cls, excess: Floats, loads: Floats, prob: Floats) -> MissedMass:
        """δ for one draw, from how far each unexposed outcome lies above its fitted value."""
        return cls.cheapest_first(*offers(excess, loads, prob, len(prob)))

    @classmethod
    def pooled(cls, parts: Iterable[tuple[MissedMass, float]]) -> MissedMass:
        """δ for a sum of means, each times its factor."""
        pieces = [(part.rate / factor, np.diff(part.amount) * factor) for part, factor in parts]
        return cls.cheapest_first(*np.hstack([np.zeros((2, 0)), *pieces]))

    @classmethod
    def cheapest_first(cls, rate: Floats, amount: Floats) -> MissedMass:
        """δ from its pieces, in any order."""
        if len(rate) > _MANY:
            # The cheapest few usually reach as far as can matter, and the rest need no sorting.
            few = np.flatnonzero(rate <= np.partition(rate, _MANY)[_MANY])
            if dot(rate[few], amount[few]) > _FURTHEST + 1:
                rate, amount = rate[few], amount[few]
        order = np.argsort(rate)
        rate, amount = rate[order], amount[order]
        surprise = np.append(0, np.cumsum(rate * amount))
        pieces = int(np.searchsorted(surprise, _FURTHEST))
        amount = np.append(0, np.cumsum(amount[:pieces]))
        return cls(surprise[: pieces + 1].copy(), amount, rate[:pieces].copy())

    def at_least(self, slope: float) -> MissedMass:
        """The larger of δ(e) and slope·e. δ is concave, so they cross once."""
        end = max(float(self.surprise[-1]), _FURTHEST) + 1
        surprise, amount = np.append(self.surprise, end), np.append(self.amount, self.amount[-1])
        lead = amount - slope * surprise
        if lead[-1] >= 0:
            return self
        k = int(np.argmax(lead < 0))
        crossing = float(np.interp(0, lead[[k, k - 1]], surprise[[k, k - 1]]))
        return MissedMass(
            np.append(surprise[:k], [crossing, end]),
            np.append(amount[:k], [slope * crossing, slope * end]),
            np.append(np.append(self.rate, np.inf)[:k], 1 / slope),
        )

    def allowance(self, normal: float, alpha: float) -> float:
        """What must be added to a normal margin at this alpha."""
        extra = self._quantile(normal / -float(ndtri(alpha)), alpha) - normal
        return extra if extra > 1e-12 * normal else 0.0

    def _quantile(self, s: float, alpha: float) -> float:
        """The q that s·Normal(0, 1) + δ(Exponential(1)) exceeds with probability alpha."""
        from scipy.optimize import brentq

        normal, alone = -float(ndtri(alpha)) * s, self._at(-math.log(alpha))
        if alone <= 1e-12 * normal or normal <= 1e-12 * alone:
            return normal + alone
        high = -float(ndtri(alpha / 4)) * s + self._at(-math.log(alpha / 4))
        tail = cache(self._tail(s))
        if tail(normal) <= alpha:
            return normal
        return float(brentq(lambda q: tail(q) - alpha, normal, high, xtol=1e-13 * high))

    def _at(self, surprise: float) -> float:
        return float(np.interp(surprise, self.surprise, self.amount))

    def _tail(self, s: float) -> Callable[[float], float]:
        """The chance of exceeding q. Integrating by parts leaves, on each piece that rises, an
        exponential times a normal density."""
        rising = np.flatnonzero(self.rate < np.inf)
        corners = np.stack([rising, rising + 1])
        b, amount, e = self.rate[rising] * s, self.amount[corners], self.surprise[corners]

        def tail(q: float) -> float:
            x = (amount - q) / s
            shifted = x + b
            # Both sides of 0 are written with the one that cannot overflow.
            far = np.exp(-e - x**2 / 2) * erfcx(abs(shifted) / math.sqrt(2)) / 2
            whole = np.exp(np.minimum(b * (x + b / 2) - e, 0))
            beyond = np.where(shifted >= 0, far, whole - far)
            return float(ndtr(-q / s) + (beyond[0] - beyond[1]).sum())

        return tail
