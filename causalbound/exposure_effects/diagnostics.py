"""The reasons to doubt a comparison, and what it leaves out."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .._messages import NAN, Note, attributed, count, first_few
from ..checks.exposed import FEW, VERY_FEW
from ..results.facts import StudyFacts
from .estimate import SELDOM, Estimate, name
from .levels import COMPARE, Levels
from .tails import Risk, Tails

NO_SHARED_FIT = (
    "a level has too few kinds of unit for a regression of its own, and on a Dask DataFrame the "
    "levels cannot share one"
)
_MANY_LEFT_OUT = 1 / 3
_WIDE_ENOUGH = 4
"""With no more degrees of freedom than this, one level of very few units still covered 0.99."""
_EXACT = "randomization_test() gives an exact p-value."
_RESTS = "The variance rests on a few units or clumps"
_RISKS: dict[Risk, str] = {
    "long tail": (
        " with extreme outcomes, and one level may have missed its share of them. "
        "The interval may then be too narrow, and off center. Check the extreme outcomes, and cap "
        "or transform them, or count a more common event"
    ),
    "clumps": (
        ", and where those clumps landed moves the estimate by over half its margin of error. The "
        "interval may then cover less often than stated. Look for a hot spot or an unusual "
        "cluster, and add a baseline covariate that accounts for it"
    ),
}


def comparison_notes(
    terms: Sequence[Estimate], nobs: int, tails: Tails, levels: Levels
) -> list[Note]:
    """Each says which comparisons it is about, unless it is about all."""
    return attributed([(t.label, _notes(t.noisiest, nobs, tails, levels)) for t in terms])


def level_notes(means: list[Estimate], levels: Levels) -> list[Note]:
    """For levels that are too empty to have a mean with an interval."""
    notes = []
    for mean in (mean for mean in means if mean.failure == NO_SHARED_FIT):
        text = f"There is no mean (NaN) at {name(mean.levels[0])}, as {mean.failure}. {mean.remedy}"
        notes.append(Note(text, "no_estimate", cause="no estimate"))
    for least, words in ((0, "Nobody reached"), (1, "Only one unit reached")):
        names = [name(mean.levels[0]) for mean in means if mean.seen[0] == least]
        if names:
            # A comparison with a level of one unit has a warning of its own.
            text = f"{words} {', '.join(names)}. {levels.wider}"
            notes.append(Note(text, "empty_level", doubt=not least, cause="no estimate"))
    return notes


def unlike_note(means: list[Estimate], alike: list[Estimate], levels: Levels) -> Note:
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
    return Note(
        text, "unlike_means", doubt=bool(moved) and not levels.why_uneven, cause="unlike means"
    )


def ruled_out_note(terms: list[str], *, only: bool) -> Note:
    """For comparisons that the design does not allow. It is a warning if there are no others."""
    return Note(
        f"Left out {first_few(terms, len(terms))}: the design gives no unit a real chance of both "
        f"levels. Choose two levels that it allows, with {COMPARE}.",
        "ruled_out",
        doubt=only,
    )


def one_arm_note(facts: StudyFacts, terms: list[str], *, by_design: bool) -> Note:
    """For averaged units that are all in one arm, as when only their neighbors could be treated.
    ``by_design`` says that the design gives them no chance of the other."""
    state, chance = ("treated", 1) if facts.n_treated else ("untreated", 0)
    text = (
        f"The {count(facts.nobs, 'unit')} that are averaged over are all {state} themselves, "
        f"so only {first_few(terms, len(terms))} can be estimated."
    )
    if not by_design:
        text += (
            " The design gives them a chance of the other arm. If they had none, say so, or the "
            f'estimate may be biased: give them a chance of {chance}, as in bernoulli("p"), or a '
            f"block of their own. If you chose them for being {state}, leave subset out."
        )
    return Note(text, "one_arm_averaged", doubt=not by_design)


def no_complier_note() -> Note:
    """For take-up with no direct effect to divide by it."""
    return Note(
        "There is no row for compliers, as it rests on a direct effect, and this design and "
        "exposure give none. Leave the exposure out to divide the difference between the arms by "
        "that in take-up, or leave received= out.",
        "no_compliers",
    )


def partial_take_up_note(*, clusters: bool) -> Note:
    """For take-up that varies inside what was assigned: ``clusters``, or else rows whose take-up
    is a share, which may be a dose and not a number of people."""
    start = (
        "Clusters were assigned whole, and take-up varies inside them. The"
        if clusters
        else "Take-up is a share. If a row is a group of people, the"
    )
    text = (
        f"{start} row for compliers is their own effect only if take-up does nothing to the others "
        "there. If takers protect or influence the others, it is the effect on them all, takers or "
        "not, for each added taker, and can be far from a taker's own. Report it as that, or "
        "report the effect of assignment."
    )
    return Note(text, "partial_take_up", doubt=clusters)


def _notes(estimate: Estimate, n: int, tails: Tails, levels: Levels) -> list[Note]:
    notes = []
    if estimate.nobs < n:
        many = n - estimate.nobs > _MANY_LEFT_OUT * n and not levels.few_by_nature(*estimate.levels)
        why = levels.why_uneven or "as with too few or too many neighbors"
        remedy = ", or use an exposure that more units can reach"
        if not levels.hoods.measure:
            why, remedy = "as in a block that lacks an arm", ""
        text = (
            f"Left out {count(n - estimate.nobs, 'unit')} of {n:,} whose chance of one of the two "
            f"levels is 0 or under 1/{SELDOM} of the average, {why}. The estimate is about the "
            f"other {estimate.nobs:,}."
        )
        if many:
            text += f" Say so when you report it{remedy}."
        notes.append(Note(text, "left_out", doubt=many, cause="left out"))
    if estimate.lacking:
        text = (
            f"Left out {count(estimate.lacking, 'cluster')} with no unit in an arm that is "
            "compared. That is harmless only if they are like the others: check that they are."
        )
        notes.append(Note(text, "cluster_lacks_arm", cause="lacking"))
    if estimate.failure:
        what = "estimate" if math.isnan(estimate.value) else "interval"
        text = f"There is no {what} ({NAN}), as {estimate.failure}. {estimate.remedy}"
        return [*notes, Note(text.strip(), f"no_{what}", cause=f"no {what}")]
    if estimate.shared:
        text = (
            "A level has too few kinds of unit for a regression of its own, so the levels share "
            "one slope for each covariate, and one intercept for each category or block."
        )
        notes.append(Note(text, "shared_slopes", doubt=False))
    unguarded = estimate.df > _WIDE_ENOUGH or max(estimate.effective) < VERY_FEW
    for level, effective in zip(estimate.levels, estimate.effective, strict=True):
        text = f"The effective count of units or clusters at {name(level)} is {effective:.1f}"
        if effective < VERY_FEW and unguarded:
            text += f", so the interval holds only if their outcomes are nearly normal. {_EXACT}"
            notes.append(Note(text, "few_units", cause="very few"))
        elif effective < FEW:
            notes.append(
                Note(f"{text}. The degrees of freedom allow for that.", "few_units", doubt=False)
            )
    few, risk = tails.judge(estimate)
    if risk:
        notes.append(Note(f"{_RESTS}{_RISKS[risk]}; {_EXACT}", "dominant_units", cause=risk))
    elif few:
        notes.append(
            Note(f"{_RESTS}, with extreme outcomes or weights.", "dominant_units", doubt=False)
        )
    return notes
