"""Who is treated and who is exposed, on the map or the network."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ...output import layout, style
from ..statement import BoundStatement
from . import times
from .groups import groups_of


def draw(view: BoundStatement, ax: Axes | None) -> Axes:
    """Plot the units where they lie, marked by exposure and sized by outcome."""
    if layout.is_in_time(view.layout):
        return times.draw(view, ax)
    placement = layout.place(view.layout)
    rows, place = placement.rows, placement.points
    ax = style.axes(ax, 6)
    (_frame_map if placement.axes else _frame_network)(ax, placement)
    experiment = view.experiment
    assert experiment is not None
    outcome, measured = experiment.outcome[rows], experiment.measured[rows]
    top, bottom = float(outcome.max()), min(float(outcome.min()), 0.0)
    largest = float(np.clip(18_000 / len(rows), 36, 220))
    smallest = max(largest / 10, 6)
    size = smallest + (largest - smallest) * (outcome - bottom) * measured / (top - bottom or 1)
    entries = []
    for depth, group in enumerate(groups_of(view)):
        shown = group.rows[rows]
        if shown.any():
            # Smaller marks go on top of larger ones in the same place.
            at = np.flatnonzero(shown)[np.argsort(-size[shown])]
            group.scatter(
                ax, place[at, 0], place[at, 1], size[at], zorder=3 + (depth == 2), alpha=0.9
            )
            entries.append((group.key(), group.name))
    for value, area in {top: largest, bottom: smallest}.items():
        key = Line2D([], [], ls="", marker="o", ms=np.sqrt(area), mfc="none", mec="black")
        unmeasured = " or none" if value == bottom and not measured.all() else ""
        entries.append((key, f"{experiment.outcome_name} = {value:.4g}{unmeasured}"))
    style.legend(ax, entries, 2)
    n = len(experiment.outcome)
    part = f" ({len(rows):,} of {n:,} units shown)" if len(rows) < n else ""
    style.label(ax, f"Who is exposed{part}\n{view.exposure}", ax.get_xlabel(), ax.get_ylabel())
    return ax


def _frame_map(ax: Axes, placement: layout.Placement) -> None:
    points, overview = placement.points, placement.overview
    ax.set_xlabel(placement.axes[0])
    ax.ticklabel_format(useOffset=False)
    ax.margins(0.07)
    if len(placement.axes) == 1:
        ax.set_yticks([])
    else:
        ax.set_ylabel(placement.axes[1])
        width, height = np.ptp(points, axis=0) * (1, placement.aspect)
        ax.set_aspect(placement.aspect, "box" if height < width < 4 * height else "datalim")
    if overview is not None:
        inset = ax.inset_axes((1.02, 0.76, 0.2, 0.2), xticks=[], yticks=[])
        inset.scatter(overview[:, 0], overview[:, 1], 1, "0.7", linewidths=0)
        left, bottom = points.min(axis=0)
        inset.add_patch(Rectangle((left, bottom), *np.ptp(points, axis=0), fill=False, lw=1.5))
        inset.set_title("Whole map", fontsize="small")


def _frame_network(ax: Axes, placement: layout.Placement) -> None:
    if placement.edges is not None:
        lines = list(placement.points[placement.edges])
        ax.add_collection(LineCollection(lines, colors="0.8", linewidths=0.5, zorder=1))
    ax.set(xticks=[], yticks=[], aspect="equal", adjustable="datalim")
    ax.spines[:].set_visible(False)
