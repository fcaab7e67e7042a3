"""What a partition knows of its own units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..designs.stratified import Stratified
from ..exposures.neighborhoods import Neighborhoods
from ..numerics.arrays import Bools, Floats, Ints, Sparse, pattern, ranges, row_numbers
from ..probabilities.events import digest, first_of_each, sum_runs
from .tasks import WorkerData


@dataclass(frozen=True)
class Units(WorkerData):
    """The checked columns of one partition."""

    row: Ints
    """Each unit's place in the user's frame."""
    key: Ints
    """A hash of the name of its cell."""
    outcome: Floats
    treated: Bools
    subset: Bools
    covariates: Floats
    cap: Floats | None

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Units:
        """From the columns that `read_users` makes."""
        names = "row", "key", "y", "treated", "used"
        row, key, y, treated, used = (frame[name].to_numpy(copy=True) for name in names)
        x = frame[[name for name in frame.columns if name.startswith("x")]].to_numpy(float, True)
        cap = frame["cap"].to_numpy(copy=True) if "cap" in frame else None
        return cls(row, key, y, treated, used, x, cap)

    def __len__(self) -> int:
        return len(self.row)

    def with_outcome(self, rows: Ints | Bools, outcome: Floats | None = None) -> Floats:
        """The covariates of some units, with the outcome, or another, as a last column."""
        y = self.outcome if outcome is None else outcome
        return np.column_stack([self.covariates[rows], y[rows]])


@dataclass(frozen=True)
class Around(WorkerData):
    """The neighborhoods of one partition's units, as far as each can be told without the others.

    Under coins with one chance, two neighborhoods have the same chances if their members fall into
    cells in the same numbers. One of each such kind is written out, for the in-memory code.
    """

    size: Ints
    count: Ints
    """The members that are treated."""
    inside: Ints
    """The members in the unit's own cell. Like the two above, it counts the unit."""
    example: Ints
    """For each unit, the position of its kind in `examples`."""
    weights: Ints
    """For each kind in turn, the members in each of its cells, from its own."""
    n_cells: Ints

    @classmethod
    def of_units(cls, size: Ints, count: Ints) -> Around:
        """Where each unit is a cell."""
        sizes, kind = np.unique(size, return_inverse=True)
        example = (np.cumsum(sizes) - sizes).astype(np.int32)[kind]
        inside, weights = np.ones(len(size), np.int8), np.ones(sizes.sum(), np.int8)
        return cls(size.astype(np.int32), count.astype(np.int32), inside, example, weights, sizes)

    @classmethod
    def of_cells(cls, weights: Sparse, own: Ints, count: Ints) -> Around:
        """From the members of each neighborhood in each cell, and each unit's ``own`` cell."""
        is_own = weights.indices == own[row_numbers(weights)]
        size = sum_runs(weights.data, weights.indptr)
        first, kind = first_of_each(sum_runs(digest(weights.data, is_own), weights.indptr))
        some = weights[first]
        rows = row_numbers(some)
        order = np.lexsort((some.indices != own[first][rows], rows))
        example = (np.cumsum(size[first]) - size[first])[kind]
        inside = weights.data[is_own]
        size, count, inside, example = (x.astype(np.int32) for x in (size, count, inside, example))
        return cls(size, count, inside, example, some.data[order], np.diff(some.indptr))

    def examples(self, p: float, measure: str = "") -> tuple[Neighborhoods, Stratified]:
        """A small experiment in which each kind has members of its own. A lone unit ends it, so
        that it is never empty."""
        weights, n_cells = np.append(self.weights, 1), np.append(self.n_cells, 1).astype(int)
        sizes = sum_runs(weights, np.append(0, np.cumsum(n_cells)))
        n, starts = int(sizes.sum()), np.cumsum(sizes) - sizes
        lengths = np.ones(n, int)
        lengths[starts] = sizes
        members = pattern(ranges(np.arange(n), lengths), lengths, n)
        cell = np.repeat(np.arange(len(weights), dtype=np.int32), weights)
        hoods = Neighborhoods(members, np.arange(n, dtype=np.int32), measure)
        return hoods, Stratified(cell, np.full(len(weights), p))

    def excess_share(self, treated: Bools, p: float) -> Floats:
        """The share of the other members treated, less its mean given the unit's own treatment."""
        gap = self.count - self.inside * treated - (self.size - self.inside) * p
        return gap / np.maximum(self.size - 1, 1)
