"""The bound on the observed draw, with all that a result reports about it."""

from __future__ import annotations

from dataclasses import dataclass

from .._arrays import Bools, Floats
from .._messages import Note
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from .diagnostics import arm_notes
from .mean import MeanBound, MeanEstimator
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
    notes: list[Note]


def fit_arms(
    spec: Specification, neighborhoods: Neighborhoods, rule: RuleTable, alpha: float
) -> list[ArmFit]:
    """One reading for each arm that the target needs."""
    each = alpha / len(spec.arms)
    return [_read(spec, MeanEstimator(spec, name, neighborhoods, rule), each) for name in spec.arms]


def _read(spec: Specification, arm: MeanEstimator, alpha: float) -> ArmFit:
    exposed = arm.exposed(spec.experiment.treated)
    bound = arm.given(exposed)(spec.experiment.outcome)
    notes = arm_notes(spec, arm, exposed, bound, alpha)
    by_row = arm.model.neighborhoods.by_row
    return ArmFit(
        arm.name, alpha, bound, by_row(exposed), by_row(arm.model.prob), len(arm.aside_rows), notes
    )
