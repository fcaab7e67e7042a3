"""The contrast attributable to treatment, between exposed units and the rest."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _limits
from .._messages import Note, Refusal, count
from ..checks.exposed import FEW, VERY_FEW, draws_notes, effective_count, exposed_notes
from ..checks.schedule import schedule_notes
from ..designs.assignment import treated_notes
from ..designs.checks import count_gap, unlikely_note
from ..designs.mechanism import Mechanism
from ..exposures.mapping import ExposureMapping
from ..inputs.experiment import Experiment
from ..inputs.tables.table import Table
from ..inputs.tables.values import numbers
from ..numerics.arrays import Bools, Floats, Ints, dot
from ..probabilities.budget import Budget, TooLarge
from ..probabilities.model import ExposureModel
from ..probabilities.routes import Problem, is_given, simulated_model, simulated_words, whole_model
from ..probabilities.simulated.batches import Settings
from ..probabilities.simulated.frequencies import SimulatedModel
from .margins import ExactMargin, Margin, simple_margin, spectral_margin

PLAIN_ONLY = (
    "every set of units of one size must be equally likely to be treated: no exposure, blocks, "
    "clusters, unequal probabilities or from_draws()"
)


@dataclass(frozen=True)
class Comparison:
    """Two groups' means and the margin of their difference, from which a result is made."""

    means: tuple[float, float]
    """Of the exposed, and of the rest."""
    margin: Margin
    theorem: str
    nobs: int
    n_treated: int
    n_exposed: int
    exposed: Bools
    """By row of the data, as is ``prob``."""
    prob: Floats
    notes: list[Note]
    route: str = "exact"


def read_weights(freq_weights: Any, table: Table) -> Floats:
    """Read ``freq_weights``, the whole number of units that each row stands for."""
    column = table.argument(freq_weights, "freq_weights")
    weights = numbers(column, missing="Give the number of units that each row stands for.")
    column.require(
        (weights >= 0) & (weights == np.floor(weights)),
        "is not a whole number of 0 or more",
        "It counts the units that each row stands for; sampling weights do not apply.",
    )
    return weights


def compare_arms(
    experiment: Experiment, design: Mechanism, weights: Floats | None, exact: bool
) -> Comparison:
    """Theorem 4, or its exact form: treated against control, with all units alike to the design."""
    treated = experiment.treated
    everyone = np.ones(len(treated)) if weights is None else weights
    counts = everyone * experiment.subset
    means = _means(experiment.outcome, counts, treated, "treated")
    n, n_treated = int(counts.sum()), int(counts[treated].sum())
    p = float(design.p[0]) if design.independent else dot(everyone, treated * 1.0) / everyone.sum()
    if weights is None:
        notes = treated_notes(design, experiment)
    else:
        gap = count_gap(n_treated, n, p)
        notes = [unlikely_note(gap)] if gap else []
    margin: Margin
    if not exact:
        margin, theorem = simple_margin(n, n_treated), "normal approximation"
        remedy = 'For 0/1 outcomes, method="exact" needs none.'
        notes += _few_notes(min(n_treated, n - n_treated), remedy)
    elif n > _limits.EXACT_CONTRAST_UNITS:
        raise Refusal(
            f'method="exact" has a limit of {_limits.EXACT_CONTRAST_UNITS:,} units, and there are '
            f'{n:,}. Use method="normal", which is accurate when both arms are large.'
        )
    else:
        margin, theorem = ExactMargin(n, n_treated), "exact (hypergeometric)"
    prob = np.full(len(treated), p)
    return Comparison(means, margin, theorem, n, n_treated, n_treated, treated, prob, notes)


def compare_exposed(
    experiment: Experiment, design: Mechanism, mapping: ExposureMapping, settings: Settings
) -> Comparison:
    """Theorem 5, for any exposure and design."""
    hoods = mapping.neighborhoods
    subset, budget = experiment.subset[hoods.order], Budget(quick="A smaller exposure, or none,")
    problem = Problem(hoods, mapping.rule, design, experiment.treated, settings)
    model, units, covariance = _covariance(problem, subset, budget)
    exposed = model.exposed(experiment.treated[hoods.order])
    rows, z, prob = hoods.order[units], exposed[units], model.prob[units]
    weights = 1 / np.where(z, prob, 1 - prob)
    means = _means(experiment.outcome[rows], weights, z, "exposed")
    notes = budget.notes + treated_notes(design, experiment)
    notes += schedule_notes(hoods, design, experiment.treated)
    variance = float(covariance(np.ones(len(prob))).sum())
    chosen = not experiment.subset.all()
    notes += exposed_notes(model, units, exposed, experiment.treated, variance, chosen=chosen)
    groupings: list[Ints | None] = [design.clusters, hoods.groups]
    fewest = min(effective_count(weights[side], rows[side], *groupings) for side in (z, ~z))
    notes += _few_notes(fewest, "randomization_test() is exact.")
    route = "exact"
    if isinstance(model, SimulatedModel):
        route = simulated_words(model.n_draws, design)
        notes += draws_notes(model.n_draws, prob, given=is_given(design))
        if not is_given(design):
            text = "Simulated probabilities widen the margin. More draws= would narrow it."
            notes.append(Note(text, "simulated_probabilities", doubt=False))
    nobs = int(subset.sum())
    if nobs > len(rows):
        left_out = count(nobs - len(rows), "unit")
        text = f"Left out of both means: {left_out} that the design always or never exposes."
        notes.append(Note(text, "left_out", doubt=False))
    return Comparison(
        means,
        spectral_margin(prob, covariance, rough=route != "exact" and not is_given(design)),
        theorem="normal approximation",
        nobs=nobs,
        n_treated=int((experiment.treated & experiment.subset).sum()),
        n_exposed=int((exposed & subset).sum()),
        exposed=hoods.by_row(exposed),
        prob=hoods.by_row(model.prob),
        notes=notes,
        route=route,
    )


def _covariance(
    problem: Problem, subset: Bools, budget: Budget
) -> tuple[ExposureModel, Bools, Callable[[Floats], Floats]]:
    """The model, the units that could have gone either way, and the product with their Cov(Z)."""
    with suppress(TooLarge):
        model = whole_model(problem, budget, may_simulate=False)
        units = subset & (model.prob > 0) & (model.prob < 1)
        if not units.any():
            return model, units, np.zeros_like
        joint = model.joint(units, budget)
        if joint.storable:
            return model, units, joint.stored().covariance
    # The top eigenvalue is convex, so noise in the covariance can only raise it on average.
    drawn = simulated_model(problem)
    units = subset & (drawn.prob > 0) & (drawn.prob < 1)
    rows, row = drawn.pools(units)
    bits = drawn.bits.take(rows)
    return drawn, units, lambda values: bits.covariance(np.bincount(row, values))[row]


def _means(outcome: Floats, weights: Floats, first: Bools, state: str) -> tuple[float, float]:
    means = []
    remedy = (
        "Try another dmin or share." if state == "exposed" else "Check subset and freq_weights."
    )
    for side, which in ((first, "none"), (~first, "all")):
        if not weights[side].sum() > 0:
            raise Refusal(
                "There is no contrast, as there is one arm only: of the units that could have "
                f"gone either way, {which} are {state}. {remedy}"
            )
        means.append(dot(weights[side], outcome[side]) / float(weights[side].sum()))
    return means[0], means[1]


def _few_notes(effective: float, remedy: str) -> list[Note]:
    text = (
        f"The smaller side of the contrast has an effective count of {effective:.1f}, under {FEW}, "
        f"which is few for a normal approximation. {remedy}"
    )
    # The margin is a worst case over all outcomes, which leaves room for this.
    return [] if effective >= FEW else [Note(text, "few_units", doubt=effective < VERY_FEW)]
