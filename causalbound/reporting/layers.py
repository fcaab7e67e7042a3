"""Running every analysis of a report. One that cannot be done says why, and stops no other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._messages import Note, Refusal
from ..bounds.api import answer
from ..bounds.doubts.evidence import Evidence, described, from_checks, strongest
from ..bounds.doubts.monotonicity import Check, check_monotonicity
from ..bounds.result import BoundResult, statement_of
from ..bounds.specification import Options, check_options, specify
from ..contrasts.api import compare
from ..contrasts.result import ContrastResult
from ..designs.assignment import read_design
from ..designs.mechanism import Mechanism
from ..exposure_effects.analysis import estimate_effects
from ..exposure_effects.request import EffectsRequest
from ..exposure_effects.result import EffectsResult
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_one
from ..exposures.rings import Rings, outer_disc
from ..inputs.experiment import Experiment, Study
from ..inputs.ranges import read_cap, read_limits
from ..randomization.prepare import prepare_test
from ..randomization.result import RandomizationResult
from ..results.facts import StudyFacts
from ..results.sets import ResultSet, gathered
from .wrong_way import wrong_way

R = TypeVar("R")

_NO_EXPOSURE = "No exposure was given."
_LEFT_OUT = "Left out, as asked."
_NOT_TRIMMED = 'There is no trimmed bound. For one that allows for losses, pass missing="worst".'
_FEWER_REPS_FROM = 100_000


@dataclass(frozen=True)
class Skipped:
    """Stands in for a layer that has no result."""

    reason: str
    failed: bool = False
    """Whether it was wanted, and could not be done."""


@dataclass(frozen=True)
class ReportRequest:
    """The arguments of ``report`` that all its arms and outcomes share."""

    exposure: Exposure | None
    options: Options
    reps: int | None
    bounded: bool
    by: Any
    received: Any


@dataclass(frozen=True)
class Layers:
    """The results that a report is written from."""

    experiment: Experiment
    facts: StudyFacts
    alpha: float
    effect_test: RandomizationResult | Skipped
    contrast: ContrastResult | Skipped
    focal_test: Callable[[], RandomizationResult] | Skipped
    """Not yet run. The page needs it only if there is no links test, and it is the slowest."""
    monotone: BoundResult | Skipped
    exposed: BoundResult | Skipped
    effects: EffectsResult | Skipped
    guarded: dict[str, BoundResult]
    """By the name of each bound whose draw may have missed much."""
    links_test: RandomizationResult | Skipped
    everyone: BoundResult | Skipped
    """The bound on the effect of treating everyone."""
    mechanism: Mechanism
    by_rings: list[Check]
    """The checks of monotonicity within the outer ring, which no bound looks at."""
    subgroups: ResultSet | Skipped | None

    @cached_property
    def spillover_test(self) -> RandomizationResult | Skipped:
        """The focal test."""
        return _run(self.focal_test)

    @property
    def only_focal(self) -> bool:
        """Whether the focal test must answer on spillover, as there is no links test."""
        return isinstance(self.links_test, Skipped) and not isinstance(self.spillover_test, Skipped)

    @cached_property
    def evidence(self) -> Evidence | None:
        """Against monotonicity, which is one assumption whichever layer speaks against it."""
        layers = self.exposed, self.monotone, self.everyone
        if not (bounds := [statement_of(x) for x in layers if isinstance(x, BoundResult)]):
            return None
        spec, checks = bounds[0].request, self.by_rings or bounds[0].checks
        found = [*(bound.evidence for bound in bounds), from_checks(spec, self.by_rings)]
        test = self.spillover_test if self.only_focal else self.links_test
        if shown := wrong_way(spec.direction, self.alpha, test, self.effects, self.subgroups):
            found.append(described(spec, shown, checks))
        return strongest(found)

    @property
    def objection(self) -> Note | None:
        """Why no bound applies: evidence that is strong enough for a warning."""
        return self.evidence.note if self.evidence and self.evidence.note.doubt else None


def run_layers(study: Study, request: ReportRequest, limits: Any) -> Layers:
    """Run every analysis. Arguments that are wrong in themselves are refused first."""
    experiment, table, outcome = study.experiment, study.table, study.outcome
    exposure, options, reps, worst = (
        request.exposure,
        request.options,
        request.reps,
        experiment.missing == "worst",
    )
    options = replace(options, limits=limits) if worst else options
    # The opening bound is on the effect, so joint= has a meaning whatever the target.
    opening = options.for_everyone()
    options = options if options.target == "effect" else replace(options, joint=None)
    design, (_, alpha, settings) = options.design, check_options(options, experiment.adjusted_for)
    check_options(opening, experiment.adjusted_for)
    pair = study.two_arms(neighbors=exposure is not None)
    assignment, answered = read_design(design, pair), _answered(pair)
    cap = read_cap(options.cap, table, experiment, outcome)
    if limits is not None:
        limits = read_limits(limits, experiment, outcome)
    elif cap and cap.values.max() > 0 and experiment.outcome.min() >= 0:
        limits = 0.0, float(cap.values.max())
    elif experiment.binary:
        limits = 0.0, 1.0
    rings = exposure if isinstance(exposure, Rings) else None
    mapping = None if exposure is None or rings else build_one(exposure, table, experiment.subset)
    spills = exposure is not None or assignment.mechanism.saturations is not None
    n_draws = reps or (9999 if table.n <= _FEWER_REPS_FROM else 999)
    plain = settings.without("pair-free")
    guarded: dict[str, BoundResult] = {}
    of_effects = EffectsRequest(
        design, settings, alpha, limits=limits if worst else None, received=request.received
    )
    of_effects.check(experiment.missing, adjusted=bool(experiment.covariates))

    own = build_one(None, table)

    def bound(name: str, used: ExposureMapping, asked: Options = options) -> BoundResult | Skipped:
        if not request.bounded or experiment.missing == "trim":
            return Skipped(_NOT_TRIMMED if request.bounded else _LEFT_OUT)
        found = _attempt(lambda: answer(specify(study, asked), used, keep_guarded=True))
        if isinstance(found, Skipped):
            return found
        if found[1]:
            guarded[name] = found[1]
        return found[0]

    def test(null: str, method: str = "focal") -> Callable[[], RandomizationResult] | Skipped:
        if null == "no_spillover" and not spills:
            return Skipped(_NO_EXPOSURE)
        looks_at = None if null == "no_effect" else outer_disc(rings) if rings else exposure
        seed, n_jobs = settings.seed, settings.n_jobs
        return _attempt(
            lambda: prepare_test(
                answered, looks_at, design, null, n_draws, seed, n_jobs, method=method
            )
        )

    def contrast() -> ContrastResult | Skipped:
        if experiment.weight is not None or answered is not pair:
            return Skipped("The contrast between the arms takes neither weights nor lost outcomes.")
        if not limits:
            return Skipped(
                "An interval for the contrast between the arms needs limits on "
                f"{experiment.outcome_name}: pass cap= or limits=."
            )
        arms, auto = study.two_arms(neighbors=False), replace(plain, probabilities="auto")
        return _attempt(lambda: compare(arms, None, design, auto, limits, alpha))

    def effects(by: Any) -> Any:
        return gathered(estimate_effects([pair], rings or mapping, replace(of_effects, by=by)))

    no_rule = (
        "rings() does not say who is exposed, so it gives no bound." if rings else _NO_EXPOSURE
    )
    monotone, by_rings = bound("monotone", own), []
    if rings and isinstance(monotone, BoundResult):
        hoods = build_one(outer_disc(rings), table, experiment.subset).neighborhoods
        by_rings = check_monotonicity(specify(study, options), hoods)
    return Layers(
        pair.experiment,
        StudyFacts.of(pair.experiment, assignment.words),
        alpha,
        _run(test("no_effect")),
        contrast(),
        test("no_spillover"),
        monotone,
        bound("exposed", mapping) if mapping else Skipped(no_rule),
        _attempt(lambda: effects(None)),
        guarded,
        _run(test("no_spillover", "links")),
        bound("everyone", mapping or own, opening),
        assignment.mechanism,
        by_rings,
        None if request.by is None else _attempt(lambda: effects(request.by)),
    )


def _answered(study: Study) -> Study:
    """For the tests, which hold for the units with an outcome however those were selected."""
    experiment = study.experiment
    if experiment.missing not in ("worst", "trim") or not experiment.lost.any():
        return study
    nobody = np.zeros_like(experiment.lost)
    return study.having(subset=experiment.measured, lost=nobody, unmeasured=None)


def _run(job: Callable[[], R] | Skipped) -> R | Skipped:
    return job if isinstance(job, Skipped) else _attempt(job)


def _attempt(run: Callable[[], R]) -> R | Skipped:
    try:
        return run()
    except Refusal as error:
        return Skipped(str(error), failed=True)
