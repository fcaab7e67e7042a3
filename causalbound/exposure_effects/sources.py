"""The estimators of a result in memory: one group of units, or the difference between two."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from .._messages import Note, attributed
from ..inputs.experiment import Experiment
from ..numerics.arrays import Floats, take
from ..numerics.regression import less_means
from ..results.estimator import Estimator, Level, LevelSet
from ..results.facts import StudyFacts
from . import take_up
from .attrition import Bracket, Ends, Reading, trimmed, trimming_notes, worst_cases
from .diagnostics import comparison_notes, partial_take_up_note
from .estimate import Estimate
from .estimator import Draw, LevelEstimator
from .leaning import leaning_notes
from .tails import Tails
from .take_up import Ratio, Received
from .weighting import OfUnits, Weighting


class Source(Estimator[Estimate]):
    """The estimates of one outcome in the observed draw."""

    estimator: LevelEstimator
    draw: Draw
    experiment: Experiment

    @abstractmethod
    def read(self, levels: LevelSet, among: LevelSet = ()) -> tuple[Weighting, Ends]:
        """The weights, and what to apply them to: once for a number, or twice for two ends."""

    @abstractmethod
    def complier(self, pair: LevelSet) -> tuple[Estimate, Floats]:
        """A direct comparison, for those whose take-up it changed; and its influence values."""

    def estimate(self, *levels: Level, among: LevelSet = (), complier: bool = False) -> Estimate:
        if complier:
            return self.complier(levels)[0]
        weighting, ends = self.read(levels, among)
        found = [[reading.under(weighting) for reading in end] for end in ends]
        return found[0][0] if len(found) == 1 else Bracket.of(*found)

    def combine(self, parts: Sequence[tuple[float, Estimate]]) -> Estimate:
        found = []
        for multiple, term in parts:
            weighting, ends = self.read(term.levels)
            values = self.complier(term.levels)[1] if term.kind == "complier" else ends[0][0].values
            found.append((multiple, weighting, values))
        return weighting.of_sum(found)

    def by_unit(self, *, chances: bool) -> pd.DataFrame:
        levels, rows = self.estimator.levels, self.experiment.rows
        if chances:
            columns = [rows.expand(levels.hoods.by_row(levels.prob[key])) for key in levels.own]
            return pd.DataFrame(np.column_stack(columns), rows.index, levels.index(levels.own))
        values = np.array(levels.values, object)[levels.hoods.by_row(self.draw.place)]
        treated = rows.expand(self.experiment.treated * 1)
        found = {"treated": treated, "neighborhood": rows.expand(values, None)}
        return pd.DataFrame(found, rows.index).infer_objects()

    def forget(self) -> None:
        self.estimator.overlap.forget()


class Population(Source):
    """All the units that are averaged over, or one subgroup of them. ``weightings`` is for those
    that other outcomes of the same units will need again."""

    def __init__(
        self,
        estimator: LevelEstimator,
        draw: Draw,
        experiment: Experiment,
        facts: StudyFacts,
        received: Received | None,
        weightings: dict[object, Weighting] | None,
    ) -> None:
        self.estimator, self.draw, self.experiment, self.facts = estimator, draw, experiment, facts
        self._received, self.weightings = received, weightings
        self._lost = take(experiment.lost, estimator.levels.hoods.order)

    @cached_property
    def _tails(self) -> Tails:
        outcome, group = self.draw.outcome, 2 * self.draw.place + self.draw.treated
        if self.experiment.missing in ("worst", "trim"):
            seen = self.estimator.subset & ~self._lost
            means = np.bincount(group, outcome) / np.maximum(np.bincount(group, seen), 1)
            outcome = np.where(self._lost, means[group], outcome)
        return Tails(self.estimator, self.draw._replace(outcome=outcome))

    def units(self, *levels: Level) -> int:
        return int(self.estimator.kept(*levels).sum())

    def read(self, levels: LevelSet, among: LevelSet = ()) -> tuple[Weighting, Ends]:
        known, key = {} if self.weightings is None else self.weightings, (levels, among)
        if key not in known:
            kept = self.estimator.kept(*(among or levels))
            known[key] = self.estimator.weigh(self.draw, *levels, among=kept)
        return known[key], self._readings(known[key])

    def _readings(self, weighting: Weighting) -> Ends:
        if self.facts.limits is not None:
            return worst_cases(weighting, self.draw.outcome, self._lost, self.facts.limits)
        if self.facts.missing == "trim":
            return trimmed(weighting, self.draw.outcome, self._lost)
        return [[Reading(0, self.draw.outcome)]]

    def mean(self, level: Level, pair: LevelSet) -> float:
        among = self.estimator.compared(self.draw, *pair)
        weighting = self.estimator.weigh(self.draw, level, among=among)
        (reading, *_), *other_end = self._readings(weighting)
        if other_end or reading.failure:
            return math.nan
        return reading.offset + weighting.value(reading.values)

    def complier(self, pair: LevelSet) -> tuple[Ratio, Floats]:
        assert self._received is not None
        received = take(self._received.values, self.estimator.levels.hoods.order)
        ratio = Ratio.of(self.read(pair)[0], self.draw.outcome, received)
        return ratio, ratio.influence

    def doubts(self, terms: Sequence[Estimate], alpha: float) -> list[Note]:
        # A ratio's other doubts are those of its direct effect.
        judged = [term for term in terms if not isinstance(term, Ratio) or term.failure]
        notes = comparison_notes(judged, self.facts.nobs, self._tails, self.estimator.levels)
        if not any(note.code == "uneven_blocks" for note in self.estimator.notes):
            notes += attributed([(term.label, self._leaning(term)) for term in judged])
        if self._received and (ratios := [term for term in terms if isinstance(term, Ratio)]):
            column = self._received.name
            notes += [note.of(term.label) for term in ratios for note in term.notes(alpha, column)]
            notes += self._partial_take_up(self._received.values[self.experiment.subset])
        return notes + attributed([(term.label, trimming_notes(term)) for term in terms])

    def _leaning(self, term: Estimate) -> list[Note]:
        low = term.ends[0]
        if not low.shared or term.failure:
            return []
        weighting, ends = self.read(term.levels)
        assert isinstance(weighting, OfUnits)
        return leaning_notes(low, weighting, ends[0][0].values, self.estimator.category)

    def _partial_take_up(self, took: Floats) -> list[Note]:
        cluster = self.estimator.mechanism.clusters
        if cluster is not None and less_means(took, cluster[self.experiment.subset]).round(9).any():
            return [partial_take_up_note(clusters=True)]
        return [partial_take_up_note(clusters=False)] if (took % 1).any() else []


class Difference(Source):
    """One subgroup less another. Their errors may go together, as in a shared cluster."""

    def __init__(self, first: Population, second: Population, words: str) -> None:
        self._both, one, other = (first, second), first.facts, second.facts
        self.estimator, self.draw, self.experiment = first.estimator, first.draw, first.experiment
        self.facts = replace(
            one,
            nobs=one.nobs + other.nobs,
            n_treated=one.n_treated + other.n_treated,
            lost=(one.lost[0] + other.lost[0], one.lost[1] + other.lost[1]),
            group=words,
        )

    def units(self, *levels: Level) -> int:
        counts = [each.units(*levels) for each in self._both]
        return sum(counts) if all(counts) else 0

    def read(self, levels: LevelSet, among: LevelSet = ()) -> tuple[Weighting, Ends]:
        (one, mine), (other, theirs) = (each.read(levels, among) for each in self._both)
        # The least that the difference can be is the least of one, less the most of the other.
        return one.minus(other), [
            [self._less(a, b) for a, b in product(*ends)]
            for ends in zip(mine, reversed(theirs), strict=True)
        ]

    def mean(self, level: Level, pair: LevelSet) -> float:
        return math.nan

    def complier(self, pair: LevelSet) -> tuple[Estimate, Floats]:
        (one, mine), (other, theirs) = (each.complier(pair) for each in self._both)
        values = self._joined(mine, theirs)
        return take_up.difference(one, other, values), values

    def doubts(self, terms: Sequence[Estimate], alpha: float) -> list[Note]:
        failed = [replace(term.noisiest, label=term.label) for term in terms if term.failure]
        return [note for note in self._both[0].doubts(failed, alpha) if note.code.startswith("no_")]

    def _less(self, first: Reading, second: Reading) -> Reading:
        values = self._joined(first.values, second.values)
        return Reading(first.offset - second.offset, values, first.failure or second.failure)

    def _joined(self, first: Floats, second: Floats) -> Floats:
        return np.where(self.estimator.subset, first, second)
