"""Running every analysis of a report. One that cannot be done says why, and stops no other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from .._messages import Note
from ..bounds.api import answer
from ..bounds.doubts.monotonicity import check_monotonicity, objection
from ..bounds.result import BoundResult
from ..bounds.specification import Options, check_options, specify
from ..contrasts.api import compare
from ..contrasts.result import ContrastResult
from ..designs.assignment import read_design
from ..designs.mechanism import Mechanism
from ..exposure_effects.api import estimate_effects
from ..exposure_effects.result import EffectsResult
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_one
from ..exposures.rings import Rings
from ..inputs.experiment import Experiment, Study
from ..inputs.ranges import read_cap, read_limits
from ..randomization.api import run_test
from ..randomization.result import RandomizationResult

R = TypeVar("R")

_NO_EXPOSURE = "No exposure was given."
_LEFT_OUT = "Left out, as asked."
_FEWER_REPS_FROM = 100_000


@dataclass(frozen=True)
class Skipped:
    """Stands in for a layer that has no result."""

    reason: str
    failed: bool = False
    """Whether it was wanted, and could not be done."""


@dataclass(frozen=True)
class Layers:
    """The results that a report is written from."""

    experiment: Experiment
    alpha: float
    design: str
    effect_test: RandomizationResult | Skipped
    contrast: ContrastResult | Skipped
    spillover_test: RandomizationResult | Skipped
    monotone: BoundResult | Skipped
    exposed: BoundResult | Skipped
    effects: EffectsResult | Skipped
    guarded: dict[str, BoundResult]
    """By the name of each bound whose draw may have missed much."""
    links_test: RandomizationResult | Skipped
    everyone: BoundResult | Skipped
    """The bound on the effect of treating everyone."""
    mechanism: Mechanism
    by_rings: Note | None
    """What the checks of monotonicity find within the outer ring, which no bound looks at."""

    @property
    def on_spillover(self) -> RandomizationResult | Skipped:
        """The test that answers: the links test, unless only the focal one could be made."""
        only_focal = isinstance(self.links_test, Skipped) and not isinstance(
            self.spillover_test, Skipped
        )
        return self.spillover_test if only_focal else self.links_test

    @property
    def objection(self) -> Note | None:
        """Why no bound applies. Monotonicity is one assumption, whichever bound's check fails."""
        bounds = self.exposed, self.monotone, self.everyone
        found = (bound._objection for bound in bounds if isinstance(bound, BoundResult))
        return next(filter(None, found), self.by_rings)


def run_layers(
    study: Study,
    exposure: Exposure | None,
    options: Options,
    limits: Any,
    reps: int | None,
    bounded: bool,
) -> Layers:
    """Run every analysis. Arguments that are wrong in themselves are refused first."""
    experiment, table, outcome = study
    # The opening bound is on the effect, so joint= has a meaning whatever the target.
    opening = options.for_everyone()
    options = options if options.target == "effect" else replace(options, joint=None)
    design, (_, alpha, settings) = options.design, check_options(options, experiment)
    check_options(opening, experiment)
    assignment = read_design(design, study)
    cap = read_cap(options.cap, table, experiment, outcome)
    if limits is not None:
        limits = read_limits(limits, experiment, outcome)
    elif cap and cap.values.max() > 0 and experiment.outcome.min() >= 0:
        limits = 0.0, float(cap.values.max())
    elif experiment.binary:
        limits = 0.0, 1.0
    rings = exposure if isinstance(exposure, Rings) else None
    mapping = None if exposure is None or rings else build_one(exposure, table, experiment.subset)
    spills = exposure is not None or assignment.mechanism.doses is not None
    n_draws = reps or (9999 if table.n <= _FEWER_REPS_FROM else 999)
    plain = settings.without("pair-free")
    guarded: dict[str, BoundResult] = {}

    own = build_one(None, table)

    def bound(name: str, used: ExposureMapping, asked: Options = options) -> BoundResult | Skipped:
        if not bounded:
            return Skipped(_LEFT_OUT)
        result = _attempt(lambda: answer(specify(study, asked), used, keep_guarded=True))
        if isinstance(result, BoundResult) and result._safer:
            guarded[name] = result._safer
        return result

    def test(null: str, method: str = "focal") -> RandomizationResult | Skipped:
        if null == "no_spillover" and not spills:
            return Skipped(_NO_EXPOSURE)
        looks_at = None if null == "no_effect" else rings._discs[-1] if rings else exposure
        given = study, looks_at, design, null, n_draws, settings.seed, settings.n_jobs
        return _attempt(lambda: run_test(*given, method=method))

    no_limits = (
        f"An interval for the contrast between the arms needs limits on {experiment.outcome_name}: "
        "pass cap= or limits=."
    )
    no_rule = (
        "rings() does not say who is exposed, so it gives no bound." if rings else _NO_EXPOSURE
    )
    monotone, by_rings = bound("monotone", own), None
    if rings and isinstance(monotone, BoundResult):
        hoods = build_one(rings._discs[-1], table, experiment.subset).neighborhoods
        by_rings = objection(monotone._spec, check_monotonicity(monotone._spec, hoods))
    return Layers(
        experiment,
        alpha,
        assignment.words,
        test("no_effect"),
        _attempt(
            lambda: compare(
                study, None, design, replace(plain, probabilities="auto"), limits, alpha
            )
        )
        if limits
        else Skipped(no_limits),
        test("no_spillover"),
        monotone,
        bound("exposed", mapping) if mapping else Skipped(no_rule),
        _attempt(lambda: estimate_effects(study, rings or mapping, design, plain, alpha)),
        guarded,
        test("no_spillover", "links"),
        bound("everyone", mapping or own, opening),
        assignment.mechanism,
        by_rings,
    )


def _attempt(run: Callable[[], R]) -> R | Skipped:
    try:
        return run()
    except ValueError as error:
        return Skipped(str(error), failed=True)
