"""What a report opens with: the effect of treating everyone, in a sentence and a picture."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from ..bounds.result import BoundResult
from ..exposure_effects.result import EffectsResult
from ..inputs.experiment import Experiment
from ..output.outline import level, number
from .layers import Layers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Span(NamedTuple):
    """One row of the picture."""

    label: str
    estimate: float
    lower: float
    upper: float
    words: str = ""
    """The estimate, or its two ends."""


def sentence(layers: Layers) -> str:
    """The bound on the effect of treating everyone, or the nearest thing to it."""
    return _finding(layers) + _losses(layers.experiment)


def _losses(experiment: Experiment) -> str:
    if not (lost := experiment.lost).any():
        return ""
    treated, control = ((lost & arm).sum() for arm in (experiment.treated, ~experiment.treated))
    units = f"{treated:,} treated and {control:,} control units with no {experiment.lacks}"
    if experiment.missing == "drop":
        return f" This leaves out {units}, and assumes that treatment did not decide who was lost."
    return f" This allows for {units}."


def _finding(layers: Layers) -> str:
    everyone, effects, against = layers.everyone, layers.effects, layers.evidence
    why = against.clause() if against and layers.objection else "none was computed"
    start = f"There is no bound on the effect of treating everyone, as {why}"
    if isinstance(everyone, BoundResult) and not layers.objection:
        if not everyone._assumed_only:
            return everyone._finding(against=against)
        verb = "lower" if everyone.direction == "decrease" else "raise"
        rest = f"and {against.clause()}" if against else "which is no evidence that it would not"
        start = (
            f"The bound could not show that treating everyone would {verb} the mean of "
            f"{layers.experiment.outcome_name}, {rest}"
        )
    if not isinstance(effects, EffectsResult) or (span := _nearest(effects)) is None:
        return f"{start}."
    lower, upper = (number(x, span.upper - span.lower) for x in (span.lower, span.upper))
    return (
        f"{start}; the nearest that the experiment comes is its {span.label.lower()} on "
        f"{layers.experiment.outcome_name}, {span.words} ({level(layers.alpha)} interval {lower} "
        f"to {upper}), assuming that {effects._assumption()}."
    )


def spans(layers: Layers) -> list[Span]:
    """The intervals that the picture shows."""
    everyone, found = layers.everyone, []
    if isinstance(everyone, BoundResult) and not layers.objection:
        ends = (everyone.lower, math.inf) if everyone._rises else (-math.inf, everyone.upper)
        found.append(Span("Everyone against no one", math.nan, *ends))
    if isinstance(layers.effects, EffectsResult) and (span := _nearest(layers.effects)):
        found.append(span._replace(label=f"{span.label}, if {_trusted(layers.effects)}"))
    return found


def _trusted(effects: EffectsResult) -> str:
    """What the effects take on trust, in a few words."""
    alone = len(effects._estimator.levels.values) == 1
    return "nothing spills over" if alone else "the exposure is the whole story"


def _nearest(effects: EffectsResult) -> Span | None:
    """The comparison that comes nearest to everyone against no one, and has an interval."""
    levels, by_levels = (
        effects._estimator.levels,
        {e.levels: e for term, e in effects._estimates.items() if not term.startswith("complier")},
    )
    label = "Total effect" if len(levels.values) > 1 else "Difference between the arms"
    for pair in levels.strongest("total"):
        if pair in by_levels and not (estimate := by_levels[pair]).failure:
            lower, upper = estimate.interval(effects.alpha)
            ends = dict.fromkeys(number(end.value, upper - lower) for end in estimate.ends)
            return Span(label, estimate.value, lower, upper, " to ".join(ends))
    return None


def draw(rows: list[Span], outcome: str, alpha: float, ax: Axes) -> Axes:
    """Each interval as a bar, with an arrow for an open end."""
    from ..output import style

    ax = style.axes(ax)
    ends = [0, *(x for row in rows for x in row[1:4] if math.isfinite(x))]
    room = (max(ends) - min(ends)) / 4 or 1
    left, right = min(ends) - room, max(ends) + room
    for at, (_, estimate, lower, upper, words) in enumerate(rows):
        color = style.BLUE if words else style.RED
        shown = max(lower, left + room / 4), min(upper, right - room / 4)
        ax.plot(shown, [at, at], color=color, lw=2.5)
        for end, place, arrow in zip((lower, upper), shown, "<>", strict=True):
            ax.plot(place, at, "|" if end == place else arrow, color=color, ms=10, mew=2.5)
        ax.plot(estimate, at, "o", mfc="white", mec=color)
    ax.axvline(0, color="black", ls=":")
    ax.set_yticks(range(len(rows)), [style.wrap(row.label, 22) for row in rows], **style.PLAIN)
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
    style.label(ax, f"With {level(alpha)} confidence", f"Change in {outcome}")
    return ax
