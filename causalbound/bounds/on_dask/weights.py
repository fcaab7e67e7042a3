"""The regression estimate of one arm's mean, and each partition's rows of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._messages import Refusal, first_few
from ...checks.exposed import OFTEN_ENOUGH
from ...numerics.arrays import Floats
from ...partitioned.fitting import LinearFit, Scaling
from ...partitioned.reading.request import IN_MEMORY
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Moments
from ...partitioned.tasks import Pieces, total
from ...partitioned.units import Units
from ...partitioned.variance import Terms
from ...variances.comparison import Linear
from .chances import Chances


class UnlikeUnits(Refusal):
    """Some units are of a kind that no exposed unit is, so they would have to stand for
    themselves."""


@dataclass(frozen=True)
class Bounded:
    """What is bounded from above: the outcome, the cap less it, or minus it."""

    rises: bool
    capped: bool
    flat_cap: float
    """Unless each unit has its own."""

    def __call__(self, units: Units) -> Floats:
        if not self.rises:
            return units.outcome
        if not self.capped:
            return -units.outcome
        return (self.flat_cap if units.cap is None else units.cap) - units.outcome


@dataclass(frozen=True)
class Weights:
    """A regression among the exposed. Any unit that one of the ``earlier`` fits would have weighted
    negatively has no weight in it."""

    regression: LinearFit
    earlier: tuple[LinearFit, ...] = ()

    def _weight(self, units: Units, chances: Chances) -> Floats:
        weight, x = 1 / chances.prob[chances.at], units.covariates[chances.at]
        for regression in self.earlier:
            weight = weight * (regression.rows(x, weight).a >= 0)
        return weight

    def terms(self, units: Units, chances: Chances, bounded: Bounded) -> Terms:
        """One partition's rows of the estimate."""
        at = chances.at
        x = units.covariates[at]
        u, v, a = self.regression.rows(x, self._weight(units, chances))[:3]
        return Terms(Linear(at, a, u, v), a * (bounded(units)[at] - self.regression.predict(x)))


def without_negative(
    world: PartitionedStudy, chances: Pieces, bounded: Bounded, scaling: Scaling, sample: Moments
) -> Weights:
    """What `Regression.positive` fits, with one pass for each round of it."""
    whole = LinearFit.of(scaling, sample)
    if not whole.kept.all():
        names = [world.covariates[k] for k in scaling.columns[~whole.kept]]
        raise UnlikeUnits(
            f"Among the exposed units, the covariates {first_few(names, len(names))} are constant, "
            "or collinear with the others. With a Dask DataFrame, this bound cannot use them. "
            f"Take them out of the formula, or merge their rare values. {IN_MEMORY}"
        )
    weights, n = Weights(whole), sample.n
    while whole.width > 1:
        earlier = (*weights.earlier, weights.regression)
        trial = Weights(whole, earlier)
        left = total(_sample, world.units, chances, weights=trial, bounded=bounded)
        if left.n == n:
            break
        if left.n <= whole.width or not (regression := LinearFit.of(scaling, left)).kept.all():
            return Weights(LinearFit.of(scaling, sample, adjusted=False))
        weights, n = Weights(regression, earlier), left.n
    return weights


def _sample(units: Units, chances: Chances, *, weights: Weights, bounded: Bounded) -> Moments:
    columns = units.with_outcome(chances.at, bounded(units))
    return Moments.of(columns, weights._weight(units, chances))


def arm_sums(units: Units, chances: Chances, *, bounded: Bounded, n_draws: int) -> dict[str, Any]:
    """What an arm's bound needs of one partition before any regression."""
    y, kept, at = bounded(units), chances.kept, chances.at
    return {
        "population": Moments.of(units.with_outcome(kept, y)),
        "sample": Moments.of(units.with_outcome(at, y), 1 / chances.prob[at]),
        "aside": float(y[units.subset & ~kept].sum()),
        "exposed": int((chances.exposed & units.subset).sum()),
        "expected": float(chances.prob[kept].sum()),
        "covariance": float(chances.covariance[kept].sum()),
        "often": int(np.count_nonzero(chances.prob[kept] * n_draws >= OFTEN_ENOUGH)),
    }
