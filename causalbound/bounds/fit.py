"""The bound on the observed draw, with all that a result reports about it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from .._arrays import Bools, Floats
from .._messages import Note
from ..exposures.mapping import ExposureMapping
from .diagnostics import arm_notes, thinness
from .guard_check import may_have_missed
from .mean import MeanBound, MeanEstimator
from .methods.registry import METHODS
from .specification import Specification


@dataclass(frozen=True)
class ArmFit:
    arm: str
    alpha: float
    bound: MeanBound
    exposed: Bools
    """By row of the data, as is ``prob``."""
    prob: Floats
    n_aside: int
    route: str
    notes: list[Note]
    effective: float | None
    """The effective count, if it is too small."""
    guarded: MeanBound | None = None
    """For a check on the bound, unless that could not fire."""


def fit_arms(spec: Specification, mapping: ExposureMapping, alpha: float) -> list[ArmFit]:
    """One fit for each arm that the target needs."""
    fits, to_check = zip(
        *(_fit(spec, mapping, name, alpha / len(spec.arms)) for name in spec.arms), strict=True
    )
    if not any(to_check):
        return list(fits)
    return [replace(fit, guarded=_guarded(for_check(spec), mapping, fit.arm)) for fit in fits]


def for_check(spec: Specification) -> Specification:
    """The guarded bound, by a route that is never refused."""
    return replace(spec.guarded(), settings=spec.settings.without("exact"))


def _fit(
    spec: Specification, mapping: ExposureMapping, name: str, alpha: float
) -> tuple[ArmFit, bool]:
    experiment, by_row = spec.experiment, mapping.neighborhoods.by_row
    arm = MeanEstimator(spec, name, mapping.neighborhoods, mapping.rule)
    exposed = arm.exposed(experiment.treated)
    bound = arm.given(exposed)(experiment.outcome)
    notes = arm_notes(spec, arm, exposed, bound, alpha)
    fit = ArmFit(
        name,
        alpha,
        bound,
        by_row(exposed),
        by_row(arm.model.prob),
        len(arm.aside_rows),
        arm.dependence.route,
        notes,
        thinness(arm, exposed, bound),
    )
    checked = not METHODS[spec.method].guards and not bound.fit.failure
    return fit, checked and may_have_missed(arm, exposed, experiment.outcome, bound.fit, alpha)


def _guarded(spec: Specification, mapping: ExposureMapping, name: str) -> MeanBound:
    arm = MeanEstimator(spec, name, mapping.neighborhoods, mapping.rule)
    return arm.given(arm.exposed(spec.experiment.treated))(spec.experiment.outcome)
