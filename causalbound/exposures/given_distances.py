"""Nearness from a user's own distances."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..inputs.neighbors.distances import GivenDistances
from ..numerics.arrays import Floats, Ints, row_numbers
from .space import RELATIVE_TIE, Space


class Distances(Space):
    """A space from the user's matrix, dense or sparse. Row i holds the distances from unit i."""

    def __init__(self, given: GivenDistances) -> None:
        self._matrix, self.notes = given.values, given.notes
        n = self._matrix.shape[0]
        self.order = np.arange(n, dtype=np.int32)
        self.measure = "the distances given"
        self.width = (
            n if isinstance(self._matrix, np.ndarray) else int(np.diff(self._matrix.indptr).max())
        )
        self._relative = max(RELATIVE_TIE, given.precision)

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
