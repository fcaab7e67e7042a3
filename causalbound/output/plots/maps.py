"""Who is treated and who is exposed, on the map or the network."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from ..._arrays import Floats, Ints, probe
from ...experiment.coordinates import Coordinates
from ...exposures.neighborhoods import Neighborhoods
from . import layout, style

if TYPE_CHECKING:
    from ...results.bound import BoundResult

# More marks than these run together, so a larger experiment shows a part of itself.
_MOST_ON_MAP = 1000
_MOST_ON_NETWORK = 600
_MOST_EDGES = 8000


def draw(result: BoundResult, ax: Axes | None) -> Axes:
    if result._layout is None:
        raise ValueError(
            "There is no map to draw: this result has no exposure, and data has no single set of "
            "coordinates. Pass an exposure, such as knn(1, coords=[...])."
        )
    ax = style.axes(ax, 6)
    if isinstance(result._layout, Coordinates):
        rows, place = _map(ax, result._layout)
    else:
        rows, place = _network(ax, result._layout)
    experiment = result._question.experiment
    top = float(experiment.outcome[rows].max())
    largest = float(np.clip(18_000 / len(rows), 36, 220))
    smallest = max(largest / 10, 6)
    size = smallest + (largest - smallest) * experiment.outcome[rows] / (top or 1)
    entries = []
    for depth, group in enumerate(style.groups_of(result)):
        shown = group.rows[rows]
        if shown.any():
            # Smaller marks go on top of larger ones in the same place.
            at = np.flatnonzero(shown)[np.argsort(-size[shown])]
            group.scatter(
                ax, place[at, 0], place[at, 1], size[at], zorder=3 + (depth == 2), alpha=0.9
            )
            entries.append((group.key(), group.name))
    for value, area in {top: largest, 0.0: smallest}.items():
        key = Line2D([], [], ls="", marker="o", ms=np.sqrt(area), mfc="none", mec="black")
        unmeasured = " or none" * bool(value == 0 and not experiment.subset[rows].all())
        entries.append((key, f"{experiment.outcome_name} = {value:.4g}{unmeasured}"))
    style.legend(ax, entries, 2)
    part = f" ({len(rows):,} of {len(experiment.outcome):,} units shown)" * (
        len(rows) < len(experiment.outcome)
    )
    style.label(ax, f"Who is exposed{part}\n{result.exposure}", ax.get_xlabel(), ax.get_ylabel())
    return ax


def _map(ax: Axes, coordinates: Coordinates) -> tuple[Ints, Floats]:
    n = len(coordinates.values)
    place = np.column_stack([coordinates.values, np.zeros(n)])[:, :2]
    aspect = 1.0
    if coordinates.geographic:
        eastward = place[:, 0] % 360
        if np.ptp(eastward) < np.ptp(place[:, 0]) - 1:
            place[:, 0] = eastward
        aspect = 1 / max(np.cos(np.radians(np.median(place[:, 1]))), 0.05)
    ax.set_xlabel(coordinates.names[0])
    ax.set_ylabel(coordinates.names[1] if len(coordinates.names) > 1 else "")
    ax.ticklabel_format(useOffset=False)
    if len(coordinates.names) == 1:
        ax.set_yticks([])
    else:
        width, height = np.ptp(place, axis=0) * (1, aspect)
        ax.set_aspect(aspect, adjustable="box" if height < width < 4 * height else "datalim")
        ax.margins(0.07)
    if n <= _MOST_ON_MAP:
        return np.arange(n), place
    overview = place[probe(n, 3000)]
    center = overview[np.abs(overview - np.median(overview, axis=0)).sum(axis=1).argmin()]
    away = np.maximum(np.abs(place[:, 0] - center[0]), aspect * np.abs(place[:, 1] - center[1]))
    rows = np.argpartition(away, _MOST_ON_MAP)[:_MOST_ON_MAP]
    inset = ax.inset_axes((1.02, 0.76, 0.2, 0.2), xticks=[], yticks=[])
    inset.scatter(overview[:, 0], overview[:, 1], 1, "0.7", linewidths=0)
    inset.add_patch(
        Rectangle(place[rows].min(axis=0), *np.ptp(place[rows], axis=0), fill=False, lw=1.5)
    )
    inset.set_title("Whole map", fontsize="small")
    return rows, place[rows]


def _network(ax: Axes, neighborhoods: Neighborhoods) -> tuple[Ints, Floats]:
    units = layout.part_of(neighborhoods.members, _MOST_ON_NETWORK)
    links = neighborhoods.members[units][:, units]
    place = layout.positions(links)
    first, second = (links + links.T).nonzero()
    edges = np.column_stack([first, second])[first < second]
    if len(edges) <= _MOST_EDGES:
        ax.add_collection(
            LineCollection(list(place[edges]), colors="0.8", linewidths=0.5, zorder=1)
        )
    ax.set(xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set_visible(False)
    return neighborhoods.order[units], place
