"""Any other design, through a sample of its assignments."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp

from .._messages import Note, Refusal, first_few, show
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.regression import times
from .base import ASSIGN, Assignment, Dealt, Design
from .checks import against_draws
from .mechanism import Listing, Mechanism
from .sampled import Sampled
from .sampling import log_choose


def from_draws(assignments: Any, *, probabilities: Any = None) -> Design:
    """A design given by assignments drawn from it, such as a re-randomization.

    Probabilities are then simulated: they are frequencies among these draws and the observed
    assignment.

    Parameters
    ----------
    assignments
        A 0/1 array, units by draws, as randomizr's ``obtain_permutation_matrix`` gives. Rows are
        in the order of the data; a DataFrame is matched by its index, if that holds the
        data's labels.
    probabilities
        The chance of each column, if the columns list every possible assignment once and are not
        random draws. They are scaled to add up to 1.

    Returns
    -------
    Design

    See Also
    --------
    bernoulli, complete, two_stage : Designs that need no draws, and allow more tests.

    Notes
    -----
    The observed assignment is added if it is not among the draws, so that nothing seen has
    probability 0. Prefer ``method="guarded"`` for a bound. ``"choi"`` keeps the positive half of
    every pair's simulation error, so the draws that it needs grow with the square of the number of
    units. This design takes two arms only.

    Examples
    --------
    >>> from_draws([[0, 1, 1], [1, 0, 1], [1, 1, 0], [0, 0, 0]])
    from_draws(<4 units by 3 draws>)
    """
    values = np.asarray(assignments)
    if values.ndim != 2 or values.shape[1] < 2:
        raise Refusal(
            f"assignments has shape {values.shape}. It must have a row for each unit and a column "
            "for each of many draws."
        )
    if values.dtype == object:
        try:
            values = values.astype(float)
        except (TypeError, ValueError):
            raise Refusal("assignments must be 0 or 1, with nothing missing.") from None
    bad = np.flatnonzero(~((values == 0) | (values == 1)).all(axis=1))
    if len(bad):
        raise Refusal(
            f"assignments is not 0 or 1 in rows {first_few(bad, len(bad))}, counted from 0. Code "
            "treated as 1 and control as 0."
        )
    labels = assignments.index if hasattr(assignments, "iloc") else None
    chances = None if probabilities is None else _read_chances(probabilities, values.shape[1])
    return FromDraws(values == 1, labels, chances)


def _read_chances(probabilities: Any, count: int) -> Floats:
    try:
        chances = np.asarray(probabilities, float)
    except (TypeError, ValueError):
        chances = np.zeros(0)
    valid = chances.shape == (count,) and (np.isfinite(chances) & (chances >= 0)).all()
    if not (valid and chances.any()):
        raise Refusal(
            f"probabilities must be {count:,} numbers of 0 or more, the chance of each column of "
            f"assignments, not {show(probabilities)}."
        )
    return chances / chances.sum()


def _listing_notes(draws: Draws) -> tuple[Note, ...]:
    """Random draws would repeat themselves if there were this many of so few assignments. Those
    that treat different numbers are seldom equally likely."""
    cells = draws.assignments[draws.random]
    totals, count = np.unique(cells.sum(axis=0)), cells.shape[1]
    possible = logsumexp(log_choose(len(cells), totals))
    few = 2 * math.log(count) - possible < math.log(20) and math.log(count) < possible - 1e-9
    if len(totals) < 2 or few:
        return ()
    if np.unique(np.packbits(cells, axis=0), axis=1).shape[1] < count:
        return ()
    text = (
        f"No two of the {count:,} draws are alike, so they look like a listing of every "
        "assignment. They were taken as equally likely, though they treat different numbers of "
        "units. Pass the chance of each as probabilities=, or pass random draws."
    )
    return (Note(text, "listing"),)


@dataclass(frozen=True, eq=False, repr=False)
class FromDraws(Design):
    """What `from_draws` returns."""

    _assignments: Bools
    _labels: Any
    _chances: Floats | None

    def __repr__(self) -> str:
        return "from_draws(<{} units by {} draws>)".format(*self._assignments.shape)

    def _declare(self, table: Table) -> Assignment:
        return self._observe(table, None)

    def _observe(self, table: Table, treated: Bools | None) -> Assignment:
        (assignments, notes), chances, observed = self._aligned(table), self._chances, None
        what = "draws" if chances is None else "assignments and their chances"
        words = f"Given by {assignments.shape[1]:,} {what}"
        if chances is not None:
            assignments, chances = assignments[:, chances > 0], chances[chances > 0]
        if treated is not None:
            matches = np.flatnonzero((assignments == treated[:, None]).all(axis=0))
            if len(matches) == 0 and chances is not None:
                raise Refusal(
                    "The observed treatment is not among the assignments that have a chance above "
                    "0. List every possible one, or pass random draws without probabilities=."
                )
            if len(matches) == 0:
                added = Draws(np.column_stack([assignments, treated]), assignments.shape[1])
                return Assignment(added, words, notes)
            observed = int(matches[0])
        if chances is not None and np.ptp(chances) > 1e-12 * chances.max():
            return Assignment(Listed(assignments, chances, observed), words, notes)
        draws = Draws(assignments, observed)
        return Assignment(draws, words, notes + (_listing_notes(draws) if chances is None else ()))

    def _assign(self, table: Table, rng: np.random.Generator) -> Dealt:
        raise Refusal(
            f"{ASSIGN} cannot draw from from_draws(). Run the code that made the draws once more."
        )

    def _aligned(self, table: Table) -> tuple[Bools, tuple[Note, ...]]:
        assignments = self._assignments
        if table.source is not None and len(assignments) != table.n:
            assignments, notes = self._aligned(table.source)
            return assignments[table.kept], notes
        if len(assignments) != table.n:
            hint = " Transpose it." if assignments.shape[1] == table.n else ""
            raise Refusal(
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


class Listed(Draws):
    """Every assignment, with its chance. Tests and the chances of levels use those exactly. For
    what counts draws, each assignment is repeated in proportion to its chance."""

    def __init__(self, by_row: Bools, chances: Any, observed: int | None) -> None:
        super().__init__(by_row, observed)
        self._listing = Listing(self.assignments, chances)
        self.p = np.round(times(self.assignments * 1.0, chances), 14)
        count = int(np.clip(2**27 // len(self.p), 2**12, 2**16))
        repeated = np.searchsorted(np.cumsum(chances), (np.arange(count) + 0.5) / count)
        if observed is not None:
            repeated, self.observed = np.append(repeated, observed), count
        self.assignments = self.assignments[:, repeated]

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        assignments, chances = self._listing
        return assignments.take(rng.choice(len(chances), count, p=chances), 1)

    def listing(self, most: int) -> Listing | None:
        return self._listing if len(self._listing.chances) <= most else None
