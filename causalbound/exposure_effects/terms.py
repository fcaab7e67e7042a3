"""Which comparisons and means a result has, and what must be said of that."""

from __future__ import annotations

from dataclasses import replace

from .._messages import Note, Refusal
from ..results.estimator import Estimator, Level, LevelSet
from .diagnostics import no_complier_note, one_arm_note, ruled_out_note
from .estimate import Estimate
from .levels import WITH_COUNTS, ByDistance, Levels


def find_means(estimator: Estimator[Estimate], levels: Levels) -> list[Estimate]:
    """At each level that some unit could reach."""
    return [estimator.estimate(level) for level in levels.own if estimator.units(level)]


def find_comparable(
    estimator: Estimator[Estimate], levels: Levels, means: list[Estimate]
) -> list[Estimate]:
    """The means over the units that have a real chance of all their levels. A level is passed over
    if it would leave fewer than a tenth of those of the widest."""
    usual = [mean for mean in means if not levels.set_apart(mean.levels[0])]
    common: LevelSet = ()
    for mean in sorted(usual, key=lambda mean: -mean.nobs):
        if 10 * estimator.units(*common, *mean.levels) >= max(each.nobs for each in usual):
            common += mean.levels
    return [
        mean
        if mean.nobs == estimator.units(*common)
        else estimator.estimate(*mean.levels, among=common)
        for mean in usual
        if mean.levels[0] in common
    ]


def find_terms(
    estimator: Estimator[Estimate], levels: Levels, means: list[Estimate], *, take_up: bool
) -> tuple[list[Estimate], list[Note]]:
    """The comparisons that the design allows; and then, with ``take_up``, each direct one for
    compliers. If the averaged units are all in one arm, only rows within it are shown."""
    if take_up and isinstance(levels, ByDistance):
        raise Refusal(
            'received= cannot be combined with rings(), whose "direct" includes spillover that '
            f"take-up does not explain. Use {WITH_COUNTS}."
        )

    def mean(level: Level, term: Estimate) -> float:
        same = (m for m in means if m.levels == (level,) and m.nobs == term.nobs)
        known = None if term.lacking or estimator.facts.group else next(same, None)
        return known.value if known else estimator.mean(level, term.levels)

    terms, rows = [], levels.comparisons()
    for label, (kind, pair) in (rows | levels.later_comparisons()).items():
        if estimator.units(*pair):
            term = estimator.estimate(*pair)
            both = mean(pair[0], term), mean(pair[1], term)
            terms.append(replace(term, kind=kind, label=label, means=both))
    for direct in [term for term in terms if take_up and term.kind == "direct"]:
        label = direct.label.replace("direct", "complier")
        term = estimator.estimate(*direct.levels, complier=True)
        terms.append(replace(term, kind="complier", label=label, means=direct.means))
    facts, ruled_out = estimator.facts, [k for k in rows if not estimator.units(*rows[k][1])]
    notes = [ruled_out_note(ruled_out, only=not terms)] if ruled_out else []
    arm = {0: 0, facts.nobs: 1}.get(facts.n_treated, -1)
    if within := [term.label for term in terms if {own for own, _ in term.levels} == {arm}]:
        notes = [one_arm_note(facts, within, by_design=len(within) == len(terms))]
        terms = [replace(term, shown=term.label in within) for term in terms]
    if take_up and not any(term.shown and term.kind == "complier" for term in terms):
        notes.append(no_complier_note())
    return terms, notes
