"""The mean at each level of exposure."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..output import style

_ARMS = {
    0: ("Untreated", "s", style.RED, "white", "--"),
    1: ("Treated", "o", style.BLUE, style.BLUE, "-"),
}
_RANKS = {"low": 0, "high": 1, "none": 0, "some": 1, "all": 2}


def draw(means: pd.DataFrame, title: str, x: str, y: str, ax: Axes | None) -> Axes:
    """A line for each own treatment, across the neighborhood's values."""
    ax = style.axes(ax)
    values = list(means.index.unique("neighborhood"))
    values = sorted(values, key=lambda value: _RANKS.get(value, value))
    entries = []
    for own, rows in means.groupby(level="treated"):
        words, marker, color, face, dashes = _ARMS[own]
        at = np.array([values.index(value) for _, value in rows.index], float)
        rows, at = rows.iloc[at.argsort()], np.sort(at)
        at += 0.08 * (own - 0.5) * (math.inf not in values)
        ax.vlines(at, rows.lower, rows.upper, color=color, lw=1.5)
        if "estimate_low" in rows:
            ax.vlines(at, rows.estimate_low, rows.estimate_high, color=color, lw=6)
        (line,) = ax.plot(at, rows.estimate, marker=marker, color=color, mfc=face, ls=dashes, lw=1)
        entries.append((line, words))
    ax.set_xticks(range(len(values)), [_tick(value, values) for value in values])
    ax.set_xlim(-0.4, len(values) - 0.6)
    style.legend(ax, entries, 2)
    style.label(ax, title, x, y)
    return ax


def _tick(value: Any, values: list[Any]) -> str:
    if isinstance(value, str):
        return "" if values == ["all"] else value
    if math.inf not in values:
        return f"{value:g}"
    inner = values[max(values.index(value) - 1, 0)]
    return (
        "treated"
        if value == 0
        else f"over {inner:g}"
        if value == math.inf
        else f"{inner:g} to {value:g}"
    )
