"""Exact probabilities when all units are alike to the design: one p, or one fixed number treated.

Pᵢⱼ then depends only on a *signature*: the two sizes, how many members are shared, and whether
each unit is in the other's neighborhood. One sparse product finds the overlapping pairs and
spells out their signatures, and each signature is worked out once.
"""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...designs.stratified import Stratified
from ...exposures.neighborhoods import Neighborhoods
from ...exposures.rule import RuleTable
from ...numerics.arrays import Bools, Floats, Ints, Sparse, probe
from ..budget import Budget
from ..model import ExposureModel, has_room, snap
from ..pairs.dependent_pairs import OverlapPairs, count_overlaps
from ..pairs.joint import ClassLifts, JointProb
from .counts import binomial, fixed_total_tilt

_DIRECT_TABLE = 200_000


class UniformModel(ExposureModel):
    """Exact probabilities when all units are alike to the design, found once per signature."""

    def __init__(
        self, neighborhoods: Neighborhoods, rule: RuleTable, mechanism: Stratified
    ) -> None:
        super().__init__(neighborhoods, rule, mechanism)
        self._roomy = has_room(rule, mechanism)
        self._p, self._n = float(mechanism.p[0]), len(mechanism.p)
        self._treated = None if mechanism.block_treated is None else int(mechanism.block_treated[0])
        self._owns = rule.own_values
        self._binomials: dict[int, Floats] = {}
        self._tilts: dict[int, Floats] = {}
        self._reaches: dict[tuple[int, ...], Floats] = {}
        self._lifts: dict[tuple[int, ...], float] = {}
        by_kind = [self._exposed_by_count(kind).sum() for kind in range(len(rule.sizes))]
        self.by_kind = snap(np.array(by_kind))
        self.prob = self.by_kind[rule.kind]

    def treated_covariance(self) -> Floats | None:
        if self._treated is not None:
            return None
        by_kind = [
            (self._exposed_by_count(kind) * (np.arange(size + 1) - size * self._p)).sum()
            for kind, size in enumerate(self.rule.sizes)
        ]
        return np.array(by_kind)[self.rule.kind]

    def reach(self) -> tuple[Sparse, Ints, None]:
        return self.neighborhoods.members, np.arange(self._n), None

    def never_apart(self) -> bool:
        return self._roomy

    def overlap_degree(self, units: Bools) -> Ints:
        members = self._members(units)
        overlap_degree = np.bincount(members.indices)
        return np.maximum.reduceat(overlap_degree[members.indices], members.indptr[:-1])

    def joint(self, units: Bools, budget: Budget) -> JointProb:
        members, kind = self._members(units), self.rule.kind[units]
        pairs, steps = count_overlaps(members, budget)
        # Own entries are marked so that an entry of the product reads
        # shared + base·[i in ηⱼ] + 2·base·[j in ηᵢ], and more than 4·base on the diagonal.
        base = int(self.rule.sizes[kind.max()]) + 1
        dtype = np.min_scalar_type(-(base + (1 + base) * (1 + 2 * base)))
        columns, indptr = members.indices, members.indptr
        own = columns == np.repeat(np.flatnonzero(units).astype(np.int32), np.diff(indptr))
        left, right = (
            Sparse((own * dtype.type(mark) + dtype.type(1), columns, indptr), shape=members.shape)
            for mark in (base, 2 * base)
        )
        signatures, fixed_total = _Signatures(self, base), self._treated is not None
        if len(self.rule.sizes) ** 2 * 4 * base > _DIRECT_TABLE:
            steps += 12 * pairs * budget.share  # The signatures must be sorted.
        budget.start(steps + signatures.cost(kind, left, right, budget, fixed_total=fixed_total))
        classes = signatures.prepare_classes(kind) if fixed_total else None
        dependent = OverlapPairs(left, right, kind, signatures, pairs, 1_000_000)
        return JointProb(self.prob[units], dependent, classes)

    def lift(self, first: int, second: int, shared: int, in_second: int, in_first: int) -> float:
        """For kinds ``first`` and ``second`` that share ``shared`` members besides the two units.

        ``in_second`` says whether the first unit is in the second one's neighborhood.
        """
        if first < second:
            first, second, in_second, in_first = second, first, in_first, in_second
        key = first, second, shared, in_second, in_first
        if key not in self._lifts:
            self._lifts[key] = self._joint(*key) / self.by_kind[first] / self.by_kind[second]
        return self._lifts[key]

    def _members(self, units: Bools) -> Sparse:
        members = self.neighborhoods.members
        return members if units.all() else members[units]

    def _binomial(self, size: int) -> Floats:
        if size not in self._binomials:
            self._binomials[size] = binomial(size, self._p)
        return self._binomials[size]

    def _tilt(self, size: int) -> Floats:
        assert self._treated is not None
        if size not in self._tilts:
            self._tilts[size] = fixed_total_tilt(size, self._n, self._treated)
        return self._tilts[size]

    def _chance(self, own: int) -> float:
        return self._p if own else 1 - self._p

    def _exposed_by_count(self, kind: int) -> Floats:
        """The chance of being exposed with each number of members treated."""
        size = int(self.rule.sizes[kind])
        chances = np.zeros(size + 1)
        for own in self._owns:
            exposes = self.rule.row(own, kind)[own : own + size]
            chances[own : own + size] += self._chance(own) * self._binomial(size - 1) * exposes
        return chances if self._treated is None else chances * self._tilt(size)

    def _joint(self, first: int, second: int, shared: int, in_second: int, in_first: int) -> float:
        only_i = int(self.rule.sizes[first]) - 1 - in_first - shared
        only_j = int(self.rule.sizes[second]) - 1 - in_second - shared
        union = 2 + shared + only_i + only_j
        if union > self._n:
            # Only pairs of classes get here, when all of their units overlap. Any value serves.
            return float(self.by_kind[first] * self.by_kind[second])
        total = 0.0
        for own_i, own_j in product(self._owns, repeat=2):
            i = own_i, first, own_i + in_first * own_j, shared, only_i
            j = own_j, second, own_j + in_second * own_i, shared, only_j
            if self._treated is None:
                given_shared = self._reach(*i) * self._reach(*j)
            else:
                # Entry [s, a + b] of a table, against the tilt at s + a + b treated.
                tilt = self._tilt(union)[own_i + own_j :]
                by_rest = self._private(*j) @ sliding_window_view(tilt, only_j + 1).T
                at = np.arange(shared + 1)[:, None]
                by_rest = by_rest[at, at + np.arange(only_i + 1)]
                given_shared = (self._private(*i) * by_rest).sum(axis=1)
            chance = self._chance(own_i) * self._chance(own_j)
            total += chance * float((self._binomial(shared) * given_shared).sum())
        return total

    def _private(self, own: int, kind: int, known: int, shared: int, private: int) -> Floats:
        """Entry [s, a]: the chance of a private members treated, if they and s shared expose."""
        at = known + np.arange(shared + 1)[:, None] + np.arange(private + 1)
        return self.rule.row(own, kind)[at] * self._binomial(private)

    def _reach(self, *key: int) -> Floats:
        """The chance of exposure, given each number of shared members treated."""
        if key not in self._reaches:
            own, kind, known, shared, private = key
            indicator = self.rule.row(own, kind)[known : known + shared + private + 1]
            self._reaches[key] = np.correlate(indicator.astype(float), self._binomial(private))
        return self._reaches[key]


class _Signatures:
    """Turns entries of the marked product into lifts."""

    def __init__(self, model: UniformModel, base: int) -> None:
        self._model, self._base = model, base
        self._kinds = len(model.rule.sizes)
        self._width = 4 * base + 1
        self._far: Floats | None = None

    def __call__(
        self, rows: Ints, columns: Ints, product: Sparse
    ) -> tuple[Ints, Floats, Floats | None]:
        code = self._signatures(rows, columns, product)
        span = self._kinds**2 * self._width
        if span <= min(_DIRECT_TABLE, 8 * len(code)):
            seen = np.zeros(span, bool)
            seen[code] = True
            signatures = np.flatnonzero(seen)
            code = (np.cumsum(seen) - 1).astype(np.min_scalar_type(len(signatures))).take(code)
        else:
            signatures, code = np.unique(code, return_inverse=True)
            code = code.astype(np.int32)
        lift = np.array([self._lift(signature) for signature in signatures.tolist()])
        far = None if self._far is None else self._far.ravel()[signatures // self._width]
        return code, lift, far

    def prepare_classes(self, kind: Ints) -> ClassLifts:
        """Under a fixed count, a class is a size of neighborhood."""
        related = self._related(kind)
        first, second = np.nonzero(related)
        self._far = np.ones(related.shape)
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        self._far[related] = [self._model.lift(i, j, 0, 0, 0) for i, j in pairs]
        return ClassLifts(kind, first, second, self._far[related], self._kinds)

    def _related(self, kind: Ints) -> Bools:
        counts = np.bincount(kind, minlength=self._kinds)
        return np.outer(counts, counts) > np.diag(counts)

    def cost(
        self, kind: Ints, left: Sparse, right: Sparse, budget: Budget, *, fixed_total: bool
    ) -> float:
        """The steps of working out the signatures. Refuses too many."""
        sizes = self._model.rule.sizes.astype(float)
        overhead, table = (10_000, 1) if fixed_total else (2_000, 0.02)

        def steps(i: Ints, j: Ints, shared: Ints | int) -> float:
            return float((overhead + table * sizes[i] * sizes[j] * (1 + shared / 50)).sum()) / 2

        first, second = np.nonzero(self._related(kind))
        total = steps(first, second, 0) if fixed_total else 0
        if sizes[-1] > 100:
            sample = probe(len(kind), 20)
            product = (right @ left[sample].T).T.tocsr()
            signatures = np.unique(self._signatures(kind[sample], kind, product))
            pair, entry = np.divmod(signatures, self._width)
            apart = entry < self._width - 1
            i, j = np.divmod(pair[apart], self._kinds)
            # Rows of other sizes will bring signatures of their own.
            unseen = self._kinds / len(np.unique(kind[sample]))
            total += unseen * steps(i, j, entry[apart] % self._base)
        why = "a fixed number was treated, and neighborhoods are large or of many sizes"
        return budget.check(total, why if fixed_total else "")

    def _signatures(self, rows: Ints, columns: Ints, product: Sparse) -> Ints:
        entry = np.minimum(product.data, self._width - 1)
        if self._kinds == 1:
            return entry
        dtype = np.min_scalar_type(-(self._kinds**2) * self._width - 1)
        code = np.repeat(rows.astype(dtype) * dtype.type(self._kinds), np.diff(product.indptr))
        code += columns.take(product.indices).astype(dtype, copy=False)
        code *= dtype.type(self._width)
        code += entry.astype(dtype, copy=False)
        return code

    def _lift(self, signature: int) -> float:
        pair, entry = divmod(signature, self._width)
        first, second = divmod(pair, self._kinds)
        if entry == self._width - 1:
            return 1 / self._model.by_kind[first]
        marks, shared = divmod(entry, self._base)
        in_second, in_first = marks & 1, marks >> 1
        return self._model.lift(first, second, shared - in_second - in_first, in_second, in_first)
