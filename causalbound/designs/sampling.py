"""Many assignments at once: coins, subsets of fixed sizes, and complete lists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import gammaln

from ..numerics.arrays import Bools, Floats, Ints
from ..runtime.chunks import slices

_SHORT = 64


def coins(rng: np.random.Generator, p: Floats, count: int) -> Bools:
    """Cells by draws. One random byte settles all but one flip in 256."""

    def random_bytes(rows: int, width: int) -> Ints:
        words = rng.integers(0, 2**64, -(-rows * width // 8), np.uint64).astype("<u8", copy=False)
        return words.view(np.uint8)[: rows * width].reshape(rows, width)

    if (p == 0.5).all():
        flips = np.unpackbits(random_bytes(len(p), -(-count // 8))).view(bool)
        return np.ascontiguousarray(flips.reshape(len(p), -(-count // 8) * 8)[:, :count])
    treated = np.empty((len(p), count), bool)
    for rows in slices(len(p), 2**20 // count):
        whole = np.minimum(np.floor(256 * p[rows]), 255)
        luck, bar = random_bytes(len(whole), count), whole.astype(np.uint8)[:, None]
        np.less(luck, bar, out=treated[rows])
        ties = np.flatnonzero(luck == bar)
        treated[rows].ravel()[ties] = rng.random(len(ties)) < (256 * p[rows] - whole)[ties // count]
    return treated


def subsets(rng: np.random.Generator, sizes: Ints, counts: Ints) -> Bools:
    """Cells by draws, where ``counts[b, draw]`` are chosen from the ``sizes[b]`` cells of block b.

    Large blocks are halved until they are short. All are then gone through side by side.
    """
    starts, sizes, counts = np.cumsum(sizes) - sizes, sizes.copy(), counts.astype(np.int64)
    treated = np.empty((int(sizes.sum()), counts.shape[1]), bool)
    while (long := np.flatnonzero(sizes > _SHORT)).size:
        half, inside = sizes[long] // 2, counts[long]
        moved = rng.hypergeometric(inside, sizes[long, None] - inside, half[:, None])
        sizes[long] -= half
        counts[long] -= moved
        starts = np.append(starts, starts[long] + sizes[long])
        sizes, counts = np.append(sizes, half), np.vstack([counts, moved])
    order = np.argsort(-sizes, kind="stable")
    for part in slices(len(order), 2**16 // counts.shape[1]):
        blocks = order[part]
        left, size, start = counts[blocks].astype(np.float32), sizes[blocks], starts[blocks]
        for step in range(size[0]):
            active = int((size > step).sum())
            luck = rng.random(left[:active].shape, np.float32)
            luck *= (size[:active, None] - step).astype(np.float32)
            treated[start[:active] + step] = chosen = luck < left[:active]
            left[:active] -= chosen
    return treated


def in_order_of_luck(rng: np.random.Generator, block: Ints, counts: Ints) -> Bools:
    """One draw of ``counts[b]`` cells from each block. Cells are numbered block by block.

    ``assign`` promises the same draw in every release, so this uses uniform numbers alone: NumPy
    may change how it shuffles.
    """
    sizes = np.bincount(block, minlength=len(counts))
    place = np.arange(len(block)) - (np.cumsum(sizes) - sizes)[block]
    treated = np.empty(len(block), bool)
    treated[np.lexsort((rng.random(len(block)), block))] = place < counts[block]
    return treated


def by_first_place(codes: Ints, order: Ints) -> Ints:
    """The distinct codes, as they first appear when the rows are taken in ``order``."""
    distinct, first = np.unique(codes[order], return_index=True)
    return distinct[np.argsort(first)]


def log_choose(n: int | Ints, k: Ints) -> Floats:
    """The logarithm of the binomial coefficient."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def all_subsets(size: int, count: int) -> Bools:
    """Cells by subsets."""
    if 2 * count > size:
        return ~all_subsets(size, size - count)
    members = np.array(list(combinations(range(size), count)), int)
    chosen = np.zeros((size, math.comb(size, count)), bool)
    chosen[members, np.arange(len(members))[:, None]] = True
    return chosen


def all_together(parts: Sequence[tuple[Bools, Floats]]) -> tuple[Bools, Floats]:
    """Every way to pick one column from each of some independent parts, and its chance."""
    total = math.prod(len(chances) for _, chances in parts)
    rest, rows, chance = np.arange(total), [], np.ones(total)
    for columns, chances in parts:
        rest, pick = np.divmod(rest, len(chances))
        rows.append(columns[:, pick])
        chance *= chances[pick]
    return np.vstack(rows), chance
