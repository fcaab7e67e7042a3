"""Exact probabilities under blocks, clusters, or a p for each unit."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ... import _limits
from ...designs.stratified import Stratified
from ...exposures.neighborhoods import Neighborhoods
from ...exposures.rule import RuleTable
from ...numerics.arrays import Bools, Floats, Ints, Sparse, probe, row_numbers
from ...runtime.chunks import chunks
from ...runtime.threads import thread_map
from ..budget import Budget, TooLarge
from ..events import Events
from ..model import ExposureModel, has_room, snap
from ..pairs.dependent_pairs import OverlapPairs, Pricing, count_overlaps, regrouped, with_diagonal
from ..pairs.joint import ClassLifts, JointProb
from .counts import coin_chances, weighted_sum
from .pair_probability import CellBlocks, EventPairs
from .truth_tables import equivalent_events

_CELLS_AT_ONCE = 400_000
_HUB_CELLS = 1_000
_FEW_COINS = 40
CLASSES_PAY = 4
"""Classes are used when they cut the pairs that share a block by this factor."""


@dataclass(frozen=True)
class _PairWork:
    """The pairs of some events, sized up and not yet worked out."""

    ids: Ints
    reach: Sparse
    pairs: float
    steps: float
    """With each pair priced once. The limits are on these."""
    wait: float
    """The steps that a whole fit may take."""
    classes: Callable[[], ClassLifts | None]


class GeneralModel(ExposureModel):
    """Exact probabilities for any `Stratified` design, worked out a pair of events at a time."""

    def __init__(
        self, neighborhoods: Neighborhoods, rule: RuleTable, mechanism: Stratified, budget: Budget
    ) -> None:
        super().__init__(neighborhoods, rule, mechanism)
        self._mechanism, self._blocks = mechanism, CellBlocks.of(mechanism)
        self._events, self._event_of = Events.of(neighborhoods, rule, mechanism).pooled(mechanism)
        self._prob = snap(self._marginals(budget))
        self.prob = self._prob if self._event_of is None else self._prob[self._event_of]

    def reach(self) -> tuple[Sparse, Ints, Ints | None]:
        return self._events.weights, self._events.own, self._event_of

    def never_apart(self) -> bool:
        return has_room(self.rule, self._mechanism)

    def overlap_degree(self, units: Bools) -> Ints:
        weights = self._events.weights
        copies = units if self._event_of is None else np.bincount(self._event_of, units)
        rows = row_numbers(weights)
        overlap_degree = np.bincount(weights.indices, copies[rows]).astype(np.int64)
        most = np.ones(len(self._events), np.int64)
        np.maximum.at(most, rows, overlap_degree[weights.indices])
        return most[units] if self._event_of is None else most[self._event_of[units]]

    def joint(self, units: Bools, budget: Budget) -> JointProb:
        ids, event = np.flatnonzero(units), None
        if self._event_of is not None:
            ids, event = np.unique(self._event_of[units], return_inverse=True)
        # The limits, and with them a fit's route, go by the events as they stand.
        work = self._work(ids, budget)
        size = work.pairs
        budget.check(work.steps)
        # Under other rules, `JointProb.apply_at` would see which pairs were listed.
        if event is not None and (self.rule.monotone or not budget.limited):
            events = self._events.take(ids)
            fewer, function = equivalent_events(events, self.rule, self._mechanism.p)
            with suppress(TooLarge):
                less = self._work(ids[fewer], budget) if len(fewer) < len(ids) else work
                if less is not work and less.steps <= work.steps and less.wait <= work.wait:
                    work, event = less, function[event]
        if size <= 2 * _limits.STORED_PAIRS:  # Past it, `JointProb.storable` picks a route.
            size = work.pairs
        budget.start(work.steps, work.wait)
        classes = work.classes()
        pricing = self._pricing(work.ids, classes)
        dependent = OverlapPairs(work.reach, work.reach, work.ids, pricing, size, 1_000_000)
        return JointProb(self.prob[units], dependent, classes, event)

    def _work(self, ids: Ints, budget: Budget) -> _PairWork:
        """Size up the pairs of these events. Raises `TooLarge` if they are too many."""
        events = self._events.take(ids)
        reach, of_event = with_diagonal(events.weights), None
        pairs, steps = count_overlaps(reach, budget)
        if self._mechanism.block is not None:
            blocks = regrouped(events.weights, self._mechanism.block).astype(bool)
            examples, of_event = events.distinct(self._mechanism.block)
            if _sharing(blocks) < CLASSES_PAY * _sharing(blocks[examples]):
                # Classes are nearly single units, so treat all that share a block as dependent.
                reach, of_event = with_diagonal(blocks), None
                pairs, steps = count_overlaps(reach, budget, of_blocks=True)
        sample = reach[probe(len(ids), 32)] @ reach.T
        first = ids[probe(len(ids), 32)][row_numbers(sample)]
        pricing = self._cost(first, ids[sample.indices], pairs * min(budget.share, 0.5), budget)
        steps += pricing
        # A pair is priced from each of its ends, and a fit may visit the pairs twice.
        again = 3 * pricing
        if of_event is None:
            return _PairWork(ids, reach, pairs, steps, steps + again, lambda: None)
        more, classes = self._class_work(ids[examples], blocks[examples], of_event, budget)
        return _PairWork(ids, reach, pairs, steps + more, steps + more + again, classes)

    def _pricing(self, ids: Ints, classes: ClassLifts | None) -> Pricing:
        """What turns the pairs of a strip into lifts. ``classes`` are of the events ``ids``."""
        n = len(self._events)
        if classes is not None:
            class_of = np.zeros(n, np.int64)
            class_of[ids] = classes.of_event
            listed = classes.first.astype(np.int64) * classes.count + classes.second

        def price(rows: Ints, columns: Ints, product: Sparse) -> tuple[Ints, Floats, Floats | None]:
            i, j = rows[row_numbers(product)], columns[product.indices]
            pairs, code = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_inverse=True)
            i, j = np.divmod(pairs, n)
            lift, far = 1 / self._prob[i], None
            lift[i != j] = self._lifts(i[i != j], j[i != j])
            if classes is not None and len(listed):
                keys = class_of[i] * classes.count + class_of[j]
                at = np.minimum(np.searchsorted(listed, keys), len(listed) - 1)
                far = np.where(listed[at] == keys, classes.lift[at], 1)
            return code.astype(np.int32), lift, far

        return price

    def _lifts(self, first: Ints, second: Ints, *, apart: bool = False) -> Floats:
        """Pᵢⱼ/(πᵢπⱼ) for pairs of events, given by number."""
        lift = self._joint_prob(first, second, apart) / self._prob[first] / self._prob[second]
        # Classes too large to lie apart have only overlapping pairs, so any value serves them.
        return np.where(np.isnan(lift), 1, lift)

    def _pairs(self, first: Ints, second: Ints, apart: bool) -> EventPairs:
        take = self._events.take
        return EventPairs(take(first), take(second), self._blocks, self.rule, apart=apart)

    def _joint_prob(self, first: Ints, second: Ints, apart: bool = False) -> Floats:
        def visit(part: slice) -> Floats:
            pairs = self._pairs(first[part], second[part], apart)
            return np.where(pairs.possible(), pairs.prob(), np.nan) if apart else pairs.prob()

        if len(first) == 0:
            return np.zeros(0)
        n_cells = self._events.n_cells
        parts = chunks(n_cells[first] + n_cells[second] + 2, _CELLS_AT_ONCE)
        return np.concatenate(thread_map(visit, parts, "Exact probabilities"))

    def _cost(
        self, first: Ints, second: Ints, total: float, budget: Budget, apart: bool = False
    ) -> float:
        """The steps for ``total`` pairs like these. Refuses too many."""
        n_cells = self._events.n_cells
        if len(first) == 0 or (n_cells.max() <= 12 and total < (1e4 if budget.limited else 1e5)):
            return 0
        cells = (n_cells[first] + n_cells[second] + 2).mean()
        at = probe(len(first), max(1, int(_CELLS_AT_ONCE / cells / (8 if budget.limited else 1))))
        steps = sum(self._pairs(first[at], second[at], apart).cost()) * total / len(at)
        return budget.check(
            steps,
            f"about {total:,.0f} pairs of neighborhoods reach {cells - 2:,.0f} randomized units "
            "or clusters each",
        )

    def _marginals(self, budget: Budget) -> Floats:
        own_coins = self._mechanism.independent and self._event_of is None
        if own_coins and self.rule.sizes[-1] <= _FEW_COINS:
            return coin_chances(self.neighborhoods, self.rule, self._mechanism.p[self._events.own])
        hubs = (self._events.n_cells > _HUB_CELLS) & (self._mechanism.block is None)
        others = np.flatnonzero(~hubs)
        steps = self._cost(others, others, len(others), budget)
        if len(others):
            largest = others[[self._events.n_cells[others].argmax()]]
            self._cost(largest, largest, 1, budget)
        budget.start(steps)
        prob = np.empty(len(hubs))
        prob[others] = self._joint_prob(others, others)
        prob[hubs] = [self._hub_marginal(int(hub)) for hub in np.flatnonzero(hubs)]
        return prob

    def _hub_marginal(self, hub: int) -> float:
        events, p = self._events, self._mechanism.p
        row = slice(*events.weights.indptr[hub : hub + 2])
        cells, weights = events.weights.indices[row], events.weights.data[row]
        is_own = cells == events.own[hub]
        low, chances = weighted_sum(p[cells[~is_own]], weights[~is_own])
        total = 0.0
        for own, chance in enumerate((1 - p[events.own[hub]], p[events.own[hub]])):
            start = low + events.fixed[hub] + own * weights[is_own].sum()
            exposes = self.rule.row(own, events.kind[hub])[start:][: len(chances)]
            total += chance * chances[exposes].sum()
        return total

    def _class_work(
        self, examples: Ints, blocks: Sparse, of_event: Ints, budget: Budget
    ) -> tuple[float, Callable[[], ClassLifts]]:
        """The steps for the pairs of classes, and the call that takes them."""
        n, sizes = len(examples), np.bincount(of_event)
        bound = min(_sharing(blocks), float(n) ** 2) / 2
        if bound > _limits.CLASS_PAIRS:
            raise TooLarge(
                f"Neighborhoods cross the blocks in {n:,} different ways, which makes about "
                f"{bound:,.0f} dependent pairs, past the limit of {_limits.CLASS_PAIRS:,}. "
                f"{_limits.TRY_GUARDED}"
            )
        budget.check(50 * bound)
        related = (blocks @ blocks.T).tocsr()
        related.sort_indices()
        first, second = row_numbers(related), related.indices
        steps = budget.check(
            10.0 * sizes[first].sum(), f"neighborhoods cross the blocks in {n:,} different ways"
        )
        upper = first <= second
        i, j = examples[first[upper]], examples[second[upper]]

        def classes() -> ClassLifts:
            lift = np.empty(len(first))
            lift[upper] = self._lifts(i, j, apart=True)
            # The pattern is symmetric, so transposing the entries' numbers finds each one's mirror.
            mirror = Sparse((np.arange(len(first)), second, related.indptr), (n, n)).T.tocsr().data
            lift[~upper] = lift[mirror[~upper]]
            return ClassLifts(of_event, first, second, lift, n)

        return steps + self._cost(i, j, len(i), budget, apart=True), classes


def _sharing(reach: Sparse) -> float:
    return float((np.bincount(reach.indices).astype(float) ** 2).sum())
