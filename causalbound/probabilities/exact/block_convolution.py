"""A faster way through the blocks that two neighborhoods share, when no unit is clustered.

A block then adds to the two counts according to a small table, which depends only on how many of
its units belong to the first neighborhood, to the second and to both. Few tables are distinct, and
convolving them needs no record of the number treated in the block, as the count
recursion does.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numerics.arrays import Bools, Floats, Ints
from ...runtime.chunks import chunks
from ..events import digest, first_of_each, sum_runs
from .count_recursion import CountRecursion
from .counts import binomial, fixed_total_tilt

Chance = Callable[[Ints, Ints], Floats]
"""From problems and counts to the chance of one event."""


class BlockConvolution:
    """Solves a count recursion's problems a block at a time, which can be quicker."""

    def __init__(self, recursion: CountRecursion) -> None:
        starts = np.flatnonzero(recursion.depth == 0)
        edges, (a, b) = np.append(starts, len(recursion.depth)), recursion.weights
        self._heights, self._widths = sum_runs(a, edges) + 1, sum_runs(b, edges) + 1
        both = self._heights + self._widths - 2 - np.diff(edges)
        block = (values[starts].astype(np.int64) for values in (recursion.cells, recursion.treated))
        self._keys = self._heights - 1 - both, self._widths - 1 - both, both, *block
        self._tops = recursion.tops
        problem = recursion.problem[starts]
        self._count = np.bincount(problem, minlength=len(self._tops[0]))
        self._largest = np.ones((2, len(self._count)), np.int64)
        for largest, sizes in zip(self._largest, (self._heights, self._widths), strict=True):
            np.maximum.at(largest, problem, sizes)

    def cost(self) -> Floats:
        """The steps for each problem, to compare with ``CountRecursion.cost``."""
        cells = (self._tops[0] + 1.0) * (self._tops[1] + 1.0)
        table = self._largest.prod(axis=0)
        full_steps = np.maximum(self._count - 2, 0) * cells * table
        return (full_steps + cells * self._largest[0] + 10 * self._count * table) / 10

    def expect(self, wanted: Bools, first: Chance, second: Chance) -> Floats:
        """The mean of first(a)·second(b) over the two counts, for the wanted problems."""
        runs = np.flatnonzero(np.repeat(wanted, self._count))
        distinct, which = first_of_each(digest(*(key[runs] for key in self._keys)))
        keys = zip(*(key[runs[distinct]].tolist() for key in self._keys), strict=True)
        tables = [_table(*key).ravel() for key in keys]
        bank = np.concatenate([[0.0], *tables])
        offsets = np.zeros(len(self._heights), np.int64)
        offsets[runs] = np.cumsum([1, *map(len, tables)])[which]
        starts, result = np.cumsum(self._count) - self._count, np.zeros(len(wanted))
        size = (self._tops[0] + self._largest[0]) * (self._tops[1] + self._largest[1])
        for count in np.unique(self._count[wanted]):
            group = np.flatnonzero(wanted & (self._count == count))
            # Problems of like shape go together, so that little is padding.
            order = np.lexsort((*self._largest[:, group], *(top[group] for top in self._tops)))
            group = group[order]
            for part in chunks(size[group], 30_000):
                problems = group[part]
                steps = [self._gather(bank, offsets, starts[problems] + k) for k in range(count)]
                tops = [int(top[problems].max()) for top in self._tops]
                result[problems] = _convolve(steps, tops, problems, first, second)
        return result

    def _gather(self, bank: Floats, offsets: Ints, runs: Ints) -> Floats:
        """Tables padded with zeros, side by side along the last axis."""
        heights, widths = self._heights[runs], self._widths[runs]
        x, y = np.arange(heights.max())[:, None, None], np.arange(widths.max())[:, None]
        return bank.take((offsets[runs] + x * widths + y) * ((x < heights) & (y < widths)))


def _convolve(
    steps: list[Floats], tops: list[int], problems: Ints, first: Chance, second: Chance
) -> Floats:
    """Works backward: ``value[a, b]`` is the answer if the blocks still to come add a and b."""
    steps.sort(key=lambda table: -table.size)

    def windows(k: int, axis: int) -> Ints:
        """The counts that step k and those after it can add up to, held at the top."""
        rest = min(tops[axis], sum(table.shape[axis] - 1 for table in steps[k + 1 :]))
        return np.minimum(np.arange(rest + steps[k].shape[axis]), tops[axis])

    left, right = (
        sliding_window_view(reach(problems, windows(0, axis)[:, None]), steps[0].shape[axis], 0)
        for axis, reach in enumerate((first, second))
    )
    value = np.einsum("asx,xbs->abs", left, np.einsum("xys,bsy->xbs", steps[0], right))
    for k, table in enumerate(steps[1:], 1):
        padded = value[windows(k, 0)].take(windows(k, 1), 1)
        windowed = sliding_window_view(padded, table.shape[:2], (0, 1))
        value = np.einsum("absxy,xys->abs", windowed, table)
    return value[0, 0]


@lru_cache(maxsize=4096)
def _table(only_first: int, only_second: int, both: int, size: int, treated: int) -> Floats:
    """The chances of each pair of counts, in a block of ``size`` with ``treated`` treated."""
    table = np.zeros((only_first + both + 1, only_second + both + 1))
    union = only_first + only_second + both
    if union > size or not 0 < treated < size:
        table[(-1, -1) if treated > 0 else (0, 0)] = 1
        return table
    p = treated / size
    private = np.outer(binomial(only_first, p), binomial(only_second, p))
    total = np.add.outer(np.arange(only_first + 1), np.arange(only_second + 1))
    tilt = fixed_total_tilt(union, size, treated)
    for shared, chance in enumerate(binomial(both, p)):
        table[shared : shared + only_first + 1, shared : shared + only_second + 1] += (
            chance * private * tilt[total + shared]
        )
    return table
