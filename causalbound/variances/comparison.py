"""The variance that a design earns for a weighted mean, or for the difference between two.

The symbols are those of docs/derivations.md.
"""

from __future__ import annotations

import math
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from ..designs.mechanism import Mechanism, Strata
from ..designs.sampled import Sampled
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats, Ints, Sparse, corner_to_corner, dot, indicators, take
from ..numerics.regression import Part, Sandwich, Traces, cross, times
from ..probabilities.pairs.dependent_pairs import regrouped
from .absorbed import Absorbed, Pooled, PooledKernel, absorbed_traces
from .overlap import Overlap, OverlapKernel

_PLAIN = 3
"""Simulation errors, past which dependence among the draws is taken to be real."""


class Linear(NamedTuple):
    """The estimate a′y over some ``units``, by position. Its residuals are y − UV′y, less the
    means of any category that is ``absorbed``."""

    units: Ints
    a: Floats
    u: Floats
    v: Floats
    absorbed: Absorbed | None = None

    @classmethod
    def mean(cls, units: Ints, a: Floats) -> Linear:
        """A weighted mean, with residuals about itself."""
        return cls(units, a, np.ones((len(a), 1)), a[:, None])

    def terms(self, y: Floats) -> Floats:
        """Each unit's weight times its residual."""
        within = self.absorbed.less_means(y) if self.absorbed else y
        return self.a * (within - times(self.u, cross(self.v, y)))

    def plus(self, other: Linear, sign: int = 1) -> Linear:
        """The sum of two estimates, or their difference, each with its own residuals."""
        return Linear(
            np.append(self.units, other.units),
            np.append(self.a, sign * other.a),
            corner_to_corner(self.u, other.u),
            corner_to_corner(self.v, other.v),
            Absorbed.stacked([(self.absorbed, len(self.a)), (other.absorbed, len(other.a))]),
        )

    def uncancelled(self) -> tuple[Linear, Bools]:
        """Without the levels that have cancelled from a sum; and the rows that stay."""
        units, a, u, v, absorbed = self
        live = u.any(axis=0)
        rows = (a != 0) | v[:, live].any(axis=1)
        if absorbed:
            rows |= abs(absorbed.t) @ (abs(absorbed.s).sum(axis=0) > 0) > 0
            absorbed = Absorbed(absorbed.s[rows], absorbed.t[rows])
        return Linear(units[rows], a[rows], u[rows][:, live], v[rows][:, live], absorbed), rows


def summed(parts: list[tuple[float, Linear, Floats]]) -> tuple[Linear, Floats]:
    """A sum of multiples of estimates, and of their `Linear.terms`. A unit that is in several gets
    one row, whose residual is their mean by its weights in them."""
    stacked = reduce(Linear.plus, (one._replace(a=c * one.a) for c, one, _ in parts))
    units, at = np.unique(stacked.units, return_inverse=True)
    add = indicators(at).T
    a = add @ stacked.a
    a[np.abs(a) < 1e-10 * (add @ np.abs(stacked.a))] = 0
    mean = Sparse(indicators(at, values=stacked.a / np.where(a == 0, np.inf, a)[at]).T)
    absorbed = stacked.absorbed
    absorbed = absorbed and Absorbed(mean @ absorbed.s, Sparse(add @ absorbed.t))
    terms = add @ np.concatenate([c * terms for c, _, terms in parts])
    return Linear(units, a, mean @ stacked.u, add @ stacked.v, absorbed), terms


class Variance(NamedTuple):
    """An estimate of a variance, with its degrees of freedom."""

    value: float
    df: float


class Scales(NamedTuple):
    """What makes a variance's form, and its floor, unbiased for even noise; and the degrees of
    freedom. All are NaN if the units are too few independent parts."""

    form: float = math.nan
    floor: float = math.nan
    df: float = math.nan

    @classmethod
    def of(cls, squares: float, whole: Traces, alone: Traces | None) -> Scales:
        """From a′a, and the traces with the kernel and with the identity in its place."""
        return cls(squares / whole.trace, squares / alone.trace if alone else math.nan, whole.df)


class Comparisons:
    """Estimates the variance of weighted means under one design and exposure, for any draw.

    It holds all that does not depend on the draw. ``among`` and ``steps`` are as for `Overlap`.
    """

    def __init__(
        self,
        hoods: Neighborhoods,
        rule: RuleTable,
        mechanism: Mechanism,
        among: Bools | None = None,
        steps: float = math.inf,
    ) -> None:
        self._hoods, self._mechanism = hoods, mechanism
        self._find_overlap = partial(Overlap, hoods, rule, mechanism, among, steps)

    @cached_property
    def overlap(self) -> Overlap:
        """Which neighborhoods overlap, found when first needed."""
        return self._find_overlap()

    @cached_property
    def _cell(self) -> Ints:
        return take(self._mechanism.cell, self._hoods.order)

    @cached_property
    def _own_cell_only(self) -> bool:
        return self._hoods.stay_within(self._mechanism.cell)

    @cached_property
    def strata(self) -> Strata | None:
        """The design's strata, if it has several blocks and no neighborhood leaves its cell."""
        strata = self._mechanism.strata
        return strata if strata and strata.block.any() and self._own_cell_only else None

    def kernel(self, units: Ints, treated: Bools, dealt: Ints | None) -> PooledKernel:
        """Which pairs of these units a variance sums over: within strata, or those that overlap."""
        strata = self.strata
        if strata and dealt is None and strata.level is None:
            dealt = treated.astype(int)
        if strata is not None and dealt is not None:
            return StrataKernel(strata.lot[self._cell], strata.block, dealt, units)
        return OverlapKernel(self.overlap, units)

    @property
    def sampled(self) -> Sampled | None:
        """What draws tell of the cells' dependence, if the design does not state it."""
        return self._mechanism.sampled

    def skewness(self, linear: Linear, y: Floats) -> float:
        """The estimate's skewness, from the totals of units that reach the same cells."""
        terms, units = linear.terms(y), linear.units
        totals = np.bincount(self._cell[units] if self.strata else self.overlap.pool[units], terms)
        totals = totals / (np.abs(totals).max() or 1)
        return dot(totals**2, totals) / max(dot(totals, totals), 1) ** 1.5

    def by_draws(
        self,
        sampled: Sampled,
        units: Ints,
        terms: Floats,
        treated: Bools,
        value: float,
        floor: float,
        rescale: float,
    ) -> tuple[float, float]:
        """The variance and its floor, given what the draws show between the groups of cells."""
        mechanism, cell = self._mechanism, self._cell
        totals = regrouped(self._hoods.members[units], cell).T @ terms
        gap, p = np.zeros(len(totals)), mechanism.p
        gap[cell] = treated - p[cell]
        weights = np.divide(totals * gap, p * (1 - p), np.zeros(len(p)), where=mechanism.random)
        found = sampled.spread(weights)
        between = (found.whole - found.inside) * rescale
        if self._own_cell_only:
            # With one effect for all, the cells' outcomes are known in every draw.
            same = sampled.spread(np.divide(totals, gap, np.zeros(len(p)), where=mechanism.random))
            if same.inside - same.whole > _PLAIN * same.error:
                return value + between, value * same.whole / same.inside
            if sampled.balanced:
                floor = 0
        return (value + between if between > _PLAIN * found.error * rescale else value), floor


class DrawVariance:
    """The variance of one estimate in one draw, for any outcome.

    ``treated`` is by position. So is ``dealt``, the number of each unit's saturation or arm, where
    the design deals more than two.
    """

    def __init__(
        self, comparisons: Comparisons, linear: Linear, treated: Bools, dealt: Ints | None = None
    ) -> None:
        self.linear, self._comparisons = linear, comparisons
        self._treated, self._dealt = treated, dealt
        self._scales: Scales | None = None

    @cached_property
    def _kernel(self) -> PooledKernel:
        return self._comparisons.kernel(self.linear.units, self._treated, self._dealt)

    def minus(self, other: DrawVariance) -> DrawVariance:
        """For this estimate less another of the same draw."""
        difference = self.linear.plus(other.linear, -1)
        return DrawVariance(self._comparisons, difference, self._treated, self._dealt)

    def of(self, y: Floats) -> Variance | None:
        """``y`` is for the estimate's units. ``None`` if they are too few independent parts."""
        return self._of_terms(self.linear.terms(y))

    def of_sum(self, parts: list[tuple[float, Linear, Floats]]) -> Variance | None:
        """For a sum of multiples of estimates in this draw, each with its outcome by position."""
        total, terms = summed([(c, one, one.terms(y[one.units])) for c, one, y in parts])
        linear, rows = total.uncancelled()
        whole = DrawVariance(self._comparisons, linear, self._treated, self._dealt)
        return whole._of_terms(terms[rows]) if rows.any() else None

    def _of_terms(self, terms: Floats) -> Variance | None:
        form = self._form(terms)
        assert self._scales is not None
        rescale, alone, df = self._scales
        if math.isnan(rescale):
            return None
        value, floor = form * rescale, dot(terms, terms) * alone
        if isinstance(self._kernel, StrataKernel):
            return Variance(value, df)
        if (sampled := self._comparisons.sampled) is not None:
            value, floor = self._comparisons.by_draws(
                sampled, self.linear.units, terms, self._treated, value, floor, rescale
            )
        return Variance(max(value, floor), df)

    def _form(self, terms: Floats) -> float:
        """The first outcome shares its pass over the pairs with what all outcomes need."""
        (units, a, u, v, absorbed), kernel = self.linear, self._kernel

        def traces(kernel: PooledKernel, terms: Floats | None = None) -> Traces:
            if absorbed:
                return absorbed_traces(kernel, a, u, v, absorbed)
            return Sandwich(kernel, a, u, v, terms)

        if self._scales is None:
            whole, scales = traces(kernel, terms), Scales()
            if whole.usable:
                alone = whole if kernel.is_diagonal else None
                if not (alone or isinstance(kernel, StrataKernel)):
                    alone = traces(OverlapKernel(None, units))
                scales = Scales.of(dot(a, a), whole, alone)
            self._scales = scales
            if isinstance(whole, Sandwich):
                return whole.form
        return dot(terms, kernel.apply(("plain", terms))[0] + kernel.diagonal * terms)


class StrataKernel(PooledKernel):
    """The spread of totals within strata. In a block with two lots or more at each value that is
    compared, each value is a stratum of lots. The other blocks are one stratum of whole blocks."""

    def __init__(self, lot: Ints, block: Ints, dealt: Ints, units: Ints) -> None:
        """``lot`` and ``dealt`` are by position, and ``block`` is by lot."""
        value = np.zeros(len(block), int)
        value[lot] = dealt
        width, lot = int(value.max()) + 1, lot[units]
        stratum = block.astype(np.int64) * width + value
        counts = np.bincount(stratum, minlength=(int(block.max()) + 1) * width)
        small = (counts.reshape(-1, width)[:, np.unique(value[lot])] == 1).any(axis=1)[block[lot]]
        sizes = np.where(small, len(np.unique(block[lot[small]])), counts[stratum[lot]])
        self._apart = -1 / np.where(sizes > 1, sizes - 1, np.inf)
        self._part = np.where(small, len(block) + block[lot], lot)
        self._stratum = np.where(small, len(counts), stratum[lot])
        self.diagonal = np.ones(len(units))

    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        found = []
        for part, values in jobs:
            same, whole = (_shared(group, values) for group in (self._part, self._stratum))
            apart = {"plain": self._apart, "squared": self._apart**2}[part]
            found.append(same - values + (apart * (whole - same).T).T)
        return found

    def pools(self) -> tuple[Ints, Ints]:
        stratum = np.zeros(self._part.max() + 1, int)
        stratum[self._part] = self._stratum
        return self._part, stratum

    def times_pooled(self, totals: Sparse) -> Pooled:
        (part, stratum), apart = self.pools(), np.zeros(totals.shape[0])
        apart[part] = self._apart
        own = indicators(np.arange(len(apart)), values=1 - apart) @ totals
        return Pooled(own, Sparse(indicators(stratum, values=apart).T) @ totals)


def _shared(group: Ints, values: Floats) -> Floats:
    """For each unit, the sum of the values in its group."""
    return (indicators(group).T @ values)[group]
