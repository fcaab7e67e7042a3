"""The reasons to doubt one arm's bound."""

from __future__ import annotations

import numpy as np

from ..._messages import EFFECTS, Note, count, first_few
from ...checks.exposed import FEW, draws_notes, effective_count, exposed_notes
from ...numerics.arrays import Bools, Floats, dot
from ...probabilities.dependence import PairFree
from ...probabilities.routes import is_given
from ..mean import NOTHING_KEPT, MeanBound, MeanEstimator
from ..methods.base import NO_VARIANCE, SATURATED, Fit
from ..request import BoundRequest
from ..specification import Specification

_MANY_ASIDE, _MOST_ASIDE = 0.1, 1 / 3
"""Shares that are worth a remark, and a warning."""
_LOPSIDED = 0.6
"""The skewness of the exposed units' mean."""
_LOOSER = "Try a lower dmin or share."


def arm_notes(
    spec: Specification, arm: MeanEstimator, exposed: Bools, bound: MeanBound, alpha: float
) -> list[Note]:
    """Gather the warnings and remarks on one arm's bound, for the draw that was observed."""
    fit, notes = bound.fit, arm.notes + aside_notes(len(arm.aside_rows), len(arm.rows))
    notes += [Note(text, "method_remark", doubt=False) for text in arm.estimator.remarks]
    if len(arm.rows):
        notes += _count_notes(spec, arm, exposed)
    if fit.failure:
        notes.append(failure_note(spec, fit.failure))
    elif arm.estimator.has_condition and not fit.condition_met(alpha):
        text = (
            "The condition of Theorem 2 fails: the exposed outcomes vary little for their level. "
            "The bound is a certified worst case over all outcomes that the assumption allows, and "
            "so is wider."
        )
        notes.append(Note(text, "condition_fails", doubt=False))
    notes += covariate_notes(spec, arm.name, fit)
    if spec.on_average and not fit.failure:
        notes += _tail_notes(arm.bounded(bound.outcome)[arm.rows], exposed[arm.kept])
    n_draws = arm.dependence.n_draws
    if n_draws and len(arm.rows):
        noise = _clipped_noise(arm, exposed, bound, n_draws) if arm.estimator.has_condition else 0
        # With no pairs, it is enough that single units are seen often.
        prob = arm.dependence.prob ** (0.5 if isinstance(arm.dependence, PairFree) else 1)
        notes += draws_notes(n_draws, prob, given=is_given(arm.model.mechanism), noise=noise)
    return notes


def failure_note(spec: BoundRequest, failure: str) -> Note:
    """For a method that gave no bound of its own."""
    instead = "The observed mean is returned, which the assumption alone guarantees"
    remedy = "Use fewer covariates." if failure == SATURATED else _LOOSER
    if spec.facts.several_arms:
        instead = "The mean over all arms is used, which holds only if no other arm does better"
    elif spec.on_average:
        instead = "The observed mean is used, with a margin for its noise"
    if failure == NOTHING_KEPT:
        remedy += f" If these units could not be treated at all, no bound applies: use {EFFECTS}."
    if failure == NO_VARIANCE:
        remedy += ' method="guarded" needs no variance.'
    return Note(f"There is no normal bound: {failure}. {instead}. {remedy}", "no_normal_bound")


def _tail_notes(y: Floats, exposed: Bools) -> list[Note]:
    """On average, no allowance can cover a tail that the noise has not shown. For 0s and 1s the
    rule of three does."""
    spread = (y - y.mean()) / (y.std() or 1)
    if (y == np.round(y)).all() and np.ptp(y) <= 1:
        return []
    if dot(spread**2, spread) / len(y) < _LOPSIDED * np.sqrt(exposed.sum()):
        return []
    text = (
        f"The outcome's tail is long for {count(exposed.sum(), 'exposed unit')}, so a bound on its "
        "expectation may cover less often than stated. Cap or transform the outcome, or pass "
        'monotone="unit" if that can be believed.'
    )
    return [Note(text, "long_tail")]


def covariate_notes(spec: BoundRequest, arm: str, fit: Fit) -> list[Note]:
    """For the covariates that an arm's fit could not use."""
    if not fit.unused_covariates or not spec.covariates:
        return []
    names = [spec.covariates[k] for k in fit.unused_covariates]
    if fit.unlike is not None:
        why = (
            f"no exposed unit is like {count(fit.unlike.sum(), 'unit')} in them, so each of those "
            "is bounded by its own outcome. That weakens the bound"
        )
    elif spec.boxed(arm):
        why = (
            "among the exposed units they are constant, or collinear with the others, as when no "
            "exposed unit has some level. The bound may then cover less often than stated"
        )
    else:
        why = "the exposed units are too few, or too unlike the others, to adjust for them"
    text = f"Left out the covariates {first_few(names, len(names))}: {why}."
    return [Note(f"{text} Merge rare levels, or use fewer covariates.", "unused_covariates")]


def thinness(arm: MeanEstimator, exposed: Bools, bound: MeanBound) -> float | None:
    """The effective count, if the estimate has too few independent parts to be nearly normal."""
    if bound.fit.terms is None:
        return None
    model, rows = arm.model, arm.rows[exposed[arm.kept]]
    effective = effective_count(
        bound.fit.terms, rows, model.mechanism.clusters, model.neighborhoods.groups
    )
    return effective if effective < FEW else None


def _clipped_noise(arm: MeanEstimator, exposed: Bools, bound: MeanBound, n_draws: int) -> float:
    """Clipping keeps the positive half of each pair's simulation error, of mean 0.4 sd."""
    terms = bound.fit.terms
    if terms is None:
        return 0
    prob = arm.dependence.prob[exposed[arm.kept]]
    return float(
        0.4 * dot(terms, np.sqrt((1 - prob) / prob)) ** 2 / np.sqrt(n_draws) / bound.fit.se**2
    )


def aside_notes(aside: int, kept: int) -> list[Note]:
    """If many units were set aside."""
    n = aside + kept
    if aside <= _MANY_ASIDE * n or not kept:
        return []
    text = (
        f"Set aside {count(aside, 'unit')} of {n:,} that are almost never exposed, or only all at "
        f"once, and bounded each by its own outcome. That is valid, but weakens the bound."
    )
    return [Note(f"{text} {_LOOSER}", "set_aside", doubt=aside > _MOST_ASIDE * n)]


def _count_notes(spec: Specification, arm: MeanEstimator, exposed: Bools) -> list[Note]:
    variance = arm.estimator.count_variance()
    assigned = spec.experiment.treated if arm.name == "treated" else spec.experiment.control
    chosen = not spec.experiment.subset.all()
    return exposed_notes(arm.model, arm.kept, exposed, assigned, variance, chosen=chosen)
