"""Placing the units, or a legible part of them, on the page."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from .._messages import Refusal
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.neighbors.coordinates import Coordinates
from ..inputs.neighbors.timeline import Timeline
from ..numerics.arrays import Floats, Ints, Sparse, probe

# More marks than these run together, so a larger experiment shows a part of itself.
_MOST_ON_MAP = 1000
_MOST_ON_NETWORK = 600
_MOST_EDGES = 8000
_MOST_LANES, _MOST_PERIODS = 6, 240
_STRESS_STEPS = 60


@dataclass(frozen=True)
class Placement:
    """Which units a map or a network plot shows, and where."""

    rows: Ints
    """The rows of the data that are shown."""
    points: Floats
    axes: tuple[str, ...] = ()
    """The coordinates' names. A network has none."""
    aspect: float = 1.0
    edges: Ints | None = None
    """Pairs of places in ``points``."""
    overview: Floats | None = None
    """A sample of the whole map, if only a part is shown."""


def place(layout: Coordinates | Neighborhoods | None) -> Placement:
    """Lay the units out by their coordinates, their times, or else by their links."""
    if layout is None:
        raise Refusal(
            "There is no map to draw: this result has no exposure, and data has no single set of "
            "coordinates. Pass an exposure that names them, such as knn(1, coords=...)."
        )
    if is_in_time(layout):
        line, rows = in_time(layout)
        x, name = time_axis(line)
        axes = (name, line.unit_name) if line.unit_name else (name,)
        return Placement(rows, np.column_stack([x, line.unit + 1.0]), axes)
    return _on_map(layout) if isinstance(layout, Coordinates) else _on_network(layout)


def is_in_time(layout: Coordinates | Neighborhoods | None) -> bool:
    """Whether the rows are the periods of a switchback."""
    return isinstance(layout, Neighborhoods) and layout.timeline is not None


def in_time(layout: Coordinates | Neighborhoods | None) -> tuple[Timeline, Ints]:
    """The first periods of the first units, and their rows in the data."""
    if not isinstance(layout, Neighborhoods) or (line := layout.timeline) is None:
        raise Refusal(
            'There is no time to draw along: that needs an exposure such as carryover(2, "hour").'
        )
    lane = np.cumsum(np.append(False, ~line.follows))
    since = np.arange(len(lane)) - np.searchsorted(lane, lane)
    shown = (lane < _MOST_LANES) & (since < _MOST_PERIODS)
    return line.only(shown), layout.order[shown]


def time_axis(line: Timeline) -> tuple[Floats, str]:
    """The times as numbers, and the name of their axis. Dates are local days since 1970."""
    local = line.times.local
    if local.dtype.kind == "m":
        return local / np.timedelta64(1, "h"), f"{line.time_name}, in hours"
    return local.astype(float) / (86_400e6 if line.times.dated else 1), line.time_name


def _on_map(coordinates: Coordinates) -> Placement:
    n, axes = len(coordinates.values), coordinates.names[:2]
    points = np.column_stack([coordinates.values, np.zeros(n)])[:, :2]
    aspect = 1.0
    if coordinates.geographic:
        eastward = points[:, 0] % 360
        if np.ptp(eastward) < np.ptp(points[:, 0]) - 1:
            points[:, 0] = eastward
        aspect = float(1 / max(np.cos(np.radians(np.median(points[:, 1]))), 0.05))
    if n <= _MOST_ON_MAP:
        return Placement(np.arange(n), points, axes, aspect)
    overview = points[probe(n, 3000)]
    center = overview[np.abs(overview - np.median(overview, axis=0)).sum(axis=1).argmin()]
    away = np.maximum(np.abs(points[:, 0] - center[0]), aspect * np.abs(points[:, 1] - center[1]))
    rows = np.argpartition(away, _MOST_ON_MAP)[:_MOST_ON_MAP]
    return Placement(rows, points[rows], axes, aspect, overview=overview)


def _on_network(neighborhoods: Neighborhoods) -> Placement:
    units = _part_of(neighborhoods.members, _MOST_ON_NETWORK)
    links = neighborhoods.members[units][:, units]
    first, second = (links + links.T).nonzero()
    edges = np.column_stack([first, second])[first < second]
    shown = edges if len(edges) <= _MOST_EDGES else None
    return Placement(neighborhoods.order[units], _positions(links), edges=shown)


def _part_of(members: Sparse, most: int) -> Ints:
    """Up to ``most`` units: whole components, then the surroundings of one unit of the next."""
    if members.shape[0] <= most:
        return np.arange(members.shape[0])
    component = csgraph.connected_components(members, directed=False)[1]
    sizes = np.bincount(component)
    # The first rows' components, unless they are lone units and there are others.
    order = np.argsort(sizes == 1, kind="stable")
    whole = int(np.searchsorted(np.cumsum(sizes[order]), most, side="right"))
    units = np.flatnonzero(np.isin(component, order[:whole]))
    if len(units) > most / 2:
        return units
    start = int(np.argmax(component == order[whole]))
    around = csgraph.breadth_first_order(members, start, directed=False, return_predecessors=False)
    return np.concatenate([units, around[: most - len(units)]])


def _positions(links: Sparse) -> Floats:
    """Each component by stress majorization, and the components packed in rows, largest first."""
    count, component = csgraph.connected_components(links, directed=False)
    hops = csgraph.shortest_path(links, directed=False, unweighted=True)
    units = sorted((np.flatnonzero(component == k) for k in range(count)), key=len, reverse=True)
    shapes = [_component(hops[np.ix_(at, at)]) for at in units]
    boxes = [shape.max(axis=0) + 1.5 for shape in shapes]
    width = 1.2 * np.sqrt(sum(box.prod() for box in boxes))
    points, x, y, row_height = np.zeros((len(component), 2)), 0.0, 0.0, 0.0
    for at, shape, box in zip(units, shapes, boxes, strict=True):
        if x > 0 and x + box[0] > width:
            x, y, row_height = 0.0, y + row_height, 0.0
        points[at] = shape + np.array([x, y])
        x, row_height = x + box[0], max(row_height, box[1])
    return points * (1, -1)


def _component(hops: Floats) -> Floats:
    n = len(hops)
    if n <= 2:
        return np.column_stack([np.arange(n), np.zeros(n)])
    squares = hops**2
    centered = squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean()
    values, vectors = np.linalg.eigh(centered)
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]) / 2)
    points += np.random.default_rng(0).normal(0, 0.1, (n, 2))
    weight = np.divide(1, squares, out=np.zeros((n, n)), where=hops > 0)
    for _ in range(_STRESS_STEPS):
        pull = weight * hops / np.maximum(cdist(points, points), 1e-9)
        points = ((weight - pull) @ points + pull.sum(1)[:, None] * points) / weight.sum(1)[:, None]
    points -= points.min(axis=0)
    # Every unit gets about the same area, whatever its component.
    return points * np.sqrt(n) / np.sqrt(points.max(axis=0).prod() + points.max() ** 2 / n)
