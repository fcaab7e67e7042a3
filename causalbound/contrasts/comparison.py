"""The contrast attributable to treatment, between exposed units and the rest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _limits
from .._arrays import Bools, Floats, Ints, dot
from .._messages import Note, count
from ..bounds.diagnostics import FEW, draws_notes, effective_count
from ..designs.stratified import Draws, Mechanism, Stratified
from ..exposures.mapping import ExposureMapping
from ..inputs.experiment import Experiment
from ..inputs.table import Table
from ..inputs.values import numbers
from ..probabilities.checks import (
    count_gap,
    count_variance,
    exposed_notes,
    treated_notes,
    unlikely_note,
)
from ..probabilities.choose import exposure_model
from .margins import ExactMargin, Margin, simple_margin, spectral_margin

PLAIN_ONLY = (
    "every set of units of one size must be equally likely to be treated: no exposure, blocks, "
    "clusters, unequal probabilities or from_draws()"
)


class NoContrastError(ValueError):
    """One of the two sides is empty."""


@dataclass(frozen=True)
class Comparison:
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


def read_weights(freq_weights: Any, table: Table) -> Floats:
    column = table.argument(freq_weights, "freq_weights")
    weights = numbers(column, missing="Give the number of units that each row stands for.")
    column.require(
        (weights >= 0) & (weights == np.floor(weights)),
        "is not a whole number of 0 or more",
        "It counts the units that each row stands for; sampling weights do not apply.",
    )
    return weights


def compare_arms(
    experiment: Experiment, design: Stratified, weights: Floats | None, exact: bool
) -> Comparison:
    """Theorem 4, or its exact form: treated against control, with all units alike to the design."""
    treated = experiment.treated
    everyone = np.ones(len(treated)) if weights is None else weights
    counts = everyone * experiment.subset
    means = _means(experiment.outcome, counts, treated, "treated")
    n, n_treated = int(counts.sum()), int(counts[treated].sum())
    p = (
        float(design.p[0])
        if design.block is None
        else dot(everyone, treated * 1.0) / everyone.sum()
    )
    if weights is None:
        notes = treated_notes(design, treated, experiment.subset)
    else:
        gap = count_gap(n_treated, n, p)
        notes = [unlikely_note(gap)] if gap else []
    margin: Margin
    if not exact:
        margin, theorem = simple_margin(n, n_treated), "normal (Theorem 4)"
        notes += _few_notes(
            min(n_treated, n - n_treated), ' For 0/1 outcomes, method="exact" needs none.'
        )
    elif n > _limits.EXACT_CONTRAST_UNITS:
        raise ValueError(
            f'method="exact" has a limit of {_limits.EXACT_CONTRAST_UNITS:,} units, and there are '
            f'{n:,}. Use method="normal", which is accurate when both arms are large.'
        )
    else:
        margin, theorem = ExactMargin(n, n_treated), "exact (hypergeometric)"
    return Comparison(
        means, margin, theorem, n, n_treated, n_treated, treated, np.full(len(treated), p), notes
    )


def compare_exposed(
    experiment: Experiment, design: Mechanism, mapping: ExposureMapping
) -> Comparison:
    """Theorem 5, for any exposure and design."""
    hoods = mapping.neighborhoods
    model = exposure_model(hoods, mapping.rule, design)
    subset, exposed = experiment.subset[hoods.order], model.exposed(experiment.treated[hoods.order])
    units = subset & (model.prob > 0) & (model.prob < 1)
    rows, z, prob = hoods.order[units], exposed[units], model.prob[units]
    weights = 1 / np.where(z, prob, 1 - prob)
    means = _means(experiment.outcome[rows], weights, z, "exposed")
    joint = model.joint(units)
    if not joint.storable:
        raise ValueError(
            f"Too many overlapping pairs for a contrast: about {joint.dependent.size / 2:,.0f}, past "
            f"the limit of {_limits.STORED_PAIRS:,}. Use smaller neighborhoods, or exposure=None."
        )
    joint = joint.stored()
    notes = treated_notes(design, experiment.treated, experiment.subset)
    variance = count_variance(prob, joint.totals[0])
    notes += exposed_notes(model, design, units, exposed, experiment.treated, variance)
    groupings: list[Ints | None] = [design.clusters, hoods.groups]
    notes += _few_notes(
        min(effective_count(weights[side], rows[side], *groupings) for side in (z, ~z))
    )
    if isinstance(design, Draws):
        notes += draws_notes(design, prob)
    nobs = int(subset.sum())
    if nobs > len(rows):
        left_out = count(nobs - len(rows), "unit")
        text = f"Left out of both means: {left_out} that the design always or never exposes."
        notes.append(Note(text, doubt=False))
    n_treated, n_exposed = (
        int((experiment.treated & experiment.subset).sum()),
        int((exposed & subset).sum()),
    )
    return Comparison(
        means,
        spectral_margin(joint),
        "normal (Theorem 5)",
        nobs,
        n_treated,
        n_exposed,
        hoods.by_row(exposed),
        hoods.by_row(model.prob),
        notes,
    )


def _means(outcome: Floats, weights: Floats, first: Bools, state: str) -> tuple[float, float]:
    means = []
    for side, which in ((first, "none"), (~first, "all")):
        if not weights[side].sum() > 0:
            remedy = (
                "Try another dmin or share."
                if state == "exposed"
                else "Check subset and freq_weights."
            )
            raise NoContrastError(
                "There is no contrast, as there is one arm only: of the units that could have "
                f"gone either way, {which} are {state}. {remedy}"
            )
        means.append(dot(weights[side], outcome[side]) / float(weights[side].sum()))
    return means[0], means[1]


def _few_notes(effective: float, remedy: str = "") -> list[Note]:
    if effective >= FEW:
        return []
    return [
        Note(
            "The smaller side of the contrast has an effective count of "
            f"{effective:.1f}, under {FEW}, which is few for a normal "
            f"approximation.{remedy}"
        )
    ]
