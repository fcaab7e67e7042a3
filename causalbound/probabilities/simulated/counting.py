"""Counting treated members in 64 draws at once.

A number for each draw is held as *planes*: arrays of 64-bit words, the k-th of which has the k-th
binary digit. Adding and comparing then take a few logical operations for 64 draws.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...exposures.rule import RuleTable
from ...numerics.arrays import Ints
from ...runtime.chunks import slices
from ...runtime.threads import thread_map
from ..events import Events

_WORDS_AT_ONCE = 2**19
"""With fewer, the threads spend their time waiting for the interpreter."""
_ALL = np.uint64(2**64 - 1)


def can_count(events: Events, rules: Sequence[RuleTable]) -> bool:
    """Whether each cell holds one member, and each rule is a range of counts."""
    return events.weights.data.max(initial=1) == 1 and all(r.spans is not None for r in rules)


def exposed_words(events: Events, rules: Sequence[RuleTable], treated: Ints) -> list[Ints]:
    """For each rule, events by words. ``treated`` is cells by words, with a last row of 0s."""
    indptr, indices, sizes = events.weights.indptr, events.weights.indices, events.n_cells
    found = [np.empty((len(events), treated.shape[1]), np.uint64) for _ in rules]
    # Events of about one size are counted together, filled out with the row of 0s.
    step = 2 ** np.maximum(np.frexp(sizes)[1] - 4, 0)
    padded = np.maximum(-(-sizes // step) * step, 1)
    order = np.argsort(padded, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(padded[order])) + 1) if len(order) else []
    parts = [
        group[part]
        for group in groups
        for part in slices(len(group), _WORDS_AT_ONCE // (int(padded[group[0]]) * treated.shape[1]))
    ]

    def count(rows: Ints) -> None:
        place = np.arange(padded[rows[0]])[:, None]
        members = np.full((len(place), len(rows)), len(treated) - 1)
        inside = place < sizes[rows]
        members[inside] = indices[(indptr[rows] + place)[inside]]
        planes, own = _total(treated.take(members, 0)), treated.take(events.own[rows], 0)
        for words, rule in zip(found, rules, strict=True):
            assert rule.spans is not None
            exposed = np.zeros_like(own)
            for value in rule.own_values:
                low, high = rule.spans[value][events.kind[rows]].T - events.fixed[rows]
                within = _at_least(planes, low) & (own if value else ~own)
                if (high < sizes[rows]).any():
                    within &= ~_at_least(planes, high + 1)
                exposed |= within
            words[rows] = exposed

    thread_map(count, parts)
    return found


def _total(members: Ints) -> list[Ints]:
    """The planes of the sum over the first axis, by adding one half to the other."""
    planes = [members]
    while len(planes[0]) > 1:
        half, odd = divmod(len(planes[0]), 2)
        shape = half + odd, *members.shape[1:]
        sums = [np.empty(shape, np.uint64) for _ in range(len(planes) + 1)]
        carry = sums[-1][:half]
        for digit, (plane, total) in enumerate(zip(planes, sums, strict=False)):
            first, second, out = plane[:half], plane[half : 2 * half], total[:half]
            np.bitwise_xor(first, second, out=out)
            if digit == 0:
                np.bitwise_and(first, second, out=carry)
            else:
                passed = out & carry
                out ^= carry
                np.bitwise_and(first, second, out=carry)
                carry |= passed
            total[half:] = plane[2 * half :]
        sums[-1][half:] = 0
        planes = sums
    return [plane[0] for plane in planes]


def _at_least(planes: list[Ints], least: Ints) -> Ints:
    """Where each row's number reaches that row's ``least``."""
    least = np.clip(least, 0, 2 ** len(planes))
    reached = np.full(planes[0].shape, _ALL)
    for digit, plane in enumerate(planes):
        unset = np.where((least >> digit) & 1, np.uint64(0), _ALL)[:, None]
        reached = (plane & reached) | (unset & (plane | reached))
    reached[least == 2 ** len(planes)] = 0
    return reached
