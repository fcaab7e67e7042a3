"""Probabilities as frequencies among draws from the design.

With the real assignment among them, each draw is equally likely to be the real one. So these are
the exact probabilities of a design that the experiment did follow.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from operator import add
from typing import TypeVar

import numpy as np

from ...designs.mechanism import Mechanism
from ...exposures.neighborhoods import Neighborhoods
from ...exposures.rule import RuleTable
from ...numerics.arrays import Bools, Floats, Ints, Sparse
from ...runtime.chunks import slices
from ...runtime.progress import track
from ..budget import Budget
from ..events import Events, digest, first_of_each
from ..model import ExposureModel
from ..pairs.dependent_pairs import (
    DependentPairs,
    OverlapPairs,
    Strip,
    count_overlaps,
    regrouped,
    with_diagonal,
)
from ..pairs.joint import JointProb
from .bits import BitMatrix, count_ones

R = TypeVar("R")

_UNPACKED = 2**28
"""Bits that are held as numbers at once: a gigabyte."""


class SimulatedModel(ExposureModel):
    """Probabilities for any design, as the shares of draws in which units are exposed."""

    def __init__(
        self,
        neighborhoods: Neighborhoods,
        rule: RuleTable,
        mechanism: Mechanism,
        events: Events,
        event_of: Ints | None,
        bits: BitMatrix,
    ) -> None:
        """``bits`` has a row for each of the ``events``. Those with the same bits are pooled."""
        super().__init__(neighborhoods, rule, mechanism)
        self._weights, self._own, self._event_of = events.weights, events.own, event_of
        words = bits.packed.view(np.uint64)
        place, parts = np.arange(words.shape[1]), slices(len(words), 2**16 // words.shape[1])
        keys = [digest(place, words[rows]).sum(axis=1) for rows in parts]
        self._examples, pool = first_of_each(np.concatenate(keys))
        self.bits, self.n_draws = bits.take(self._examples), bits.n_draws
        self.pool: Ints = pool if event_of is None else pool[event_of]
        """Each unit's row in ``bits``."""
        self._prob = count_ones(self.bits.packed) / self.n_draws
        self.prob = self._prob[self.pool]

    def reach(self) -> tuple[Sparse, Ints, Ints | None]:
        return self._weights, self._own, self._event_of

    def pools(self, units: Bools) -> tuple[Ints, Ints]:
        """The rows of ``bits`` that the units have, and each unit's place among them."""
        present = np.bincount(self.pool, units, len(self._prob)) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[self.pool[units]]

    def joint(self, units: Bools, budget: Budget) -> JointProb:
        rows, event = self.pools(units)
        budget.check(float(len(rows)) ** 2 * (4 + self.n_draws / 400))
        return JointProb(self.prob[units], _AllPairs(self.bits.take(rows)), None, event)

    def overlapping(self, group: Ints | None, units: Bools, budget: Budget) -> JointProb:
        """P with only the pairs that share a cell, or a ``group`` of cells, as dependent."""
        rows, event = self.pools(units)
        reach = with_diagonal(regrouped(self._weights[self._examples[rows]], group))
        pairs, steps = count_overlaps(reach, budget)
        budget.check(steps + pairs * budget.share * self.n_draws / 500)
        # With only these rows' bits, the scattered reads stay in a smaller space.
        lifts = partial(_lifts, self.bits.take(rows), self._prob[rows])
        tags = np.arange(len(rows), dtype=np.int32)
        dependent = OverlapPairs(reach, reach, tags, lifts, pairs, 500_000)
        return JointProb(self.prob[units], dependent, None, event)


def _lifts(
    bits: BitMatrix, prob: Floats, rows: Ints, columns: Ints, product: Sparse
) -> tuple[Ints, Floats, None]:
    sizes = np.diff(product.indptr)
    j = product.indices if len(columns) == len(prob) else columns[product.indices]
    lift = bits.together(np.repeat(rows, sizes), j) / bits.n_draws
    lift /= np.repeat(prob[rows], sizes)
    lift /= prob.take(j)
    return np.arange(len(lift), dtype=np.int32), lift, None


class _AllPairs(DependentPairs):
    """Every pair, with its lift counted from the draws, for when any two may be dependent."""

    def __init__(self, bits: BitMatrix) -> None:
        self._bits = bits
        self.size = float(len(bits.packed)) ** 2

    def among(self, keep: Bools) -> DependentPairs:
        return _AllPairs(self._bits.take(keep))

    def map(self, function: Callable[[Strip], R]) -> list[R]:
        n, n_draws = len(self._bits.packed), self._bits.n_draws
        # Sums of 0s and 1s are exact in single precision up to 2**24, on any number of threads.
        slabs = [slab for _, slab in self._bits.slabs(min(_UNPACKED // n, 2**24))]
        whole = slabs[0].unpacked(np.float32) if len(slabs) == 1 else None

        def both(rows: slice, slab: BitMatrix) -> Floats:
            exposed = slab.unpacked(np.float32) if whole is None else whole
            return (exposed[rows] @ exposed.T).astype(float)

        prob = count_ones(self._bits.packed) / n_draws
        parts, results = slices(n, 2_000_000 // n), []
        for rows in track(parts, len(parts), "Pair probabilities"):
            together = reduce(add, (both(rows, slab) for slab in slabs)) / n_draws
            lift = (together / prob[rows, None] / prob).ravel()
            entries = np.arange(len(lift) + 1, dtype=np.int32)
            indptr, code = entries[::n].copy(), entries[:-1]
            results.append(function(Strip(rows, indptr, code % n, code, lift, None)))
        return results
