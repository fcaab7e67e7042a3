"""The options of ``bound``, read against the data."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeVar, get_args

import numpy as np

from .._messages import FALSE, NAN, NONE, TRUE, Refusal, check_alpha, check_choice, show, syntax
from ..checks.study import study_notes
from ..designs.assignment import read_design
from ..designs.base import Assignment
from ..inputs.experiment import Experiment, Study
from ..inputs.ranges import Cap, read_cap, read_limits
from ..inputs.reading import MissingOrWorst, read_studies
from ..numerics.arrays import Floats
from ..probabilities.budget import TooLarge
from ..probabilities.routes import check_settings, has_exact, is_given
from ..probabilities.simulated.batches import Settings
from ..results.facts import StudyFacts
from .methods.registry import METHODS
from .request import BoundRequest, is_mirrored

_LIMITS = syntax("limits=(lo, hi)", "limits = c(lo, hi)")
R = TypeVar("R")
Aim = Literal["treated", "control", "effect"]
Direction = Literal["decrease", "increase"]
Monotone = Literal["unit", "average"]

_COPIES_FOR_TWO_ARMS = 26
"""Of the covariates, held at the peak."""


@dataclass(frozen=True)
class Options:
    """The keyword arguments of ``bound``, which other analyses pass on."""

    design: Any = None
    method: str | None = None
    alpha: float = 0.05
    target: str = "treated"
    direction: str = "decrease"
    cap: Any = None
    subset: Any = None
    missing: str = "raise"
    probabilities: str = "auto"
    draws: int | None = None
    rng: Any = 0
    n_jobs: int | None = None
    joint: bool | None = None
    monotone: str = "unit"
    control: Any = None
    arms: Any = None
    weights: Any = None
    limits: Any = None

    @classmethod
    def of(cls, caller: str, keywords: dict[str, Any]) -> Options:
        """From the keywords that ``caller`` was given, refusing any that are not options."""
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise TypeError(
                    f"{caller}() has no argument {name!r}. The options of bound are "
                    f"{', '.join(known)}."
                )
        return cls(**keywords)

    def read(self, formula: Any, data: Any, **more: Any) -> list[Study]:
        """The study of each outcome; ``more`` is as for `read_studies`."""
        more = {"allowed": MissingOrWorst, "several": False, **more}
        subset, missing, control, arms = self.subset, self.missing, self.control, self.arms
        return read_studies(
            formula, data, subset, missing, control=control, arms=arms, weights=self.weights, **more
        )

    def is_joint(self, *, unlimited: bool) -> bool:
        """Whether an effect gets one margin, given whether the outcome lacks a cap or a floor."""
        return self.target == "effect" and (unlimited if self.joint is None else bool(self.joint))

    def for_everyone(self) -> Options:
        """For the effect of treating everyone rather than no one, by the bound to publish."""
        route = "auto" if self.probabilities == "exact" else self.probabilities
        joint = True if self.joint is None else self.joint
        return replace(self, target="effect", method="guarded", joint=joint, probabilities=route)


@dataclass(frozen=True, kw_only=True)
class Specification(BoundRequest):
    """A request, with its data in memory."""

    experiment: Experiment
    assignment: Assignment
    cap: Floats | None

    def filled(self, arm: str, outcome: Floats) -> Floats:
        """With each lost outcome at the limit that is worst for this arm's bound."""
        if self.worst is None:
            return outcome
        worst = self.worst[0] if is_mirrored(arm, self.direction) else self.worst[1]
        return np.where(self.experiment.lost, worst, outcome)


def or_guarded(spec: Specification, run: Callable[[Specification], R]) -> R:
    """Where no method was named and the default is past a limit, run the guarded one."""
    try:
        return run(spec)
    except TooLarge:
        if spec.method_given or spec.method == "guarded":
            raise
    return run(spec.guarded("exact probabilities for all pairs of units are past the limits here"))


def check_options(options: Options, covariates: str) -> tuple[str, float, Settings]:
    """The method, alpha and settings. What is refused here is wrong whatever the outcomes.
    ``covariates`` is their part of the formula."""
    check_choice("target", options.target, get_args(Aim))
    check_choice("direction", options.direction, get_args(Direction))
    if options.method is not None:
        check_choice("method", options.method, tuple(METHODS))
    check_choice("monotone", options.monotone, get_args(Monotone))
    if not isinstance(options.joint, bool | np.bool_ | None):
        raise TypeError(f"joint must be {TRUE}, {FALSE} or {NONE}, not {show(options.joint)}.")
    if options.joint and options.target != "effect":
        raise Refusal(f'joint={TRUE} is one margin for both arms, so it needs target="effect".')
    method = options.method or ("centered" if covariates else "choi")
    if options.weights is not None:
        method = options.method or "guarded"
        if not METHODS[method].takes_weights:
            raise Refusal(f'method="{method}" takes no weights. Leave method out.')
    asked = {f"joint={TRUE}": options.joint, 'monotone="average"': options.monotone == "average"}
    for words in filter(asked.get, asked):
        if options.method not in (None, "guarded"):
            raise Refusal(f'{words} needs method="guarded". Pass that, or leave method out.')
        method = "guarded"
    if covariates and not METHODS[method].takes_covariates:
        raise Refusal(
            f'method="{method}" cannot use the covariates {covariates}. Pass '
            'method="centered" or "guarded", or take them out of the formula.'
        )
    settings = Settings.checked(options.probabilities, options.draws, options.rng, options.n_jobs)
    return method, check_alpha(options.alpha), settings


def specify(study: Study, options: Options, *, negative: bool = False) -> Specification:
    """Read the options against the data, and choose the method. ``negative`` says that outcomes
    can be negative, even if none in the data is."""
    experiment, target, direction = study.experiment, options.target, options.direction
    method, alpha, settings = check_options(options, experiment.adjusted_for)
    rises = target == "effect" or is_mirrored(target, direction)
    fills = experiment.missing == "worst" and bool(experiment.lost.any())
    cap = read_cap(
        options.cap, study.table, experiment, study.outcome, one_if_binary=rises or fills
    )
    floorless = negative or bool(experiment.outcome.min() < 0)
    worst = _read_worst(study, options, cap)
    floorless = floorless or bool(worst and worst[0] < 0)
    unlimited = floorless or (rises and cap is None)
    if unlimited and method != "guarded":
        if options.method is not None:
            raise _needs_limits(options, study, floorless)
        method = "guarded"
    values, name, cap_notes = cap or (None, None, ())
    assignment = read_design(options.design, study)
    mechanism = assignment.mechanism.settled(settings.seed.stream(1, 0))
    METHODS[method].check_design(assignment)
    check_settings(settings, mechanism)
    assignment = replace(assignment, mechanism=mechanism)
    measured = experiment.outcome[experiment.measured]
    if experiment.covariates and options.target == "effect":
        experiment.covariates.check_memory(_COPIES_FOR_TWO_ARMS, absorbed=False)
    spec = Specification(
        facts=StudyFacts.of(experiment, assignment.words),
        covariates=experiment.covariates.names if experiment.covariates else [],
        means={},
        far_from_zero=bool(measured.mean() >= 2 * measured.std()),
        method=method,
        method_given=options.method is not None,
        settings=settings,
        alpha=alpha,
        target=target,
        direction=direction,
        mean_cap=None if values is None else experiment.mean(values),
        cap_name=name,
        floorless=floorless,
        joint=options.is_joint(unlimited=unlimited),
        monotone=options.monotone,
        notes=(*study_notes(experiment, assignment), *cap_notes),
        worst=worst,
        experiment=experiment,
        assignment=assignment,
        cap=values,
    )
    spec.means.update({a: experiment.mean(spec.filled(a, experiment.outcome)) for a in spec.arms})
    return spec if method == "guarded" else _with_a_route(spec)


def _read_worst(
    study: Study, options: Options, cap: Cap | None
) -> tuple[float, Floats | float] | None:
    """The least and the most that a lost outcome can be: the limits, or else 0 and the cap."""
    experiment, both = study.experiment, options.target == "effect"
    if options.limits is not None and experiment.missing != "worst":
        raise Refusal('limits= is for missing="worst". Pass that too, or leave limits out.')
    if experiment.missing != "worst" or not experiment.lost.any():
        return None
    if options.limits is not None:
        low, high = read_limits(options.limits, experiment, study.outcome)
        return low, high if cap is None else np.minimum(cap.values, high)
    rises, outcome = is_mirrored(options.target, options.direction), experiment.outcome
    if (both or not rises) and cap is None:
        raise Refusal(
            'missing="worst" counts a lost outcome as the largest that is possible, and that is '
            f"not known. Pass it as cap=, or pass {_LIMITS}."
        )
    if (both or rises) and outcome.min() < 0:
        raise study.outcome.error(
            "is negative",
            outcome < 0,
            'missing="worst" counts a lost outcome as the least that is possible, which is then '
            f"not 0. Pass {_LIMITS}.",
        )
    return 0.0, math.inf if cap is None else cap.values


def _needs_limits(options: Options, study: Study, floorless: bool) -> Refusal:
    values, method = study.experiment.outcome, f'method="{options.method}"'
    if values.min() < 0:
        return study.outcome.error(
            "is negative",
            values < 0,
            f'{method} cannot take that; method="guarded" can. If it is a code for a missing '
            f'value, such as -99, set it to {NAN} and pass missing="drop".',
        )
    if floorless:
        return Refusal(f'{method} cannot take negative outcomes. Pass method="guarded".')
    return study.outcome.error(
        f'needs a cap for {method} with target="{options.target}" and '
        f'direction="{options.direction}", as it is not 0 or 1',
        ~np.isin(values, (0, 1)),
        'Pass method="guarded", which needs none. Or pass cap=, the largest outcome that is '
        "possible (not the largest observed): a number or a column, such as the number enrolled.",
    )


def _with_a_route(spec: Specification) -> Specification:
    pairs, asked, mechanism = (
        METHODS[spec.method].pairs,
        spec.settings.probabilities,
        spec.assignment.mechanism,
    )
    if (asked == "pair-free" and pairs != "any") or (
        asked == "simulated" and pairs in ("none", "exact") and not is_given(mechanism)
    ):
        why = f'"{spec.method}" cannot use probabilities="{asked}"'
    elif not (has_exact(mechanism) or is_given(mechanism)) and (
        pairs == "exact" or not spec.method_given
    ):
        why = "the design has no exact probabilities"
    else:
        return spec
    if spec.method_given:
        raise Refusal(f'method="{spec.method}" does not apply, as {why}. Pass method="guarded".')
    return spec.guarded(why)
