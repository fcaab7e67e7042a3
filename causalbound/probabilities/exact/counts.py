"""Distributions of the number treated in a set.

They are built from ratios of neighboring terms. Log-gamma functions would lose nine digits at a
million units, and the dependence that a fixed count causes lies in the sixth.
"""

from __future__ import annotations

import numpy as np

from ...exposures.neighborhoods import Neighborhoods
from ...exposures.rule import RuleTable
from ...numerics.arrays import Floats, Ints
from ...runtime.chunks import slices


def binomial(size: int, p: float) -> Floats:
    """The chances of 0 to ``size`` treated, where each has a coin with chance p."""
    k = np.arange(size)
    terms = _from_ratios((size - k) / (k + 1) * (p / (1 - p)), min(size, int((size + 1) * p)))
    return terms / terms.sum()


def fixed_total_tilt(size: int, n: int, treated: int) -> Floats:
    """Hypergeometric over binomial probabilities, by the number treated among ``size`` of ``n``.

    A fixed count is an independent assignment conditioned on its total, and this is the factor
    that the conditioning brings.
    """
    p = treated / n
    low, high = max(0, treated - (n - size)), min(size, treated)
    t = np.arange(low, high)
    ratios = (treated - t) / (n - size - treated + t + 1) * ((1 - p) / p)
    tilt = np.zeros(size + 1)
    tilt[low : high + 1] = _from_ratios(ratios, min(max(round(size * p), low), high) - low)
    return tilt / (tilt * binomial(size, p)).sum()


def weighted_sum(p: Floats, weights: Ints) -> tuple[int, Floats]:
    """The distribution of Σ weightsₖ·Bernoulli(pₖ): its first value, and the chances from there."""
    if len(p) <= 64:
        chances = np.zeros(weights.sum() + 1)
        chances[0] = 1
        for chance, weight in zip(p, weights, strict=True):
            moved = chance * chances[:-weight]
            chances *= 1 - chance
            chances[weight:] += moved
        return 0, chances
    half = len(p) // 2
    a, left = weighted_sum(p[:half], weights[:half])
    b, right = weighted_sum(p[half:], weights[half:])
    chances = np.convolve(left, right)
    possible = np.flatnonzero(chances > 1e-170)
    return a + b + int(possible[0]), chances[possible[0] : possible[-1] + 1]


def coin_chances(neighborhoods: Neighborhoods, rule: RuleTable, p: Floats) -> Floats:
    """π, where the unit at each position has a coin of its own."""
    members, prob = neighborhoods.members, np.zeros(len(p))
    for kind, size in enumerate(rule.sizes):
        alike = np.flatnonzero(rule.kind == kind)
        for units in (alike[part] for part in slices(len(alike), 100_000 // size)):
            by_others = np.eye(size + 1, 1).repeat(len(units), 1)
            for step in range(size):
                member = members.indices[members.indptr[units] + step]
                chance = p[member] * (member != units)
                moved = by_others[: step + 1] * chance
                by_others[: step + 1] *= 1 - chance
                by_others[1 : step + 2] += moved
            for own in rule.own_values:
                enough = by_others[:size][rule.row(own, kind)[own : own + size]].sum(axis=0)
                prob[units] += (p[units] if own else 1 - p[units]) * enough
    return prob


def _from_ratios(ratios: Floats, anchor: int) -> Floats:
    """Terms with the given ratios of each to the one before, 1 at ``anchor``."""
    below = np.cumprod(1 / ratios[:anchor][::-1])[::-1]
    return np.concatenate([below, [1.0], np.cumprod(ratios[anchor:])])
