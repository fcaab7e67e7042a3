"""A null distribution, with the observed statistic."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ..numerics.arrays import Floats
from ..output import style
from ..output.outline import number, p_value


def draw(
    values: Floats,
    weights: Floats | None,
    observed: float,
    pvalue: float,
    title: str,
    axis: str,
    ax: Axes | None,
) -> Axes:
    """A histogram of the statistic, with a line where it was observed."""
    ax = style.axes(ax, 3.8)
    weights = np.full(len(values), 1 / len(values)) if weights is None else weights
    finite = np.isfinite(values)
    ax.hist(values[finite], 41, weights=weights[finite], color="0.75", edgecolor="white", lw=0.4)
    at = np.clip(observed, *ax.get_xlim()) if np.isinf(observed) else observed
    line = ax.axvline(at, color=style.RED, lw=2.2)
    entries = [
        (ax.patches[0], "Other assignments"),
        (line, f"Observed: {number(observed)} (p-value {p_value(pvalue)})"),
    ]
    style.label(ax, title, axis, "Share of assignments")
    style.legend(ax, entries, 2)
    return ax
