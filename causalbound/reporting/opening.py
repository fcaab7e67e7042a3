"""What a report opens with: the effect of treating everyone, in a sentence and a picture."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from ..bounds.result import BoundResult, statement_of
from ..exposure_effects.result import EffectsResult, effects_findings
from ..output.outline import level, number
from .layers import Layers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Bar(NamedTuple):
    """One row of the picture."""

    label: str
    estimate: float
    lower: float
    upper: float
    words: str = ""
    """The estimate, or its two ends."""


def sentence(layers: Layers) -> str:
    """The bound on the effect of treating everyone, or the nearest thing to it."""
    facts = layers.facts
    units = "{:,} treated and {:,} control units with no {}".format(*facts.lost, facts.lacks)
    losses = f" This allows for {units}."
    if facts.missing == "drop":
        losses = (
            f" This leaves out {units}, and assumes that treatment did not decide who was lost."
        )
    return _finding(layers) + (losses if any(facts.lost) else "")


def _finding(layers: Layers) -> str:
    everyone, against, outcome = layers.everyone, layers.evidence, layers.facts.outcome
    why = against.clause() if against and layers.objection else "none was computed"
    start = f"There is no bound on the effect of treating everyone, as {why}"
    if isinstance(everyone, BoundResult) and not layers.objection:
        if not statement_of(everyone).moot:
            return statement_of(everyone).finding(against=against)
        verb = "lower" if everyone.direction == "decrease" else "raise"
        rest = f"and {against.clause()}" if against else "which is no evidence that it would not"
        start = (
            f"The bound could not show that treating everyone would {verb} the mean of {outcome}, "
            f"{rest}"
        )
    if not isinstance(layers.effects, EffectsResult) or not (rows := _nearest(layers)):
        return f"{start}."

    def stated(row: Bar) -> str:
        lower, upper = (number(x, row.upper - row.lower) for x in (row.lower, row.upper))
        return f"{row.words} ({level(layers.alpha)} interval {lower} to {upper})"

    found = f"its {rows[0].label.lower()} on {outcome}, {stated(rows[0])}"
    if len(rows) > 1:
        # Treated units can gain at their neighbors' cost, which the total alone would hide.
        found += (
            f", which is about the treated alone, beside a {rows[1].label.lower()} of "
            f"{stated(rows[1])} on the untreated"
        )
    assumed = effects_findings(layers.effects).assumption
    return f"{start}; the nearest that the experiment comes is {found}, assuming that {assumed}."


def bars(layers: Layers) -> list[Bar]:
    """The intervals that the picture shows."""
    everyone, found = layers.everyone, []
    if isinstance(everyone, BoundResult) and not layers.objection:
        said = statement_of(everyone)
        ends = (said.bound, math.inf) if said.rises else (-math.inf, said.bound)
        found.append(Bar("Everyone against no one", math.nan, *ends))
    if isinstance(layers.effects, EffectsResult):
        spills = effects_findings(layers.effects).spills
        trusted = "the exposure is the whole story" if spills else "nothing spills over"
        rows = _nearest(layers)[: None if layers.objection else 1]
        found += [row._replace(label=f"{row.label}, if {trusted}") for row in rows]
    return found


def _nearest(layers: Layers) -> list[Bar]:
    """The comparisons that come nearest to everyone against no one, and have an interval."""
    assert isinstance(layers.effects, EffectsResult)
    effects, rows = effects_findings(layers.effects), []
    for kind, term in effects.strongest.items():
        name = "Spillover effect" if kind == "spillover" else "Total effect"
        name = name if effects.spills else "Difference between the arms"
        lower, upper = term.interval(layers.alpha)
        label = name + term.label.removeprefix(term.kind)
        rows.append(Bar(label, term.value, lower, upper, term.text(upper - lower)))
    return rows


def draw(rows: list[Bar], outcome: str, alpha: float, ax: Axes) -> Axes:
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
