"""Placing part of a network on the page."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from ..._arrays import Floats, Ints, Sparse

_STRESS_STEPS = 60


def part_of(members: Sparse, most: int) -> Ints:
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


def positions(links: Sparse) -> Floats:
    """Each component by stress majorization, and the components packed in rows, largest first."""
    count, component = csgraph.connected_components(links, directed=False)
    hops = csgraph.shortest_path(links, directed=False, unweighted=True)
    units = sorted((np.flatnonzero(component == k) for k in range(count)), key=len, reverse=True)
    shapes = [_component(hops[np.ix_(at, at)]) for at in units]
    boxes = [shape.max(axis=0) + 1.5 for shape in shapes]
    width = 1.2 * np.sqrt(sum(box.prod() for box in boxes))
    place, x, y, row_height = np.zeros((len(component), 2)), 0.0, 0.0, 0.0
    for at, shape, box in zip(units, shapes, boxes, strict=True):
        if x > 0 and x + box[0] > width:
            x, y, row_height = 0.0, y + row_height, 0.0
        place[at] = shape + np.array([x, y])
        x, row_height = x + box[0], max(row_height, box[1])
    return place * (1, -1)


def _component(hops: Floats) -> Floats:
    n = len(hops)
    if n <= 2:
        return np.column_stack([np.arange(n), np.zeros(n)])
    squares = hops**2
    values, vectors = np.linalg.eigh(
        squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean()
    )
    place = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1]) / 2)
    place += np.random.default_rng(0).normal(0, 0.1, (n, 2))
    weight = np.divide(1, squares, out=np.zeros((n, n)), where=hops > 0)
    for _ in range(_STRESS_STEPS):
        pull = weight * hops / np.maximum(cdist(place, place), 1e-9)
        place = ((weight - pull) @ place + pull.sum(1)[:, None] * place) / weight.sum(1)[:, None]
    place -= place.min(axis=0)
    # Every unit gets about the same area, whatever its component.
    return place * np.sqrt(n) / np.sqrt(place.max(axis=0).prod() + place.max() ** 2 / n)
