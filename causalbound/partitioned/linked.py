"""Cells that are the units of a network.

Units are numbered partition by partition, so a column of values is one long vector in pieces. A
partition reads its neighbors' values from *slabs*, which are runs of that vector small enough for
one task. That moves each value to each worker once, where a join would move it once for each edge.
"""

from __future__ import annotations

from collections.abc import Callable
from operator import add, attrgetter
from typing import Any

import numpy as np

from .. import _limits
from ..numerics.arrays import Floats, Ints, Sparse, dot
from ..runtime.chunks import chunks, slices
from .cells import Cells, Entries, Tile, UnitColumns
from .tasks import Pieces, each, keep, lazily, total
from .units import Units

_STRIP = 200_000
"""Members in one product. Its scratch arrays then stay in the cache."""


class LinkedCells(Cells):
    """``members`` lists each neighborhood, ``holders`` the neighborhoods that hold each unit, and
    ``mutual`` the units that are in both lists. With undirected edges the three are one."""

    def __init__(
        self, units: Pieces, sizes: Ints, members: Pieces, holders: Pieces, mutual: Pieces
    ) -> None:
        """``sizes`` is the number of units in each partition."""
        self._units, self._sizes = units, sizes
        self.members, self._holders, self._mutual = members, holders, mutual
        self._starts = np.append(0, np.cumsum(sizes))
        self._slabs = chunks(sizes, _limits.SLAB_VALUES)

    def totals(self, tiles: Pieces, values: Pieces) -> Pieces:
        """For each unit, the sum of the rows of ``values`` that its list names."""
        return self._read(_product, tiles, values)

    def _read(self, function: Callable[..., Any], tiles: Pieces, values: Pieces) -> Pieces:
        found: Pieces = []
        for part in self._slabs:
            slab, start = lazily(_slab, *values[part]), int(self._starts[part.start])
            more = [lazily(function, tile, slab, start=start) for tile in tiles]
            # One slab is finished with before the next is made, so that workers hold only one.
            found = keep(each(add, found, more), "Reading neighbors") if found else more
        return found

    def _by_columns(self, loads: Pieces, width: int, run: Callable[[Pieces], Pieces]) -> Pieces:
        """As many columns at once as a slab has room for."""
        batches = slices(width, _limits.SLAB_VALUES // int(self._starts[-1]))
        if len(batches) == 1:
            return keep(run(loads), "Sums over neighbors")
        loads = keep(loads, "Sums over neighbors")
        found = [
            keep(run(each(UnitColumns.columns, loads, part=part)), f"Sums over neighbors, {k + 1}")
            for k, part in enumerate(batches)
        ]
        return each(_side_by_side, *found)

    def _received(self, loads: Pieces) -> Pieces:
        spread = each(_spread, loads, self._sizes.tolist())
        return each(_with_extra, loads, self.totals(self._holders, spread))

    def shared(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        def run(some: Pieces) -> Pieces:
            by_cell = keep(self._received(some), "Sums by unit")
            return each(_back, some, self.totals(self.lists(some), by_cell), by_cell)

        return self._by_columns(loads, width, run)

    def received(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        return self._by_columns(loads, width, self._received)

    def overlap(self, loads: Pieces, width: int) -> Pieces:
        return each(_counted_once, self.members, loads, self.shared(loads, width, "ones"))

    def in_own_cell(self, loads: Pieces, width: int) -> Pieces:
        return each(attrgetter("values"), loads)

    def returned(self, terms: Pieces) -> float:
        found = keep(self.totals(self._mutual, each(_as_column, terms)), "Links both ways")
        return total(_with_others, terms, found)

    def member_keys(self, at: Pieces) -> Pieces:
        keys = each(attrgetter("key"), self._units)
        return self._read(_listed, each(_lists_at, self.members, at), keys)

    def pools(self, loads: Pieces) -> Pieces | None:
        return each(_keys_at, self._units, loads)

    def lists(self, loads: Pieces) -> Pieces:
        return each(_lists, self.members, loads)


def _keys_at(units: Units, load: UnitColumns) -> Ints:
    return units.key[load.at]


def _lists(tile: Tile, load: UnitColumns) -> Tile:
    return _lists_at(tile, load.at)


def _lists_at(tile: Tile, at: Ints) -> Tile:
    marks, shape = np.ones(len(tile.indices), bool), (len(tile.indptr) - 1, _limits.DASK_UNITS)
    some = Sparse((marks, tile.indices, tile.indptr), shape=shape)[at]
    return Tile(some.indptr, some.indices)


def _within(tile: Tile, start: int, length: int) -> tuple[Ints, Ints | slice]:
    """The numbers that lie in a slab, counted from its start; and where they are listed."""
    if start == 0 and tile.indices.max(initial=0) < length:
        return tile.indices, slice(None)
    places = np.flatnonzero((tile.indices >= start) & (tile.indices < start + length))
    return tile.indices[places] - start, places


def _slab(*values: Floats) -> Floats:
    return np.ascontiguousarray(np.concatenate(values))


def _product(tile: Tile, slab: Floats, *, start: int) -> Floats:
    indices, places = _within(tile, start, len(slab))
    indptr = tile.indptr if isinstance(places, slice) else np.searchsorted(places, tile.indptr)
    found = np.empty((len(indptr) - 1, *slab.shape[1:]), slab.dtype)
    strips = chunks(np.diff(indptr), _STRIP)
    ones = np.ones(max(indptr[rows.stop] - indptr[rows.start] for rows in strips), slab.dtype)
    for rows in strips:
        ends = indptr[rows.start : rows.stop + 1]
        matrix = Sparse((len(ends) - 1, len(slab)), dtype=slab.dtype)
        # The constructor would copy these views.
        matrix.data, matrix.indices = ones[: ends[-1] - ends[0]], indices[ends[0] : ends[-1]]
        matrix.indptr = (ends - ends[0]).astype(indices.dtype)
        found[rows] = matrix @ slab
    return found


def _listed(tile: Tile, slab: Ints, *, start: int) -> Ints:
    indices, places = _within(tile, start, len(slab))
    found = np.zeros(len(tile.indices), slab.dtype)
    found[places] = slab.take(indices)
    return found


def _spread(load: UnitColumns, n: int) -> Floats:
    values = np.zeros((n, load.values.shape[1]))
    values[load.at] = load.times(load.each)
    return values


def _with_extra(load: UnitColumns, by_cell: Floats) -> Floats:
    if not np.any(load.extra):
        return by_cell
    by_cell = by_cell.copy()
    by_cell[load.at] += load.times(load.extra)
    return by_cell


def _back(load: UnitColumns, around: Floats, by_cell: Floats) -> Floats:
    around = load.times(load.each, around)
    return around + load.times(load.extra, by_cell[load.at]) if np.any(load.extra) else around


def _counted_once(tile: Tile, load: UnitColumns, shared: Floats) -> Floats:
    return shared - load.times(tile.sizes[load.at] - 1)


def _with_others(terms: Floats, around: Floats) -> float:
    return dot(terms, around[:, 0] - terms)


def _side_by_side(*columns: Floats) -> Floats:
    return np.hstack(columns)


def _as_column(values: Floats) -> Floats:
    return values[:, None]
