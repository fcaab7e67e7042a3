"""What every analysis says of its data and its design, whatever the exposure."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from .._messages import EFFECTS, Note, count
from ..designs.assignment import treated_notes
from ..designs.base import Assignment
from ..inputs.experiment import Experiment
from ..inputs.treatment import STILL_DRAWN
from ..numerics.arrays import Floats
from ..output.outline import p_words
from ..variances.links import Drawn
from .balance import balance_notes, weight_notes

LossTest = Callable[[], tuple[float, str]]
"""Gives the p-value of equal losses, and what they were compared between."""

LOSSES_DIFFER = 0.05
"""The p-value at which two shares lost clearly differ."""
_UNMEASURED_DIFFER = 0.01
_BOUNDED = (
    f'missing="worst" assumes nothing about who is lost, in bound() and {EFFECTS}; {EFFECTS} also '
    'takes missing="trim".'
)


def study_notes(
    experiment: Experiment, assignment: Assignment, *, losses: bool = True
) -> list[Note]:
    """An analysis that tests the ``losses`` in its own way leaves them out here."""
    mechanism = assignment.mechanism
    return [
        *experiment.notes,
        *(loss_notes(experiment, partial(between_arms, experiment, assignment)) if losses else ()),
        *unmeasured_notes(experiment, assignment),
        *assignment.notes,
        *treated_notes(mechanism, experiment),
        *balance_notes(experiment, mechanism),
        *weight_notes(experiment, mechanism),
    ]


def loss_notes(
    experiment: Experiment, test: LossTest | None, units: Floats | None = None
) -> list[Note]:
    """For the units with no outcome. ``units`` is the number that each row stands for."""
    if not (lost := experiment.lost).any():
        return []
    units = (experiment.subset | lost) * (1.0 if units is None else units)
    treated, control = experiment.treated, experiment.control
    total = count(units[lost].sum(), "unit")
    arms = [
        f"{units[lost & arm].sum():,.0f} of {units[arm].sum():,.0f} {name}"
        for name, arm in (("treated", treated), ("control", control))
    ]
    if elsewhere := units[lost & ~treated & ~control].sum():
        arms.append(f"{elsewhere:,.0f} in other arms")
    by_arm = f" ({', '.join(arms)})" if treated.any() else ""
    if experiment.missing != "drop":
        how = "count as the worst possible" if experiment.missing == "worst" else "are trimmed for"
        text = f"There is no outcome for {total}{by_arm}, which {how}."
        return [Note(text, "lost_outcomes", doubt=False)]
    text = f"Dropped {total} with a missing {experiment.lacks} from the average{by_arm}; "
    text += f"{STILL_DRAWN}. "
    pvalue, between = test() if test and treated.any() else (np.nan, "")
    if pvalue <= LOSSES_DIFFER:
        text += (
            f"Losses differ between {between} ({p_words(pvalue)}), so treatment may have decided "
            f"who is missing, and the result may be biased. {_BOUNDED}"
        )
        return [Note(text, "unequal_losses", cause="unequal losses")]
    if pvalue > LOSSES_DIFFER:
        text += f"Losses do not clearly differ between {between} ({p_words(pvalue)}). "
    text += (
        "The result holds only if treatment did not affect who is missing, so report these counts "
        f"with it. {_BOUNDED}"
    )
    return [Note(text, "dropped_outcomes", cause="dropped")]


def unmeasured_notes(experiment: Experiment, assignment: Assignment) -> list[Note]:
    """For units with no outcome that "worst" and "trim" never see. They may be meant to have none,
    so it is a warning only if they are the only such units, or if the arms differ in them."""
    if experiment.unmeasured is None:
        return []
    mechanism = assignment.mechanism
    if not (unseen := experiment.unmeasured & mechanism.random[mechanism.cell]).any():
        return []
    text = (
        f'missing="{experiment.missing}" does not allow for {count(unseen.sum(), "unit")} with no '
        "outcome, which a weight of 0, or subset=, leaves out"
    )
    pvalue = between_arms(replace(experiment, lost=unseen), assignment)[0]
    if not experiment.lost.any():
        text += ". No other unit is lost, so it is as if they were dropped"
    elif pvalue <= _UNMEASURED_DIFFER:
        text += f". Their share differs between the arms ({p_words(pvalue)})"
    else:
        text += ". That is right if they were never to be measured."
        return [Note(text, "unmeasured", doubt=False)]
    text += (
        ", and the result may be biased. If they were to be measured, keep them in subset, with "
        "the weights that they had before the draw, and not weights for nonresponse."
    )
    return [Note(text, "unmeasured", cause="unmeasured")]


def between_arms(experiment: Experiment, assignment: Assignment) -> tuple[float, str]:
    """The `LossTest` of the treated against the control, by the design's own variance."""
    mechanism, arms = assignment.mechanism, experiment.arms
    if assignment.arms is not None and arms is not None:
        mechanism = assignment.arms.between(arms.arm, arms.control, arms.others)
    treated, p = experiment.treated, mechanism.p[mechanism.cell]
    rows = (experiment.subset | experiment.lost) & (p > 0) & (p < 1)
    if not (rows & treated).any() or not (rows & ~treated).any():
        return np.nan, ""
    spread = rows * (experiment.lost - experiment.lost[rows].mean())
    z = Drawn(mechanism, np.arange(len(p)), treated).between_arms(rows, spread)[1]
    return 2 * float(ndtr(-abs(z))), "the arms"
