"""The pair-free variance of a comparison, from sums over partitions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.arrays import Floats, dot
from ..numerics.regression import Traces
from ..variances.comparison import Linear, Scales, Variance
from .cells import Cells, Load
from .sums import Products
from .tasks import Held, Pieces, each, total


@dataclass(frozen=True)
class Terms(Held):
    """One partition's rows of an estimate, with each unit's weight times its residual."""

    linear: Linear
    terms: Floats

    def plus(self, other: Terms, sign: int = 1) -> Terms:
        """The sum of two estimates, or their difference."""
        return Terms(
            self.linear.plus(other.linear, sign), np.append(self.terms, sign * other.terms)
        )

    def columns(self) -> Floats:
        """What a kernel multiplies: a∘U, a∘V, and last the terms."""
        _, a, u, v = self.linear
        return np.column_stack([a[:, None] * u, a[:, None] * v, self.terms])

    def products(self, found: Floats) -> Products:
        """U, V, KU and KV, from the kernel's product with the `columns`."""
        _, a, u, v = self.linear
        return Products.of(u, v, a[:, None] * found[:, : 2 * u.shape[1]])


def traces(products: Products, diagonal: float, squares: float, n: int) -> Traces:
    """From the sum of `Terms.products`; the rest is as for `Traces`."""
    u, v, ku, kv = np.hsplit(products.rows, 4)
    return Traces(u, v, ku, kv, diagonal, squares, n)


def comparison_variance(cells: Cells, terms: Pieces, width: int) -> Variance | None:
    """What `DrawVariance` gives. ``width`` is the number of columns of U."""
    found = cells.overlap(each(_load, terms), 2 * width + 2)
    sums = total(_sums, terms, found)
    whole = traces(sums["whole"], sums["a2"], sums["squares"], sums["n"])
    if not whole.usable:
        return None
    alone = traces(sums["alone"], sums["a2"], sums["a4"], sums["n"])
    scales = Scales.of(sums["a2"], whole, alone)
    return Variance(max(sums["form"] * scales.form, sums["floor"] * scales.floor), scales.df)


def _load(terms: Terms) -> Load:
    return Load(terms.linear.units, np.column_stack([terms.columns(), terms.linear.a**2]))


def _sums(terms: Terms, found: Floats) -> dict[str, Any]:
    squares = terms.linear.a**2
    return {
        "n": len(squares),
        "a2": float(squares.sum()),
        "a4": dot(squares, squares),
        "squares": dot(squares, found[:, -1]),
        "form": dot(terms.terms, found[:, -2]),
        "floor": dot(terms.terms, terms.terms),
        "whole": terms.products(found),
        "alone": terms.products(terms.columns()),
    }
