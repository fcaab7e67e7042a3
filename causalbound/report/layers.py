"""Running every analysis of a report. One that cannot be done says why, and stops no other."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..bounds.api import answer
from ..bounds.fit import for_check
from ..bounds.result import BoundResult
from ..bounds.specification import Options, check_options, specify
from ..contrasts.api import compare
from ..contrasts.result import ContrastResult
from ..designs.assignment import read_design
from ..designs.saturations import Saturations
from ..effects.api import estimate_effects
from ..effects.result import EffectsResult
from ..exposures.base import Exposure
from ..exposures.mapping import ExposureMapping, build_one
from ..exposures.rings import Rings
from ..inputs.experiment import Experiment, Study
from ..inputs.ranges import read_cap, read_limits
from ..randomization.api import run_test
from ..randomization.result import RandomizationResult

R = TypeVar("R")

_NO_EXPOSURE = "No exposure was given."
_FEWER_REPS_FROM = 100_000


@dataclass(frozen=True)
class Skipped:
    reason: str
    failed: bool = False
    """Whether it was wanted, and could not be done."""


@dataclass(frozen=True)
class Layers:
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


def run_layers(
    study: Study, exposure: Exposure | None, options: Options, limits: Any, reps: int | None
) -> Layers:
    """Arguments that are wrong in themselves are refused first."""
    experiment, table, outcome = study
    design, (_, alpha, settings) = options.design, check_options(options, experiment)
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
    spills = exposure is not None or isinstance(assignment.mechanism, Saturations)
    n_draws = reps or (9999 if table.n <= _FEWER_REPS_FROM else 999)
    plain = settings.without("pair-free")
    guarded: dict[str, BoundResult] = {}

    def bound(name: str, used: ExposureMapping) -> BoundResult:
        result = answer(specify(study, options), used)
        if result._guarded is not None:
            guarded[name] = answer(for_check(result._spec), used)
        return result

    def test(null: str, looks_at: Exposure | None) -> RandomizationResult:
        return run_test(study, looks_at, design, null, n_draws, settings.seed, settings.n_jobs)

    no_limits = (
        f"An interval for the contrast between the arms needs limits on {experiment.outcome_name}: "
        "pass cap= or limits=."
    )
    no_rule = (
        "rings() does not say who is exposed, so it gives no bound." if rings else _NO_EXPOSURE
    )
    return Layers(
        experiment,
        alpha,
        assignment.words,
        _attempt(lambda: test("no_effect", None)),
        _attempt(
            lambda: compare(
                study, None, design, replace(plain, probabilities="auto"), limits, alpha
            )
        )
        if limits
        else Skipped(no_limits),
        _attempt(lambda: test("no_spillover", rings._discs[-1] if rings else exposure))
        if spills
        else Skipped(_NO_EXPOSURE),
        _attempt(lambda: bound("monotone", build_one(None, table))),
        _attempt(lambda: bound("exposed", mapping)) if mapping else Skipped(no_rule),
        _attempt(lambda: estimate_effects(study, rings or mapping, design, plain, alpha)),
        guarded,
    )


def _attempt(run: Callable[[], R]) -> R | Skipped:
    try:
        return run()
    except ValueError as error:
        return Skipped(str(error), failed=True)
