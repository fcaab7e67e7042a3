"""A category that a regression absorbs, and what that does to the traces of its variance.

Its dummies are never built. The symbols are those of docs/derivations.md.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _limits
from .._messages import Refusal
from ..numerics.arrays import Floats, Ints, Sparse, indicators
from ..numerics.regression import Kernel, Traces, cross


class Absorbed(NamedTuple):
    """ST′y is each unit's weighted mean of y in its category."""

    s: Sparse
    t: Sparse

    @classmethod
    def stacked(cls, parts: list[tuple[Absorbed | None, int]]) -> Absorbed | None:
        """For several regressions, each with its number of rows."""
        if not any(part for part, _ in parts):
            return None
        each = [part or cls(Sparse((n, 0)), Sparse((n, 0))) for part, n in parts]
        return cls(*(Sparse(sparse.block_diag(side, "csr")) for side in zip(*each, strict=True)))

    def less_means(self, values: Floats) -> Floats:
        """(I − ST′) times a vector or a matrix."""
        return values - self.s @ (self.t.T @ values)


class Pooled(NamedTuple):
    """κX, for a matrix X by pool: ``own``, plus the row of ``shared`` for the pool's stratum."""

    own: Sparse
    shared: Sparse


class PooledKernel(Kernel):
    """A kernel that is the same for all the units of a pool."""

    @abstractmethod
    def pools(self) -> tuple[Ints, Ints]:
        """The pool of each unit, and the stratum of each pool."""

    @abstractmethod
    def times_pooled(self, totals: Sparse) -> Pooled:
        """The product with a matrix by pool, the diagonal included."""


def absorbed_traces(
    kernel: PooledKernel, a: Floats, u: Floats, v: Floats, absorbed: Absorbed
) -> Traces:
    """The traces of a `Sandwich` whose residuals are y − ST′y − UV′y."""
    s, t = absorbed
    both = a[:, None] * np.hstack([u, absorbed.less_means(v)])
    products, squares = kernel.apply(("plain", both), ("squared", a**2))
    products = a[:, None] * (products + both)
    half = cross(u, products[:, : u.shape[1]]) / 2
    ku, kv = np.hsplit(products - t @ (s.T @ products), 2)
    first, second = _lost(kernel, a, s, t - s @ (t.T @ t / 2))
    diagonal, total = float((a**2).sum()), float((a**2 * (squares + a**2)).sum())
    traces = Traces(u, v, ku, kv, diagonal - first, total - second, len(a), half)
    traces.usable = traces.trace > 1e-10 * diagonal
    return traces


def _lost(kernel: PooledKernel, a: Floats, s: Sparse, w: Sparse) -> tuple[float, float]:
    """How much less than tr K and tr K² are the traces of K(I − SW′ − WS′) and of its square."""
    pool, stratum = kernel.pools()
    add = Sparse(indicators(pool, len(stratum), a).T)
    s, w, squares = add @ s, add @ w, np.bincount(pool, a**2, len(stratum))
    ks, kw = kernel.times_pooled(s), kernel.times_pooled(w)
    in_strata = Sparse(indicators(stratum, ks.shared.shape[0]).T)

    def product(x: Sparse, ky: Pooled) -> _Product:
        return _Product.of(_stack(x, in_strata @ x), _stack(*ky))

    weighted = in_strata @ _scaled(squares, ks.own) + _scaled(in_strata @ squares, ks.shared)
    both = _inner(_scaled(squares, ks.own), kw.own) + _inner(weighted, kw.shared)
    both += _inner(ks.shared, in_strata @ _scaled(squares, kw.own))
    skw = product(s, kw)
    trace = float(skw.narrow.diagonal().sum()) + _inner(skw.left, skw.right)
    turned = _Product(Sparse(skw.narrow.T), skw.right, skw.left)
    return 2 * trace, 4 * both - 2 * skw.inner(turned) - 2 * product(s, ks).inner(product(w, kw))


class _Product(NamedTuple):
    """X′Y, as narrow + left′right. A row that meets many categories, as the one stratum of all
    pairs does, would fill the matrix if it were multiplied out."""

    narrow: Sparse
    left: Sparse
    right: Sparse

    @classmethod
    def of(cls, x: Sparse, y: Sparse) -> _Product:
        entries = np.diff(x.indptr).astype(float) * np.diff(y.indptr)
        # Keep k rows apart if each would make more than k² entries.
        largest = np.append(-np.sort(-entries), 0)
        wide = entries > largest[np.count_nonzero(largest > np.arange(1.0, len(largest) + 1) ** 2)]
        check_entries(min(entries[~wide].sum(), x.shape[1] ** 2))
        return cls(Sparse(x[~wide].T) @ y[~wide], x[wide], y[wide])

    def inner(self, other: _Product) -> float:
        """The sum of the products of their entries."""
        return (
            _inner(self.narrow, other.narrow)
            + _inner(other.left @ self.narrow, other.right)
            + _inner(self.left @ other.narrow, self.right)
            + _inner(self.left @ other.left.T, self.right @ other.right.T)
        )


def check_entries(entries: float) -> None:
    """Refuse a category that the variance would have to spread over too many entries."""
    if entries > _limits.CATEGORY_ENTRIES:
        raise Refusal(
            "The covariates' largest category cuts across so many clusters or neighborhoods that "
            f"the standard errors would need {entries:,.0f} entries, past the limit of "
            f"{_limits.CATEGORY_ENTRIES:,}. Merge its levels, or leave it out."
        )


def _stack(top: Sparse, bottom: Sparse) -> Sparse:
    return Sparse(sparse.vstack([top, bottom], "csr"))


def _scaled(by_row: Floats, x: Sparse) -> Sparse:
    return Sparse((x.data * np.repeat(by_row, np.diff(x.indptr)), x.indices, x.indptr), x.shape)


def _inner(x: Sparse, y: Sparse) -> float:
    return float(x.multiply(y).data.sum())
