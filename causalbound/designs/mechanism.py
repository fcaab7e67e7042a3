"""The assignment mechanism: a design as arrays, which can be sampled."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from .checks import against_draws
from .sampled import Sampled


class Listing(NamedTuple):
    """Every assignment that can occur, as cells by assignments, and the chance of each."""

    assignments: Bools
    chances: Floats


class Strata(NamedTuple):
    """The first stage of a design with fixed numbers. It deals a treatment, or a saturation, to
    each *lot*: a cell, or the cluster of a two-stage design."""

    lot: Ints
    """For each cell."""
    block: Ints
    """For each lot."""
    level: Ints | None = None
    """The saturation that each lot was dealt, as a number. ``None`` if the lots are the cells."""


class Mechanism(ABC):
    """Treatment drawn for *cells*, the randomization units: clusters, or single units."""

    cell: Ints
    """For each row of the data."""
    p: Floats
    """Each cell's chance of treatment."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        """Cells by draws."""

    def draw(self, rng: np.random.Generator) -> Bools:
        """One assignment, by row."""
        return self.sample(rng, 1)[self.cell, 0]

    def given(self, free: Bools, treated: Bools) -> Mechanism | None:
        """The mechanism once the cells that are not ``free`` are held as ``treated`` has them, or
        ``None`` if that cannot be sampled."""
        return None

    def listing(self, most: int) -> Listing | None:
        """``None`` if there are more than ``most`` assignments, or they are not known."""
        return None

    def settled(self, rng: np.random.Generator) -> Mechanism:
        """With whatever an analysis conditions on, such as the numbers treated, drawn now."""
        return self

    def renumbered(self, order: Ints) -> Mechanism:
        """The same design, with a seed's luck dealt to the rows as they come in ``order``."""
        return self

    def flipped(self) -> Mechanism:
        """The same, with the two arms exchanged."""
        return _Flipped(self)

    @property
    def clusters(self) -> Ints | None:
        """By row, if some units are always treated together."""
        return self.cell if len(self.p) < len(self.cell) else None

    @property
    def linked(self) -> Ints | None:
        """A group for each cell, if cells depend strongly on others, as in a matched pair."""
        return None

    @property
    def strata(self) -> Strata | None:
        """``None`` if no numbers are known to be fixed."""
        return None

    @cached_property
    def sampled(self) -> Sampled | None:
        """What draws tell of the cells' dependence. ``None`` if the design states it itself."""
        return Sampled(self.sample(np.random.default_rng(0), 2048))

    @property
    def together(self) -> Ints | None:
        """The groups of cells that a variance must keep whole: as ``linked``, or as sampled."""
        return self.linked if self.sampled is None else self.sampled.groups

    def covariance(self, first: Ints, second: Ints) -> Floats:
        """Between the treatments of pairs of different cells."""
        assert self.sampled is not None
        return self.sampled.covariance(first, second)

    @property
    def independent(self) -> bool:
        return False

    @property
    def uniform(self) -> bool:
        """Whether all sets of units of one size are equally likely to be the treated ones."""
        return False

    @cached_property
    def random(self) -> Bools:
        """The cells that could go either way."""
        return (self.p > 0) & (self.p < 1)

    def by_cell(self, treated: Bools) -> Bools:
        cells = np.zeros(len(self.p), bool)
        cells[self.cell] = treated
        return cells

    def surprise(self, treated: Bools, rows: Bools) -> str | None:
        """The evidence, if the number treated among ``rows`` is wildly unlikely."""
        draws = self.sample(np.random.default_rng(0), 64)
        return against_draws(int(treated[rows].sum()), draws[self.cell[rows]].sum(axis=0))


class _Flipped(Mechanism):
    def __init__(self, original: Mechanism) -> None:
        self._original, self.cell, self.p = original, original.cell, 1 - original.p

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        return ~self._original.sample(rng, count)

    @property
    def linked(self) -> Ints | None:
        return self._original.linked
