"""Nearness from a user's own distances."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..inputs.neighbors.distances import read_distances
from ..inputs.tables.table import Table
from ..numerics.arrays import Floats, Ints, row_numbers
from .space import RELATIVE_TIE, Space


class Distances(Space):
    """A space from the user's matrix, dense or sparse. Row i holds the distances from unit i."""

    measure = "the distances given"

    def __init__(self, distances: Any, table: Table, id_column: Any) -> None:
        self._matrix, stored, self.notes = read_distances(distances, table, id_column)
        self.order = np.arange(self._matrix.shape[0], dtype=np.int32)
        starts = getattr(self._matrix, "indptr", None)
        self.width = len(self.order) if starts is None else int(np.diff(starts).max())
        self._relative = 1e-6 if stored == np.float32 else RELATIVE_TIE

    def _rows(self, units: Ints | slice, least: int = 1) -> tuple[Floats, Ints]:
        """Distances, and whom they lead to. Short rows are filled out with inf."""
        positions = self.order[units]
        rows = self._matrix[positions]
        if isinstance(rows, np.ndarray):
            rows[np.arange(len(rows)), positions] = 0
            return rows, np.broadcast_to(self.order, rows.shape)
        shape = len(positions), max(least, int(np.diff(rows.indptr).max()))
        row = row_numbers(rows)
        at = row, np.arange(len(row)) - rows.indptr[row]
        distance, found = np.full(shape, np.inf), np.zeros(shape, np.int32)
        distance[at], found[at] = rows.data, rows.indices
        return distance, found

    def slack(self, distance: Any) -> Any:
        return self._relative * np.where(np.isfinite(distance), distance, 0)

    def nearest(self, units: Ints | slice, k: int) -> tuple[Floats, Ints]:
        rows, found = self._rows(units, k)
        at = np.argpartition(rows, k - 1, axis=1)[:, :k]
        at = np.take_along_axis(at, np.take_along_axis(rows, at, 1).argsort(axis=1), 1)
        return np.take_along_axis(rows, at, 1), np.take_along_axis(found, at, 1)

    def count_within(self, units: Ints, reach: Any) -> Ints:
        return (self._rows(units)[0] <= np.reshape(reach, (-1, 1))).sum(axis=1)

    def within(self, units: slice, reach: float) -> tuple[Ints, Ints]:
        rows, found = self._rows(units)
        inside = rows <= reach
        return found[inside], inside.sum(axis=1)

    def tie_rank(self, units: Ints) -> Ints:
        return np.zeros(len(units), np.int64)
