"""A bound beside the outcomes that it came from."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...numerics.arrays import Floats, probe
from ...output import style
from ...output.outline import level
from ..statement import MOST_POINTS, BoundStatement, Sample
from .groups import groups_of


def draw(view: BoundStatement, ax: Axes | None) -> Axes:
    """Plot each group's outcomes, with lines across for the bound and the estimate."""
    ax = style.axes(ax)
    experiment, facts = view.experiment, view.request.facts
    binary, rng = facts.binary, np.random.default_rng(0)
    kinds = groups_of(view)
    samples = view.samples or [
        _sample(experiment.outcome[group.rows & experiment.measured])
        for group in kinds
        if experiment
    ]
    groups = [(group, sample) for group, sample in zip(kinds, samples, strict=True) if sample.n]
    mean: dict[str, Any] = {
        "ls": "",
        "marker": "D",
        "ms": 7,
        "mfc": "white",
        "mec": "black",
        "mew": 1.5,
    }
    for at, (group, (_, average, shown)) in enumerate(groups):
        # Rows of dots at 0 and 1 would say nothing, so such an outcome shows its means alone.
        if not binary:
            group.scatter(
                ax,
                at + rng.uniform(-0.28, 0.28, len(shown)),
                shown,
                30 if len(shown) < 100 else 16,
                alpha=0.85,
            )
        ax.plot(at, average, zorder=5, **mean)
    ax.set_xticks(
        range(len(groups)), [f"{group.name}\nn = {sample.n:,}" for group, sample in groups]
    )
    ax.set_xlim(-0.6, len(groups) - 0.4)

    def line(value: float, words: str, **look: Any) -> tuple[Line2D, str]:
        return ax.axhline(value, zorder=4, **look), f"{words}: {view.show(value)}"

    entries = []
    parts = [part for part in view.parts or [view] if math.isfinite(part.bound)]
    for part, dashes in zip(parts, ("-", "-."), strict=False):
        who = "all" if part.target == "treated" else "none"
        entries.append(
            line(
                part.bound,
                f"{level(part.alpha)} {part.side} bound, {who} treated",
                color=style.RED,
                lw=2.2,
                ls=dashes,
            )
        )
    if view.guarded is not None and not view.parts:
        entries.append(line(view.guarded, "Guarded bound", color=style.GREEN, lw=2.2, ls="-."))
    if not view.parts and not math.isnan(view.term.value):
        entries.append(line(view.term.value, "Estimate", color=style.BLUE, lw=1.3, ls="--"))
    entries.append(line(view.observed_mean, "Observed mean", color="black", lw=1.3, ls=":"))
    entries.append((Line2D([], [], **mean), "Mean of the group"))
    style.legend(ax, entries, 2)
    name = f"Share with {facts.outcome} = 1" if binary else facts.outcome
    dots = np.concatenate([sample.shown for sample in samples])
    skewed = dots.min() >= 0 and dots.max() > 12 * view.observed_mean
    if not binary and skewed:
        linear = 10.0 ** math.floor(math.log10(view.observed_mean) - 1)
        ends = [0, *(part.bound for part in parts)]
        ax.set_yscale("symlog", linthresh=linear)
        ax.set_ylim(min(1.5 * min(ends), -0.1 * linear), 1.5 * max(dots.max(), *ends))
        ax.yaxis.set_major_formatter("{x:g}")
        name += " (log scale)"
    title = f"{facts.outcome} by exposure"
    if not binary and max(sample.n for sample in samples) > MOST_POINTS:
        title += f" ({MOST_POINTS} dots sampled from a group)"
    style.label(ax, f"{title}\n{view.exposure}", y=name)
    return ax


def _sample(values: Floats) -> Sample:
    if len(values) == 0:
        return Sample(0, math.nan, values)
    shown = np.union1d(probe(len(values), MOST_POINTS), [values.argmin(), values.argmax()])
    return Sample(len(values), values.mean(), values[shown])
