"""How outcomes go with own and neighbors' treatment, by sums whose mean is 0 if they do not.

The symbols are those of docs/derivations.md. Arrays are by position in the neighborhoods.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..numerics.arrays import (
    Bools,
    Floats,
    Ints,
    Sparse,
    dot,
    pattern,
    row_numbers,
    row_slice,
    row_totals,
    take,
)
from ..probabilities.pairs.dependent_pairs import regrouped
from ..runtime.chunks import chunks
from ..runtime.threads import thread_map


class Score(NamedTuple):
    """T, and some estimates of its variance, each a quadratic form. The largest is the one used."""

    total: float
    variances: Floats

    @classmethod
    def of(cls, total: float, firsts: list[float], cross: float = 0) -> Score:
        """From estimates of the variance for a fixed g, and what g's part in the draw adds."""
        return cls(total, np.append(np.add(firsts, cross), np.divide(firsts, 2)))

    @property
    def z(self) -> float:
        """T over its largest standard error; 0 if there is no variance."""
        variance = float(self.variances.max())
        return self.total / math.sqrt(variance) if variance > 0 else 0.0


def student_z(total: float, within: Score, parts: float) -> float:
    """The z that has the p-value of a total's t, from the variances ``within`` the arms and the
    effective number of ``parts``."""
    df = max(parts - 2, 1)
    variance = within.variances.max() * parts / df
    t = total / math.sqrt(max(variance, 1e-24 * total**2, 1e-300))
    return math.copysign(ndtri(max(stdtr(df, -abs(t)), 1e-300)), t)


class Drawn:
    """One assignment, with the design as it bears on sums of the form Σ gᵢ(xᵢ − pᵢ)."""

    def __init__(self, mechanism: Mechanism, order: Ints, treated: Bools) -> None:
        """``treated`` is by row."""
        self.mechanism, self.order, self.treated = mechanism, order, take(treated, order)
        self.p = mechanism.p[:1] if mechanism.uniform else mechanism.p[self.cell]
        self.gap: Floats = self.treated - self.p
        self.plain = mechanism.independent and mechanism.clusters is None
        """Whether each unit has a coin of its own."""

    @cached_property
    def cell(self) -> Ints:
        """The randomized cell of the unit at each position."""
        return take(self.mechanism.cell, self.order)

    @cached_property
    def node(self) -> Ints | None:
        """A number that units share if they are drawn together. ``None`` if each is drawn alone."""
        together = self.mechanism.together
        if together is None:
            return None if self.mechanism.clusters is None else self.cell
        return together[self.cell]

    def score(self, g: Floats, cross: float = 0) -> Score:
        """Σ gᵢ(xᵢ − pᵢ) with its variances, to which g's dependence on the draw adds ``cross``."""
        terms = g * self.gap
        if self.plain:
            firsts = [dot(terms, terms), dot(g * g, self.p * (1 - self.p))]
        else:
            firsts = self._first_sums(np.bincount(self.cell, g, len(self.mechanism.p)))
        return Score.of(float(terms.sum()), firsts, cross)

    def between_arms(
        self, rows: Bools, e: Floats, weight: Floats | None = None
    ) -> tuple[float, float]:
        """The difference of the weighted means of e, which has mean 0 over ``rows`` and is 0
        elsewhere; and the z that has the p-value of its t. The variance comes from within the arms,
        or a few clusters could never give a small p-value. Any ``weight`` is in all these means."""
        p = np.where((self.p > 0) & (self.p < 1), self.p, 0.5)
        counts = rows if weight is None else rows * weight
        first, second = counts * self.treated / p, counts * ~self.treated / (1 - p)
        gap = dot(first, e) / first.sum() - dot(second, e) / second.sum()
        e = e if weight is None else e * weight
        total, within = dot(e, self.gap / (p * (1 - p))), e - gap * self.gap * counts
        sizes = counts if self.node is None else np.bincount(self.node, counts)
        parts = float(sizes.sum()) ** 2 / dot(sizes, sizes)
        return gap, student_z(total, self.score(within / (p * (1 - p))), parts)

    def effective(self, g: Floats) -> float:
        """The effective number of independent parts in the variance."""
        squares = g**2 if self.node is None else np.bincount(self.node, g) ** 2
        squares = squares / (squares.max() or 1)
        return float(squares.sum()) ** 2 / max(dot(squares, squares), 1e-300)

    def _first_sums(self, g: Floats) -> list[float]:
        """The variance for a fixed g, by cell: from the treatments as they fell, and from their
        chances. Under a rare arm, each is too small in the draws where the other is not."""
        mechanism = self.mechanism
        p, strata, gap = mechanism.p, mechanism.strata, np.zeros(len(g))
        gap[self.cell] = self.gap
        if mechanism.sampled is not None:
            group = np.arange(len(g)) if mechanism.together is None else mechanism.together
            totals, drawn = np.bincount(group, g * gap), mechanism.sampled.spread(g)
            return [dot(totals, totals) + drawn.whole - drawn.inside, drawn.whole]
        if strata is None:
            return [dot(g * gap, g * gap), dot(g * g, p * (1 - p))]
        lot, block, level = strata
        sizes = np.bincount(block)
        inflation = (sizes / np.maximum(sizes - 1, 1))[block]

        def within_blocks(totals: Floats, along: Floats) -> Floats:
            slope = np.bincount(block, totals * along) / (np.bincount(block, along**2) + 1e-300)
            return (totals - slope[block] * along) ** 2 * inflation

        totals = np.bincount(lot, g * gap)
        squares = within_blocks(totals, np.bincount(lot, gap) / np.bincount(lot))
        if level is not None:
            return [float(squares.sum())]
        if mechanism.linked is not None:
            # Links inside a small block make its cells' terms depend on one another.
            size = np.bincount(mechanism.linked)[mechanism.linked]
            whole = np.bincount(mechanism.linked, totals)[mechanism.linked] ** 2 / size
            squares = np.where(size > 1, whole, squares)
        return [float(squares.sum()), dot(within_blocks(g, np.ones(len(g))), p * (1 - p))]


class Links(ABC):
    """W, each unit's shares of its neighbors, centered given the treatments that the null lets its
    outcome depend on."""

    others: Ints
    """Each unit's number of neighbors."""

    def __init__(self, drawn: Drawn) -> None:
        self.drawn = drawn

    @abstractmethod
    def _count(self) -> Floats:
        """The number of neighbors treated."""

    @abstractmethod
    def _forward(self, gap: Floats) -> Floats:
        """The centered links, unscaled, times a vector."""

    @abstractmethod
    def _backward(self, f: Floats) -> Floats:
        """The same for their transpose."""

    def _cross(self, f: Floats) -> float:
        """Σ BdcBcd over different nodes."""
        return 0.0

    @cached_property
    def _scale(self) -> Floats:
        return 1 / np.maximum(self.others, 1)

    @cached_property
    def share(self) -> Floats:
        """The share of each unit's neighbors that are treated."""
        return self._count() * self._scale

    @cached_property
    def excess_share(self) -> Floats:
        """The share less what the design would lead one to expect. T is its sum with e."""
        return self._forward(self.drawn.gap) * self._scale

    def prepare(self) -> None:
        """Do the work that all scores share, so that threads do not each repeat it."""
        _ = self.share, self.excess_share

    def score(self, residual: Floats) -> Score:
        """Test whether the residuals go with the neighbors' treatment."""
        f = residual * self._scale
        return self.drawn.score(self._backward(f), self._cross(f))

    def effective(self, residual: Floats) -> float:
        """The effective number of independent parts that T rests on, at either end of the links."""
        senders = self.drawn.effective(self._backward(residual * self._scale))
        return min(senders, self.drawn.effective(residual * self._scale**0.5))


def find_links(
    drawn: Drawn, outer: Neighborhoods | None, inner: Neighborhoods | None = None
) -> Links | None:
    """The links along which to look for spillover, or ``None`` if there are none.

    With no neighbors in ``outer``, those of a unit's own lot, if the design has lots of several
    cells. ``drawn`` is in the order of ``outer``, and so is ``inner``.
    """
    if outer is not None and outer.members.nnz > len(outer.order):
        return Neighbors(drawn, outer) if inner is None else OuterNeighbors(drawn, outer, inner)
    if (saturations := drawn.mechanism.saturations) is None or inner is not None:
        return None
    return LotMates(drawn, saturations.cluster[drawn.order])


class Neighbors(Links):
    """The links from each unit to all the other members of its neighborhood."""

    def __init__(self, drawn: Drawn, hoods: Neighborhoods) -> None:
        super().__init__(drawn)
        self._members, self.others = hoods.members, hoods.sizes - 1
        self._own: Floats | float = 1.0
        """What the sum over all the members holds of the unit's own treatment, on average."""
        if not drawn.plain:
            rows, columns = row_numbers(hoods.members), hoods.members.indices
            own = _slopes(drawn, drawn.cell[rows], drawn.cell[columns])
            self._own = np.bincount(rows, own, len(self.others))

    def _count(self) -> Floats:
        treated = self.drawn.treated
        return row_totals(self._members, treated, np.int32) - treated

    @cached_property
    def excess_share(self) -> Floats:
        if self.drawn.plain and len(self.drawn.p) == 1:
            return self.share - self.drawn.p * (self.others > 0)
        return super().excess_share

    def _forward(self, gap: Floats) -> Floats:
        return self._members @ gap - self._own * gap

    def _backward(self, f: Floats) -> Floats:
        return self._members.T @ f - self._own * f

    def prepare(self) -> None:
        super().prepare()
        _ = self._returned if self.drawn.node is None else self._to_nodes

    @cached_property
    def _to_nodes(self) -> Sparse:
        """For each unit, the sum of x − p over its members in each node."""
        return regrouped(Sparse(self._members.multiply(self.drawn.gap)), self.drawn.node)

    @cached_property
    def _returned(self) -> list[tuple[slice, Sparse]]:
        """The links that go both ways, each once, in strips of rows. Looking each one up is
        quicker than a transpose."""
        members = self._members

        def among(part: slice) -> tuple[slice, Sparse]:
            strip = row_slice(members, part)
            rows, columns = row_numbers(strip) + part.start, strip.indices
            pairs = np.flatnonzero(columns > rows)
            if len(pairs):
                pairs = pairs[members[columns.take(pairs), rows.take(pairs)] != 0]
            lengths = np.bincount(rows.take(pairs) - part.start, minlength=strip.shape[0])
            return part, pattern(columns.take(pairs), lengths, len(self.others))

        return thread_map(among, list(chunks(self.others, 250_000)))

    def _cross(self, f: Floats) -> float:
        if (node := self.drawn.node) is not None:
            live = f != 0
            holds = pattern(node[live], live.astype(int), int(node.max()) + 1, f[live])
            return both_ways(holds.T.tocsr() @ self._to_nodes)
        terms = f * self.drawn.gap
        return 2 * sum(dot(terms[part], strip @ terms) for part, strip in self._returned)


class OuterNeighbors(Links):
    """The neighbors past an inner neighborhood, under coins or fixed numbers in blocks."""

    def __init__(self, drawn: Drawn, outer: Neighborhoods, inner: Neighborhoods) -> None:
        super().__init__(drawn)
        members, cell = outer.members.astype(float), drawn.cell
        self._others = Sparse(members - members.multiply(inner.members))
        self._others.eliminate_zeros()
        self.others = np.diff(self._others.indptr)
        self._holds = regrouped(inner.members, cell).astype(float)
        links = regrouped(self._others, cell)
        links = Sparse(links - links.multiply(self._holds))
        if (strata := drawn.mechanism.strata) is not None:
            # A block's free cells share what its held ones leave of its fixed number.
            block, held = strata.block, regrouped(self._holds, strata.block)
            held.data = 1 / np.maximum(np.bincount(block)[held.indices] - held.data, 1)
            spread = Sparse(regrouped(links, block).multiply(held))
            slopes = spread[row_numbers(self._holds), block[self._holds.indices]]
            n_held = np.diff(self._holds.indptr)
            links = links + pattern(self._holds.indices, n_held, len(block), slopes)
        self._links, self._sizes = links, np.bincount(cell)

    def _by_cell(self, gap: Floats) -> Floats:
        return np.bincount(self.drawn.cell, gap) / self._sizes

    def _count(self) -> Floats:
        return self._others @ self.drawn.treated

    def _forward(self, gap: Floats) -> Floats:
        return self._links @ self._by_cell(gap)

    def _backward(self, f: Floats) -> Floats:
        return (self._links.T @ f / self._sizes)[self.drawn.cell]

    def _cross(self, f: Floats) -> float:
        together = self.drawn.mechanism.together
        holds = regrouped(self._holds, together).astype(bool).multiply(f[:, None])
        links = Sparse(self._links.multiply(self._by_cell(self.drawn.gap)))
        return both_ways(holds.T @ regrouped(links, together))


class LotMates(Links):
    """The other units of a two-stage cluster, without listing them."""

    def __init__(self, drawn: Drawn, lot: Ints) -> None:
        super().__init__(drawn)
        self._lot, self.others = lot, np.bincount(lot)[lot] - 1
        first, last = np.full((2, lot.max() + 1), [[len(lot)], [0]])
        np.minimum.at(first, lot, drawn.cell)
        np.maximum.at(last, lot, drawn.cell)
        self._own = 1 + self.others * _slopes(drawn, first, last)[lot]

    def _count(self) -> Floats:
        return np.bincount(self._lot, self.drawn.treated)[self._lot] - self.drawn.treated

    def _forward(self, gap: Floats) -> Floats:
        return np.bincount(self._lot, gap)[self._lot] - self._own * gap

    def _backward(self, f: Floats) -> Floats:
        return self._forward(f)


def _slopes(drawn: Drawn, own: Ints, other: Ints) -> Floats:
    """Of one cell's treatment on another's."""
    p = drawn.mechanism.p[own]
    slopes = drawn.mechanism.covariance(own, other) / np.maximum(p * (1 - p), 1e-300)
    return np.where(own == other, 1, slopes * drawn.mechanism.random[own])


def both_ways(b: Sparse) -> float:
    """Σ BdcBcd over different d and c."""
    b = b.tocsr()
    mirror = b.T.tocsr()
    # A product of the two whole would set aside room for the entries of both.
    strips = chunks(np.diff(b.indptr) + np.diff(mirror.indptr), 2_000_000)
    total = sum(b[rows].multiply(mirror[rows]).sum() for rows in strips)
    return float(total - (b.diagonal() ** 2).sum())
