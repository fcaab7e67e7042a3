"""The mean of a level, or the difference between two, from sums over partitions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...checks.exposed import effective_of
from ...numerics.arrays import Floats, Ints, dot
from ...partitioned.cells import UnitColumns
from ...partitioned.fitting import LinearFit, Scaling
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Moments, Span
from ...partitioned.tasks import each, keep, total
from ...partitioned.units import Units
from ...partitioned.variance import Terms, comparison_variance, joined
from ...variances.comparison import Linear
from ..estimate import Estimate, name
from ..estimator import if_unusable, more_units, one_clump
from ..levels import Level
from ..weighting import finished
from .levels import Kept, PartitionedLevels, Placed

NO_SHARED_FIT = (
    "a level has too few kinds of unit for a regression of its own, and on a Dask DataFrame the "
    "levels cannot share one"
)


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


def estimate(
    world: PartitionedStudy,
    found: PartitionedLevels,
    method: str,
    levels: tuple[Level, ...],
    kept: Kept,
) -> Estimate:
    """What `LevelEstimator.weigh` and its weighting give for the observed outcome."""
    sides = [_LevelUnits(level, kept.levels) for level in found.numbers(*levels)]
    population, *samples = total(_moments, world.units, found.placed, sides=sides)
    start = Estimate(levels, kept.sum(), tuple(sample.n for sample in samples))
    for level, sample in zip(levels, samples, strict=True):
        if sample.n == 0:
            return replace(start, failure=f"no unit is at {name(level)}", remedy=more_units(found))
    start = replace(start, effective=tuple(_effective(world, found, side) for side in sides))
    for level, side, sample in zip(levels, sides, samples, strict=True):
        if not start.failure and (why := _too_few(world, found, level, side, sample.n)):
            start = replace(start, failure=why, remedy=more_units(found))
    regressions = [LinearFit.of(Scaling.of(population), sample) for sample in samples]
    adjusted = world.experiment.covariates is not None
    if adjusted and not all(
        regression.kept.all() and regression.width < n
        for regression, n in zip(regressions, start.seen, strict=True)
    ):
        return replace(start, failure=NO_SHARED_FIT, remedy="Use fewer covariates or levels.")
    fits = [None] * len(sides) if method == "ht" else regressions
    made = each(_terms, world.units, found.placed, sides=sides, regressions=fits, n=start.nobs)
    terms = keep(made, "Weights")
    value, scale = total(_value, world.units, terms)
    start = replace(start, value=value)
    if start.failure:
        return start
    width = sum(regression.width for regression in fits if regression)
    if (variance := comparison_variance(world.cells, terms, width)) is None:
        why, remedy = if_unusable(found, adjusted=adjusted)
        return replace(start, failure=why, remedy=remedy)
    return finished(start, *variance, scale)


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
