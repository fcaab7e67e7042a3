"""The pairs of units that need individual attention, a strip of rows at a time.

A pair's dependence is kept as its *lift*, Pᵢⱼ/(πᵢπⱼ): 1 if the two are independent, 0 if they
are never exposed together.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy import sparse

from ... import _limits
from ...numerics.arrays import Bools, Floats, Ints, Sparse, probe, row_slice, row_totals
from ...runtime.chunks import chunks, slices
from ...runtime.threads import thread_map
from ..budget import Budget, TooLarge

R = TypeVar("R")

_SPARE = 2**30


@dataclass(frozen=True)
class Strip:
    """Consecutive rows of a symmetric sparse matrix. Every row holds its diagonal entry."""

    rows: slice
    indptr: Ints
    partner: Ints
    code: Ints
    """Each pair's place in the two tables below, which many pairs may share."""
    lift: Floats
    far_lift: Floats | None
    """The lift that the pair's classes alone would give it, if that is not always 1."""


class DependentPairs(ABC):
    """The pairs whose lifts are needed one by one, visited a strip at a time."""

    size: float
    """About how many ordered pairs there are."""

    @abstractmethod
    def map(self, function: Callable[[Strip], R]) -> list[R]:
        """Apply ``function`` to every strip, in order."""

    @abstractmethod
    def among(self, keep: Bools) -> DependentPairs:
        """The pairs within a subset, renumbered."""

    def stored(self) -> DependentPairs:
        """The same pairs kept in memory, for repeated use, if that leaves room to use them."""
        sizes: list[int] = []

        def keep(strip: Strip) -> Strip:
            tables = strip.partner, strip.code, strip.lift, strip.far_lift
            sizes.append(sum(table.nbytes for table in tables if table is not None))
            _check_room(sum(sizes))
            return strip

        try:
            return StoredPairs(self.map(keep))
        except MemoryError:
            return self


def _check_room(held: int) -> None:
    """Raise `MemoryError` unless there is room for a copy of the bytes held, as ``among`` makes,
    and for a fit's own arrays. Memory that is asked for and never written costs nothing."""
    if held > _SPARE // 16:
        np.empty(held + _SPARE, np.uint8)


class StoredPairs(DependentPairs):
    """Pairs kept in memory, so that a second visit need not work them out again."""

    def __init__(self, strips: list[Strip]) -> None:
        self._strips = strips
        self.size = sum(len(strip.partner) for strip in strips)

    def map(self, function: Callable[[Strip], R]) -> list[R]:
        return thread_map(function, self._strips)

    def stored(self) -> DependentPairs:
        return self

    def among(self, keep: Bools) -> DependentPairs:
        number = np.cumsum(keep, dtype=np.int32) - 1

        def select(strip: Strip) -> Strip:
            rows = keep[strip.rows]
            entries = np.repeat(rows, strip.indptr[1:] - strip.indptr[:-1]) & keep[strip.partner]
            sizes = np.add.reduceat(entries, strip.indptr[:-1], dtype=np.int32)[rows]
            indptr = np.zeros(len(sizes) + 1, np.int32)
            np.cumsum(sizes, out=indptr[1:])
            stop = int(number[strip.rows.stop - 1]) + 1
            partner, code = number[strip.partner[entries]], strip.code[entries]
            renumbered = slice(stop - len(sizes), stop)
            return Strip(renumbered, indptr, partner, code, strip.lift, strip.far_lift)

        return StoredPairs([strip for strip in self.map(select) if len(strip.partner)])


Pricing = Callable[[Ints, Ints, Sparse], tuple[Ints, Floats, Floats | None]]
"""From the tags of a strip's rows, the tags of all columns and the strip of the product, to a
``Strip``'s ``code``, ``lift`` and ``far_lift``."""


@dataclass(frozen=True)
class OverlapPairs(DependentPairs):
    """The nonzeros of ``left @ right.T``, recomputed at each visit so that memory stays linear.

    The two matrices share one pattern, and differ only in their values.
    """

    left: Sparse
    right: Sparse
    tags: Ints
    price: Pricing
    size: float
    budget: int
    """Multiplications in a strip."""

    def map(self, function: Callable[[Strip], R]) -> list[R]:
        n = self.left.shape[0]
        transposed = self.right.T.tocsr()
        overlap_degree = np.diff(transposed.indptr)
        work = row_totals(self.left, overlap_degree, np.int64)

        def visit(rows: slice) -> R:
            product = row_slice(self.left, rows) @ transposed
            priced = self.price(self.tags[rows], self.tags, product)
            return function(Strip(rows, product.indptr, product.indices, *priced))

        # Each product clears scratch space of length n, so strips must not be much smaller.
        strips = chunks(np.minimum(work, n), max(self.budget, n))
        return thread_map(visit, strips, "Pair probabilities")

    def lifts(self, rows: Ints) -> Sparse:
        """The lifts of a few rows with all that they overlap, with no visit to the rest."""
        product = self.left[rows] @ self.right.T.tocsr()
        code, lift, _ = self.price(self.tags[rows], self.tags, product)
        return Sparse((lift.take(code), product.indices, product.indptr), shape=product.shape)

    def among(self, keep: Bools) -> DependentPairs:
        left = right = self.left[keep]
        if self.right is not self.left:
            data = self.right.data[np.repeat(keep, np.diff(self.right.indptr))]
            right = Sparse((data, left.indices, left.indptr), shape=left.shape)
        size = self.size * keep.mean() ** 2
        return replace(self, left=left, right=right, tags=self.tags[keep], size=size)


_HUBS = "One unit or cluster is in {:,.0f} neighborhoods, as around hubs. "
_BLOCKS = "Neighborhoods that reach the same block are dependent, and {:,.0f} reach one of these. "


def count_overlaps(
    members: Sparse, budget: Budget, *, of_blocks: bool = False
) -> tuple[float, float]:
    """About how many ordered pairs of rows share a column, and the steps that a visit to them would
    take. Raises `TooLarge` if too many do."""
    n = members.shape[0]
    overlap_degree = np.zeros(members.shape[1])
    for part in slices(members.nnz, max(4_000_000, len(overlap_degree))):
        overlap_degree += np.bincount(members.indices[part], minlength=len(overlap_degree))
    work, most = float((overlap_degree**2).sum()), overlap_degree.max(initial=0)
    pairs = min(work, float(n) ** 2)
    limit = max(_limits.PAIRS, _limits.PAIRS_PER_UNIT * n)
    advice = (_BLOCKS if of_blocks else _HUBS).format(most) + _limits.TRY_GUARDED
    if work > 2 * _limits.SHARED_MEMBERS:
        raise TooLarge(
            f"Too many overlapping pairs: the neighborhoods share {work / 2:,.0f} members, summed "
            f"over pairs, past the limit of {_limits.SHARED_MEMBERS:,}. {advice}"
        )

    def checked_steps(pairs: float) -> float:
        return budget.check((work / 2 + 3 * pairs) * budget.share)

    checked_steps(most**2)
    many = 3e6 if budget.limited else 2 * _limits.STORED_PAIRS
    if pairs > many and work > _limits.PAIRS_PER_UNIT * n:
        # Pairs that share several members were counted several times; a sample shows how often.
        sample = probe(n, 64)
        parts = slices(len(sample), 16)
        found = sum(thread_map(lambda part: (members @ members[sample[part]].T).nnz, parts))
        expected = overlap_degree[members[sample].indices].sum()
        pairs = max(work * found / max(expected, 1), most**2)
    if pairs > 2 * limit:
        raise TooLarge(
            f"Too many overlapping pairs: about {pairs / 2:,.0f}, past the limit of {limit:,}. "
            f"{advice}"
        )
    return pairs, checked_steps(pairs)


def regrouped(reach: Sparse, group: Ints | None) -> Sparse:
    """Add up the columns of each group, as from units to cells, or from cells to blocks."""
    if group is None:
        return reach
    shape = reach.shape[0], int(group.max()) + 1
    merged = Sparse((reach.data.copy(), group[reach.indices], reach.indptr.copy()), shape=shape)
    merged.sum_duplicates()
    return merged


def with_diagonal(reach: Sparse) -> Sparse:
    """The pattern, with a column of its own for each empty row, so that every row meets itself."""
    empty = np.flatnonzero(np.diff(reach.indptr) == 0)
    if len(empty) == 0:
        return reach.astype(bool)
    entries = np.ones(len(empty), bool), (empty, np.arange(len(empty)))
    own = Sparse(entries, shape=(reach.shape[0], len(empty)))
    return sparse.hstack([reach.astype(bool), own], format="csr")
