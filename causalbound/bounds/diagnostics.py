"""The reasons to doubt one arm's bound."""

from __future__ import annotations

import numpy as np

from .._arrays import Bools, Floats, Ints, dot
from .._limits import TRY_FINITE
from .._messages import Note, count, first_few
from ..designs.stratified import Draws
from ..probabilities.checks import count_variance, exposed_notes
from .mean import MeanBound, MeanEstimator
from .set_aside import doubtful_clumps
from .specification import Specification

FEW = 15
"""An effective count below this is too few for a normal approximation."""
_MANY_ASIDE = 0.1
_LOOSER = "Try a looser dmin or share."


def arm_notes(
    spec: Specification, arm: MeanEstimator, exposed: Bools, bound: MeanBound, alpha: float
) -> list[Note]:
    fit, notes = bound.fit, _aside_notes(arm)
    if len(arm.rows):
        notes += _count_notes(spec, arm, exposed)
    if fit.failure:
        notes.append(
            Note(
                f"There is no normal bound: {fit.failure}. The observed mean is returned, which "
                f"the assumption alone guarantees. {_LOOSER} {TRY_FINITE}"
            )
        )
    elif arm.estimator.has_condition and not fit.condition_met(alpha):
        notes.append(
            Note(
                "The condition of Theorem 2 fails: the exposed outcomes vary little for their "
                "level. The bound is a certified worst case over all outcomes that the assumption "
                f"allows, but its normal approximation is less sure here. {TRY_FINITE}"
            )
        )
    if fit.terms is not None:
        notes += _thin_notes(arm, exposed, fit.terms)
    if fit.unused_covariates and spec.experiment.covariates:
        names = [spec.experiment.covariates.names[k] for k in fit.unused_covariates]
        notes.append(
            Note(
                f"Left out the covariates {first_few(names, len(names))}: among the exposed units "
                "they are constant, or collinear with the others, as when no exposed unit has "
                "some level. Merge rare levels, or use fewer covariates."
            )
        )
    if isinstance(arm.design, Draws) and len(arm.rows):
        noise = _clipped_noise(arm, exposed, bound) if arm.estimator.has_condition else 0
        notes += draws_notes(arm.design, arm.population.prob, noise)
    return notes


def _thin_notes(arm: MeanEstimator, exposed: Bools, terms: Floats) -> list[Note]:
    """Whether the estimate has too few independent parts to be nearly normal."""
    rows = arm.rows[exposed[arm.kept]]
    effective = effective_count(terms, rows, arm.design.clusters, arm.model.neighborhoods.groups)
    if effective < FEW:
        why = (
            f"The effective count is {effective:.1f}, under {FEW}: few units or groups are "
            "exposed, or the outcome is rare or skewed."
        )
    else:
        clumped = int(doubtful_clumps(arm.population.prob, arm.population.joint.totals[0]).sum())
        if not clumped:
            return []
        why = (
            f"Exposure comes in a few large clumps ({count(clumped, 'unit')} in all), as in a "
            "dense town, around a hub or in a large cluster, and a draw can miss a clump whole. "
            "Smaller neighborhoods help."
        )
    return [Note(f"{why} The normal approximation may cover less often than stated. {TRY_FINITE}")]


def effective_count(terms: Floats, rows: Ints, *groupings: Ints | None) -> float:
    """(Σ terms)²/Σ terms², rounded down to one decimal. The terms are first summed within the
    clusters or the groups, whichever gives fewer."""
    sums = [np.bincount(group[rows], terms) for group in groupings if group is not None] or [terms]
    effective = min(float(terms.sum()) ** 2 / max(dot(part, part), 1e-300) for part in sums)
    return float(np.floor(effective * 10 + 1e-9) / 10)


def draws_notes(design: Draws, prob: Floats, noise: float = 0) -> list[Note]:
    """``noise`` is the share of the variance estimate that simulation error accounts for."""
    n_draws = design.assignments.shape[1]
    if n_draws * float(np.median(prob)) ** 2 >= 100 and noise <= 0.5:
        return []
    return [
        Note(
            f"{n_draws:,} draws are too few for simulated pair probabilities, unless they are all "
            "the assignments that the design has. Their noise widens the interval, most of all "
            'for method="choi". Pass many more draws, use method="centered", or use an exact '
            "design."
        )
    ]


def _clipped_noise(arm: MeanEstimator, exposed: Bools, bound: MeanBound) -> float:
    """Clipping keeps the positive half of each pair's simulation error, of mean 0.4 sd."""
    terms = bound.fit.terms
    if terms is None or not isinstance(arm.design, Draws):
        return 0
    prob = arm.population.prob[exposed[arm.kept]]
    n_draws = arm.design.assignments.shape[1]
    return float(
        0.4 * dot(terms, np.sqrt((1 - prob) / prob)) ** 2 / np.sqrt(n_draws) / bound.fit.se**2
    )


def _aside_notes(arm: MeanEstimator) -> list[Note]:
    aside, n = len(arm.aside_rows), len(arm.aside_rows) + len(arm.rows)
    if aside <= _MANY_ASIDE * n:
        return []
    return [
        Note(
            f"Set aside {count(aside, 'unit')} of {n:,} that are almost never exposed, or only all "
            "at once, and bounded each by its own outcome. That is valid, but weakens the bound. "
            f"{_LOOSER}"
        )
    ]


def _count_notes(spec: Specification, arm: MeanEstimator, exposed: Bools) -> list[Note]:
    prob = arm.population.prob
    if arm.estimator.needs_pairs:
        variance = count_variance(prob, arm.population.joint.totals[0])
    else:
        # No more than this, by the Efron-Stein decomposition.
        variance = dot(arm.population.overlap_degree * prob, 1 - prob)
    treated = spec.experiment.treated
    assigned = treated if arm.name == "treated" else ~treated
    return exposed_notes(arm.model, arm.design, arm.kept, exposed, assigned, variance)
