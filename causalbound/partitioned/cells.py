"""Sums by randomized cell, and the way back from those to the units, across partitions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..numerics.arrays import Floats, Ints
from .tasks import Pieces, WorkerData, each

Entries = Literal["counts", "roots", "ones"]
"""What a neighborhood has for a cell: its number of members there, the root of that, or 1."""


@dataclass(frozen=True)
class UnitColumns(WorkerData):
    """Some columns of values on the units ``at``, and how each unit spreads them over the cells.

    Row i of the matrix S has ``each`` times the entry of every cell that its neighborhood reaches,
    and ``extra`` more for its own cell.
    """

    at: Ints
    values: Floats
    each: Floats | float = 1.0
    extra: Floats | float = 0.0

    @classmethod
    def ones(cls, at: Ints) -> UnitColumns:
        """One column, for counting these units."""
        return cls(at, np.ones((len(at), 1)))

    def times(self, factor: Floats | float, values: Floats | None = None) -> Floats:
        """The values, or others like them, with each row times its factor."""
        return np.reshape(factor, (-1, 1)) * (self.values if values is None else values)

    def columns(self, part: slice) -> UnitColumns:
        """With only some of the columns."""
        return replace(self, values=self.values[:, part])


@dataclass(frozen=True)
class Tile(WorkerData):
    """For some units of a partition, lists of cells, by names that all partitions share. In a
    network the names are the numbers of units of any partition, and each unit lists itself."""

    indptr: Ints
    indices: Ints

    @property
    def sizes(self) -> Ints:
        """The length of each unit's list."""
        return np.diff(self.indptr)


class Cells(ABC):
    """Which cells each neighborhood reaches. Every method takes and gives one piece for each
    partition, and ``width`` is the number of columns of its loads."""

    @abstractmethod
    def shared(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        """SS′ times the values: what each of their units shares with all, through the cells."""

    @abstractmethod
    def received(self, loads: Pieces, width: int, entries: Entries) -> Pieces:
        """S′ times the values, read at the own cell of every unit of the partition."""

    @abstractmethod
    def overlap(self, loads: Pieces, width: int) -> Pieces:
        """The pair-free D of `Overlap`, times the values of a plain `UnitColumns`."""

    @abstractmethod
    def in_own_cell(self, loads: Pieces, width: int) -> Pieces:
        """For each unit of a plain `UnitColumns`, the total of the values in its own cell."""

    @abstractmethod
    def returned(self, terms: Pieces) -> float:
        """Σ BdcBcd over different cells, where Bdc adds up each unit of d's term, once for each
        member that it has in c."""

    @abstractmethod
    def member_keys(self, at: Pieces) -> Pieces:
        """The cell's key for every member of these units' neighborhoods, laid end to end."""

    @abstractmethod
    def pools(self, loads: Pieces) -> Pieces | None:
        """For each of their units, a hash that it shares with those that D takes as one with it.
        ``None`` if no others can share several cells."""

    @abstractmethod
    def lists(self, loads: Pieces) -> Pieces:
        """A `Tile` of the distinct cells that the units of a `UnitColumns` reach."""

    def reaching(self, at: Pieces) -> Pieces:
        """For every unit, how many of the neighborhoods ``at`` reach its cell, as one column."""
        return self.received(each(UnitColumns.ones, at), 1, "ones")
