"""The bound on the observed draw, with all that a result reports about it."""

from __future__ import annotations

from dataclasses import dataclass

from .._arrays import Bools, Floats
from .._messages import Note
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from .arm import Arm, ArmBound
from .doubts import arm_notes
from .question import Question


@dataclass(frozen=True)
class Reading:
    arm: str
    alpha: float
    bound: ArmBound
    exposed: Bools
    """By row of the data, as is ``prob``."""
    prob: Floats
    n_aside: int
    notes: list[Note]


def read_bounds(
    question: Question, neighborhoods: Neighborhoods, rule: RuleTable, alpha: float
) -> list[Reading]:
    """One reading for each arm that the target needs."""
    each = alpha / len(question.arms)
    return [
        _read(question, Arm(question, name, neighborhoods, rule), each) for name in question.arms
    ]


def _read(question: Question, arm: Arm, alpha: float) -> Reading:
    exposed = arm.exposed(question.experiment.treated)
    bound = arm.given(exposed)(question.experiment.outcome)
    notes = arm_notes(question, arm, exposed, bound, alpha)
    by_row = arm.model.neighborhoods.by_row
    return Reading(
        arm.name, alpha, bound, by_row(exposed), by_row(arm.model.prob), len(arm.aside_rows), notes
    )
