"""A design, once it has been read against the data: arrays only."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Stratified:
    """Treatment drawn for *cells*: clusters, or single units.

    Without blocks the cells are independent. With them, each block treats a fixed number.
    """

    cell: Ints
    """For each row of the data."""
    p: Floats
    """Each cell's chance of treatment."""
    block: Ints | None = None
    """Each cell's block. Cells are numbered block by block."""
    block_treated: Ints | None = None

    @cached_property
    def block_size(self) -> Ints:
        assert self.block is not None
        return np.bincount(self.block)

    @property
    def clusters(self) -> Ints | None:
        return self.cell if len(self.p) < len(self.cell) else None

    @cached_property
    def random(self) -> Bools:
        """The cells that could have gone either way."""
        return (self.p > 0) & (self.p < 1)

    @cached_property
    def uniform(self) -> bool:
        """Whether all sets of units of one size are equally likely to be the treated ones."""
        one_block = self.block is None or self.block[-1] == 0
        return bool(one_block and self.clusters is None and 0 < self.p.min() == self.p.max() < 1)

    def flipped(self) -> Stratified:
        """The same lottery, with the untreated as the winners."""
        if self.block is None or self.block_treated is None:
            return replace(self, p=1 - self.p)
        untreated = self.block_size - self.block_treated
        return replace(self, p=(untreated / self.block_size)[self.block], block_treated=untreated)

    def draw(self, rng: np.random.Generator) -> Bools:
        luck = rng.random(len(self.p))
        if self.block is None or self.block_treated is None:
            return (luck < self.p)[self.cell]
        place = np.arange(len(luck)) - (np.cumsum(self.block_size) - self.block_size)[self.block]
        treated = np.empty(len(luck), bool)
        treated[np.lexsort((luck, self.block))] = place < self.block_treated[self.block]
        return treated[self.cell]


@dataclass(frozen=True)
class Draws:
    """A design known only through equally likely assignments, the observed one among them."""

    assignments: Bools
    """Rows of the data by draws."""

    @cached_property
    def clusters(self) -> Ints | None:
        """Units that are treated together in every draw."""
        packed = np.ascontiguousarray(np.packbits(self.assignments, axis=1))
        rows, cluster = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
        return cluster if len(rows) < len(cluster) else None

    def flipped(self) -> Draws:
        return Draws(~self.assignments)

    def draw(self, rng: np.random.Generator) -> Bools:
        return self.assignments[:, rng.integers(self.assignments.shape[1])]


Mechanism = Stratified | Draws
