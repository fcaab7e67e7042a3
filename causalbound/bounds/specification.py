"""The options of ``bound``, read against the data."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeVar, get_args

import numpy as np

from .._messages import Note, Refusal, check_alpha, check_choice, show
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
from .limit import Ends
from .methods.registry import METHODS

R = TypeVar("R")
Aim = Literal["treated", "control", "effect"]
Direction = Literal["decrease", "increase"]
Monotone = Literal["unit", "average"]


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
    def of(cls, caller: str, given: dict[str, Any]) -> Options:
        """From the keywords that ``caller`` was given, refusing any that are not options."""
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise TypeError(
                    f"{caller}() has no argument {name!r}. The options of bound are "
                    f"{', '.join(known)}."
                )
        return cls(**given)

    def read(self, formula: Any, data: Any, **more: Any) -> list[Study]:
        """The study of each outcome; ``more`` is as for `read_studies`."""
        given = {"control": self.control, "arms": self.arms, "weights": self.weights}
        given |= {"allowed": MissingOrWorst, "several": False} | more
        return read_studies(formula, data, self.subset, self.missing, **given)

    def is_joint(self, *, unlimited: bool) -> bool:
        """Whether an effect gets one margin, given whether the outcome lacks a cap or a floor."""
        return self.target == "effect" and (unlimited if self.joint is None else bool(self.joint))

    def for_everyone(self) -> Options:
        """For the effect of treating everyone rather than no one, by the bound to publish."""
        route = "auto" if self.probabilities == "exact" else self.probabilities
        joint = True if self.joint is None else self.joint
        return replace(self, target="effect", method="guarded", joint=joint, probabilities=route)


@dataclass(frozen=True)
class Specification:
    """What is to be bounded, and how. It holds no exposure, so a scan needs only one."""

    experiment: Experiment
    assignment: Assignment
    method: str
    method_given: bool
    settings: Settings
    alpha: float
    target: str
    direction: str
    cap: Floats | None
    cap_name: str | None
    floorless: bool
    """Whether outcomes can be negative."""
    joint: bool
    monotone: str
    notes: tuple[Note, ...]
    """On the data and the design, whatever the exposure."""
    worst: tuple[float, Floats | float] | None = None
    """What a lost outcome counts as in a lower bound and in an upper one, if any is to count."""

    @property
    def arms(self) -> tuple[str, ...]:
        """The means that the target is made from."""
        return ("treated", "control") if self.target == "effect" else (self.target,)

    @property
    def on_average(self) -> bool:
        """Whether monotonicity is assumed only of expected outcomes."""
        return self.monotone == "average"

    def filled(self, arm: str, outcome: Floats) -> Floats:
        """With each lost outcome at the limit that is worst for this arm's bound."""
        if self.worst is None:
            return outcome
        worst = self.worst[0] if is_mirrored(arm, self.direction) else self.worst[1]
        return np.where(self.experiment.lost, worst, outcome)

    @property
    def guarantees_mean(self) -> bool:
        """Whether the observed mean is a bound to fall back on. With several arms it would rest on
        the arm's being the best of them, which the bound otherwise hardly needs."""
        return not self.on_average and self.assignment.arms is None

    def boxed(self, arm: str) -> bool:
        """Whether the arm's bound is a worst case over outcomes between the observed ones and a
        known limit, 0 or the cap."""
        if self.floorless or self.joint or self.on_average:
            return False
        return self.cap is not None or not is_mirrored(arm, self.direction)

    @property
    def leans_on_cap(self) -> bool:
        """Whether leaving the cap out would give another bound."""
        mirrored = [arm for arm in self.arms if is_mirrored(arm, self.direction)]
        return any(map(self.boxed, mirrored)) and not self.experiment.binary

    def unboxed(self) -> Specification:
        """The same with neither a cap nor a floor."""
        joint = self.target == "effect"
        return replace(self, cap=None, cap_name=None, floorless=True, joint=joint)

    def free(self, target: str) -> float:
        """What the assumption gives with no experiment."""
        if target == "effect":
            return 0
        return self.experiment.mean(self.filled(target, self.experiment.outcome))

    def ends(self, arm: str) -> Ends:
        """What is known of the arm's mean with no confidence statement."""
        floor, ceiling = -math.inf if self.floorless else 0.0, math.inf
        if self.cap is not None:
            ceiling = self.experiment.mean(self.cap)
        elif self.on_average and self.experiment.binary:
            ceiling = 1.0
        rises = is_mirrored(arm, self.direction)
        near, far = (floor, ceiling) if rises else (ceiling, floor)
        return Ends(rises, far, near if self.on_average else None)

    def guarded(self, why: str = "") -> Specification:
        """The same for the guarded bound. ``why`` is for when that replaces the default."""
        text = f'Used method="guarded" in place of "{self.method}", because {why}.'
        notes = (*self.notes, Note(text, "method_changed", doubt=False)) if why else self.notes
        return replace(self, method="guarded", notes=notes)


def or_guarded(spec: Specification, run: Callable[[Specification], R]) -> R:
    """Where no method was named and the default is past a limit, run the guarded one."""
    try:
        return run(spec)
    except TooLarge:
        if spec.method_given or spec.method == "guarded":
            raise
    return run(spec.guarded("exact probabilities for all pairs of units are past the limits here"))


def is_mirrored(arm: str, direction: str) -> bool:
    """Whether the arm's outcomes lie above the observed ones, so that cap − Y is what to bound."""
    return (arm == "treated") == (direction == "increase")


def check_options(options: Options, experiment: Experiment) -> tuple[str, float, Settings]:
    """The method, alpha and settings. What is refused here is wrong whatever the outcomes."""
    check_choice("target", options.target, get_args(Aim))
    check_choice("direction", options.direction, get_args(Direction))
    if options.method is not None:
        check_choice("method", options.method, tuple(METHODS))
    check_choice("monotone", options.monotone, get_args(Monotone))
    if not isinstance(options.joint, bool | np.bool_ | None):
        raise TypeError(f"joint must be True, False or None, not {show(options.joint)}.")
    if options.joint and options.target != "effect":
        raise Refusal('joint=True is one margin for both arms, so it needs target="effect".')
    method = options.method or ("centered" if experiment.covariates else "choi")
    if experiment.weight is not None:
        method = options.method or "guarded"
        if not METHODS[method].takes_weights:
            raise Refusal(f'method="{method}" takes no weights. Leave method out.')
    asked = {"joint=True": options.joint, 'monotone="average"': options.monotone == "average"}
    for words in filter(asked.get, asked):
        if options.method not in (None, "guarded"):
            raise Refusal(f'{words} needs method="guarded". Pass that, or leave method out.')
        method = "guarded"
    if experiment.covariates and not METHODS[method].takes_covariates:
        raise Refusal(
            f'method="{method}" cannot use the covariates {experiment.covariates.terms}. Pass '
            'method="centered" or "guarded", or take them out of the formula.'
        )
    settings = Settings.checked(options.probabilities, options.draws, options.rng, options.n_jobs)
    return method, check_alpha(options.alpha), settings


def specify(study: Study, options: Options, *, negative: bool = False) -> Specification:
    """Read the options against the data, and choose the method. ``negative`` says that outcomes
    can be negative, even if none in the data is."""
    experiment, target, direction = study.experiment, options.target, options.direction
    method, alpha, settings = check_options(options, experiment)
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
    spec = Specification(
        experiment,
        assignment,
        method,
        options.method is not None,
        settings,
        alpha,
        target,
        direction,
        values,
        name,
        floorless,
        options.is_joint(unlimited=unlimited),
        options.monotone,
        (*study_notes(experiment, assignment), *cap_notes),
        worst,
    )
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
            "not "
            "known. Pass it as cap=, or pass limits=(lo, hi)."
        )
    if (both or rises) and outcome.min() < 0:
        raise study.outcome.error(
            "is negative",
            outcome < 0,
            'missing="worst" counts a lost outcome as the least that is possible, which is then '
            "not "
            "0. Pass limits=(lo, hi).",
        )
    return 0.0, math.inf if cap is None else cap.values


def _needs_limits(options: Options, study: Study, floorless: bool) -> Refusal:
    values, method = study.experiment.outcome, f'method="{options.method}"'
    if values.min() < 0:
        return study.outcome.error(
            "is negative",
            values < 0,
            f'{method} cannot take that; method="guarded" can. If it is a code for a missing '
            'value, such as -99, set it to NaN and pass missing="drop".',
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
