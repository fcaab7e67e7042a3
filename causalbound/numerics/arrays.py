"""Array types, and small array operations that several steps need."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..runtime.chunks import slices
from ..runtime.threads import thread_map

# The first two are for the reader: NumPy's stubs lose track of dtypes, as in bincount.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]
Sparse: TypeAlias = sparse.csr_array

_IN_CACHE = 2**16
"""Entries past which an array is worth reading only once, and its temporaries worth avoiding."""


def dot(a: Floats, b: Floats) -> float:
    """Inner product. BLAS is avoided because its rounding depends on the number of threads."""
    if np.ndim(a) != 1 or len(a) <= _IN_CACHE:
        return float((a * b).sum())
    a, b = np.broadcast_arrays(a, b)
    return float(np.sum([(a[part] * b[part]).sum() for part in slices(len(a), _IN_CACHE)]))


def pattern(indices: Ints, sizes: Ints, n_columns: int, data: Ints | None = None) -> Sparse:
    """A sparse matrix from the column numbers of its rows, laid end to end."""
    dtype = np.int32 if max(len(indices), n_columns) < 2**31 else np.int64
    indptr = np.zeros(len(sizes) + 1, dtype)
    np.cumsum(sizes, out=indptr[1:])
    if data is None:
        data = np.ones(len(indices), bool)
    return Sparse((data, indices.astype(dtype, copy=False), indptr), shape=(len(sizes), n_columns))


def indicators(group: Ints, n: int | None = None, values: Floats | None = None) -> Sparse:
    """A row for each unit, with its value, or 1, in the column of its group."""
    values = np.ones(len(group)) if values is None else values
    n = int(group.max()) + 1 if n is None else n
    return pattern(group, np.ones(len(group), np.int8), n, values)


def row_numbers(matrix: Sparse) -> Ints:
    """The row of every stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))


def row_slice(matrix: Sparse, rows: slice) -> Sparse:
    """Consecutive rows, without SciPy's pass over their entries."""
    indptr = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(indptr[0], indptr[-1])
    shape = len(indptr) - 1, matrix.shape[1]
    return Sparse((matrix.data[entries], matrix.indices[entries], indptr - indptr[0]), shape=shape)


def row_totals(matrix: Sparse, values: Ints, dtype: Any) -> Ints:
    """For each row, the sum of ``values`` over its columns. No row may be empty."""
    if len(matrix.indices) <= _IN_CACHE:
        return np.add.reduceat(values.take(matrix.indices), matrix.indptr[:-1], dtype=dtype)
    values, n = values.astype(dtype, copy=False), matrix.shape[0]
    totals = np.empty(n, dtype)

    def total(rows: slice) -> None:
        strip = row_slice(matrix, rows)
        strip.data = np.ones(strip.nnz, dtype)
        totals[rows] = strip @ values

    thread_map(total, slices(n, 500_000 * n // len(matrix.indices)))
    return totals


def group_sums(group: Ints, values: Floats, n: int = 0) -> Floats:
    """The sum of a vector, or of each column of a matrix, in each of at least ``n`` groups."""
    if values.ndim == 1:
        return np.bincount(group, values, n).astype(float, copy=False)
    if len(group) <= _IN_CACHE:
        return np.column_stack([group_sums(group, column, n) for column in values.T])
    return indicators(group, max(n, int(group.max()) + 1)).T @ values


def side_by_side(*parts: Floats) -> Floats:
    """Vectors and matrices as one matrix, stored by column: scaling few columns is quicker so."""
    return np.vstack([np.ascontiguousarray(part.T) for part in parts]).T


def corner_to_corner(first: Floats, second: Floats) -> Floats:
    """The block-diagonal matrix, stored by column."""
    (n, k), both = first.shape, np.zeros(np.add(first.shape, second.shape), order="F")
    both[:n, :k], both[n:, k:] = first, second
    return both


def take(values: NDArray[Any], at: Ints) -> NDArray[Any]:
    """``values[at]``. Scattered reads wait on memory, so long ones are shared among threads."""
    taken = np.empty((len(at), *values.shape[1:]), values.dtype)
    thread_map(lambda part: values.take(at[part], 0, taken[part], "clip"), slices(len(at), 200_000))
    return taken


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """``arange(start, start + length)`` for every pair, laid end to end."""
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


def probe(n: int, size: int) -> Ints:
    """A fixed sample of positions, for sizing up a job."""
    if n <= size:
        return np.arange(n)
    return np.sort(np.random.default_rng(0).choice(n, size, replace=False))


def inverse(order: Ints) -> Ints:
    """The inverse of a permutation."""
    position = np.empty_like(order)
    position[order] = np.arange(len(order), dtype=order.dtype)
    return position
