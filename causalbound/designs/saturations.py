"""The mechanism of a two-stage design."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

import numpy as np
from scipy.special import xlog1py, xlogy

from ..numerics.arrays import Bools, Floats, Ints, inverse
from .mechanism import DealtSaturations, Listing, Mechanism, Strata
from .sampling import (
    all_subsets,
    all_together,
    by_first_place,
    in_order_of_luck,
    log_choose,
    subsets,
)
from .stratified import Conditional


def count_chances(size: int, share: float, within: str) -> Floats:
    """The chance of each number treated, from 0 to ``size``, in a cluster at this saturation."""
    k = np.arange(size + 1)
    if within == "complete":
        return np.maximum(1 - np.abs(k - round(size * share, 9)), 0)
    return np.exp(log_choose(size, k) + xlogy(k, share) + xlog1py(size - k, -share))


@dataclass(frozen=True, eq=False)
class Saturations(Mechanism):
    """Saturations are shuffled among the clusters of a block. Each cluster then draws how many of
    its units to treat, and which. The cells are the units, numbered cluster by cluster."""

    cell: Ints
    sizes: Ints
    block: Ints
    level: Ints
    """Each cluster's place in ``shares``, before any shuffle."""
    shares: Floats
    kind: Ints
    chances: list[list[Floats]]
    """``chances[kind[cluster]][level]`` is the distribution of the number treated."""
    sampled = None

    @classmethod
    def of(
        cls, cluster: Ints, block: Ints, shares: Floats, level: Ints, within: str
    ) -> Saturations:
        """``cluster`` is by row, and ``block`` and ``level`` are by cluster."""
        sizes = np.bincount(cluster)
        distinct, kind = np.unique(sizes, return_inverse=True)
        chances = [[count_chances(int(n), s, within) for s in shares] for n in distinct]
        cell = inverse(np.argsort(cluster, kind="stable"))
        return cls(cell, sizes, block, level, shares, kind, chances)

    @cached_property
    def linked(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def cluster(self) -> Ints:
        """For each row of the data."""
        return self.linked[self.cell]

    @cached_property
    def level_chances(self) -> Floats:
        """Clusters by levels."""
        counts = np.zeros((self.block.max() + 1, len(self.shares)))
        np.add.at(counts, (self.block, self.level), 1)
        return (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))[self.block]

    @cached_property
    def p(self) -> Floats:  # type: ignore[override]
        means = np.array([[(c * np.arange(len(c))).sum() for c in row] for row in self.chances])
        share = (self.level_chances * means[self.kind]).sum(axis=1) / np.maximum(self.sizes, 1)
        return np.round(share, 14)[self.linked]

    @cached_property
    def saturations(self) -> DealtSaturations:
        return DealtSaturations(self.shares, self.cluster, self.level, self.level_chances)

    @property
    def strata(self) -> Strata:
        return Strata(self.linked, self.block, self.level)

    def covariance(self, first: Ints, second: Ints) -> Floats:
        def pairs_treated(chances: Floats) -> float:
            k = np.arange(len(chances))
            return float((chances * k * (k - 1)).sum()) / max(k[-1] * (k[-1] - 1), 1)

        both = np.array([[pairs_treated(c) for c in row] for row in self.chances])[self.kind]
        mean = (self.level_chances * self.shares).sum(axis=1)
        inside = (self.level_chances * both).sum(axis=1) - mean**2
        # The saturations of a block's clusters add up to a constant.
        across = mean**2 - (self.level_chances * self.shares**2).sum(axis=1)
        across /= np.maximum(np.bincount(self.block) - 1, 1)[self.block]
        one, other = self.linked[first], self.linked[second]
        same_block = self.block[one] == self.block[other]
        return np.where(one == other, inside[one], across[one] * same_block)

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        order = np.argsort(self.block, kind="stable")
        level = np.empty((len(order), count), int)
        shuffled = np.argsort(self.block + rng.random((count, len(order))), axis=1)
        level[order] = self.level[shuffled].T
        return subsets(rng, self.sizes, self._counts(level, rng.random(level.shape)))

    def renumbered(self, order: Ints) -> Saturations:
        clusters = by_first_place(self.cluster, order)
        cluster = inverse(clusters)[self.cluster]
        return replace(
            self,
            cell=inverse(order[np.argsort(cluster[order], kind="stable")]),
            sizes=self.sizes[clusters],
            block=inverse(by_first_place(self.block, clusters))[self.block[clusters]],
            level=self.level[clusters],
            kind=self.kind[clusters],
        )

    def deal(self, rng: np.random.Generator) -> tuple[Bools, Floats]:
        """One draw of the treatment and the saturation, by row, from uniform numbers alone."""
        level = np.empty_like(self.level)
        by_block = self.level[np.lexsort((self.level, self.block))]
        level[np.lexsort((rng.random(len(level)), self.block))] = by_block
        counts = self._counts(level[:, None], rng.random((len(level), 1)))[:, 0]
        treated = in_order_of_luck(rng, self.linked, counts)
        return treated[self.cell], self.shares[level][self.cluster]

    def given(self, free: Bools, treated: Bools) -> Mechanism:
        """Saturations move only among clusters whose held units are equally likely under each."""
        held, held_treated = (
            np.bincount(self.linked, x, len(self.sizes)).astype(int)
            for x in (~free, ~free & treated)
        )

        def chances(cluster: int, before: Floats) -> Floats:
            n, left = self.sizes[cluster], self.sizes[cluster] - held[cluster]
            k = held_treated[cluster] + np.arange(left + 1)
            with np.errstate(divide="ignore"):
                logs = np.log(before[k]) + log_choose(left, k - k[0]) - log_choose(n, k)
            return np.exp(logs - logs.max()) if np.isfinite(logs).any() else np.zeros(left + 1)

        # Where nothing is held, sizes need not agree.
        alike = [self.block, self.sizes * (held > 0), held, held_treated]
        return self._holding(free, treated, alike, chances)

    def one_untreated(
        self, eligible: Bools, treated: Bools, rng: np.random.Generator
    ) -> tuple[Bools, Mechanism]:
        """Draw an untreated cell from each cluster, and give the mechanism with those held.

        A cell's chance of being drawn must not depend on its cluster's saturation. So where a
        higher saturation might have left no one untreated, the pick is dropped as often. Clusters
        without a pick, those at saturation 1 among them, are held whole.
        """
        some = np.array([[c[:-1].sum() for c in row] for row in self.chances])[self.kind]
        least = np.where((self.level_chances > 0) & (self.shares < 1), some, 1).min(axis=1)
        luck = np.where(treated, 2, rng.random(len(treated)))
        pick = np.lexsort((luck, self.linked))[np.cumsum(self.sizes) - self.sizes]
        active = ~treated[pick] & eligible[pick]
        active &= rng.random(len(pick)) * some[np.arange(len(pick)), self.level] < least
        focal = np.zeros(len(treated), bool)
        focal[pick[active]] = True

        def chances(cluster: int, before: Floats) -> Floats:
            return before[:-1] if active[cluster] else np.ones(1)

        alike = [self.block, np.where(active, -1, self.level)]
        return focal, self._holding(active[self.linked] & ~focal, treated, alike, chances)

    def listing(self, most: int) -> Listing | None:
        ways = [
            [sum(math.comb(len(c) - 1, k) for k in np.flatnonzero(c)[:40].tolist()) for c in row]
            for row in self.chances
        ]
        arrangements, total = [], 0
        log_chance = np.log(self.level_chances[np.arange(len(self.level)), self.level]).sum()
        if log_chance < -3 * math.log(most + 1):
            return None
        for level in self._arrangements(most + 1):
            total += math.prod(ways[kind][k] for kind, k in zip(self.kind, level, strict=True))
            if total > most:
                return None
            arrangements.append(level)
        tables = [self.chances[kind] for kind in self.kind]
        parts = [
            all_together([_outcomes(table[k]) for table, k in zip(tables, level, strict=True)])
            for level in arrangements
        ]
        chances = np.concatenate([chances for _, chances in parts])
        return Listing(np.hstack([columns for columns, _ in parts]), chances / len(parts))

    def _arrangements(self, most: int) -> Iterator[Ints]:
        members = [np.flatnonzero(self.block == b) for b in np.unique(self.block)]
        orders = [list(islice(_orders(sorted(self.level[at])), most)) for at in members]
        back = inverse(np.concatenate(members))
        return (np.concatenate(chosen)[back] for chosen in product(*orders))

    def _holding(
        self,
        free: Bools,
        treated: Bools,
        alike: list[Ints],
        chances: Callable[[int, Floats], Floats],
    ) -> Mechanism:
        sizes = np.bincount(self.linked, free, len(self.sizes)).astype(int)
        block = np.unique(np.column_stack(alike), axis=0, return_inverse=True)[1].ravel()
        traits = np.column_stack([self.kind, sizes, *alike[1:]])
        _, first, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        tables = [[chances(int(c), before) for before in self.chances[self.kind[c]]] for c in first]
        # An impossible level never reaches such a cluster, so any distribution serves for it.
        tables = [[c / c.sum() if c.sum() else np.eye(1, len(c))[0] for c in row] for row in tables]
        cell = np.arange(free.sum())
        inner = Saturations(cell, sizes, block, self.level, self.shares, kind.ravel(), tables)
        return Conditional(self.cell, free, treated, inner)

    @cached_property
    def _ladder(self) -> tuple[Floats, Ints]:
        """All distribution functions end to end, each raised by twice its number, and their
        starts."""
        tables = [np.cumsum(c) for row in self.chances for c in row]
        steps = np.concatenate([2 * k + table / table[-1] for k, table in enumerate(tables)])
        return steps, np.cumsum([0, *map(len, tables)])

    def _counts(self, level: Ints, luck: Floats) -> Ints:
        steps, starts = self._ladder
        table = self.kind[:, None] * len(self.shares) + level
        return np.searchsorted(steps, 2 * table + luck * (1 - 1e-9), "right") - starts[table]


class Undealt(Mechanism):
    """Before the draw. Where a block's clusters do not divide evenly among the shares, chance
    decides which shares get one more."""

    def __init__(self, cluster: Ints, block: Ints, shares: Floats, within: str) -> None:
        self._cluster, self._block, self._within = cluster, block, within
        self._shares, self._levels = np.unique(np.round(shares, 12), return_inverse=True)
        self.cell = inverse(np.argsort(cluster, kind="stable"))
        self.p = np.full(len(cluster), shares.mean())

    def settled(self, rng: np.random.Generator) -> Saturations:
        # Dealing round and round keeps the totals even too.
        turn = self._levels[np.argsort(rng.random(len(self._levels)), kind="stable")]
        by_block = np.argsort(rng.random(self._block.max() + 1)[self._block], kind="stable")
        level = np.resize(turn, len(by_block))[inverse(by_block)]
        return Saturations.of(self._cluster, self._block, self._shares, level, self._within)

    def sample(self, rng: np.random.Generator, count: int) -> Bools:
        return np.hstack([self.settled(rng).sample(rng, 1) for _ in range(count)])


def _outcomes(chances: Floats) -> tuple[Bools, Floats]:
    """Every assignment of one cluster, and its chance."""
    counts = np.flatnonzero(chances).tolist()
    parts = [all_subsets(len(chances) - 1, k) for k in counts]
    sizes = [part.shape[1] for part in parts]
    return np.hstack(parts), np.repeat(chances[counts] / sizes, sizes)


def _orders(items: list[int]) -> Iterator[list[int]]:
    """The distinct orders of a sorted list."""
    if not items or items[0] == items[-1]:
        yield items
        return
    for k, item in enumerate(items):
        if k == 0 or item != items[k - 1]:
            yield from ([item, *rest] for rest in _orders(items[:k] + items[k + 1 :]))
