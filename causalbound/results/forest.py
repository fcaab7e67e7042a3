"""A forest plot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..output import style
from ..output.outline import level
from .tables import label


def draw(frame: pd.DataFrame, columns: list[str], alpha: float, ax: Axes | None) -> Axes:
    """A line for each term. Outcomes get a panel each, as their scales differ, unless
    there is one ``ax`` for all. Returns the first."""
    outcomes = list(frame.outcome.unique())
    if ax is not None or len(outcomes) == 1:
        ax = style.axes(ax, 1.5 + 0.3 * len(frame))
        return _panel(
            frame, columns, [label(row, columns) for _, row in frame.iterrows()], alpha, ax
        )
    from matplotlib import pyplot

    columns = [name for name in columns if name != "outcome"] or ["term"]
    names = list(dict.fromkeys(label(row, columns) for _, row in frame.iterrows()))
    across = min(len(outcomes), 3 if len(names) > 2 else 1)
    down = -(-len(outcomes) // across)
    size = 3 + 2.8 * across, (0.9 + 0.3 * len(names)) * down + 0.4
    grid = pyplot.subplots(down, across, figsize=size, sharey=True, layout="constrained")[1].ravel()
    for panel, outcome in zip(grid, outcomes, strict=False):
        _panel(frame[frame.outcome == outcome], columns, names, alpha, style.axes(panel))
    for panel in grid[len(outcomes) :]:
        panel.set_visible(False)
    return grid[0]


def _panel(
    frame: pd.DataFrame, columns: list[str], names: list[str], alpha: float, ax: Axes
) -> Axes:
    at = np.array([names.index(label(row, columns)) for _, row in frame.iterrows()])
    ax.set_yticks(range(len(names)), [style.wrap(name, 34) for name in names], **style.PLAIN)
    ax.set_ylim(len(names) - 0.4, -0.6)
    outcomes = ", ".join(frame.outcome.unique())
    if frame.lower.isna().all() and frame.pvalue.notna().any():
        ax.plot(frame.pvalue_adjusted, at, "o", color=style.BLUE)
        ax.axvline(alpha, color="black", ls=":")
        ax.set_xscale("log")
        style.label(ax, outcomes, "Adjusted p-value")
        return ax
    numbers = frame[["estimate", "lower", "upper"]].to_numpy().ravel()
    zero = list(frame.null.dropna().unique())
    ends = [*zero, *numbers[np.isfinite(numbers)]] or [0]
    room = (max(ends) - min(ends)) / 6 or 1
    ax.locator_params(axis="x", nbins=4)
    ax.set_xlim(min(ends) - room, max(ends) + room)
    for place, (_, row) in zip(at, frame.iterrows(), strict=True):
        _line(row, place, (min(ends) - 0.7 * room, max(ends) + 0.7 * room), ax)
    for x in zero:
        ax.axvline(x, color="black", ls=":")
    style.label(ax, outcomes, f"Each with {level(alpha)} confidence")
    return ax


def _line(row: Any, place: int, edges: tuple[float, float], ax: Axes) -> None:
    shown = max(row.lower, edges[0]), min(row.upper, edges[1])
    ax.plot(shown, [place, place], color=style.BLUE, lw=1.5)
    for end, x, arrow in zip((row.lower, row.upper), shown, "<>", strict=True):
        if math.isinf(end):
            ax.plot(x, place, arrow, color=style.BLUE)
    thick = [row.estimate_low, row.estimate_high]
    ax.plot(thick, [place, place], color=style.BLUE, lw=6, solid_capstyle="butt")
    ax.plot(row.estimate, place, "o", color=style.BLUE)
