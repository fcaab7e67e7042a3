"""Planned designs, side by side."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..output import style

_MEASURES = (
    ("power_effect", "Power of the bound on the effect", "D", style.GREEN, -0.27),
    ("certified_effect", "Share of the effect that it vouches for", "o", style.BLUE, -0.09),
    ("power_total", "Power to detect the total effect", "^", "white", 0.09),
    ("power_spillover", "Power to detect spillover", "s", style.ORANGE, 0.27),
)


def draw(frame: pd.DataFrame, ax: Axes | None) -> Axes:
    """Plot the powers of each design and exposure, with their simulation errors."""
    ax = style.axes(ax, 2 + 0.6 * len(frame), 7.5)
    rows, entries = np.arange(len(frame)), []
    for column, words, marker, color, offset in _MEASURES:
        values, error = frame[column].clip(lower=0), 1.96 * frame[f"{column}_se"]
        low, high = (frame[column] - error).clip(0), (frame[column] + error).clip(0, 1)
        ax.hlines(rows + offset, low, high, color=style.GREY, lw=1.2)
        (mark,) = ax.plot(values, rows + offset, marker, mfc=color, mec="black", mew=0.6)
        entries.append((mark, words))
    for row in rows[pd.factorize(frame.design)[0] % 2 == 1]:
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", lw=0, zorder=0)
    pairs = zip(frame.design, frame.exposure, strict=True)
    names = [f"{style.wrap(design, 44)}\n{style.wrap(exposure, 44)}" for design, exposure in pairs]
    ax.set_yticks(rows, names, fontsize="small", **style.PLAIN)
    ax.set(xlim=(-0.03, 1.03), ylim=(len(rows) - 0.5, -0.5))
    style.label(ax, f"Designs compared, in {frame.reps[0]:,} draws", "Share, with 95% error bars")
    style.legend(ax, entries, 2)
    return ax
