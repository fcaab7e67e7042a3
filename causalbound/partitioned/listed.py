"""Cells that each partition lists for itself: clusters, the members of groups, or lone units.

A partition adds up its own part of each cell's sum. Where cells span partitions, the parts are
added by the cell's key, and joined back.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import _limits
from ..numerics.arrays import Floats, Ints, Sparse, dot, indicators, pattern
from ..probabilities.events import digest, sum_runs
from ..variances.links import both_ways
from .cells import Cells, Entries, Tile, UnitColumns
from .sums import Tally
from .tasks import Pieces, WorkerData, each, empty_frame, keep, lazily, sent, shuffled, total


@dataclass(frozen=True)
class Reach(WorkerData):
    """The cells that one partition's neighborhoods reach."""

    weights: Sparse
    """Units by cells: the members in each."""
    keys: Ints
    """For each of those cells."""
    own: Ints
    pool: Ints
    """A key that units share if they reach the same cells."""

    @classmethod
    def of(cls, member_keys: Ints, sizes: Ints, own_keys: Ints) -> Reach:
        """From the keys of the members' cells, laid end to end, and those of the units' own."""
        cell, keys = pd.factorize(member_keys)
        weights = pattern(cell, sizes, len(keys), np.ones(len(cell), np.int32))
        weights.sum_duplicates()
        own = pd.Index(keys).get_indexer(own_keys).astype(np.int32)
        return cls(weights, keys, own, sum_runs(digest(keys)[weights.indices], weights.indptr))

    def rows(self, at: Ints, entries: Entries) -> Sparse:
        """The matrix for some units."""
        rows = self.weights[at].astype(float)
        if entries != "counts":
            rows.data = np.sqrt(rows.data) if entries == "roots" else np.ones(rows.nnz)
        return rows


@dataclass(frozen=True)
class Keyed(WorkerData):
    """One partition's parts of some sums. A key may come more than once."""

    keys: Ints
    values: Floats


class ListedCells(Cells):
    """``spanning`` says that a cell may be reached from several partitions."""

    def __init__(self, reach: Pieces, *, spanning: bool) -> None:
        self._reach, self._spanning = reach, spanning

    def _added(self, parts: Pieces, width: int) -> Pieces:
        """For each row of each `Keyed`, the total for its key."""
        if not self._spanning:
            return each(_added_here, parts)
        parts = keep(parts, "Sums by cell")
        rows = total(_length, parts) * (width + 2)
        count = -(-rows // _limits.PARTITION_ROWS)
        if count <= 1:
            return each(_looked_up, parts, [lazily(_tally, *parts)] * len(parts))
        columns = {f"v{k}": float for k in range(width)}
        meta = empty_frame(key=np.uint64, to=np.int32, place=np.int64, **columns)
        frames = each(_as_frame, parts, list(range(len(parts))))
        sums = keep(each(_summed, shuffled(frames, meta, "key", count)), "Sums by cell")
        back = sent(sums, meta.drop(columns="key"), len(parts))
        return keep(each(_in_place, back), "Joining back")

    def _by_cell(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        return self._added(each(_spread, self._reach, loads, entries=entries), width)

    def shared(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        by_cell = self._by_cell(loads, width, entries)
        return keep(each(_back, self._reach, loads, by_cell, entries=entries), "Sums over cells")

    def received(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        by_cell = self._by_cell(loads, width, entries)
        return keep(each(_at_own, self._reach, by_cell), "Sums over cells")

    def overlap(self, loads: Pieces, width: int) -> Pieces:
        shared = self.shared(loads, width, "ones")
        pooled = self._added(each(_by_pool, self._reach, loads), width)
        return keep(each(_counted_once, self._reach, loads, shared, pooled), "Sums over cells")

    def in_own_cell(self, loads: Pieces, width: int) -> Pieces:
        return self.shared(each(_to_own_cell, loads), width, "ones")

    def returned(self, terms: Pieces) -> float:
        if not self._spanning:
            return total(_returned_here, self._reach, terms)
        pairs = each(_by_pair, self._reach, terms)
        return total(_returned, pairs, self._added(pairs, 2))

    def member_keys(self, at: Pieces) -> Pieces:
        return each(_member_keys, self._reach, at)

    def pools(self, loads: Pieces) -> Pieces | None:
        return each(_pool_keys, self._reach, loads) if self._spanning else None

    def lists(self, loads: Pieces) -> Pieces:
        return each(_lists, self._reach, loads)


def _pool_keys(reach: Reach, load: UnitColumns) -> Ints:
    return reach.pool[load.at]


def _lists(reach: Reach, load: UnitColumns) -> Tile:
    rows = reach.weights[load.at]
    return Tile(rows.indptr, reach.keys[rows.indices])


def _length(part: Keyed) -> int:
    return len(part.keys)


def _tally(*parts: Keyed) -> Keyed:
    keys, values = np.concatenate([p.keys for p in parts]), np.vstack([p.values for p in parts])
    tally = Tally.of(keys, *values.T)
    return Keyed(tally.keys, tally.sums)


def _looked_up(part: Keyed, table: Keyed) -> Floats:
    return table.values[np.searchsorted(table.keys, part.keys)]


def _sums_by(code: Ints, values: Floats, n: int) -> Floats:
    return indicators(code, n).T @ values


def _added_here(part: Keyed) -> Floats:
    code, distinct = pd.factorize(part.keys)
    return _sums_by(code, part.values, len(distinct))[code]


def _as_frame(part: Keyed, source: int) -> pd.DataFrame:
    n, columns = len(part.keys), {f"v{k}": column for k, column in enumerate(part.values.T)}
    ways = {"key": part.keys, "to": np.full(n, source, np.int32), "place": np.arange(n)}
    return pd.DataFrame(ways | columns)


def _summed(frame: pd.DataFrame) -> pd.DataFrame:
    columns = list(frame.columns[3:])
    sums = _added_here(Keyed(frame["key"].to_numpy(), frame[columns].to_numpy(float)))
    return frame[["to", "place"]].assign(**dict(zip(columns, sums.T, strict=True)))


def _in_place(frame: pd.DataFrame) -> Floats:
    values = frame[[name for name in frame.columns if name.startswith("v")]].to_numpy(float)
    return values[np.argsort(frame["place"].to_numpy())]


def _spread(reach: Reach, load: UnitColumns, *, entries: Entries) -> Keyed:
    sums = _sums_by(reach.own[load.at], load.times(load.extra), len(reach.keys))
    return Keyed(reach.keys, sums + reach.rows(load.at, entries).T @ load.times(load.each))


def _back(reach: Reach, load: UnitColumns, by_cell: Floats, *, entries: Entries) -> Floats:
    around, own = reach.rows(load.at, entries) @ by_cell, by_cell[reach.own[load.at]]
    return load.times(load.each, around) + load.times(load.extra, own)


def _at_own(reach: Reach, by_cell: Floats) -> Floats:
    return by_cell[reach.own]


def _to_own_cell(load: UnitColumns) -> UnitColumns:
    return UnitColumns(load.at, load.values, 0.0, 1.0)


def _by_pool(reach: Reach, load: UnitColumns) -> Keyed:
    code, keys = pd.factorize(_pool_keys(reach, load))
    return Keyed(keys, _sums_by(code, load.values, len(keys)))


def _counted_once(reach: Reach, load: UnitColumns, shared: Floats, pooled: Floats) -> Floats:
    repeats = np.diff(reach.weights.indptr)[load.at] - 1
    return shared - load.times(repeats, pooled[pd.factorize(_pool_keys(reach, load))[0]])


def _between_cells(reach: Reach, terms: Floats) -> Sparse:
    holds = indicators(reach.own, len(reach.keys), terms)
    return holds.T @ reach.weights


def _returned_here(reach: Reach, terms: Floats) -> float:
    return both_ways(_between_cells(reach, terms))


def _by_pair(reach: Reach, terms: Floats) -> Keyed:
    """The two columns are the two directions between a pair of cells."""
    b = _between_cells(reach, terms).tocoo()
    apart = b.row != b.col
    first, second, values = reach.keys[b.row[apart]], reach.keys[b.col[apart]], b.data[apart]
    keys = digest(np.minimum(first, second), np.maximum(first, second))
    return Keyed(keys, np.column_stack([values * (first < second), values * (first > second)]))


def _returned(pairs: Keyed, sums: Floats) -> float:
    return dot(pairs.values, sums[:, ::-1])


def _member_keys(reach: Reach, at: Ints) -> Ints:
    rows = reach.weights[at]
    return np.repeat(reach.keys[rows.indices], rows.data)
