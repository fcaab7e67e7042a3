"""The checks of monotonicity, from sums over partitions."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, dot
from ...partitioned.fitting import Residuals
from ...partitioned.scores import between_arms, link_score, with_neighbors
from ...partitioned.spread_out import SpreadOut
from ...partitioned.sums import Moments
from ...partitioned.tasks import each, total
from ...partitioned.units import Around, Units
from ..doubts.monotonicity import AMONG, OWN, Check, as_checks


def check_monotonicity(world: SpreadOut, direction: str) -> list[Check]:
    """What `run_checks` finds in memory."""
    own = each(_over_subset, world.units, fit=Residuals.of(world.moments))
    found = {name: _neighbors(world, treated) for name, treated in AMONG.items()}
    return as_checks({OWN: between_arms(world, own)} | found, direction)


def _neighbors(world: SpreadOut, treated: bool) -> tuple[float, float] | None:
    """The slope on the share of neighbors treated, and its z."""
    if not world.has_links:
        return None
    outcome, share = total(_moments, world.units, world.around, treated=treated)
    if outcome.n < 3:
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


def _moments(units: Units, around: Around, *, treated: bool) -> tuple[Moments, ...]:
    rows = with_neighbors(units, around, treated)
    columns = units.outcome, _share(units, around)
    return tuple(Moments.of(units.with_outcome(rows, column)) for column in columns)


def _scale(units: Units, around: Around, *, treated: bool, fit: Residuals, p: float) -> float:
    share = fit(units.covariates, _share(units, around)) * with_neighbors(units, around, treated)
    return dot(share, around.dose(units.treated, p))


def _residual(units: Units, around: Around, *, treated: bool, fit: Residuals) -> Floats:
    return fit(units.covariates, units.outcome) * with_neighbors(units, around, treated)
