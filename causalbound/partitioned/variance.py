"""The pair-free variance of a comparison, from sums over partitions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ..numerics.arrays import Floats, dot
from ..numerics.regression import Traces
from ..variances.comparison import Linear, Scales, Variance
from .cells import Cells, UnitColumns
from .squares import gain_if_squared
from .sums import Products
from .tasks import Pieces, WorkerData, each, keep, total


@dataclass(frozen=True)
class Terms(WorkerData):
    """One partition's rows of an estimate, with each unit's weight times its residual."""

    linear: Linear
    terms: Floats

    def columns(self) -> Floats:
        """What a kernel multiplies: a∘U, a∘V, and last the terms."""
        _, a, u, v, _ = self.linear
        return np.column_stack([a[:, None] * u, a[:, None] * v, self.terms])

    def products(self, found: Floats) -> Products:
        """U, V, KU and KV, from the kernel's product with the `columns`."""
        _, a, u, v, _ = self.linear
        return Products.of(u, v, a[:, None] * found[:, : 2 * u.shape[1]])


def traces(products: Products, diagonal: float, squares: float, n: int) -> Traces:
    """From the sum of `Terms.products`; the rest is as for `Traces`."""
    u, v, ku, kv = np.hsplit(products.rows, 4)
    return Traces(u, v, ku, kv, diagonal, squares, n)


class Overlapped:
    """The pair-free variances that `DrawVariance` gives, of some estimates on different units and
    of their sums. One product with D serves them all.

    ``sides`` holds the `Terms` of each estimate, and ``widths`` the columns of its U.
    """

    def __init__(self, cells: Cells, sides: list[Pieces], widths: list[int]) -> None:
        self._cells, self._sides = cells, sides
        self._found = cells.overlap(each(_load, *sides), sum(2 * width + 2 for width in widths))

    def variance(self, chosen: list[int]) -> Variance | None:
        """Of the sum of the estimates with these numbers. ``None`` if their units are too few
        independent parts."""
        sums = total(_chosen_sums, self._found, *self._sides, chosen=chosen)
        squares = keep(each(_squares, *(self._sides[k] for k in chosen)), "Weights")
        sums["squares"] += gain_if_squared(self._cells, squares)
        return _variance(sums)


def comparison_variance(cells: Cells, terms: Pieces, width: int) -> Variance | None:
    """For one estimate alone."""
    return Overlapped(cells, [terms], [width]).variance([0])


def joined(sides: list[Terms]) -> Terms:
    """The sum of estimates on different units."""
    linear = reduce(Linear.plus, (side.linear for side in sides))
    return Terms(linear, np.concatenate([side.terms for side in sides]))


def _variance(sums: dict[str, Any]) -> Variance | None:
    whole = traces(sums["whole"], sums["a2"], sums["squares"], sums["n"])
    if not whole.usable:
        return None
    alone = traces(sums["alone"], sums["a2"], sums["a4"], sums["n"])
    scales = Scales.of(sums["a2"], whole, alone)
    return Variance(max(sums["form"] * scales.form, sums["floor"] * scales.floor), scales.df)


def _load(*sides: Terms) -> UnitColumns:
    blocks = [np.column_stack([side.columns(), side.linear.a**2]) for side in sides]
    return UnitColumns(np.concatenate([side.linear.units for side in sides]), block_diag(*blocks))


def _squares(*sides: Terms) -> UnitColumns:
    at, a = (np.concatenate([side.linear[k] for side in sides]) for k in (0, 1))
    return UnitColumns(at, a[:, None] ** 2)


def _chosen_sums(found: Floats, *sides: Terms, chosen: list[int]) -> dict[str, Any]:
    side_of_row = np.repeat(np.arange(len(sides)), [len(side.terms) for side in sides])
    ends = np.cumsum([2 * side.linear.u.shape[1] + 2 for side in sides])
    blocks = np.hsplit(found[np.isin(side_of_row, chosen)], ends[:-1])
    du, dv = zip(*(np.hsplit(blocks[k][:, :-2], 2) for k in chosen), strict=True)
    terms = joined([sides[k] for k in chosen])
    squares = terms.linear.a**2
    return {
        "n": len(squares),
        "a2": float(squares.sum()),
        "a4": dot(squares, squares),
        "squares": sum(dot(squares, blocks[k][:, -1]) for k in chosen),
        "form": sum(dot(terms.terms, blocks[k][:, -2]) for k in chosen),
        "floor": dot(terms.terms, terms.terms),
        "whole": terms.products(np.hstack([*du, *dv])),
        "alone": terms.products(terms.columns()),
    }
