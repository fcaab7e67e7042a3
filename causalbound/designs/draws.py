"""Any other design, through a sample of its assignments."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Bools, Ints
from .._messages import Note, first_few
from ..inputs.table import Table
from .base import Assignment, Design, Drawn
from .checks import against_draws
from .mechanism import Listing, Mechanism
from .sampled import Sampled


def from_draws(assignments: Any) -> Design:
    """A design given by assignments drawn from it, such as a re-randomization.

    Probabilities are then simulated: they are frequencies among these draws and the observed
    assignment.

    Parameters
    ----------
    assignments
        A 0/1 array, units by draws, as randomizr's ``obtain_permutation_matrix`` gives. Rows are
        in the order of the data; a DataFrame is matched by its index, if that holds the
        data's labels.

    Returns
    -------
    Design

    See Also
    --------
    bernoulli, complete, two_stage : Designs that need no draws, and allow more tests.

    Examples
    --------
    >>> from_draws([[0, 1, 1], [1, 0, 1], [1, 1, 0], [0, 0, 0]])
    from_draws(<4 units by 3 draws>)
    """
    values = np.asarray(assignments)
    if values.ndim != 2 or values.shape[1] < 2:
        raise ValueError(
            f"assignments has shape {values.shape}. It must have a row for each unit and a column "
            "for each of many draws."
        )
    if values.dtype == object:
        try:
            values = values.astype(float)
        except (TypeError, ValueError):
            raise ValueError("assignments must be 0 or 1, with nothing missing.") from None
    bad = np.flatnonzero(~((values == 0) | (values == 1)).all(axis=1))
    if len(bad):
        raise ValueError(
            f"assignments is not 0 or 1 in rows {first_few(bad, len(bad))}, counted from 0. Code "
            "treated as 1 and control as 0."
        )
    return FromDraws(values == 1, assignments.index if hasattr(assignments, "iloc") else None)


@dataclass(frozen=True, eq=False, repr=False)
class FromDraws(Design):
    _assignments: Bools
    _labels: Any

    def __repr__(self) -> str:
        return "from_draws(<{} units by {} draws>)".format(*self._assignments.shape)

    def _declare(self, table: Table) -> Assignment:
        assignments, notes = self._aligned(table)
        return Assignment(Draws(assignments), self._words(), notes)

    def _observe(self, table: Table, treated: Bools) -> Assignment:
        assignments, notes = self._aligned(table)
        matches = np.flatnonzero((assignments == treated[:, None]).all(axis=0))
        if len(matches):
            return Assignment(Draws(assignments, int(matches[0])), self._words(), notes)
        mechanism = Draws(np.column_stack([assignments, treated]), assignments.shape[1])
        return Assignment(mechanism, self._words(), notes)

    def _assign(self, table: Table, rng: np.random.Generator) -> Drawn:
        raise ValueError(
            "assign() cannot draw from from_draws(). Run the code that made the draws once more."
        )

    def _words(self) -> str:
        return f"Given by {self._assignments.shape[1]:,} draws"

    def _aligned(self, table: Table) -> tuple[Bools, tuple[Note, ...]]:
        assignments = self._assignments
        if table.source is not None and len(assignments) != table.n:
            assignments, notes = self._aligned(table.source)
            return assignments[table.kept], notes
        if len(assignments) != table.n:
            hint = " Transpose it." if assignments.shape[1] == table.n else ""
            raise ValueError(
                f"assignments has shape {assignments.shape}, but data has {table.n} rows. It must "
                f"be units by draws.{hint}"
            )
        if self._labels is None:
            return assignments, ()
        notes = table.positional_notes(self._labels, "assignments", ".to_numpy()")
        return assignments[table.align(self._labels, "assignments", or_in_order=True)], notes


class Draws(Mechanism):
    """A design known only through equally likely assignments."""

    def __init__(self, by_row: Bools, observed: int | None = None) -> None:
        packed = np.ascontiguousarray(np.packbits(by_row, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
        # Units that are treated together in every draw are one cell.
        together = len(first) < len(cell)
        self.cell: Ints = cell if together else np.arange(len(cell))
        self.assignments = by_row[first] if together else by_row
        """Cells by draws."""
        self.observed = observed
        """The draw that is the real assignment."""
        self.p = self.assignments.mean(axis=1)

    @cached_property
    def sampled(self) -> Sampled:
        return Sampled(self.assignments)

    def flipped(self) -> Draws:
        return Draws(~self.assignments[self.cell], self.observed)

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        return self.assignments.take(rng.integers(self.assignments.shape[1], size=count), 1)

    def draw(self, rng: np.random.Generator) -> Bools:
        return self.assignments[self.cell, rng.integers(self.assignments.shape[1])]

    def listing(self, most: int) -> Listing | None:
        count = self.assignments.shape[1]
        return Listing(self.assignments, np.full(count, 1 / count)) if count <= most else None

    def surprise(self, treated: Bools, rows: Bools) -> str | None:
        others = (self.assignments != self.by_cell(treated)[:, None]).any(axis=0)
        counts = self.assignments[self.cell[rows]].sum(axis=0)
        return against_draws(int(treated[rows].sum()), counts[others])
