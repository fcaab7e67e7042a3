"""The joint distribution of two weighted counts, found by drawing cells one at a time.

A cell's chance of treatment is (treated left in its block)/(cells left in its block). An
independent cell is a block of one, with p treated. Many problems are worked side by side.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...runtime.chunks import slices

_STATES_AT_ONCE = 200_000


@dataclass(frozen=True)
class CountRecursion:
    """Finds the joint distribution of two counts, for many problems at once.

    The cells of all problems, laid end to end and block by block.
    """

    problem: Ints
    weights: tuple[Ints, Ints]
    treated: Floats
    """Left in the cell's block when the recursion enters it."""
    cells: Floats
    """Left in the cell's block when the recursion reaches the cell."""
    depth: Ints
    """How many cells of the same block come before it in the recursion."""
    last: Bools
    """Whether the recursion then leaves the block."""
    caps: tuple[Ints, Ints]
    """For each problem, the counts past which more makes no difference."""

    @cached_property
    def _steps(self) -> Ints:
        return np.bincount(self.problem, minlength=len(self.caps[0]))

    @cached_property
    def tops(self) -> list[Ints]:
        """The highest that each count gets."""
        totals = (np.bincount(self.problem, w, len(self._steps)).astype(int) for w in self.weights)
        return [np.minimum(total, cap) for total, cap in zip(totals, self.caps, strict=True)]

    @cached_property
    def _twins(self) -> Bools:
        """Problems whose two counts are the same, which need only one dimension."""
        return np.bincount(self.problem, self.weights[0] != self.weights[1], len(self._steps)) == 0

    @cached_property
    def states(self) -> Floats:
        """The most states that each problem can have at once."""
        a, b = self.tops
        depth = np.zeros(len(a), self.depth.dtype)
        np.maximum.at(depth, self.problem, self.depth)
        counts = np.where(self._twins, np.maximum(a, b) + 1.0, (a + 1.0) * (b + 1.0))
        return np.minimum(counts * (depth + 1), 2.0 ** np.minimum(self._steps, 60))

    def cost(self) -> Floats:
        """The work for each problem, in steps of about 20 nanoseconds."""
        return 3 * self.states * self._steps

    def run(self, skip: Bools | None = None) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
        """Batches of problems, each with its values of the two counts and their chances."""
        starts = np.cumsum(self._steps) - self._steps
        shape = self._steps * 2 + self._twins
        order = np.argsort(shape, kind="stable")
        order = order if skip is None else order[~skip[order]]
        if len(order) == 0:
            return
        for group in np.split(order, np.flatnonzero(np.diff(shape[order])) + 1):
            for part in slices(len(group), int(_STATES_AT_ONCE / self.states[group].max())):
                problems = group[part]
                yield problems, *self._recurse(problems, starts[problems])

    def _recurse(self, problems: Ints, starts: Ints) -> tuple[Ints, Ints, Floats]:
        # Arrays are states by problems, so that inner loops are long.
        twins = bool(self._twins[problems[0]])
        cap_a, cap_b = (top[problems].astype(np.int32) for top in self.tops)
        if twins:
            cap_a, cap_b = np.maximum(cap_a, cap_b), np.zeros_like(cap_b)
        a = b = t = np.zeros((1, len(problems)), np.int32)
        chance = np.ones(a.shape)
        width_a, width_b = int(cap_a.max()) + 1, int(cap_b.max()) + 1
        for step in range(self._steps[problems[0]]):
            at = starts + step
            stay = ~self.last[at]
            won = chance * np.clip((self.treated[at] - t) / self.cells[at], 0, 1)
            lost = chance * np.clip((self.cells[at] - self.treated[at] + t) / self.cells[at], 0, 1)
            chance = np.concatenate([lost, won])
            a = np.concatenate([a, np.minimum(a + self.weights[0][at], cap_a)])
            b = np.concatenate([b, np.minimum(b + self.weights[1][at], cap_b)])
            t = np.concatenate([t, t + 1]) * stay
            span = width_a * width_b * (int(t.max()) + 1)
            if len(chance) > span or (len(chance) > 64 and span < 16 * len(chance)):
                state = (t * np.int64(width_b) + b) * width_a + a
                a, b, t, chance = _merge(state, chance, span, width_a, width_b) or (a, b, t, chance)
        return a, a if twins else b, chance


def _merge(
    state: Ints, chance: Floats, span: int, width_a: int, width_b: int
) -> tuple[Ints, Ints, Ints, Floats] | None:
    """Add up the chances of equal states, unless that would leave no fewer."""
    seen = np.zeros(span, bool)
    seen[state] = True
    distinct = np.flatnonzero(seen).astype(np.int32)
    if len(distinct) >= len(state):
        return None
    n = state.shape[1]
    at = ((np.cumsum(seen) - 1) * n)[state] + np.arange(n)
    merged = np.bincount(at.ravel(), chance.ravel(), len(distinct) * n).reshape(-1, n)
    rest, a = np.divmod(distinct[:, None], np.int32(width_a))
    t, b = np.divmod(rest, np.int32(width_b))
    a, b, t = (np.broadcast_to(values, merged.shape) for values in (a, b, t))
    return a, b, t, merged.astype(float, copy=False)
