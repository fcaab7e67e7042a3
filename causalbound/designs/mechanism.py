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


class DealtSaturations(NamedTuple):
    """The shares to treat that a design deals to clusters, before it draws their units."""

    shares: Floats
    """The distinct ones, from the lowest."""
    cluster: Ints
    """For each row of the data."""
    dealt: Ints
    """Each cluster's place in ``shares``, in the observed draw."""
    chances: Floats
    """Clusters by shares."""


class Mechanism(ABC):
    """Treatment drawn for *cells*, the randomization units: clusters, or single units."""

    cell: Ints
    """For each row of the data."""
    p: Floats
    """Each cell's chance of treatment."""
    stands_for: Floats | None = None
    """For two arms of several: one over each cell's chance of being in either, if that varies."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        """Cells by draws."""

    def draw(self, rng: np.random.Generator) -> Bools:
        """One assignment, by row."""
        return self.sample(rng, 1)[self.cell, 0]

    def deal(self, rng: np.random.Generator) -> tuple[Bools, Floats | None]:
        """One assignment by row, and each row's share if the design has ``saturations``."""
        return self.draw(rng), None

    def one_untreated(
        self, eligible: Bools, treated: Bools, rng: np.random.Generator
    ) -> tuple[Bools, Mechanism] | None:
        """Focal cells that leave the ``saturations`` free to be redrawn, and the mechanism with
        those cells held. ``None`` if the design has no such rule."""
        return None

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
    def saturations(self) -> DealtSaturations | None:
        """``None`` unless the design makes levels of exposure by itself."""
        return None

    @property
    def drawn_together(self) -> Ints | None:
        """By row: the clusters that were dealt a treatment or a share as one, if any were."""
        return self.clusters if self.saturations is None else self.saturations.cluster

    @property
    def matched(self) -> Ints | None:
        """A number for each cell, which it shares with any whose treatment its own settles."""
        return None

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
        """Whether each cell has a coin of its own."""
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
        """From a treatment by row to one by cell."""
        cells = np.zeros(len(self.p), bool)
        cells[self.cell] = treated
        return cells

    def surprise(self, treated: Bools, rows: Bools) -> str | None:
        """The evidence, if the number treated among ``rows`` is wildly unlikely."""
        draws = self.sample(np.random.default_rng(0), 64)
        return against_draws(int(treated[rows].sum()), draws[self.cell[rows]].sum(axis=0))


class _Flipped(Mechanism):
    """Any mechanism with its two arms exchanged."""

    def __init__(self, original: Mechanism) -> None:
        self._original, self.cell, self.p = original, original.cell, 1 - original.p

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        return ~self._original.sample(rng, count)

    @property
    def linked(self) -> Ints | None:
        return self._original.linked
