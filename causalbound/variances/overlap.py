"""Which units' neighborhoods overlap, and sums over those pairs."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._messages import warn_now
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import (
    Bools,
    Floats,
    Ints,
    Sparse,
    group_sums,
    indicators,
    probe,
    row_slice,
    row_totals,
)
from ..numerics.regression import Part
from ..probabilities.budget import Budget, TooLarge
from ..probabilities.events import Events, digest, first_of_each, sum_runs
from ..probabilities.pairs.dependent_pairs import count_overlaps, regrouped, with_diagonal
from ..runtime.chunks import chunks, slices
from ..runtime.threads import thread_map
from .absorbed import Pooled, PooledKernel, check_entries

_MOST_STORED = 200_000_000
_FEW_PAIRS = 5_000_000
SAMPLE = 512


class Overlap:
    """D: whether two neighborhoods share a randomized cell, or a small block such as a pair.

    It is asked only about the units ``among``. If their pairs would take more than ``steps``, a
    pair counts once for each cell that it shares, which needs no visit to the pairs. Where
    neighbors are alike, that widens a variance. It does so too past the package's limits on pairs.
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
        self._reach, self._pairs, self.pools = reach, math.inf, reach.shape[0]
        self._strips: dict[int, Sparse] = {}
        self._ones = np.ones(0)
        with suppress(TooLarge):
            self._pairs, _ = count_overlaps(reach, Budget(steps))
        if steps == math.inf > self._pairs > _MOST_STORED:
            warn_now(
                "Neighborhoods overlap in so many pairs that the standard errors may take minutes. "
                'probabilities="pair-free" takes a quicker route.'
            )

    @property
    def pair_free(self) -> bool:
        """Whether a pair counts once for each cell that it shares."""
        return self._pairs == math.inf

    @cached_property
    def _disjoint(self) -> bool:
        return bool(np.bincount(self._reach.indices).max(initial=0) <= 1)

    def is_none(self, units: Ints) -> bool:
        """Whether D is the identity among these units, as under coins with no exposure."""
        return self._disjoint and np.bincount(self.pool[units]).max(initial=0) <= 1

    @cached_property
    def _transposed(self) -> Sparse:
        return self._reach.T.tocsr()

    def _shared(self, rows: Ints) -> Sparse:
        """How many cells each of these rows shares with each row, itself included."""
        return self._reach[rows].astype(np.int32) @ self._counting

    @cached_property
    def _counting(self) -> Sparse:
        return self._transposed.astype(np.int32, copy=False)

    @cached_property
    def times_counted(self) -> float:
        """About how often a pair then counts, on average."""
        rows = probe(self._reach.shape[0], SAMPLE)
        shared, own = self._shared(rows), np.diff(self._reach.indptr)[rows].sum()
        pairs = shared.nnz - len(rows)
        return float((shared.data.sum(dtype=np.int64) - own) / pairs) if pairs else 1.0

    def forget(self) -> None:
        """Free the memory of the pairs. They are found again if needed."""
        self._strips, self._ones = {}, np.ones(0)
        for name in ("_transposed", "_counting"):
            vars(self).pop(name, None)

    def is_one_clump(self, units: Ints) -> bool:
        """Whether one cell is in every one of these units' neighborhoods."""
        rows = np.flatnonzero(np.bincount(self.pool[units]) > 0)
        for some in (rows[:: max(1, len(rows) // 20)], rows):
            if np.unique(self._reach[some].indices, return_counts=True)[1].max() < len(some):
                return False
        return True

    def times(self, units: Ints, values: Floats) -> Floats:
        """D among ``units``, times a matrix. A unit may be listed twice."""
        if self.is_none(units):
            return values
        rows = self.pool[units]
        if self.pair_free:
            return self._by_cells(rows, values)
        return np.concatenate(self._by_strips(group_sums(rows, values, self.pools))).take(rows, 0)

    def times_pooled(self, totals: Sparse) -> Sparse:
        """D among the pools, times a sparse matrix."""
        reach = self._as_floats(self._reach)
        by_cell = Sparse(reach.T @ totals)
        check_entries(np.minimum(reach @ np.diff(by_cell.indptr), totals.shape[1]).sum())
        if not self.pair_free:
            return Sparse(sparse.vstack(self._by_strips(totals), "csr"))
        repeats = indicators(np.arange(self.pools), values=np.diff(reach.indptr) - 1.0)
        return reach @ by_cell - repeats @ totals

    def _by_strips(self, spread: Floats | Sparse) -> list[Any]:
        reach, n = self._reach, self.pools
        if not self._strips:
            work = row_totals(reach, np.diff(self._transposed.indptr), np.int64)
            self._parts = chunks(np.minimum(work, n), max(1_000_000, n))

        def visit(part: slice) -> Floats:
            strip = self._strips.get(part.start)
            if strip is None:
                strip = self._as_floats(row_slice(reach, part) @ self._transposed)
                if self._pairs <= _MOST_STORED:
                    self._strips[part.start] = strip
            return strip @ spread

        return thread_map(visit, self._parts)

    def gain_if_squared(self, units: Ints, values: Floats) -> Floats:
        """What a pair-free product with a positive vector gains if the entries are squared. Where
        the pairs are many, each unit gets the mean gain, as a sample estimates it."""
        rows, at = np.unique(self.pool[units], return_inverse=True)
        spread = np.bincount(self.pool[units], values, self._reach.shape[0])
        few = (np.diff(self._transposed.indptr).astype(float) ** 2).sum() <= _FEW_PAIRS
        if few or len(rows) <= SAMPLE:
            return self._gains(rows, spread)[at]
        sizes = np.diff(self._reach.indptr)[rows]
        ranks = np.random.default_rng(0).random(len(rows)) / sizes
        order = np.argpartition(ranks, SAMPLE)
        chosen, sample = order[:SAMPLE], rows[order[:SAMPLE]]
        gains, cutoff = self._gains(sample, spread), ranks[order[SAMPLE]]
        return np.full(len(units), mean_gain(gains, spread[sample], sizes[chosen], cutoff))

    def _gains(self, rows: Ints, spread: Floats) -> Floats:
        def visit(part: slice) -> Floats:
            shared = self._shared(rows[part])
            # Most pairs share one cell, and gain nothing.
            at = np.flatnonzero(shared.data > 1)
            row, other = np.searchsorted(shared.indptr, at, "right") - 1, shared.indices[at]
            counts = shared.data[at] * (rows[part][row] != other).astype(float)
            return np.bincount(row, counts * (counts - 1) * spread[other], shared.shape[0])

        _ = self._counting
        return np.concatenate(thread_map(visit, slices(len(rows), max(SAMPLE, len(rows)) // 4)))

    def _by_cells(self, rows: Ints, values: Floats) -> Floats:
        present = np.bincount(rows, minlength=self._reach.shape[0]) > 0
        reach, at = self._as_floats(self._reach[present]), (np.cumsum(present) - 1)[rows]
        repeats = np.diff(reach.indptr)[:, None] - 1

        def product(columns: slice) -> Floats:
            spread = group_sums(at, values[:, columns])
            return (reach @ (reach.T @ spread) - repeats * spread).take(at, 0)

        return np.hstack(thread_map(product, slices(values.shape[1], -(-values.shape[1] // 2))))

    def _as_floats(self, pattern: Sparse) -> Sparse:
        """With 1s that all such matrices share. SciPy would convert the entries at each product."""
        ones = self._ones if len(self._ones) >= pattern.nnz else np.ones(int(1.2 * pattern.nnz))
        self._ones, matrix = ones, Sparse(pattern.shape)
        # The constructor would copy a short view of a long array.
        matrix.data = ones[: pattern.nnz]
        matrix.indices, matrix.indptr = pattern.indices, pattern.indptr
        return matrix


def mean_gain(gains: Floats, values: Floats, sizes: Ints, cutoff: float) -> float:
    """The mean of all gains, weighted by the values. The sample holds the neighborhoods whose
    uniform number, over their size, is under ``cutoff``. So it has every hub, whose gains are by
    far the largest."""
    return float(np.average(gains, weights=values / np.minimum(cutoff * sizes, 1)))


class OverlapKernel(PooledKernel):
    """D among some units; or, with no ``overlap``, the identity."""

    def __init__(self, overlap: Overlap | None, units: Ints) -> None:
        self._overlap, self._units, self.diagonal = overlap, units, np.ones(len(units))
        self.is_diagonal = overlap is None or overlap.is_none(units)

    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        if self._overlap is None:
            return [np.zeros_like(values) for _, values in jobs]
        stacked = np.column_stack([values for _, values in jobs])
        widths = np.cumsum([values.size // len(values) for _, values in jobs])
        products = np.hsplit(self._overlap.times(self._units, stacked) - stacked, widths[:-1])
        found = []
        for product, (part, values) in zip(products, jobs, strict=True):
            product = product.reshape(values.shape) * (part != "negative")
            if part == "squared" and self._overlap.pair_free:
                product += self._overlap.gain_if_squared(self._units, values)
            found.append(product)
        return found

    def pools(self) -> tuple[Ints, Ints]:
        if self._overlap is None:
            return np.arange(len(self._units)), np.zeros(len(self._units), int)
        return self._overlap.pool[self._units], np.zeros(self._overlap.pools, int)

    def times_pooled(self, totals: Sparse) -> Pooled:
        own = totals if self._overlap is None else self._overlap.times_pooled(totals)
        return Pooled(own, Sparse((1, totals.shape[1])))
