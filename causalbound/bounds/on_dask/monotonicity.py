"""The checks of monotonicity, from sums over partitions."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, dot
from ...partitioned.fitting import Residuals
from ...partitioned.scores import between_arms, link_score, with_neighbors
from ...partitioned.study import PartitionedStudy
from ...partitioned.sums import Moments
from ...partitioned.tasks import each, total
from ...partitioned.units import Around, Units
from ..doubts.monotonicity import AMONG, FEWEST, OWN, POOLED, Check, Found, as_checks


def check_monotonicity(world: PartitionedStudy, direction: str) -> list[Check]:
    """What `run_checks` finds in memory."""
    own = each(_over_subset, world.units, fit=Residuals.of(world.moments))
    arms: dict[str, bool | None] = {**AMONG, POOLED: None}
    found = {name: _neighbors(world, treated) for name, treated in arms.items()}
    return as_checks({OWN: between_arms(world, own)} | found, direction)


def _neighbors(world: PartitionedStudy, treated: bool | None) -> Found:
    """The slope on the share of neighbors treated, and its z, in one arm or in both."""
    if not world.has_links:
        return None
    outcome, share = total(_moments, world.units, world.around, treated=treated)
    if outcome.n < FEWEST:
        return None
    fit = Residuals.of(share)
    scale = total(_scale, world.units, world.around, treated=treated, fit=fit, p=world.p)
    if not scale > 1e-9:
        return None
    fit = Residuals.of(outcome)
    score = link_score(world, world.kept(_residual, label="Monotonicity", treated=treated, fit=fit))
    return score.total / scale, score.z


def _share(units: Units, around: Around) -> Floats:
    return (around.count - units.treated) / np.maximum(around.size - 1, 1)


def _over_subset(units: Units, *, fit: Residuals) -> Floats:
    return fit(units.covariates, units.outcome) * units.subset


def _given(units: Units) -> Floats:
    """What is taken out of the outcome and the share. Within one arm, the first is constant."""
    return np.column_stack([units.treated, units.covariates])


def _moments(units: Units, around: Around, *, treated: bool | None) -> tuple[Moments, ...]:
    rows = with_neighbors(units, around, treated)
    given, columns = _given(units)[rows], (units.outcome, _share(units, around))
    return tuple(Moments.of(np.column_stack([given, column[rows]])) for column in columns)


def _scale(
    units: Units, around: Around, *, treated: bool | None, fit: Residuals, p: float
) -> float:
    share = fit(_given(units), _share(units, around)) * with_neighbors(units, around, treated)
    return dot(share, around.excess_share(units.treated, p))


def _residual(units: Units, around: Around, *, treated: bool | None, fit: Residuals) -> Floats:
    return fit(_given(units), units.outcome) * with_neighbors(units, around, treated)
