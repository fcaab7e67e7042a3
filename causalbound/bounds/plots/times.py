"""A switchback's outcomes over time, with who is treated and who is exposed."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from ...numerics.arrays import Bools, Floats, Ints
from ...output import layout, style
from ..statement import BoundStatement
from .groups import groups_of

_SHADE = "#DCE9F5"


def draw(view: BoundStatement, ax: Axes | None) -> Axes:
    """Plot each unit's outcomes in a lane of its own, with the treated periods shaded."""
    line, rows = layout.in_time(view.layout)
    experiment, lane = view.experiment, np.unique(line.unit, return_inverse=True)[1]
    assert experiment is not None
    ax = style.axes(ax, 4.2 + 0.3 * lane.max(), 8)
    x, name = layout.time_axis(line)
    y = np.where(experiment.measured[rows], experiment.outcome[rows], np.nan)
    shown = ~np.isnan(y)
    low, high = (y[shown].min(), y[shown].max()) if shown.any() else (0.0, 1.0)
    span, what = high - low or 1.0, experiment.outcome_name
    if lane.max():
        y = 0.76 * ((y - low) / span - 0.5) - lane
        bottom, top = -lane - 0.46, -lane + 0.46
        names = [style.wrap(line.unit_names[k], 16) for k in np.unique(line.unit)]
        ax.set_yticks(-np.arange(len(names)), names, **style.PLAIN)
        what = f"{what}, from {low:.4g} to {high:.4g} in each {line.unit_name}"
    else:
        bottom, top = np.full(len(x), low - 0.06 * span), np.full(len(x), high + 0.06 * span)
    joined = line.follows & (np.diff(line.period) == 1)
    _shade(ax, x, joined, np.flatnonzero(experiment.treated[rows]), bottom, top)
    breaks = np.flatnonzero(~joined) + 1
    ax.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), c="0.55", lw=0.6)
    size = float(np.clip(3000 / len(rows), 8, 36))
    entries: list[tuple[Any, str]] = []
    for group in groups_of(view):
        if (at := group.rows[rows] & shown).any():
            group.scatter(ax, x[at], y[at], size, zorder=3)
            entries.append((group.key(), group.name))
    ax.set_ylim(bottom.min(), top.max())
    ax.margins(x=0.01)
    if line.times.dated:
        ticks = dates.AutoDateLocator()
        ax.xaxis.set(major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks))
    n = len(experiment.outcome)
    part = f" ({len(rows):,} of {n:,} rows shown)" if len(rows) < n else ""
    style.label(ax, f"Who is exposed, over time{part}\n{view.exposure}", name, what)
    style.legend(ax, [*entries, (Patch(color=_SHADE), "Treatment on")], 4)
    return ax


def _shade(ax: Axes, x: Floats, joined: Bools, at: Ints, bottom: Floats, top: Floats) -> None:
    """A box for each period ``at``, which reaches halfway to those beside it."""
    steps = np.diff(x)
    usual = float(np.median(steps[joined])) if joined.any() else 1.0
    halves = np.concatenate([[usual], np.where(joined, steps, usual), [usual]]) / 2
    left, right = x - halves[:-1], x + halves[1:]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    boxes = list(corners.transpose(2, 0, 1)[at])
    ax.add_collection(PolyCollection(boxes, color=_SHADE, linewidths=0.3, zorder=0))
