"""How the cells of a design depend on one another, where only its draws can tell."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, xlogy

from ..numerics.arrays import Bools, Floats, Ints, Sparse, pattern, probe
from ..runtime.chunks import slices

MOST_DRAWS = 4096
_MOST_PRODUCTS = 4e11
"""Cells times cells times draws. Past it, no groups are looked for."""
_OPPOSED = -0.22
"""The correlation within a block of five cells is under this."""
_FALSE_LINKS = 0.001
"""The chance that independent cells give any link at all."""


class SampledVariance(NamedTuple):
    """The variance, over the draws, of a weighted sum of the treatments."""

    whole: float
    inside: float
    """What it would be if the groups were independent of one another."""
    error: float
    """The simulation error of the difference."""


class Sampled:
    """From a matrix of cells by draws."""

    def __init__(self, draws: Bools) -> None:
        self._draws = np.ascontiguousarray(draws[:, probe(draws.shape[1], MOST_DRAWS)])
        self._p = self._draws.mean(axis=1)

    @property
    def groups(self) -> Ints | None:
        """A number for each cell, which it shares with those that plainly depend on it."""
        return self._search[0]

    @property
    def balanced(self) -> bool:
        """Whether some cells are treated at one another's expense, as in a matched pair."""
        return self._search[1]

    def covariance(self, first: Ints, second: Ints) -> Floats:
        """Between the treatments of pairs of cells."""
        both = np.empty(len(first))
        for part in slices(len(first), 2**22 // self._draws.shape[1]):
            both[part] = (self._draws[first[part]] & self._draws[second[part]]).mean(axis=1)
        return both - self._p[first] * self._p[second]

    def spread(self, weights: Floats) -> SampledVariance:
        """How much the sum of the treated cells' ``weights`` varies."""
        n, n_draws = self._draws.shape
        group = np.arange(n) if self.groups is None else self.groups
        by_group = pattern(group, np.ones(n, int), n, weights).T
        expected, whole, inside = by_group @ self._p, np.empty(n_draws), np.empty(n_draws)
        for part in slices(n_draws, 2**22 // n):
            sums = by_group @ self._draws[:, part] - expected[:, None]
            whole[part], inside[part] = sums.sum(axis=0) ** 2, (sums**2).sum(axis=0)
        error = float((whole - inside).std()) / math.sqrt(n_draws)
        return SampledVariance(float(whole.mean()), float(inside.mean()), error)

    @cached_property
    def _search(self) -> tuple[Ints | None, bool]:
        from scipy.sparse.csgraph import connected_components

        n, n_draws = self._draws.shape
        if n < 2 or n * n * n_draws > _MOST_PRODUCTS:
            return None, False
        # Sums of 0s and 1s are exact in single precision, on any number of threads.
        treated, group, balanced = self._draws.astype(np.float32), np.arange(n), False
        for rows in slices(n, 2_000_000 // n):
            first, second, opposed = self._links(rows, treated[rows] @ treated.T)
            links = Sparse((np.ones(len(first), bool), (group[first], group[second])), shape=(n, n))
            group, balanced = connected_components(links)[1][group], balanced or opposed
        # One group with most of the cells would leave nothing to compare it with.
        sprawling = np.bincount(group)[group] > max(n / 2, 1)
        group = np.unique(np.where(sprawling, -1 - np.arange(n), group), return_inverse=True)[1]
        return (group, balanced) if group.max() + 1 < n else (None, False)

    def _links(self, rows: slice, together: Floats) -> tuple[Ints, Ints, bool]:
        """The pairs that a likelihood-ratio test finds dependent, and whether any are opposed."""
        p, (n, n_draws) = self._p, self._draws.shape
        bar = float(chdtri(1, _FALSE_LINKS / n**2)) / n_draws
        sd = np.where((p > 0) & (p < 1), np.sqrt(p * (1 - p)), np.inf)
        correlation = (together / n_draws - p[rows, None] * p) / sd[rows, None] / sd
        at, second = np.nonzero((correlation > math.sqrt(bar) / 2) | (correlation < _OPPOSED))
        first, both = at + rows.start, together[at, second].astype(float) / n_draws
        a, b = p[first], p[second]
        seen = np.maximum([both, a - both, b - both, 1 - a - b + both], 0)
        expected = np.array([a * b, a * (1 - b), (1 - a) * b, (1 - a) * (1 - b)])
        linked = 2 * xlogy(seen, seen / expected).sum(axis=0) > bar
        return first[linked], second[linked], bool((both < a * b)[linked].any())
