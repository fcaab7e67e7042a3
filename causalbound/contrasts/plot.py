"""A contrast's interval against zero."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..output import style
from ..output.outline import level, number
from ..results.term import Term


def draw(term: Term, alpha: float, title: str, axis: str, ax: Axes | None) -> Axes:
    """Plot the estimate and its interval beside zero. An open end is an arrow."""
    ax, (lower, upper) = style.axes(ax, 2.4), term.interval(alpha)
    estimate, se = term.value, term.se
    marks = [value for value in (0, lower, estimate, upper) if np.isfinite(value)]
    pad = 0.15 * (max(marks) - min(marks)) or 0.1
    left, right = min(marks) - pad, max(marks) + pad
    ends = max(lower, left + pad / 4), min(upper, right - pad / 4)
    (bar,) = ax.plot(ends, (0, 0), color=style.BLUE, lw=2.5)
    for end, value, arrow in zip(ends, (lower, upper), "<>", strict=True):
        ax.plot(end, 0, "|" if np.isfinite(value) else arrow, color=style.BLUE, ms=12, mew=2.5)
    (dot,) = ax.plot(estimate, 0, "o", mfc="white", mec="black", mew=1.5, ms=7)
    zero = ax.axvline(0, color="black", ls=":")
    ax.set(xlim=(left, right), yticks=[])
    ax.spines["left"].set_visible(False)
    words = f"{level(alpha)} interval: {number(lower, se)} to {number(upper, se)}"
    style.legend(
        ax, [(bar, words), (dot, f"Estimate: {number(estimate, se)}"), (zero, "No contrast")], 2
    )
    style.label(ax, title, axis)
    return ax
