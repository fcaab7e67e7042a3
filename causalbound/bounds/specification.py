"""The options of ``bound``, read against the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from .._arrays import Floats
from .._messages import Note, check_alpha, check_choice
from ..designs.assignment import read_design, treated_notes
from ..designs.base import Assignment
from ..inputs.experiment import Experiment, Study
from ..inputs.ranges import check_not_negative, read_cap
from ..probabilities.batches import Settings
from ..probabilities.budget import TooLarge
from ..probabilities.routes import check_settings, has_exact, is_given
from .methods.registry import METHODS

R = TypeVar("R")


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

    @classmethod
    def of(cls, caller: str, given: dict[str, Any]) -> Options:
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise TypeError(
                    f"{caller}() has no argument {name!r}. The options of bound are "
                    f"{', '.join(known)}."
                )
        return cls(**given)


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
    notes: tuple[Note, ...]
    """On the data and the design, whatever the exposure."""

    @property
    def arms(self) -> tuple[str, ...]:
        return ("treated", "control") if self.target == "effect" else (self.target,)

    def guarded(self, why: str = "") -> Specification:
        """The same for the guarded bound. ``why`` is for when that replaces the default."""
        text = f'Used method="guarded" in place of "{self.method}", because {why}.'
        return replace(
            self, method="guarded", notes=self.notes + (Note(text, doubt=False),) * bool(why)
        )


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
    check_choice("target", options.target, ("treated", "control", "effect"))
    check_choice("direction", options.direction, ("decrease", "increase"))
    if options.method is not None:
        check_choice("method", options.method, tuple(METHODS))
    method = options.method or ("centered" if experiment.covariates else "choi")
    if experiment.covariates and not METHODS[method].takes_covariates:
        raise ValueError(
            f'method="{method}" cannot use the covariates {experiment.covariates.terms}. Pass '
            'method="centered" or "guarded", or take them out of the formula.'
        )
    settings = Settings.checked(options.probabilities, options.draws, options.rng, options.n_jobs)
    return method, check_alpha(options.alpha), settings


def specify(study: Study, options: Options) -> Specification:
    (experiment, table, outcome), target, direction = study, options.target, options.direction
    method, alpha, settings = check_options(options, experiment)
    check_not_negative(experiment, outcome)
    needs_cap = target == "effect" or is_mirrored(target, direction)
    why = f'target="{target}" with direction="{direction}"' if needs_cap else None
    values, name, cap_notes = read_cap(options.cap, table, experiment, outcome, why) or (
        None,
        None,
        (),
    )
    assignment = read_design(options.design, study)
    mechanism = assignment.mechanism.settled(settings.seed.stream(1, 0))
    METHODS[method].check_design(assignment)
    check_settings(settings, mechanism)
    notes = *experiment.notes, *cap_notes, *assignment.notes, *treated_notes(mechanism, experiment)
    spec = Specification(
        experiment,
        replace(assignment, mechanism=mechanism),
        method,
        options.method is not None,
        settings,
        alpha,
        target,
        direction,
        values,
        name,
        notes,
    )
    return _with_a_route(spec)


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
        raise ValueError(f'method="{spec.method}" does not apply, as {why}. Pass method="guarded".')
    return spec.guarded(why)
