"""The exact chance that two events both happen, under any blocks, clusters and probabilities.

Given the two units' own treatments, the cells fall into three independent parts: the blocks that
only the first event reaches, those that only the second does, and those that both do.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...designs.stratified import Stratified
from ...exposures.rule import RuleTable
from ...numerics.arrays import Bools, Floats, Ints, Sparse, row_numbers
from ..events import Events, digest, first_of_each, sum_runs
from .block_convolution import BlockConvolution, Chance
from .count_recursion import CountRecursion

_FIRST, _SECOND, _BOTH = 1, 2, 3


@dataclass(frozen=True)
class CellBlocks:
    """For each cell: its block, and that block's size and number treated."""

    block: Ints
    size: Floats
    treated: Floats
    kind: Ints
    """Equal for cells whose blocks are interchangeable."""
    mechanism: Stratified

    @classmethod
    def of(cls, mechanism: Stratified) -> CellBlocks:
        """Tabulate a design by cell. An independent cell is a block of one, with p treated."""
        n = len(mechanism.p)
        if mechanism.block is None or mechanism.block_treated is None:
            block, size, treated = np.arange(n), np.ones(n), np.array(mechanism.p)
        else:
            block = mechanism.block
            size = mechanism.block_size[block].astype(float)
            treated = mechanism.block_treated[block].astype(float)
        return cls(block, size, treated, digest(size, treated.view(np.uint64)), mechanism)


class EventPairs:
    """Pairs of events, reduced to those that differ.

    With ``apart``, the two events are taken to lie in different cells of their blocks.
    """

    def __init__(
        self, first: Events, second: Events, blocks: CellBlocks, rule: RuleTable, *, apart: bool
    ) -> None:
        self._blocks, self._rule, self._apart = blocks, rule, apart
        self._unite(first, second)
        distinct, self._which = first_of_each(self._signatures())
        if len(distinct) < len(first):
            self._unite(first.take(distinct), second.take(distinct))

    def cost(self) -> tuple[float, float]:
        """Steps spent on every pair, and steps spent on the distinct ones."""
        n_cells = np.diff(self._edges)
        *private, shared = self._recursions((1, 1))[1]
        convolution = self._convolution(shared)
        through_shared = np.minimum(shared.cost(), convolution.cost() if convolution else np.inf)
        steps = through_shared.sum() + sum(recursion.cost().sum() for recursion in private)
        return 15.0 * n_cells[self._which].sum(), steps * len(self._rule.own_values) ** 2

    def possible(self) -> Bools:
        """Whether the blocks have room for both events. Only ``apart`` can make that false."""
        crowded = np.diff(self._run_edges) > self._blocks.size[self._cell[self._run_edges[:-1]]]
        return (sum_runs(crowded, self._runs_of_pair) == 0)[self._which]

    def prob(self) -> Floats:
        """The chance that both events happen, for each pair as it was given."""
        total = np.zeros(len(self._events[0]))
        for owns in product(self._rule.own_values, repeat=2):
            known, (only_first, only_second, shared) = self._recursions(owns)
            first, second = (
                self._reach(side, owns[side], known[side], recursion, shared.tops[side])
                for side, recursion in enumerate((only_first, only_second))
            )
            chance = self._own_chance(owns)
            convolution, quicker = self._convolution(shared), None
            if convolution is not None:
                quicker = convolution.cost() < shared.cost()
                total += chance * convolution.expect(quicker, first, second)
            for pairs, a, b, chances in shared.run(quicker):
                both = first(pairs, a) * second(pairs, b)
                total[pairs] += chance[pairs] * (chances * both).sum(axis=0)
        return total[self._which]

    def _convolution(self, shared: CountRecursion) -> BlockConvolution | None:
        mechanism = self._blocks.mechanism
        unclustered_blocks = mechanism.block is not None and mechanism.clusters is None
        return BlockConvolution(shared) if unclustered_blocks else None

    def _unite(self, first: Events, second: Events) -> None:
        """List the cells of each pair, in runs by block."""

        def marked(w: Sparse, side: int) -> Sparse:
            data, columns = w.data.astype(np.int64) << 32 * side, w.indices * 2 + side * self._apart
            return Sparse((data, columns, w.indptr), shape=(w.shape[0], 2 * w.shape[1]))

        union = marked(first.weights, 0) + marked(second.weights, 1)
        self._events = first, second
        self._edges, self._pair, self._cell = union.indptr, row_numbers(union), union.indices >> 1
        self._weights = union.data.astype(np.int32), (union.data >> 32).astype(np.int32)
        self._is_own = [self._cell == events.own[self._pair] for events in self._events]
        self._same_own = (first.own == second.own) & (not self._apart)
        if self._apart:
            for is_own, weights in zip(self._is_own, self._weights, strict=True):
                is_own &= weights > 0
        opens = np.ones(len(self._cell) + 1, bool)
        opens[1:-1] = (np.diff(self._blocks.block[self._cell]) != 0) | (np.diff(self._pair) != 0)
        self._run_edges = np.flatnonzero(opens)
        run = np.cumsum(opens) - 1
        self._run, self._runs_of_pair = run[:-1], run[self._edges]

    def _signatures(self) -> Ints:
        role = self._weights[0] * np.int64(4) + self._is_own[0] * 2 + self._is_own[1]
        runs = sum_runs(digest(role + (self._weights[1].astype(np.int64) << 34)), self._run_edges)
        runs += self._blocks.kind[self._cell[self._run_edges[:-1]]]
        fields = [sum_runs(digest(runs), self._runs_of_pair)]
        for events in self._events:
            fields += [self._blocks.kind[events.own], events.fixed * np.int64(2**32) + events.kind]
        return digest(*fields)

    def _own_chance(self, owns: tuple[int, ...]) -> Floats:
        blocks, (i, j) = self._blocks, (events.own for events in self._events)

        def chance(own: int, treated: Floats, size: Floats) -> Floats:
            return np.clip((treated if own else size - treated) / np.maximum(size, 1), 0, 1)

        after = (blocks.block[i] == blocks.block[j]) & blocks.mechanism.random[j]
        second = chance(owns[1], blocks.treated[j] - after * owns[0], blocks.size[j] - after)
        second = np.where(self._same_own, owns[0] == owns[1], second)
        return chance(owns[0], blocks.treated[i], blocks.size[i]) * second

    def _recursions(self, owns: tuple[int, ...]) -> tuple[list[Ints], list[CountRecursion]]:
        """The counts that the own treatments settle, and the three recursions over the other
        cells."""
        is_own = self._is_own[0] | self._is_own[1]
        own_treated = np.where(self._is_own[0], owns[0], owns[1] * self._is_own[1]).astype(bool)
        known, caps = [], []
        for events, weights, own in zip(self._events, self._weights, owns, strict=True):
            known.append(events.fixed + sum_runs(weights * own_treated, self._edges))
            caps.append(np.maximum(self._rule.settles[own][events.kind] - known[-1], 0))
        first, second = (sum_runs((w > 0) & ~is_own, self._run_edges) > 0 for w in self._weights)
        part = (first * _FIRST + second * _SECOND)[self._run] * ~is_own
        n_own, n_won = (sum_runs(flags, self._run_edges) for flags in (is_own, own_treated))
        recursions = []
        for wanted in (_FIRST, _SECOND, _BOTH):
            at = np.flatnonzero(part == wanted)
            run, cell = self._run[at], self._cell[at]
            opens = np.diff(run, prepend=-1, append=-1) != 0
            depth = np.arange(len(at))
            depth -= np.maximum.accumulate(depth * opens[:-1])
            a, b = (0, 1) if wanted == _BOTH else (wanted - 1, wanted - 1)
            recursion = CountRecursion(
                problem=self._pair[at],
                weights=(self._weights[a][at], self._weights[b][at]),
                treated=self._blocks.treated[cell] - n_won[run],
                cells=np.maximum(self._blocks.size[cell] - n_own[run] - depth, 1),
                depth=depth,
                last=opens[1:],
                caps=(caps[a], caps[b]),
            )
            recursions.append(recursion)
        return known, recursions

    def _reach(
        self, side: int, own: int, known: Ints, recursion: CountRecursion, top: Ints
    ) -> Chance:
        """The chance of one event, for each count that the shared part adds. Counts past a pair's
        ``top`` are as good as that."""
        kind = self._events[side].kind
        start = self._rule.starts[kind]
        end = start + self._rule.sizes[kind]
        indicator = self._rule.indicator[own].astype(float)
        first, table = np.cumsum(top + 1) - top - 1, np.empty((top + 1).sum())
        for pairs, private, _, chances in recursion.run():
            at, last = private + (start + known)[pairs], end[pairs]
            for shared in range(top[pairs].max() + 1):
                chance = (chances * indicator[np.minimum(at + shared, last)]).sum(axis=0)
                wanted = top[pairs] >= shared
                table[first[pairs[wanted]] + shared] = chance[wanted]
        return lambda pairs, counts: table[first[pairs] + np.minimum(counts, top[pairs])]
