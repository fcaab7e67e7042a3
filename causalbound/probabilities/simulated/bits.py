"""Exposure over many draws, one bit each, and sums over those bits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints, Sparse, take
from ...runtime.chunks import slices
from ...runtime.threads import thread_map

_BITS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(float)
_ONES = _BITS.sum(axis=1).astype(np.uint8)
_SLAB_DRAWS = 2**16
"""A product takes this many draws at once. Its tables have hundreds of bytes for each."""


def pack(flags: Bools) -> Ints:
    """Rows of bytes, filled out with zeros to whole 64-bit words."""
    if flags.shape[1] % 64 == 0 and flags.flags.c_contiguous:
        # Packing row by row is far slower for short rows.
        return np.packbits(flags).reshape(len(flags), flags.shape[1] // 8)
    packed = np.packbits(flags, axis=1)
    spare = -packed.shape[1] % 8
    return np.pad(packed, ((0, 0), (0, spare))) if spare else np.ascontiguousarray(packed)


def count_ones(packed: Ints) -> Ints:
    """The number of bits that are set in each row."""
    if hasattr(np, "bitwise_count"):
        return np.einsum("ij->i", np.bitwise_count(packed.view(np.uint64)), dtype=np.int32)
    return _ONES[packed].sum(axis=1, dtype=np.int32)


@dataclass(frozen=True)
class BitMatrix:
    """Rows by draws. Its products look up a byte at a time, in a fixed order: BLAS would need 64
    times the memory, and round differently on each number of threads."""

    packed: Ints
    n_draws: int
    observed: int | None = None
    """The draw that is the real assignment."""

    def take(self, rows: Ints | Bools) -> BitMatrix:
        """Some of the rows, over the same draws."""
        at = np.flatnonzero(rows) if rows.dtype == bool else rows
        return BitMatrix(take(self.packed, at), self.n_draws, self.observed)

    def slabs(self, most: int) -> Iterator[tuple[slice, BitMatrix]]:
        """Runs of about ``most`` draws, each with a view of its bits."""
        for draws in slices(self.n_draws, max(most // 64, 1) * 64):
            words = self.packed[:, draws.start // 8 : -(-draws.stop // 64) * 8]
            yield draws, BitMatrix(words, draws.stop - draws.start)

    def unpacked(self, dtype: type) -> Floats:
        """The bits as a dense array of 0s and 1s, rows by draws."""
        return np.unpackbits(self.packed, axis=1, count=self.n_draws).astype(dtype)

    def together(self, first: Ints, second: Ints) -> Ints:
        """For pairs of rows, the number of draws in which both are 1."""
        words, counts = self.packed.view(np.uint64), np.empty(len(first), np.int32)
        for part in slices(len(first), 2**17 // words.shape[1]):
            both = words.take(first[part], 0)
            both &= words.take(second[part], 0)
            counts[part] = count_ones(both.view(np.uint8))
        return counts

    def totals(self, values: Floats) -> Floats:
        """For each draw, the sum of ``values`` over the rows that are 1."""
        if self.n_draws > _SLAB_DRAWS:
            return np.concatenate([slab.totals(values) for _, slab in self.slabs(_SLAB_DRAWS)])
        if len(self.packed) < 256:
            return np.einsum("ir,i...->r...", self._dense, values)
        by_byte = np.zeros((256 * self.packed.shape[1], *values.shape[1:]))
        for batch in slices(len(self._parts), 8):
            strips = self._parts[batch]
            for part in thread_map(lambda rows: self._bytes(rows).T @ values[rows], strips):
                by_byte += part
        by_draw = np.einsum("bv...,vk->bk...", by_byte.reshape(-1, 256, *values.shape[1:]), _BITS)
        return by_draw.reshape(-1, *values.shape[1:])[: self.n_draws]

    def covariance(self, values: Floats, *, fresh: bool = False) -> Floats:
        """The covariance of the rows, times ``values``. ``fresh`` leaves out the real
        assignment."""
        return self.covariance_with(self.totals(values), fresh=fresh)

    def covariance_with(self, totals: Floats, *, fresh: bool = False) -> Floats:
        """The covariance of each row with ``totals``, which are by draw."""
        counted = np.ones(self.n_draws, bool)
        if fresh and self.observed is not None:
            counted[self.observed] = False
        weights, totals = np.zeros(totals.shape), totals[counted]
        weights[counted] = (totals - totals.mean(axis=0)) / len(totals)
        if self.n_draws > _SLAB_DRAWS:
            return reduce(add, (slab._times(weights[at]) for at, slab in self.slabs(_SLAB_DRAWS)))
        return self._times(weights)

    def _times(self, by_draw: Floats) -> Floats:
        """For each row, the sum of ``by_draw`` over the draws in which it is 1."""
        if len(self.packed) < 256:
            return np.einsum("ir,r...->i...", self._dense, by_draw)
        columns = by_draw.shape[1:]
        weights = np.zeros((8 * self.packed.shape[1], *columns))
        weights[: self.n_draws] = by_draw
        by_byte = np.einsum("bk...,vk->bv...", weights.reshape(-1, 8, *columns), _BITS)
        table = by_byte.reshape(-1, *columns)
        return np.concatenate(thread_map(lambda rows: self._bytes(rows) @ table, self._parts))

    @cached_property
    def _dense(self) -> Floats:
        return self.unpacked(float)

    @cached_property
    def _parts(self) -> list[slice]:
        return slices(len(self.packed), max(256, 2**20 // self.packed.shape[1]))

    def _bytes(self, rows: slice) -> Sparse:
        """A 1 for the value of each byte."""
        height, width = self.packed[rows].shape
        columns = (self.packed[rows] + np.arange(0, 256 * width, 256, dtype=np.int32)).ravel()
        indptr = np.arange(0, len(columns) + 1, width, dtype=np.int32)
        return Sparse((self._ones[: len(columns)], columns, indptr), shape=(height, 256 * width))

    @cached_property
    def _ones(self) -> Floats:
        return np.ones(self._parts[0].stop * self.packed.shape[1])
