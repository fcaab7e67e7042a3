"""Where a result's numbers come from: one group of units, or the difference between two."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from .._messages import Note, attributed
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools, Floats, take
from ..numerics.regression import less_means
from . import take_up
from .attrition import Bracket, Ends, Reading, trimmed, trimming_notes, worst_cases
from .diagnostics import comparison_notes, partial_take_up_note
from .estimate import Estimate
from .estimator import Draw, LevelEstimator
from .levels import Level
from .tails import Tails
from .take_up import Ratio, Received
from .weighting import Weighting


class Source(ABC):
    """The estimates of one outcome in the observed draw."""

    estimator: LevelEstimator
    draw: Draw
    experiment: Experiment
    received: Received | None
    limits: tuple[float, float] | None
    """Of the outcome, if lost ones are taken at their worst."""

    @abstractmethod
    def kept(self, *levels: Level) -> Bools:
        """The units that an estimate is about, by position. None if there can be no estimate."""

    @abstractmethod
    def read(self, levels: tuple[Level, ...], among: Bools | None) -> tuple[Weighting, Ends]:
        """The weights, and what to apply them to: once for a number, or twice for two ends."""

    @abstractmethod
    def complier(self, first: Level, second: Level) -> Estimate:
        """A direct comparison, for those whose take-up it changed."""

    @abstractmethod
    def notes(self, estimates: dict[str, Estimate], alpha: float) -> list[Note]:
        """The reasons to doubt some comparisons."""

    def estimate(self, *levels: Level, among: Bools | None = None) -> Estimate:
        """The mean of one level, or the first less the second; perhaps only ``among`` some."""
        weighting, ends = self.read(levels, among)
        found = [[reading.under(weighting) for reading in end] for end in ends]
        return found[0][0] if len(found) == 1 else Bracket.of(*found)

    def compared(self, first: Level, second: Level) -> Bools:
        """The units that a comparison rests on in this draw."""
        return self.estimator.compared(self.draw, first, second) & self.kept(first, second)


class Group(Source):
    """All the units that are averaged over, or one subgroup of them. ``weightings`` is for those
    that other outcomes of the same units will need again."""

    def __init__(
        self,
        estimator: LevelEstimator,
        draw: Draw,
        experiment: Experiment,
        limits: tuple[float, float] | None,
        received: Received | None,
        weightings: dict[object, Weighting] | None,
    ) -> None:
        self.estimator, self.draw, self.experiment = estimator, draw, experiment
        self.limits, self.received, self.weightings = limits, received, weightings

    @cached_property
    def _lost(self) -> Bools:
        return take(self.experiment.lost, self.estimator.levels.hoods.order)

    @cached_property
    def _tails(self) -> Tails:
        outcome, group = self.draw.outcome, 2 * self.draw.place + self.draw.treated
        if self.experiment.missing in ("worst", "trim"):
            seen = self.estimator.subset & ~self._lost
            means = np.bincount(group, outcome) / np.maximum(np.bincount(group, seen), 1)
            outcome = np.where(self._lost, means[group], outcome)
        return Tails(self.estimator, self.draw._replace(outcome=outcome))

    def kept(self, *levels: Level) -> Bools:
        return self.estimator.kept(*levels)

    def read(self, levels: tuple[Level, ...], among: Bools | None) -> tuple[Weighting, Ends]:
        weighting, outcome = self._weigh(levels, among), self.draw.outcome
        if self.limits is not None:
            return weighting, worst_cases(weighting, outcome, self._lost, self.limits)
        if self.experiment.missing == "trim":
            return weighting, trimmed(weighting, outcome, self._lost)
        return weighting, [[Reading(0, outcome)]]

    def complier(self, first: Level, second: Level) -> Ratio:
        assert self.received is not None
        received: Floats = take(self.received.values, self.estimator.levels.hoods.order)
        return Ratio.of(self._weigh((first, second), None), self.draw.outcome, received)

    def notes(self, estimates: dict[str, Estimate], alpha: float) -> list[Note]:
        judged, notes = {}, []
        for term, estimate in estimates.items():
            if isinstance(estimate, Ratio) and self.received:
                notes += [note.of(term) for note in estimate.notes(alpha, self.received.name)]
            # A ratio's other doubts are those of its direct effect.
            if not isinstance(estimate, Ratio) or estimate.failure:
                judged[term] = estimate.noisiest
        if any(isinstance(estimate, Ratio) for estimate in estimates.values()):
            notes += self._partial_take_up()
        notes += attributed([(term, trimming_notes(each)) for term, each in estimates.items()])
        return comparison_notes(judged, self.experiment, self._tails, self.estimator.levels) + notes

    def _partial_take_up(self) -> list[Note]:
        assert self.received is not None
        took, cluster = (
            self.received.values[self.experiment.subset],
            self.estimator.mechanism.clusters,
        )
        if cluster is not None and less_means(took, cluster[self.experiment.subset]).round(9).any():
            return [partial_take_up_note(clusters=True)]
        return [partial_take_up_note(clusters=False)] if (took % 1).any() else []

    def _weigh(self, levels: tuple[Level, ...], among: Bools | None) -> Weighting:
        if self.weightings is None:
            return self.estimator.weigh(self.draw, *levels, among=among)
        key = levels, None if among is None else np.packbits(among).tobytes()
        if key not in self.weightings:
            self.weightings[key] = self.estimator.weigh(self.draw, *levels, among=among)
        return self.weightings[key]


class Difference(Source):
    """One subgroup less another. Their errors may go together, as in a shared cluster."""

    def __init__(self, first: Group, second: Group, words: str) -> None:
        self._first, self._second = first, second
        self.estimator, self.draw = first.estimator, first.draw
        self.limits, self.received = first.limits, first.received
        one, other = first.experiment, second.experiment
        self.experiment = replace(
            one,
            outcome=one.outcome + other.outcome,
            subset=one.subset | other.subset,
            lost=one.lost | other.lost,
            group=words,
        )

    def kept(self, *levels: Level) -> Bools:
        first, second = self._first.kept(*levels), self._second.kept(*levels)
        return (first | second) & (first.any() and second.any())

    def read(self, levels: tuple[Level, ...], among: Bools | None) -> tuple[Weighting, Ends]:
        (one, mine), (other, theirs) = (
            group.read(levels, None if among is None else among & group.estimator.subset)
            for group in (self._first, self._second)
        )
        # The least that the difference can be is the least of one, less the most of the other.
        return one.minus(other), [
            [self._less(a, b) for a, b in product(*ends)]
            for ends in zip(mine, reversed(theirs), strict=True)
        ]

    def complier(self, first: Level, second: Level) -> Estimate:
        one, other = self._first.complier(first, second), self._second.complier(first, second)
        return take_up.difference(one, other, self._joined(one.influence, other.influence))

    def notes(self, estimates: dict[str, Estimate], alpha: float) -> list[Note]:
        failed = {term: e.noisiest for term, e in estimates.items() if e.failure}
        return [note for note in self._first.notes(failed, alpha) if note.code.startswith("no_")]

    def _less(self, first: Reading, second: Reading) -> Reading:
        values = self._joined(first.values, second.values)
        return Reading(first.offset - second.offset, values, first.failure or second.failure)

    def _joined(self, first: Floats, second: Floats) -> Floats:
        return np.where(self._first.estimator.subset, first, second)
