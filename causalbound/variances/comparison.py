"""The variance that a design earns for a weighted mean, or for the difference between two.

The symbols are those of docs/derivations.md.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..designs.mechanism import Mechanism, Strata
from ..designs.sampled import Sampled
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats, Ints, dot, pattern, take
from ..numerics.regression import Kernel, Part, Sandwich, cross, times
from ..probabilities.pairs.dependent_pairs import regrouped
from .overlap import Overlap, OverlapKernel

_PLAIN = 3
"""Simulation errors, past which dependence among the draws is taken to be real."""


class Linear(NamedTuple):
    """The estimate a′y over some ``units``, by position. Its residuals are y − UV′y."""

    units: Ints
    a: Floats
    u: Floats
    v: Floats

    def terms(self, y: Floats) -> Floats:
        """Each unit's weight times its residual."""
        return self.a * (y - times(self.u, cross(self.v, y)))


class Variance(NamedTuple):
    """An estimate of a variance, with its degrees of freedom."""

    value: float
    df: float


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
        self._for_overlap = hoods, rule, mechanism, among, steps

    @cached_property
    def overlap(self) -> Overlap:
        """Which neighborhoods overlap, found when first needed."""
        return Overlap(*self._for_overlap)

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

    def variance(
        self, linear: Linear, y: Floats, treated: Bools, dealt: Ints | None = None
    ) -> Variance | None:
        """Estimate the variance of ``linear``, within strata or over overlapping pairs.

        ``None`` if the units are too few independent parts to give one. ``y`` is for the units;
        ``treated`` is by position, and so is ``dealt``, the number of each one's saturation.
        """
        units, a, u, v = linear
        terms, strata = linear.terms(y), self.strata
        if strata and dealt is None and strata.level is None:
            dealt = treated.astype(int)
        if strata is not None and dealt is not None:
            kernel: Kernel = StrataKernel(strata.lot[self._cell], strata.block, dealt, units)
        else:
            kernel = OverlapKernel(self.overlap, units)
        whole = Sandwich(kernel, a, u, v, terms)
        if not whole.usable:
            return None
        rescale = dot(a, a) / whole.trace
        value = whole.form * rescale
        if isinstance(kernel, StrataKernel):
            return Variance(value, whole.df)
        alone = Sandwich(OverlapKernel(None, units), a, u, v, terms)
        floor, sampled = dot(a, a) * alone.form / alone.trace, self._mechanism.sampled
        if sampled is not None:
            value, floor = self._by_draws(sampled, units, terms, treated, value, floor, rescale)
        return Variance(max(value, floor), whole.df)

    def skewness(self, linear: Linear, y: Floats) -> float:
        """The estimate's skewness, from the totals of units that reach the same cells."""
        terms, units = linear.terms(y), linear.units
        totals = np.bincount(self._cell[units] if self.strata else self.overlap.pool[units], terms)
        totals = totals / (np.abs(totals).max() or 1)
        return dot(totals**2, totals) / max(dot(totals, totals), 1) ** 1.5

    def _by_draws(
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


class StrataKernel(Kernel):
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


def _shared(group: Ints, values: Floats) -> Floats:
    """For each unit, the sum of the values in its group."""
    member = pattern(group, np.ones(len(group), int), int(group.max()) + 1, np.ones(len(group)))
    return (member.T @ values)[group]
