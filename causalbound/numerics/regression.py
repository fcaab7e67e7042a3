"""Weighted regression estimates of a mean, and the quadratic form of their variance.

The symbols are those of docs/derivations.md. BLAS shares a long sum among threads, so that its
rounding depends on their number. It is given only matrices, and few rows at a time.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple

import numpy as np

from ..runtime.chunks import slices
from .arrays import Bools, Floats, Ints, dot, group_sums, side_by_side

Part = Literal["plain", "squared", "positive", "negative"]
"""A matrix, the squares of its entries, or the sizes of those of one sign."""
_ROWS = 2048


class Kernel(ABC):
    """A symmetric matrix κ that weights the pairs in a variance, known by its products."""

    diagonal: Floats
    is_diagonal = False

    @abstractmethod
    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        """Products with the entries off the diagonal."""


class Regression(NamedTuple):
    """A weighted regression estimate of a mean, a′y, with residuals y − UV′y."""

    u: Floats
    v: Floats
    a: Floats
    kept: Bools
    """The covariates that the sample can tell from the others."""
    origin: Floats

    @classmethod
    def of(cls, x: Floats, prob: Floats) -> Regression:
        """Fit to a sample with these chances, from a population in which ``x`` has mean 0."""
        weight = 1 / prob / (1 / prob).sum()
        origin = cross(x, weight)
        x = x - origin
        return cls.given(x, weight, origin, cross(x, weight[:, None] * x))

    @classmethod
    def given(cls, x: Floats, weight: Floats, origin: Floats, gram: Floats) -> Regression:
        """Any rows of a fit. Over the whole sample, ``weight`` adds up to 1, and ``x`` has been
        centered at its weighted mean ``origin``, about which its covariance is ``gram``."""
        kept = independent(gram)
        # Centered covariates are orthogonal to the intercept, so U′ΩU is block diagonal.
        slopes = times(weight[:, None] * x[:, kept], np.linalg.inv(gram[np.ix_(kept, kept)]))
        u, v = side_by_side(np.ones(len(x)), x[:, kept]), side_by_side(weight, slopes)
        return cls(u, v, times(v, np.append(1, -origin[kept])), kept, origin)

    @classmethod
    def positive(cls, x: Floats, prob: Floats) -> Regression:
        """Fit with no weight below 0. Units that would get one are given none, and the others
        balance the covariates; if they cannot, the covariates are given up."""
        used = np.ones(len(prob), bool)
        whole = fit = cls.of(x, prob)
        while (fit.a < 0).any():
            used &= fit.a >= 0
            fit = cls.of(x, np.where(used, prob, np.inf))
            if used.sum() <= whole.u.shape[1] or (fit.kept != whole.kept).any():
                return cls.of(np.zeros_like(x), prob)
        return fit

    def predict(self, x: Floats, y: Floats) -> Floats:
        """Fitted values for any units, from the sample's outcomes."""
        coefficients = cross(self.v, y)
        return coefficients[0] + times((x - self.origin)[:, self.kept], coefficients[1:])


class Traces:
    """The traces of a `Sandwich`'s Q and of its square, which give its degrees of freedom.

    They depend on U, V, KU and KV only through the inner products of their columns, so any rows
    that have the same ones will do. ``diagonal`` is tr K, ``squares`` is tr K², and ``n`` is the
    number of units. ``half`` is U′KU/2.
    """

    def __init__(
        self,
        u: Floats,
        v: Floats,
        ku: Floats,
        kv: Floats,
        diagonal: float,
        squares: float,
        n: int,
        half: Floats | None = None,
    ) -> None:
        self.half = cross(u, ku) / 2 if half is None else half
        self.w = w = times(v, -self.half)
        w += ku
        vw = cross(v, w)
        self.trace = float(diagonal - 2 * np.trace(vw))
        self.usable = bool(self.trace > 1e-10 * diagonal)
        trace_of_square = (
            squares
            - 4 * np.einsum("ij,ij->", kv, w)
            + 2 * dot(vw, vw.T)
            + 2 * dot(cross(w, w), cross(v, v))
        )
        self.df = max(1.0, self.trace**2 / max(trace_of_square, self.trace**2 / n, 1e-300))


class Sandwich(Traces):
    """The variance of a regression estimate as a quadratic form, with its degrees of freedom.

    Q = M′KM = K − WV′ − VW′, with K = aa′ ∘ κ and M = I − UV′. Given the ``terms`` a∘My, its
    ``form`` is y′Qy.
    """

    def __init__(
        self, kernel: Kernel, a: Floats, u: Floats, v: Floats, terms: Floats | None = None
    ) -> None:
        self.diagonal = diagonal = a**2 * kernel.diagonal
        column = diagonal[:, None]
        ku, kv, total = column * u, column * v, dot(diagonal, diagonal)
        self.form = np.nan if terms is None else dot(terms, kernel.diagonal * terms)
        if not kernel.is_diagonal:
            jobs: list[tuple[Part, Floats]] = [
                ("plain", a[:, None] * np.hstack([u, v])),
                ("squared", a**2),
            ]
            if terms is not None:
                jobs.append(("plain", terms))
            products, squares, *rest = kernel.apply(*jobs)
            ku += a[:, None] * products[:, : u.shape[1]]
            kv += a[:, None] * products[:, u.shape[1] :]
            total += dot(a**2, squares)
            self.form += 0 if terms is None else dot(terms, rest[0])
        super().__init__(u, v, ku, kv, diagonal.sum(), total, len(a))


def varying(low: Floats, high: Floats) -> Ints:
    """From the ends of some columns, the numbers of those that vary. One that is constant up to
    rounding must not be scaled up into noise."""
    return np.flatnonzero(high - low > 1e-14 * np.maximum(high, -low))


def standardized(x: Floats) -> tuple[Floats, Ints]:
    """The linearly independent columns, with mean 0 and variance 1, and their numbers."""
    varies = varying(x.min(axis=0), x.max(axis=0))
    x = x[:, varies] - x[:, varies].mean(axis=0)
    # In two steps, so that no scale makes the squares overflow or vanish.
    x /= np.ptp(x, axis=0)
    x /= np.sqrt((x**2).mean(axis=0))
    keep = independent(cross(x, x) / len(x))
    return x[:, keep], varies[keep]


def block_columns(x: Floats, block: Ints, category: Ints | None = None) -> Bools | None:
    """The columns that are constant within blocks, if between them they tell every block from the
    others, as ``C(block)`` does. A ``category`` that is constant within blocks may help."""
    _, first, which = np.unique(block, return_index=True, return_inverse=True)
    group = np.zeros(len(first), int) if category is None else category[first]
    needed = len(first) - len(np.unique(group))
    if len(first) < 2 or needed > x.shape[1]:
        return None
    constant = (x == x[first][which]).all(axis=0)
    within = less_means(standardized(x[first][:, constant])[0], group)
    return constant if independent(cross(within, within) / len(first)).sum() >= needed else None


def whole_blocks(category: Ints, block: Ints) -> Ints:
    """The category, with 0 for its levels that have only part of some block."""
    example = np.zeros(block.max() + 1, int)
    example[block] = category
    mixed = np.bincount(block, category != example[block])[block]
    return category * (np.bincount(category, mixed) == 0)[category]


def less_means(values: Floats, group: Ints) -> Floats:
    """A vector, or each column of a matrix, less its mean within each group."""
    if not values.size:
        return values
    return values - (group_sums(group, values).T / np.maximum(np.bincount(group), 1)).T[group]


def residuals(x: Floats | None, *columns: Floats, weight: Floats | None = None) -> list[Floats]:
    """What is left of each column after least squares on a constant and ``x``. A perfect fit leaves
    rounding error alone, and that is made 0."""
    if x is None:
        found = [y - np.average(y, weights=weight) for y in columns]
    else:
        fit = Regression.of(standardized(x)[0], np.ones(len(x)) if weight is None else 1 / weight)
        found = [y - times(fit.u, cross(fit.v, y)) for y in columns]
    return [
        e if np.ptp(e) > 2e-12 * max(y.max(), -y.min()) else np.zeros(len(e))
        for e, y in zip(found, columns, strict=True)
    ]


def cross(a: Floats, b: Floats) -> Floats:
    """a′b."""
    if not _are_matrices(a, b):
        return np.einsum("ij,i...->j...", a, b)
    return sum((a[rows].T @ b[rows] for rows in slices(len(a), _ROWS)), np.zeros(1))


def times(a: Floats, b: Floats) -> Floats:
    """The matrix product ab."""
    if not _are_matrices(a, b):
        return np.einsum("ij,j...->i...", a, b)
    product = np.empty((len(a), b.shape[1]), order="F")
    for rows in slices(len(a), _ROWS):
        np.matmul(a[rows], b, out=product[rows])
    return product


def _are_matrices(a: Floats, b: Floats) -> bool:
    return b.ndim == 2 and min(*a.shape, b.shape[1]) > 1


def independent(gram: Floats) -> Bools:
    """The columns, of variance about 1, that are not combinations of those before them."""
    rest = gram.copy()
    keep = np.zeros(len(gram), bool)
    for k in range(len(gram)):
        keep[k] = rest[k, k] > 1e-9
        if keep[k]:
            rest -= np.outer(rest[k], rest[k]) / rest[k, k]
    return keep
