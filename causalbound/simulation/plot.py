"""A simulation's coverage and width."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..output import style
from ..output.outline import level

_LOOKS = (
    ("o", style.BLUE),
    ("s", style.ORANGE),
    ("^", style.GREEN),
    ("D", "white"),
    ("v", style.RED),
    ("P", "black"),
)


def draw(frame: pd.DataFrame, outcome: str, kind: str, ax: Axes | None) -> Axes:
    """Plot coverage, width or both, with a row for each exposure and a mark for each scenario."""
    alpha, reps = frame.alpha[0], frame.reps[0]
    exposures, scenarios = frame.exposure.unique(), frame.scenario.unique()
    height = 2.2 + len(exposures) * max(0.3, 0.14 * len(scenarios))
    ax = style.axes(ax, height, 8 if kind == "both" else 6.4)
    panels = {kind: ax}
    if kind == "both":
        panels = {"coverage": ax, "width": style.axes(_split_off(ax))}
    rows = np.arange(len(exposures))
    entries: list[tuple[Any, str]] = []
    for k, (name, (marker, color)) in enumerate(zip(scenarios, cycle(_LOOKS))):
        cells = frame[frame.scenario == name]
        y = rows + 0.7 * ((k + 0.5) / len(scenarios) - 0.5)
        for what, panel in panels.items():
            x = cells.coverage if what == "coverage" else cells.median_margin
            if what == "coverage":
                error = 1.96 * cells.coverage_se
                bars = [error, np.minimum(error, 1 - x)]
                panel.errorbar(x, y, xerr=bars, fmt="none", ecolor=style.GREY, lw=1.2)
            (mark,) = panel.plot(x, y, marker, mfc=color, mec="black", mew=0.6)
        entries.append((mark, name))
    for what, panel in panels.items():
        names = [style.wrap(name, 30) if panel is ax else "" for name in exposures]
        panel.set_yticks(rows, names, **style.PLAIN)
        panel.set_ylim(len(rows) - 0.5, -0.5)
        for row in rows[1::2]:
            panel.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
        if what == "coverage":
            nominal = panel.axvline(1 - alpha, color="black", ls="--")
            entries.append((nominal, f"Nominal {level(alpha)}"))
            style.label(panel, f"Coverage in {reps:,} draws", "Share covered, with 95% error bars")
        else:
            panel.set_xlim(left=min(0, 1.05 * frame.median_margin.min()))
            style.label(panel, "Width", f"Median margin, in {outcome}")
    style.legend(ax, entries, 3)
    return ax


def _split_off(ax: Axes) -> Axes:
    """Give up the right part of ``ax`` to a second panel, so that one ``ax`` is enough for both."""
    place = ax.get_subplotspec()
    if place is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom, 0.52 * width, height))
        return ax.inset_axes((1.1, 0, 0.8, 1))
    halves = place.subgridspec(1, 2, width_ratios=(5, 4))
    ax.set_subplotspec(halves[0])
    return ax.figure.add_subplot(halves[1])
