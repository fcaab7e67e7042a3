"""The checks of `Tails` on a comparison, from sums over partitions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints, dot
from ...partitioned.cells import UnitColumns
from ...partitioned.fitting import Residuals
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Moments, Span
from ...partitioned.tasks import Pieces, WorkerData, each, keep, total
from ...partitioned.units import Units
from ..estimate import Estimate
from ..tails import (
    HUB,
    Risk,
    TailSums,
    extreme,
    go_together,
    moment_sums,
    moves,
    nearby_mean,
    verdict,
)
from .levels import PartitionedLevels, Placed


@dataclass(frozen=True)
class _Residuals(WorkerData):
    """As `Tails` has them, for every unit of a partition."""

    own: Floats
    extreme: Floats
    clump: Floats
    nearby: Floats
    overlapping: Floats
    """The number of units."""


class PartitionedTails:
    """For the observed draw."""

    def __init__(self, world: PartitionedStudy, levels: PartitionedLevels) -> None:
        self._world, self._levels = world, levels
        units, placed, count = world.units, levels.placed, len(levels.prob)
        by_level = total(_by_level, units, placed, count=count)
        means, sizes = np.array([m.mean for m in by_level]), np.array([m.n for m in by_level])
        fit = Residuals.of(total(_within_levels, units, placed, means=means))
        raw = keep(each(_residual, units, placed, means=means, fit=fit), "Residuals")
        span, squares = total(_spread, placed, raw, count=count)
        self._scale = float(max(span.high, -span.low)) or 1
        loads = each(_with_ones, placed, raw, scale=self._scale)
        variance = squares / np.maximum(sizes, 1) / self._scale**2
        found = each(_residuals, placed, loads, world.cells.overlap(loads, 2), variance=variance)
        self._residuals = keep(found, "Residuals")
        self._go_together = go_together(*total(_together, self._residuals))

    def judge(self, estimate: Estimate) -> tuple[bool, Risk | None]:
        """As `Tails.judge`."""
        pair, placed = self._levels.numbers(*estimate.levels), self._levels.placed
        sums = total(_sums, placed, self._residuals, pair=pair)
        first, second = sides = sums["sides"]
        variances = [
            side.covariance[0, 0] / max(1 - squares / side.weight**2, 1e-12)
            for side, squares in zip(sides, sums["squares"], strict=True)
        ]
        evidence = TailSums(
            sums["alone"],
            sums["clumped"],
            sums["scarcity"],
            variances,
            sums["extreme"] / estimate.nobs,
            [first.mean[1], second.mean[1]],
            first.mean[2] - second.mean[2],
            lambda: self._clump_shift(pair, sides),
        )
        return verdict(estimate, evidence, self._scale, together=self._go_together)

    def _clump_shift(self, pair: tuple[int, ...], sides: tuple[Moments, ...]) -> float:
        placed = self._levels.placed
        if not self._go_together and self._has_hub():
            return 0
        loads: Pieces = each(_by_side, placed, self._residuals, pair=pair, sides=sides)
        return float(total(_moved, self._world.cells.overlap(loads, 4)).high)

    def _has_hub(self) -> bool:
        """Whether over half of the units overlap far fewer than some unit does."""
        most = total(_overlapping, self._residuals).high
        return 2 * total(_far_fewer, self._residuals, most=most) > self._world.facts.nobs


def _by_level(units: Units, placed: Placed, *, count: int) -> tuple[Moments, ...]:
    rows = (units.subset & (placed.level == level) for level in range(count))
    return tuple(Moments.of(units.with_outcome(some)) for some in rows)


def _centered(units: Units, placed: Placed, means: Floats) -> Floats:
    return units.with_outcome(units.subset) - means[placed.level[units.subset]]


def _within_levels(units: Units, placed: Placed, *, means: Floats) -> Moments:
    return Moments.of(_centered(units, placed, means))


def _residual(units: Units, placed: Placed, *, means: Floats, fit: Residuals) -> Floats:
    """For the units in the subset."""
    columns = _centered(units, placed, means)
    return fit(columns[:, :-1], columns[:, -1])


def _spread(placed: Placed, residual: Floats, *, count: int) -> tuple[Span, Floats]:
    return Span.of(residual), np.bincount(placed.level[placed.subset], residual**2, count)


def _with_ones(placed: Placed, residual: Floats, *, scale: float) -> UnitColumns:
    values = np.column_stack([residual / scale, np.ones(len(residual))])
    return UnitColumns(np.flatnonzero(placed.subset), values)


def _residuals(placed: Placed, load: UnitColumns, sums: Floats, *, variance: Floats) -> _Residuals:
    own, found = load.values[:, 0], np.zeros((5, len(placed.level)))
    far = extreme(own, variance[placed.level[load.at]])
    found[:, load.at] = own, far, sums[:, 0], nearby_mean(sums - load.values), sums[:, 1]
    return _Residuals(*found)


def _together(residuals: _Residuals) -> tuple[float, float]:
    return dot(residuals.own, residuals.clump), dot(residuals.own, residuals.own)


def _overlapping(residuals: _Residuals) -> Span:
    return Span.of(residuals.overlapping)


def _far_fewer(residuals: _Residuals, *, most: float) -> int:
    sizes = residuals.overlapping
    return int(np.count_nonzero((sizes > 0) & (HUB * sizes < most)))


def _side(placed: Placed, level: int, pair: tuple[int, ...]) -> tuple[Ints, Floats]:
    at = placed.at(level, pair)
    return at, 1 / placed.prob(level)[at]


def _sums(placed: Placed, residuals: _Residuals, *, pair: tuple[int, ...]) -> dict[str, Any]:
    kept: Bools = placed.kept(pair)
    first, second = (1 / placed.prob(level)[kept] for level in pair)
    own, sides = residuals.own[kept], [_side(placed, level, pair) for level in pair]
    columns = np.column_stack([residuals.own, residuals.extreme, residuals.nearby])
    return {
        "alone": moment_sums(own, own, first, second),
        "clumped": moment_sums(own, residuals.clump[kept], first, second),
        "scarcity": np.array([first.sum(), second.sum()]),
        "extreme": float(residuals.extreme[kept].sum()),
        "sides": tuple(Moments.of(columns[at], weight) for at, weight in sides),
        "squares": tuple(dot(weight, weight) for _, weight in sides),
    }


def _by_side(
    placed: Placed, residuals: _Residuals, *, pair: tuple[int, ...], sides: tuple[Moments, ...]
) -> UnitColumns:
    columns = np.zeros((len(placed.level), 4))
    for k, (level, side) in enumerate(zip(pair, sides, strict=True)):
        at, weight = _side(placed, level, pair)
        columns[at, k] = weight / side.weight * (residuals.own[at] - side.mean[0])
        columns[at, k + 2] = weight / side.weight
    return UnitColumns(np.flatnonzero(placed.subset), columns[placed.subset])


def _moved(sums: Floats) -> Span:
    return Span.of(moves(sums))
