"""The matrix of joint exposure probabilities P, as an operator.

It has three layers, each correcting the one before: all pairs as if independent; pairs of
*classes*, which a fixed number treated makes dependent; and the overlapping pairs, one by one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ... import _limits
from ...numerics.arrays import Bools, Floats, Ints, Sparse, group_sums, ranges
from ...runtime.chunks import chunks
from ...runtime.threads import thread_map
from .dependent_pairs import DependentPairs, OverlapPairs, Strip

Weight = Callable[[Floats], Floats]
"""A function of the lift Pᵢⱼ/(πᵢπⱼ), entry by entry."""

_SMALL = 3_000_000
"""Up to this many dependent pairs are always kept in memory."""


def inverse_lift(lift: Floats) -> Floats:
    """πᵢπⱼ/Pᵢⱼ, and 0 for pairs that are never seen together."""
    if lift.min(initial=1) > 0:
        return 1 / lift
    return np.divide(1, lift, out=np.zeros_like(lift), where=lift > 0)


def never_together(lift: Floats) -> Floats:
    """The weight that picks out the pairs that are never exposed together."""
    return (lift == 0).astype(float)


@dataclass(frozen=True)
class ClassLifts:
    """The lift of two events that do not overlap, by their classes. Pairs left out have lift 1."""

    of_event: Ints
    first: Ints
    """Sorted."""
    second: Ints
    lift: Floats
    count: int

    def among(self, keep: Bools) -> ClassLifts:
        """The same for a subset of the events."""
        of_event = self.of_event[keep]
        present = np.bincount(of_event, minlength=self.count) > 0
        pairs = present[self.first] & present[self.second]
        first, second = self.first[pairs], self.second[pairs]
        return ClassLifts(of_event, first, second, self.lift[pairs], self.count)

    def apply(self, weight: Weight, values: Floats) -> Floats:
        """For each event, Σⱼ weight(lift)·valuesⱼ, with every lift taken from the classes."""
        if values.ndim == 2:
            return np.column_stack([self.apply(weight, column) for column in values.T])
        totals = np.bincount(self.of_event, values, self.count)
        by_class = np.bincount(self.first, weight(self.lift) * totals[self.second], self.count)
        return by_class[self.of_event]


@dataclass(frozen=True)
class JointProb:
    """Sums over pairs of units. Units that are always exposed together share one *event*."""

    prob: Floats
    """πᵢ, by unit."""
    dependent: DependentPairs
    classes: ClassLifts | None = None
    event: Ints | None = None
    """Each unit's event; ``None`` if it is the unit itself."""

    def among(self, keep: Bools) -> JointProb:
        """The same for a subset of the units."""
        events, event = keep, None
        if self.event is not None:
            events = np.bincount(self.event, keep) > 0
            event = (np.cumsum(events) - 1)[self.event[keep]]
        classes = None if self.classes is None else self.classes.among(events)
        return JointProb(self.prob[keep], self.dependent.among(events), classes, event)

    @property
    def storable(self) -> bool:
        """Whether the dependent pairs are few enough to keep in memory."""
        most = max(_limits.STORED_PAIRS, _limits.PAIRS_PER_UNIT * len(self.prob))
        return self.dependent.size <= 2 * most

    def stored(self, *, only_if_small: bool = False) -> JointProb:
        """Ready for repeated use, if memory allows."""
        wanted = self.dependent.size <= _SMALL if only_if_small else self.storable
        return replace(self, dependent=self.dependent.stored()) if wanted else self

    def apply(self, *jobs: tuple[Weight, Floats]) -> list[Floats]:
        """Σ over j ≠ i of ``weight(liftᵢⱼ)·valuesⱼ``, for each job. Weights are 0 at lift 1."""
        pooled = [(weight, self._pool(values)) for weight, values in jobs]

        def visit(strip: Strip) -> list[Floats]:
            shape = len(strip.indptr) - 1, len(pooled[0][1])

            def matrix(weight: Weight) -> Sparse:
                table = weight(strip.lift)
                if strip.far_lift is not None:
                    table = table - weight(strip.far_lift)
                if not table.any():
                    return Sparse(shape)
                return Sparse((table.take(strip.code), strip.partner, strip.indptr), shape=shape)

            matrices = {weight: matrix(weight) for weight in dict(pooled)}
            return [matrices[weight] @ values for weight, values in pooled]

        results = []
        for job, strips in enumerate(zip(*self.dependent.map(visit), strict=True)):
            weight, values = jobs[job]
            total = np.concatenate(strips)
            if self.classes is not None:
                total += self.classes.apply(*pooled[job])
            results.append(self._spread(total) - (weight(self._own_lift) * values.T).T)
        return results

    def apply_clipped(self, weight: Weight, shift: Floats, values: Floats) -> Floats:
        """Σ over j ≠ i of ``weight(liftᵢⱼ)·max(liftᵢⱼ − 1 + shiftᵢ + shiftⱼ, 0)·valuesⱼ``.

        ``shift`` must be the same for units that share an event.
        """
        v, t = self._pool(values), shift
        if self.event is not None:
            t = np.empty(len(v))
            t[self.event] = shift
        independent = float(weight(np.ones(1))[0])

        def visit(strip: Strip) -> Floats:
            shifts = np.repeat(t[strip.rows], strip.indptr[1:] - strip.indptr[:-1])
            shifts += t.take(strip.partner)

            def terms(lift: Floats) -> Floats:
                clipped = np.maximum((lift - 1).take(strip.code) + shifts, 0)
                return weight(lift).take(strip.code) * clipped

            far = strip.far_lift
            counted = independent * np.maximum(shifts, 0) if far is None else terms(far)
            corrections = (terms(strip.lift) - counted) * v.take(strip.partner)
            return np.add.reduceat(corrections, strip.indptr[:-1])

        total = np.concatenate(self.dependent.map(visit)) + _clipped_far(weight, t, v, self.classes)
        own = weight(self._own_lift) * np.maximum(self._own_lift - 1 + 2 * shift, 0)
        return self._spread(total) - own * values

    def apply_at(self, at: Ints, weight: Weight, values: Floats) -> Floats:
        """For a few units, Σ of ``weight(liftᵢⱼ)·valuesⱼ`` over the j that overlap, i included."""
        assert isinstance(self.dependent, OverlapPairs)
        lifts = self.dependent.lifts(at if self.event is None else self.event[at])
        lifts.data = weight(lifts.data)
        return lifts @ self._pool(values)

    def covariance(self, values: Floats) -> Floats:
        """Cov(Z) times a vector."""
        (others,) = self.apply((_excess, self.prob * values))
        return self.prob * (others + (1 - self.prob) * values)

    @cached_property
    def totals(self) -> tuple[Floats, Floats]:
        """(R1)ᵢ/πᵢ, and the number of units that are never exposed together with i."""
        excess, never = self.apply((_excess, self.prob), (never_together, np.ones(len(self.prob))))
        return excess, never

    @cached_property
    def _own_lift(self) -> Floats:
        return 1 / self.prob

    def _pool(self, values: Floats) -> Floats:
        return values if self.event is None else group_sums(self.event, values)

    def _spread(self, values: Floats) -> Floats:
        return values if self.event is None else values[self.event]


def _excess(lift: Floats) -> Floats:
    return lift - 1


def _clipped_far(weight: Weight, t: Floats, v: Floats, classes: ClassLifts | None) -> Floats:
    """The first two layers of ``apply_clipped``. Once t is sorted, the j that survive the
    clipping are a tail, and running totals give its sum."""
    order = np.argsort(t)
    t, v = t[order], v[order]
    mass, moment = _running(v), _running(t * v)
    start = np.searchsorted(t, -t)
    independent = float(weight(np.ones(1))[0])
    total = independent * (t * (mass[-1] - mass[start]) + moment[-1] - moment[start])
    if classes is not None:
        total += _class_corrections(weight, t, v, start, classes, classes.of_event[order])
    result = np.empty(len(t))
    result[order] = total
    return result


def _class_corrections(
    weight: Weight, t: Floats, v: Floats, start: Ints, classes: ClassLifts, of: Ints
) -> Floats:
    n, independent = len(t), float(weight(np.ones(1))[0])
    rank = np.argsort(of, kind="stable")
    key = of[rank].astype(np.int64) * n + rank
    sizes = np.bincount(of, minlength=classes.count)
    ends = np.cumsum(sizes)
    own_t, start = t[rank], start[rank]
    mass, moment = _running(v[rank]), _running(own_t * v[rank])

    def visit(pairs: slice) -> tuple[int, Floats]:
        first, lift = classes.first[pairs], classes.lift[pairs]
        repeats = sizes[first]
        unit = ranges(ends[first] - repeats, repeats)
        second = np.repeat(classes.second[pairs].astype(np.int64), repeats)
        end = ends[second]
        end_mass, end_moment = mass[end], moment[end]

        def tail(offset: Floats, start: Ints) -> Floats:
            at = np.searchsorted(key, second * n + start)
            return offset * (end_mass - mass[at]) + end_moment - moment[at]

        plain = own_t[unit]
        shifted = plain + np.repeat(lift - 1, repeats)
        change = np.repeat(weight(lift), repeats) * tail(shifted, np.searchsorted(t, -shifted))
        change -= independent * tail(plain, start[unit])
        low = int(unit[0]) if len(unit) else 0
        return low, group_sums(unit - low, change)

    total = np.zeros(n)
    parts = chunks(sizes[classes.first], 500_000)
    for batch in range(0, len(parts), 16):
        for low, sums in thread_map(visit, parts[batch : batch + 16]):
            total[rank[low : low + len(sums)]] += sums
    return total


def _running(values: Floats) -> Floats:
    totals = np.zeros(len(values) + 1)
    np.cumsum(values, out=totals[1:])
    return totals
