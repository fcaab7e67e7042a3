"""Coin flips, or a fixed number treated in each block: the mechanisms with exact probabilities."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints, inverse
from .checks import count_gap
from .mechanism import Listing, Mechanism, Strata
from .sampling import (
    all_subsets,
    all_together,
    by_first_place,
    coins,
    in_order_of_luck,
    log_choose,
    subsets,
)

SMALL_BLOCK = 4
"""Up to this many cells, those of a block depend strongly on one another."""


@dataclass(frozen=True, eq=False)
class Stratified(Mechanism):
    """Without blocks the cells are independent. With them, each block treats a fixed number."""

    cell: Ints
    p: Floats
    block: Ints | None = None
    """Each cell's block. Cells are numbered block by block."""
    block_treated: Ints | None = None
    stands_for: Floats | None = None
    sampled = None

    @classmethod
    def with_counts(cls, cell: Ints, block: Ints, counts: Ints) -> Stratified:
        """With ``counts`` cells treated in the blocks."""
        return cls(cell, (counts / np.bincount(block))[block], block, counts)

    @cached_property
    def block_size(self) -> Ints:
        """The number of cells in each block."""
        assert self.block is not None
        return np.bincount(self.block)

    @property
    def independent(self) -> bool:
        return self.block is None

    @cached_property
    def uniform(self) -> bool:
        one_block = self.block is None or self.block[-1] == 0
        return bool(one_block and self.clusters is None and 0 < self.p.min() == self.p.max() < 1)

    @cached_property
    def linked(self) -> Ints | None:
        if self.block is None:
            return None
        small = (self.block_size <= SMALL_BLOCK)[self.block] & self.random
        return self._joined(small) if small.any() else None

    @property
    def strata(self) -> Strata | None:
        return None if self.block is None else Strata(np.arange(len(self.p)), self.block)

    def covariance(self, first: Ints, second: Ints) -> Floats:
        if self.block is None:
            return np.zeros(len(first))
        block, p = self.block[first], self.p[first]
        others = np.maximum(self.block_size - 1, 1)[block]
        return (block == self.block[second]) * p * (p - 1) / others

    @property
    def matched(self) -> Ints | None:
        return None if self.block is None else self._joined(self.block_size[self.block] == 2)

    def _joined(self, cells: Bools) -> Ints:
        """A number for each cell, which these ``cells`` share with the first of their block."""
        first = (np.cumsum(self.block_size) - self.block_size)[self.block]
        return np.where(cells, first, np.arange(len(first)))

    def renumbered(self, order: Ints) -> Stratified:
        cells = by_first_place(self.cell, order)
        if self.block is None or self.block_treated is None:
            return Stratified(inverse(cells)[self.cell], self.p[cells])
        blocks = by_first_place(self.block, cells)
        block = inverse(blocks)[self.block]
        cells = cells[np.argsort(block[cells], kind="stable")]
        counts = self.block_treated[blocks]
        return Stratified.with_counts(inverse(cells)[self.cell], block[cells], counts)

    def flipped(self) -> Stratified:
        if self.block is None or self.block_treated is None:
            return replace(self, p=1 - self.p)
        return Stratified.with_counts(self.cell, self.block, self.block_size - self.block_treated)

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        if self.block_treated is None:
            return coins(rng, self.p, count)
        return subsets(rng, self.block_size, np.repeat(self.block_treated[:, None], count, 1))

    def draw(self, rng: np.random.Generator) -> Bools:
        if self.block is None or self.block_treated is None:
            return (rng.random(len(self.p)) < self.p)[self.cell]
        return in_order_of_luck(rng, self.block, self.block_treated)[self.cell]

    def given(self, free: Bools, treated: Bools) -> Mechanism:
        inner = Stratified(np.arange(free.sum()), self.p[free])
        if self.block is not None:
            block = np.unique(self.block[free], return_inverse=True)[1]
            counts = np.bincount(block, treated[free]).astype(int)
            inner = Stratified.with_counts(inner.cell, block, counts)
        return Conditional(self.cell, free, treated, inner)

    def listing(self, most: int) -> Listing | None:
        if self.block_treated is None:
            if self.random.sum() > math.log2(most):
                return None
            coin = np.array([[False, True]])
            parts = [(coin, np.array([1 - p, p])) for p in self.p[self.random]]
        else:
            mixed = (self.block_treated > 0) & (self.block_treated < self.block_size)
            n, k = self.block_size[mixed], self.block_treated[mixed]
            if log_choose(n, k).sum() > math.log(most) + 1e-9:
                return None
            blocks = map(all_subsets, n.tolist(), k.tolist())
            parts = [(x, np.full(x.shape[1], 1 / x.shape[1])) for x in blocks]
        drawn, chances = all_together([(np.zeros((0, 1), bool), np.ones(1)), *parts])
        assignments = np.repeat((self.p == 1)[:, None], len(chances), 1)
        assignments[self.random] = drawn
        return Listing(assignments, chances)

    def surprise(self, treated: Bools, rows: Bools) -> str | None:
        observed, counted = self.by_cell(treated), np.zeros(len(self.p), bool)
        counted[self.cell[rows]] = True
        counted &= self.random
        noun = "units" if self.clusters is None else "clusters"
        # The halves catch probabilities given for the wrong arm, whose total can look right.
        halves = [] if self.uniform else [self.p < 0.5, self.p > 0.5]
        for cells in [counted, *(counted & half for half in halves)]:
            hits, n = int((observed & cells).sum()), int(cells.sum())
            if n and (gap := count_gap(hits, n, float(self.p[cells].mean()), noun)):
                return gap
        return None


class Conditional(Mechanism):
    """Some cells stay as they are. ``inner`` draws the ``free`` ones."""

    def __init__(self, cell: Ints, free: Bools, treated: Bools, inner: Mechanism) -> None:
        self.cell, self._free, self._treated, self._inner = cell, free, treated, inner
        self.p = treated.astype(float)
        self.p[free] = inner.p[inner.cell]

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        return self._filled(self._inner.sample(rng, count))

    def listing(self, most: int) -> Listing | None:
        inner = self._inner.listing(most)
        return inner and Listing(self._filled(inner.assignments), inner.chances)

    def _filled(self, drawn: Bools) -> Bools:
        assignments = np.repeat(self._treated[:, None], drawn.shape[1], 1)
        assignments[self._free] = drawn[self._inner.cell]
        return assignments


def by_block(cell: Ints, block: Ints) -> tuple[Ints, Ints]:
    """Renumber the cells block by block. ``cell`` is by row, and ``block`` by cell."""
    if not block.any():
        return cell, block
    order = np.argsort(block, kind="stable").astype(np.int32)
    return inverse(order)[cell], block[order]
