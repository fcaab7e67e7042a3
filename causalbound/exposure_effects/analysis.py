"""The effects of one arm on each outcome, in each subgroup, sharing what work they can."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._messages import Note, Refusal, count, show
from ..checks.balance import neighbor_balance_notes
from ..checks.exposed import neighbor_notes
from ..checks.study import between_arms, loss_notes, study_notes
from ..designs.assignment import read_design
from ..designs.base import Assignment
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping
from ..inputs.experiment import Experiment, Study
from ..inputs.ranges import limits_of, read_limits
from ..numerics.arrays import take
from ..results.facts import StudyFacts
from ..results.members import Key
from ..variances.comparison import Comparisons
from .estimator import Draw, LevelEstimator
from .find_levels import cluster_of, find_levels
from .levels import Levels
from .request import EffectsRequest
from .result import EffectsResult
from .sources import Difference, Population, Source
from .subgroups import read_subgroups
from .take_up import Received
from .weighting import Weighting

_OFTEN = 4
_COPIES = {(False, False): 20, (False, True): 30, (True, False): 40, (True, True): 56}
"""Of the covariates, held at the peak: with spillover or not, and with weights reused or not."""


def estimate_effects(
    studies: list[Study], exposure: Exposure | ExposureMapping | None, request: EffectsRequest
) -> dict[Key, EffectsResult]:
    """For studies of one arm against the control, which differ only in their outcomes."""
    request.check(studies[0].experiment.missing, adjusted=bool(studies[0].experiment.covariates))
    used = np.logical_or.reduce([study.experiment.subset for study in studies])
    every = studies[0].having(subset=used)
    assignment, treated = read_design(request.design, every), every.experiment.treated
    mechanism = assignment.mechanism
    levels = find_levels(
        every, exposure, mechanism, treated, request.settings, request.counts, request.shares
    )
    by, spills = None, len(levels.values) > 1
    if request.by is not None:
        by = read_subgroups(request.by, studies, mechanism, spillover=spills)
    received = None if request.received is None else Received.read(request.received, every)
    reused = len(studies) > 1 or bool(by)
    if covariates := every.experiment.covariates:
        covariates.check_memory(_COPIES[spills, reused], absorbed=True)
    groups = _Populations(levels, assignment, every.experiment, request, reused=reused)
    on_draw = [
        *levels.hoods.notes,
        *groups.route_notes(),
        *neighbor_balance_notes(every.experiment, mechanism, levels.hoods),
        *neighbor_notes(levels.hoods, mechanism, treated),
        *(by.notes if by else ()),
        *(received.notes if received else ()),
    ]

    def result(source: Source, notes: list[Note]) -> EffectsResult:
        return EffectsResult(source, levels, request, notes + source.estimator.notes)

    def on_losses(experiment: Experiment) -> list[Note]:
        if not spills:
            return loss_notes(experiment, partial(between_arms, experiment, assignment))
        return loss_notes(experiment, partial(groups.losses, experiment))

    results = {}
    for study in studies:
        experiment, limits = study.experiment, _worst_limits(request.limits, study, studies)
        key, notes = Key.of(experiment), study_notes(experiment, assignment, losses=False) + on_draw
        if by is None:
            results[key] = result(
                groups.of(experiment, limits, received), on_losses(experiment) + notes
            )
            continue
        if unplaced := by.unplaced_notes(experiment):
            notes = [*unplaced, *on_losses(experiment), *notes]
        experiments, empty = by.split(experiment)
        notes += empty
        parts = {label: groups.of(part, limits, received) for label, part in experiments.items()}
        own = {
            label: result(part, on_losses(part.experiment) + notes) for label, part in parts.items()
        }
        first = by.reference
        for label in [label for label in parts if label != first and first in parts]:
            doubts = [
                n.of(str(k))
                for k in (label, first)
                for n in own[k].notes
                if n.doubt and n not in notes
            ]
            words = f"{parts[label].experiment.group}, less where it is {show(first)}"
            own[by.difference(label)] = result(
                Difference(parts[label], parts[first], words), notes + doubts
            )
        results |= {key._replace(group=label): each for label, each in own.items()}
    groups.forget()
    return results


class _Populations:
    """Makes the source of each set of units. Those with the same units share their weights."""

    def __init__(
        self,
        levels: Levels,
        assignment: Assignment,
        experiment: Experiment,
        request: EffectsRequest,
        *,
        reused: bool,
    ) -> None:
        mechanism = self._mechanism = assignment.mechanism
        self._levels, self._request, self._reused = levels, request, reused
        self._design = assignment.words
        self._cluster = cluster_of(mechanism, levels)
        if request.average == "clusters" and self._cluster is None:
            raise Refusal(
                'average="clusters" needs clusters in the design, or groups() as the exposure.'
            )
        steps = 0 if request.settings.probabilities == "pair-free" else math.inf
        self._comparisons = Comparisons(levels.hoods, levels.rule, mechanism, steps=steps)
        self._treated = take(experiment.treated, levels.hoods.order)
        self._place = levels.classify(self._treated)
        self._known: dict[bytes, tuple[LevelEstimator, dict[object, Weighting]]] = {}
        self._made: list[Population] = []

    def of(
        self, experiment: Experiment, limits: tuple[float, float] | None, received: Received | None
    ) -> Population:
        """The source for an experiment's subset and outcome."""
        key = np.packbits(experiment.subset).tobytes()
        if key not in self._known:
            self._known[key] = self._estimator(experiment, self._request.method), {}
        estimator, weightings = self._known[key]
        facts = StudyFacts.of(experiment, self._design)
        facts = replace(facts, limits=limits, clustered=self._mechanism.clusters is not None)
        draw, shared = self._draw(experiment.outcome), weightings if self._reused else None
        self._made.append(Population(estimator, draw, experiment, facts, received, shared))
        return self._made[-1]

    def losses(self, experiment: Experiment) -> tuple[float, str]:
        """Tests whether the share lost differs between levels, with Bonferroni's correction."""
        everyone = experiment.subset | experiment.lost
        plain = replace(experiment, subset=everyone, covariates=None, weight=None)
        estimator, draw = self._estimator(plain, "hajek"), self._draw(experiment.lost * 1.0)
        found = {}
        for term, (_, pair) in self._levels.comparisons().items():
            if estimator.kept(*pair).any():
                estimate = estimator.estimate(draw, *pair)
                if not np.isnan(estimate.pvalue):
                    found[term] = estimate.pvalue
        if not found:
            return np.nan, ""
        worst = min(found, key=found.__getitem__)
        pvalue = min(found[worst] * len(found), 1)
        where = f", most of all for {worst!r}" if pvalue <= 0.05 else ""
        return pvalue, f"the levels, over {count(len(found), 'comparison')}{where}"

    def route_notes(self) -> list[Note]:
        """What a variance that visits no pairs costs."""
        if self._comparisons.strata or not (overlap := self._comparisons.overlap).pair_free:
            return []
        if not self._levels.hoods.measure:
            return []
        times = overlap.times_counted
        text = (
            "The standard errors are pair-free: two units count once for each neighbor that they "
            f"share, about {times:.2g} times on average, and not just once. That can widen them."
        )
        if times > _OFTEN:
            text += " So many times can make the intervals far too wide. Use smaller neighborhoods."
        return [Note(text, "pair_free", doubt=times > _OFTEN)]

    def forget(self) -> None:
        """Free what was kept for the next outcome."""
        for group in self._made:
            group.weightings = None
        self._comparisons.overlap.forget()

    def _estimator(self, experiment: Experiment, method: str) -> LevelEstimator:
        levels, mechanism, average = self._levels, self._mechanism, self._request.average
        return LevelEstimator(
            levels, experiment, mechanism, method, average, self._cluster, self._comparisons
        )

    def _draw(self, outcome: Any) -> Draw:
        return Draw(self._treated, self._place, take(outcome, self._levels.hoods.order))


def _worst_limits(limits: Any, study: Study, studies: list[Study]) -> tuple[float, float] | None:
    """The range of one study's outcome, if lost outcomes are taken at their worst."""
    experiment = study.experiment
    if experiment.missing != "worst":
        return None
    return read_limits(limits_of(limits, study, studies), experiment, study.outcome)
