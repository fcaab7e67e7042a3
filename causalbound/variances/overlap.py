"""Which units' neighborhoods overlap, and sums over those pairs."""

from __future__ import annotations

import math

import numpy as np

from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats, Ints, Sparse, row_slice, row_totals
from ..numerics.regression import Kernel, Part
from ..probabilities.budget import Budget, TooLarge
from ..probabilities.events import Events, digest, first_of_each, sum_runs
from ..probabilities.pairs.dependent_pairs import count_overlaps, regrouped, with_diagonal
from ..runtime.chunks import chunks
from ..runtime.threads import thread_map

_MOST_STORED = 200_000_000


class Overlap:
    """D: whether two neighborhoods share a randomized cell, or a small block such as a pair.

    It is asked only about the units ``among``. If their pairs would take more than ``steps``, a
    pair counts once for each cell that it shares, which needs no visit to the pairs. Where
    neighbors are alike, that widens a variance. With no ``steps``, too many pairs are refused.
    """

    def __init__(
        self,
        hoods: Neighborhoods,
        rule: RuleTable,
        mechanism: Mechanism,
        among: Bools | None = None,
        steps: float = math.inf,
    ) -> None:
        reach, together = hoods.members, mechanism.together
        if not mechanism.uniform or together is not None:
            reach = regrouped(Events.of(hoods, rule, mechanism).weights, together)
        reach = with_diagonal(reach if among is None else reach[among])
        row = np.arange(reach.shape[0])
        if hoods.groups is not None or mechanism.clusters is not None or together is not None:
            examples, row = first_of_each(sum_runs(digest(reach.indices), reach.indptr))
            reach = reach[examples]
        self.pool: Ints = row if among is None else row[np.cumsum(among) - 1]
        """By position: a number that units share if they reach the same cells."""
        self._reach, self._pairs = reach, math.inf
        self._strips: dict[int, Sparse] = {}
        try:
            remedy = "Use smaller neighborhoods, or bound()."
            self._pairs = count_overlaps(reach, Budget(steps), remedy=remedy).pairs
        except TooLarge:
            if steps == math.inf:
                raise

    def forget(self) -> None:
        """Free the memory of the pairs. They are found again if needed."""
        self._strips = {}

    def is_one_clump(self, units: Ints) -> bool:
        """Whether one cell is in every one of these units' neighborhoods."""
        rows = np.flatnonzero(np.bincount(self.pool[units]))
        for some in (rows[:: max(1, len(rows) // 20)], rows):
            if np.unique(self._reach[some].indices, return_counts=True)[1].max() < len(some):
                return False
        return True

    def times(self, units: Ints, values: Floats) -> Floats:
        """D among ``units``, times a matrix. A unit may be listed twice."""
        reach, rows = self._reach, self.pool[units]
        n = reach.shape[0]
        spread = np.column_stack([np.bincount(rows, column, n) for column in values.T])
        if self._pairs == math.inf:
            repeats = np.diff(reach.indptr)[:, None] - 1
            return (reach @ (reach.T @ spread) - repeats * spread).take(rows, 0)
        if not self._strips:
            self._transposed = reach.T.tocsr()
            work = row_totals(reach, np.diff(self._transposed.indptr), np.int64)
            self._parts = chunks(np.minimum(work, n), max(1_000_000, n))

        def visit(part: slice) -> Floats:
            strip = self._strips.get(part.start)
            if strip is None:
                strip = row_slice(reach, part) @ self._transposed
                if self._pairs <= _MOST_STORED:
                    self._strips[part.start] = strip
            return strip @ spread

        return np.concatenate(thread_map(visit, self._parts)).take(rows, 0)


class OverlapKernel(Kernel):
    """D among some units; or, with no ``overlap``, the identity."""

    def __init__(self, overlap: Overlap | None, units: Ints) -> None:
        self._overlap, self._units, self.diagonal = overlap, units, np.ones(len(units))

    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        if self._overlap is None:
            return [np.zeros_like(values) for _, values in jobs]
        stacked = np.column_stack([values for _, values in jobs])
        widths = np.cumsum([values.size // len(values) for _, values in jobs])
        products = np.hsplit(self._overlap.times(self._units, stacked) - stacked, widths[:-1])
        return [
            product.reshape(values.shape) * (part != "negative")
            for product, (part, values) in zip(products, jobs, strict=True)
        ]
