"""The reasons to doubt a comparison, and what it leaves out."""

from __future__ import annotations

import math

from .._messages import Note, attributed, count, first_few
from ..inputs.experiment import Experiment
from ..probabilities.checks import FEW
from .estimate import SELDOM, Estimate, name

_MANY_LEFT_OUT = 0.1
_FEW_CARRY = 5
_FEW_DEGREES = 8


def comparison_notes(estimates: dict[str, Estimate], experiment: Experiment) -> list[Note]:
    return attributed(
        [(term, _notes(estimate, experiment)) for term, estimate in estimates.items()]
    )


def level_notes(means: list[Estimate]) -> list[Note]:
    notes = []
    for least, words in ((0, "Nobody reached"), (1, "Only one unit reached")):
        levels = [name(mean.levels[0]) for mean in means if mean.seen[0] == least]
        if levels:
            notes.append(Note(f"{words} {', '.join(levels)}. Use fewer or wider levels."))
    return notes


def unlike_note(means: list[Estimate], alike: list[Estimate]) -> Note:
    """For means that are about different units. It is a warning if that moves one of them."""
    common = {mean.levels: mean for mean in alike}
    moved = [
        name(mean.levels[0])
        for mean in means
        if mean.levels in common and abs(mean.value - common[mean.levels].value) > 2 * mean.se
    ]
    text = (
        "The levels' means are about different units, as not all units can reach every level, so "
        "the gaps between them are not effects."
    )
    if moved:
        text += f" That alone shifts {', '.join(moved)} by over two standard errors."
    text += (
        f" Read the comparisons, or comparable_means and the plot, which use the same "
        f"{count(alike[0].nobs, 'unit')} throughout."
    )
    return Note(text, doubt=bool(moved))


def ruled_out_note(terms: list[str], *, only: bool) -> Note:
    return Note(
        f"Left out {first_few(terms, len(terms))}: the design gives no unit a real chance of both "
        "levels. compare() gives any other comparison.",
        doubt=only,
    )


def _notes(estimate: Estimate, experiment: Experiment) -> list[Note]:
    notes, n = [], int(experiment.subset.sum())
    if estimate.nobs < n:
        text = (
            f"Left out {count(n - estimate.nobs, 'unit')} of {n:,} whose chance of one of the two "
            f"levels is 0 or under 1/{SELDOM} of the average, as with too few or too many "
            f"neighbors. The estimate is about the other {estimate.nobs:,}."
        )
        notes.append(Note(text, doubt=n - estimate.nobs > _MANY_LEFT_OUT * n))
    if estimate.lacking:
        text = (
            f"Left out {count(estimate.lacking, 'cluster')} with no unit in an arm that is "
            "compared. That is harmless only if they are like the others."
        )
        notes.append(Note(text))
    if estimate.failure:
        what = "estimate or interval" if math.isnan(estimate.value) else "interval"
        return [*notes, Note(f"There is no {what} (NaN), as {estimate.failure}.")]
    if estimate.shared:
        text = (
            "A level has too few kinds of unit for a regression of its own, so the levels share "
            "one slope for each covariate, and one intercept for each category or block."
        )
        notes.append(Note(text, doubt=False))
    for level, effective in zip(estimate.levels, estimate.effective, strict=True):
        if effective < FEW:
            text = (
                f"The effective count of units or clusters at {name(level)} is {effective:.1f}, "
                f"under {FEW}, so the interval may cover less often than stated."
            )
            notes.append(Note(text))
    if min(estimate.effective) >= FEW and (
        estimate.carried_by < _FEW_CARRY or estimate.df < _FEW_DEGREES
    ):
        text = (
            "The variance rests on a few units or clumps, with extreme outcomes or weights, so the "
            "interval may cover less often than stated. randomization_test() is exact."
        )
        notes.append(Note(text))
    return notes
