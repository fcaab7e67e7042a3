"""Exposure events, written in terms of what was randomized."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Ints, Sparse, pattern, row_numbers


@dataclass(frozen=True)
class Events:
    """Units' exposures as functions of the cells that the design randomizes.

    For each event: the rule of its ``kind``, applied to the treatment of cell ``own`` and to the
    count ``fixed + Σₖ weightsₖ·Xₖ``.
    """

    weights: Sparse
    """Members in each random cell, with sorted columns."""
    fixed: Ints
    """Members that are treated in every draw."""
    own: Ints
    kind: Ints

    @classmethod
    def of(cls, neighborhoods: Neighborhoods, rule: RuleTable, mechanism: Mechanism) -> Events:
        """One event for each unit, by position."""
        members, own = neighborhoods.members, mechanism.cell[neighborhoods.order]
        cell = own[members.indices]
        random = mechanism.random[cell]
        sizes = np.add.reduceat(random, members.indptr[:-1], dtype=np.int32)
        weights = pattern(cell[random], sizes, len(mechanism.p), np.ones(sizes.sum(), np.int32))
        weights.sum_duplicates()
        return cls(weights, neighborhoods.count(mechanism.p[own] == 1), own, rule.kind)

    def pooled(self, mechanism: Mechanism) -> tuple[Events, Ints | None]:
        """The distinct events, and which is each unit's. Units deep inside a cluster are exposed
        together, and pairing them one by one would be quadratic."""
        if mechanism.clusters is None:
            return self, None
        distinct, event = self.distinct(np.arange(len(mechanism.p)))
        return self.take(distinct), event

    def __len__(self) -> int:
        return len(self.own)

    def take(self, at: Ints) -> Events:
        """The events with these numbers, in this order."""
        return Events(self.weights[at], self.fixed[at], self.own[at], self.kind[at])

    @property
    def n_cells(self) -> Ints:
        """How many random cells each event depends on."""
        return np.diff(self.weights.indptr)

    def distinct(self, name: Ints) -> tuple[Ints, Ints]:
        """Group events that are the same once cell k is known only as ``name[k]``.

        Returns one event of each group, and the group of each event.
        """
        cells = self.weights.indices
        is_own = cells == self.own[row_numbers(self.weights)]
        members = sum_runs(digest(name[cells], self.weights.data, is_own), self.weights.indptr)
        return first_of_each(digest(members, name[self.own], self.fixed, self.kind))


def digest(*fields: Any) -> Ints:
    """A 64-bit hash of integer fields, entry by entry. Sums of digests identify multisets.

    Among a million different keys, the chance that any two collide is 3 in 100 million.
    """
    state: Any = np.uint64(0x9E3779B97F4A7C15)
    for field in fields:
        state = state + np.asarray(field).astype(np.uint64, copy=False)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state ^= state >> np.uint64(shift)
            state *= np.uint64(factor)
        state ^= state >> np.uint64(31)
    return np.asarray(state)


def sum_runs(values: Ints, edges: Ints) -> Ints:
    """Sums of integers between consecutive edges. A run may be empty."""
    totals = np.zeros(len(values) + 1, np.uint64 if values.dtype == np.uint64 else np.int64)
    np.cumsum(values, out=totals[1:])
    return np.diff(totals[edges])


def first_of_each(keys: Ints) -> tuple[Ints, Ints]:
    """The first place of each distinct key, in order of appearance, and each entry's number."""
    distinct, which = np.unique(keys, return_inverse=True)
    first = np.full(len(distinct), len(keys))
    np.minimum.at(first, which, np.arange(len(keys)))
    is_first = np.zeros(len(keys), bool)
    is_first[first] = True
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first][which]
