"""The mean of a level, or the difference between two, from sums over partitions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...checks.exposed import effective_of
from ...numerics.arrays import Floats, Ints, dot
from ...partitioned.cells import Load
from ...partitioned.fitting import Plane, Scaling
from ...partitioned.spread_out import SpreadOut
from ...partitioned.sums import Moments, Span
from ...partitioned.tasks import each, keep, total
from ...partitioned.units import Units
from ...partitioned.variance import Terms, comparison_variance, joined
from ...variances.comparison import Linear
from ..estimate import Estimate, name
from ..estimator import if_unusable, more_units, one_clump
from ..levels import Level
from ..weighting import finished
from .levels import Kept, Placed, SpreadLevels

NO_SHARED_FIT = (
    "a level has too few kinds of unit for a regression of its own, and on a Dask DataFrame the "
    "levels cannot share one"
)


@dataclass(frozen=True)
class _Side:
    """The units at one level, among those with a real chance of all of ``kept``."""

    level: int
    kept: tuple[int, ...]

    def at(self, placed: Placed) -> Ints:
        return placed.at(self.level, self.kept)

    def load(self, placed: Placed) -> Load:
        """With their weights."""
        at = self.at(placed)
        return Load(at, 1 / placed.prob(self.level)[at, None])


def estimate(
    world: SpreadOut, found: SpreadLevels, method: str, levels: tuple[Level, ...], kept: Kept
) -> Estimate:
    """What `LevelEstimator.weigh` and its weighting give for the observed outcome."""
    sides = [_Side(level, kept.levels) for level in found.numbers(*levels)]
    population, *samples = total(_moments, world.units, found.placed, sides=sides)
    start = Estimate(levels, kept.sum(), tuple(sample.n for sample in samples))
    for level, sample in zip(levels, samples, strict=True):
        if sample.n == 0:
            return replace(start, failure=f"no unit is at {name(level)}", remedy=more_units(found))
    start = replace(start, effective=tuple(_effective(world, found, side) for side in sides))
    for level, side, sample in zip(levels, sides, samples, strict=True):
        if not start.failure and (why := _too_few(world, found, level, side, sample.n)):
            start = replace(start, failure=why, remedy=more_units(found))
    planes = [Plane.of(Scaling.of(population), sample) for sample in samples]
    adjusted = world.experiment.covariates is not None
    if adjusted and not all(
        plane.kept.all() and plane.width < n for plane, n in zip(planes, start.seen, strict=True)
    ):
        return replace(start, failure=NO_SHARED_FIT, remedy="Use fewer covariates or levels.")
    fits = [None] * len(sides) if method == "ht" else planes
    made = each(_terms, world.units, found.placed, sides=sides, planes=fits, n=start.nobs)
    terms = keep(made, "Weights")
    value, scale = total(_value, world.units, terms)
    start = replace(start, value=value)
    if start.failure:
        return start
    width = sum(plane.width for plane in fits if plane)
    if (variance := comparison_variance(world.cells, terms, width)) is None:
        why, remedy = if_unusable(found, adjusted=adjusted)
        return replace(start, failure=why, remedy=remedy)
    return finished(start, *variance, scale)


def _effective(world: SpreadOut, found: SpreadLevels, side: _Side) -> float:
    """The effective number of clusters, or else of groups, or else of units."""
    loads, cells = each(side.load, found.placed), world.cells
    by_group = world.grouped and not world.clustered
    together = cells.overlap(loads, 1) if by_group else cells.in_own_cell(loads, 1)
    return effective_of(*total(_squares, loads, together))


def _too_few(world: SpreadOut, found: SpreadLevels, level: Level, side: _Side, n: int) -> str:
    """Why a level's units can give no variance, if they cannot."""
    if n == 1:
        return f"only one unit is at {name(level)}"
    at = each(side.at, found.placed)
    if n > world.most_reaching or total(Span.of, world.cells.reaching(at)).high[0] < n:
        return ""
    if total(Span.of, world.cells.in_own_cell(each(Load.ones, at), 1)).high[0] == n:
        return f"the units at {name(level)} all depend on one cluster"
    return one_clump(found, level)


def _moments(units: Units, placed: Placed, *, sides: list[_Side]) -> tuple[Moments, ...]:
    loads = [side.load(placed) for side in sides]
    samples = (Moments.of(units.with_outcome(load.at), load.values[:, 0]) for load in loads)
    return Moments.of(units.with_outcome(placed.kept(sides[0].kept))), *samples


def _squares(load: Load, together: Floats) -> tuple[float, float]:
    return float(load.values.sum()), dot(load.values, together)


def _terms(units: Units, placed: Placed, *, sides: list[_Side], planes: list[Any], n: int) -> Terms:
    """With no plane, a side is Horvitz and Thompson's total over ``n``."""
    found = []
    for sign, side, plane in zip((1, -1), sides, planes, strict=False):
        load = side.load(placed)
        at, weight = load.at, load.values[:, 0]
        x, residual = units.covariates[at], units.outcome[at]
        if plane is None:
            u, v, a = np.zeros((len(at), 0)), np.zeros((len(at), 0)), weight / n
        else:
            (u, v, a), residual = plane.rows(x, weight)[:3], residual - plane.predict(x)
        found.append(Terms(Linear(at, sign * a, u, v), sign * a * residual))
    return joined(found)


def _value(units: Units, terms: Terms) -> tuple[float, float]:
    parts = terms.linear.a * units.outcome[terms.linear.units]
    return float(parts.sum()), dot(parts, parts)
