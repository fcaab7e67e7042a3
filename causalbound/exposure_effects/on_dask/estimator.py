"""The mean of a level, or the difference between two, from sums over partitions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._messages import Note
from ...checks.exposed import effective_of
from ...numerics.arrays import Floats, Ints, dot
from ...partitioned.cells import UnitColumns
from ...partitioned.fitting import LinearFit, Scaling
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Moments, Span
from ...partitioned.tasks import Pieces, each, keep, total
from ...partitioned.units import Units
from ...partitioned.variance import Terms, comparison_variance, joined
from ...results.estimator import Estimator, LevelSet
from ...variances.comparison import Linear, summed
from ..diagnostics import NO_SHARED_FIT, comparison_notes
from ..estimate import Estimate, name
from ..estimator import if_unusable, more_units, one_clump
from ..levels import Level
from ..weighting import finished
from .levels import PartitionedLevels, Placed
from .tails import PartitionedTails


@dataclass(frozen=True)
class _LevelUnits:
    """The units at one level, among those with a real chance of all of ``kept``."""

    level: int
    kept: tuple[int, ...]

    def at(self, placed: Placed) -> Ints:
        return placed.at(self.level, self.kept)

    def load(self, placed: Placed) -> UnitColumns:
        """With their weights."""
        at = self.at(placed)
        return UnitColumns(at, 1 / placed.prob(self.level)[at, None])


class PartitionedEstimator(Estimator[Estimate]):
    """What a `LevelEstimator` and its weightings give for the observed outcome."""

    def __init__(self, world: PartitionedStudy, levels: PartitionedLevels, method: str) -> None:
        self._world, self._levels, self._method, self.facts = world, levels, method, world.facts

    def units(self, *levels: Level) -> int:
        return self._levels.units(*levels)

    def estimate(self, *levels: Level, among: LevelSet = (), complier: bool = False) -> Estimate:
        world, found = self._world, self._levels
        start, sides, fits = self._fit(levels, among or levels)
        if not fits:
            return start
        start = replace(start, effective=tuple(_effective(world, found, side) for side in sides))
        for level, side, n in zip(levels, sides, start.seen, strict=True):
            if not start.failure and (why := _too_few(world, found, level, side, n)):
                start = replace(start, failure=why, remedy=more_units(found))
        terms = self._terms(start, sides, fits)
        value, scale = total(_value, world.units, terms)
        start = replace(start, value=value)
        return start if start.failure else self._finished(start, terms, fits, scale)

    def mean(self, level: Level, pair: LevelSet) -> float:
        start, sides, fits = self._fit((level,), pair)
        if not fits:
            return math.nan
        return total(_value, self._world.units, self._terms(start, sides, fits))[0]

    def combine(self, parts: Sequence[tuple[float, Estimate]]) -> Estimate:
        fitted = [self._fit(term.levels, term.levels) for _, term in parts]
        pieces = [self._terms(*one) for one in fitted]
        terms = keep(each(_summed, *pieces, multiples=[c for c, _ in parts]), "Weights")
        return self._finished(Estimate(), terms, [f for _, _, fits in fitted for f in fits], 0)

    def _fit(
        self, levels: LevelSet, among: LevelSet
    ) -> tuple[Estimate, list[_LevelUnits], list[LinearFit]]:
        """Each level's units and regression. There are no regressions if there is no estimate."""
        found = self._levels
        sides = [_LevelUnits(level, found.numbers(*among)) for level in found.numbers(*levels)]
        population, *samples = total(_moments, self._world.units, found.placed, sides=sides)
        seen = tuple(sample.n for sample in samples)
        start = Estimate(levels=levels, nobs=found.units(*among), seen=seen)
        if 0 in seen:
            why = f"no unit is at {name(levels[seen.index(0)])}"
            return replace(start, failure=why, remedy=more_units(found)), sides, []
        fits = [LinearFit.of(Scaling.of(population), sample) for sample in samples]
        whole = (fit.kept.all() and fit.width < n for fit, n in zip(fits, seen, strict=True))
        if self.facts.covariates and not all(whole):
            remedy = "Use fewer covariates or levels."
            return replace(start, failure=NO_SHARED_FIT, remedy=remedy), sides, []
        return start, sides, fits

    def _terms(self, start: Estimate, sides: list[_LevelUnits], fits: list[LinearFit]) -> Pieces:
        used = [None if self._method == "ht" else fit for fit in fits]
        units, placed, n = self._world.units, self._levels.placed, start.nobs
        return keep(each(_terms, units, placed, sides=sides, regressions=used, n=n), "Weights")

    def _finished(
        self, start: Estimate, terms: Pieces, fits: list[LinearFit], scale: float
    ) -> Estimate:
        width = 0 if self._method == "ht" else sum(fit.width for fit in fits)
        if (variance := comparison_variance(self._world.cells, terms, width)) is None:
            why, remedy = if_unusable(self._levels, adjusted=bool(self.facts.covariates))
            return replace(start, failure=why, remedy=remedy)
        return finished(start, *variance, scale)

    @cached_property
    def _tails(self) -> Any:
        return PartitionedTails(self._world, self._levels)

    def doubts(self, terms: Sequence[Estimate], alpha: float) -> list[Note]:
        return comparison_notes(terms, self.facts.nobs, self._tails, self._levels)

    def by_unit(self, *, chances: bool) -> Any:
        """The frame is Dask's, and lazy."""
        levels, nobody = self._levels, np.zeros(0, int)
        table: Any = _chances if chances else _levels
        labels = levels.index(levels.own) if chances else pd.Series(levels.values)
        none = np.zeros((0, len(levels.prob)))
        meta = table(Placed(nobody, nobody, none, nobody > 0, none > 0), labels=labels)
        return self._world.rows.frame(each(table, levels.placed, labels=labels), meta)


def _levels(placed: Placed, *, labels: pd.Series) -> pd.DataFrame:
    treated, place = np.divmod(placed.level.astype(np.int64), len(labels))
    return pd.DataFrame({"treated": treated, "neighborhood": labels.array.take(place)})


def _chances(placed: Placed, *, labels: pd.MultiIndex) -> pd.DataFrame:
    return pd.DataFrame(placed.chances[placed.kind], columns=labels)


def _summed(*parts: Terms, multiples: list[float]) -> Terms:
    return Terms(*summed([(c, t.linear, t.terms) for c, t in zip(multiples, parts, strict=True)]))


def _effective(world: PartitionedStudy, found: PartitionedLevels, side: _LevelUnits) -> float:
    """The effective number of clusters, or else of groups, or else of units."""
    loads, cells = each(side.load, found.placed), world.cells
    by_group = world.grouped and not world.clustered
    together = cells.overlap(loads, 1) if by_group else cells.in_own_cell(loads, 1)
    return effective_of(*total(_squares, loads, together))


def _too_few(
    world: PartitionedStudy, found: PartitionedLevels, level: Level, side: _LevelUnits, n: int
) -> str:
    """Why a level's units can give no variance, if they cannot."""
    if n == 1:
        return f"only one unit is at {name(level)}"
    at = each(side.at, found.placed)
    if n > world.most_reaching or total(Span.of, world.cells.reaching(at)).high[0] < n:
        return ""
    if total(Span.of, world.cells.in_own_cell(each(UnitColumns.ones, at), 1)).high[0] == n:
        return f"the units at {name(level)} all depend on one cluster"
    return one_clump(found, level)


def _moments(units: Units, placed: Placed, *, sides: list[_LevelUnits]) -> tuple[Moments, ...]:
    loads = [side.load(placed) for side in sides]
    samples = (Moments.of(units.with_outcome(load.at), load.values[:, 0]) for load in loads)
    return Moments.of(units.with_outcome(placed.kept(sides[0].kept))), *samples


def _squares(load: UnitColumns, together: Floats) -> tuple[float, float]:
    return float(load.values.sum()), dot(load.values, together)


def _terms(
    units: Units, placed: Placed, *, sides: list[_LevelUnits], regressions: list[Any], n: int
) -> Terms:
    """With no regression, a side is Horvitz and Thompson's total over ``n``."""
    found = []
    for sign, side, regression in zip((1, -1), sides, regressions, strict=False):
        load = side.load(placed)
        at, weight = load.at, load.values[:, 0]
        x, residual = units.covariates[at], units.outcome[at]
        if regression is None:
            u, v, a = np.zeros((len(at), 0)), np.zeros((len(at), 0)), weight / n
        else:
            (u, v, a), residual = regression.rows(x, weight)[:3], residual - regression.predict(x)
        found.append(Terms(Linear(at, sign * a, u, v), sign * a * residual))
    return joined(found)


def _value(units: Units, terms: Terms) -> tuple[float, float]:
    parts = terms.linear.a * units.outcome[terms.linear.units]
    return float(parts.sum()), dot(parts, parts)
