"""Each unit's chance of each of several rules, with no pairs; and which units overlap."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._arrays import Bools, Floats, Ints, Sparse, chunks, row_slice, row_totals
from .._regression import Kernel, Part
from ..designs.mechanism import Mechanism
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..runtime.threads import thread_map
from .batches import Settings, affordable_draws
from .bits import count_ones
from .budget import Budget, TooLarge
from .dependent_pairs import count_overlaps, regrouped, with_diagonal
from .events import Events, digest, first_of_each, sum_runs
from .model import snap
from .routes import Problem, check_settings, exact_model, has_exact, is_given, simulated_words

Ruled = Sequence[tuple[Neighborhoods, Sequence[RuleTable]]]

_MOST_LISTED = 20_000
_MOST_STORED = 200_000_000


def chances(
    ruled: Ruled, mechanism: Mechanism, treated: Bools | None, settings: Settings
) -> tuple[list[Floats], str]:
    """By position, for every rule in turn; and the route, in words. The widest come last."""
    asked, n = settings.probabilities, len(mechanism.cell)
    if asked == "pair-free":
        raise ValueError('No pairs are needed here. Pass probabilities="auto" or "simulated".')
    problems = [Problem(hoods, rules[0], mechanism, treated, settings) for hoods, rules in ruled]
    if asked != "simulated" and not has_exact(mechanism) and not is_given(mechanism):
        listing = mechanism.listing(max(1, min(_MOST_LISTED, 2_000_000 // n)))
        if listing is not None:
            return [
                _listed(hoods, rule, mechanism, *listing)
                for hoods, rules in ruled
                for rule in rules
            ], "exact"
    check_settings(settings, mechanism)
    if asked == "exact":
        return _exact(ruled, mechanism, Budget(quick='probabilities="auto"')), "exact"
    if asked == "auto":
        with suppress(TooLarge):
            share = 1 / sum(len(rules) for _, rules in ruled)
            return _exact(ruled, mechanism, Budget(problems[-1].quick * share)), "exact"
    # One number of draws and one seed, so that all rules see the same draws.
    same = replace(
        settings,
        draws=settings.draws or affordable_draws(problems[-1].events[0], mechanism, 10_000),
    )
    found = []
    for problem, (_, rules) in zip(problems, ruled, strict=True):
        events, event_of = problem.events
        for bits in replace(problem, settings=same).bits(events, 0, rules):
            prob = count_ones(bits.packed) / bits.n_draws
            found.append(prob if event_of is None else prob[event_of])
    return found, simulated_words(bits.n_draws, mechanism)


def _exact(ruled: Ruled, mechanism: Mechanism, budget: Budget) -> list[Floats]:
    return [
        exact_model(hoods, rule, mechanism, budget).prob for hoods, rules in ruled for rule in rules
    ]


def _listed(
    hoods: Neighborhoods, rule: RuleTable, mechanism: Mechanism, assignments: Bools, weights: Floats
) -> Floats:
    treated = assignments[mechanism.cell[hoods.order]].astype(np.int32)
    at = rule.starts[rule.kind, None] + hoods.members.astype(np.int32) @ treated
    return snap((rule.indicator[treated, at] * weights).sum(axis=1))


class Overlap:
    """D: whether two neighborhoods share a randomized cell, or a small block such as a pair."""

    def __init__(self, hoods: Neighborhoods, rule: RuleTable, mechanism: Mechanism) -> None:
        reach = hoods.members
        if not mechanism.uniform or mechanism.linked is not None:
            reach = regrouped(Events.of(hoods, rule, mechanism).weights, mechanism.linked)
        reach = with_diagonal(reach)
        self.pool: Ints | None = None
        """By position: a number that units share if they reach the same cells."""
        if (
            hoods.groups is not None
            or mechanism.clusters is not None
            or mechanism.linked is not None
        ):
            examples, self.pool = first_of_each(sum_runs(digest(reach.indices), reach.indptr))
            reach = reach[examples]
        remedy = "Use smaller neighborhoods, or bound()."
        self._pairs = count_overlaps(reach, Budget(), remedy=remedy).pairs
        self._reach = reach
        self._strips: dict[int, Sparse] = {}

    def forget(self) -> None:
        """Free the memory of the pairs. They are found again if needed."""
        self._strips = {}

    def is_one_clump(self, units: Ints) -> bool:
        """Whether one cell is in every one of these units' neighborhoods."""
        rows = units if self.pool is None else np.unique(self.pool[units])
        for some in (rows[:: max(1, len(rows) // 20)], rows):
            if np.unique(self._reach[some].indices, return_counts=True)[1].max() < len(some):
                return False
        return True

    def times(self, units: Ints, values: Floats) -> Floats:
        """D among ``units``, times a matrix."""
        n, rows = self._reach.shape[0], units if self.pool is None else self.pool[units]
        if self.pool is None:
            spread = np.zeros((n, values.shape[1]))
            spread[rows] = values
        else:
            spread = np.column_stack([np.bincount(rows, column, n) for column in values.T])
        if not self._strips:
            self._transposed = self._reach.T.tocsr()
            work = row_totals(self._reach, np.diff(self._transposed.indptr), np.int64)
            self._parts = chunks(np.minimum(work, n), max(1_000_000, n))

        def visit(part: slice) -> Floats:
            strip = self._strips.get(part.start)
            if strip is None:
                strip = row_slice(self._reach, part) @ self._transposed
                if self._pairs <= _MOST_STORED:
                    self._strips[part.start] = strip
            return strip @ spread

        return np.concatenate(thread_map(visit, self._parts)).take(rows, 0)


class OverlapKernel(Kernel):
    """D among some units; or, with no ``overlap``, the identity."""

    def __init__(self, overlap: Overlap | None, units: Ints) -> None:
        self._overlap, self._units, self.diagonal = overlap, units, np.ones(len(units))

    def apply(self, *jobs: tuple[Part, Floats]) -> list[Floats]:
        if self._overlap is None:
            return [np.zeros_like(values) for _, values in jobs]
        stacked = np.column_stack([values for _, values in jobs])
        widths = np.cumsum([values.size // len(values) for _, values in jobs])
        products = np.hsplit(self._overlap.times(self._units, stacked) - stacked, widths[:-1])
        return [
            product.reshape(values.shape) * (part != "negative")
            for product, (part, values) in zip(products, jobs, strict=True)
        ]
