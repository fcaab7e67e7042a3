"""The options of ``bound``, read against the data."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

from .._arrays import Floats
from .._messages import check_alpha, check_choice
from ..designs.assignment import Assignment, read_design
from ..designs.stratified import Stratified
from ..inputs.experiment import Experiment, read_experiment
from ..inputs.ranges import check_not_negative, read_cap
from ..inputs.table import Column, Table
from .methods.registry import METHODS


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
    alpha: float
    target: str
    direction: str
    cap: Floats | None
    cap_name: str | None

    @property
    def arms(self) -> tuple[str, ...]:
        return ("treated", "control") if self.target == "effect" else (self.target,)


def is_mirrored(arm: str, direction: str) -> bool:
    """Whether the arm's outcomes lie above the observed ones, so that cap − Y is what to bound."""
    return (arm == "treated") == (direction == "increase")


def specify(formula: Any, table: Table, options: Options) -> tuple[Specification, Column]:
    """The question, and the outcome's column for further complaints about its range."""
    alpha = check_alpha(options.alpha)
    target, direction = options.target, options.direction
    check_choice("target", target, ("treated", "control", "effect"))
    check_choice("direction", direction, ("decrease", "increase"))
    if options.method is not None:
        check_choice("method", options.method, tuple(METHODS))
    experiment, outcome = read_experiment(formula, table, options.subset, options.missing)
    method = options.method or ("centered" if experiment.covariates else "choi")
    if experiment.covariates and not METHODS[method].takes_covariates:
        raise ValueError(
            f'method="{method}" cannot use the covariates {experiment.covariates.terms}. Pass '
            'method="centered", or take them out of the formula.'
        )
    check_not_negative(experiment, outcome)
    needs_cap = target == "effect" or is_mirrored(target, direction)
    why = f'target="{target}" with direction="{direction}"' if needs_cap else None
    cap, cap_name = read_cap(options.cap, table, experiment, outcome, why)
    assignment = read_design(options.design, table, experiment)
    mechanism = assignment.randomization
    if method == "finite" and (
        assignment.assumed or not isinstance(mechanism, Stratified) or mechanism.block is not None
    ):
        raise ValueError(
            'method="finite" needs independent assignment with known probabilities: pass '
            "design=bernoulli(p), with the p that was used. For any other design use "
            'method="choi" or "centered".'
        )
    spec = Specification(experiment, assignment, method, alpha, target, direction, cap, cap_name)
    return spec, outcome
