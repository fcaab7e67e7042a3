"""From the bounds on the arms to the bound that was asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..exposures.mapping import ExposureMapping
from ..numerics.arrays import Bools, Floats, take
from ..probabilities.routes import quick_steps
from ..variances.comparison import Comparisons
from .limit import Added, Bound
from .mean import MeanBound, MeanEstimator, prepared_arms
from .specification import Specification
from .stacked import ArmBound, DrawnSample, Joint, Observed, StackedArm


class Bounds(NamedTuple):
    """One draw's bound on the target, and on each arm that it needs."""

    whole: Bound
    arms: list[Bound]
    fitted: list[MeanBound]
    """The arms as their method left them, before any other variance took the place of its own."""


def arm_bound(arm: MeanEstimator, exposed: Bools, bound: MeanBound) -> ArmBound:
    """Pair an arm's bound with the units that it rests on, as a stacked variance needs."""
    aside = arm.averaged & ~arm.kept
    if bound.fit.unlike is not None:
        aside[arm.kept] = bound.fit.unlike
    return ArmBound(bound, np.flatnonzero(exposed & arm.kept), np.flatnonzero(aside), arm.averaged)


class Target:
    """Combines the arms' bounds into the one that was asked for.

    It holds what all draws share, but for the arms. ``among`` holds the only units, by
    position, that any side will rest on.
    """

    def __init__(
        self, spec: Specification, mapping: ExposureMapping, among: Bools | None = None
    ) -> None:
        hoods, mechanism = mapping.neighborhoods, spec.assignment.mechanism
        self._several, experiment = spec.assignment.arms, spec.experiment
        if self._several is not None:
            mechanism = self._several.either
        share = 1 / experiment.total(experiment.subset)
        self._weight = np.broadcast_to(share, len(hoods.order))
        if experiment.weight is not None:
            self._weight = share * take(experiment.weight, hoods.order)
        steps = 0 if spec.settings.probabilities == "pair-free" else 2 * quick_steps(hoods)
        self._comparisons = Comparisons(hoods, mapping.rule, mechanism, among, steps)
        self._order, self._joint, self._noisy = hoods.order, spec.joint, spec.on_average
        self._boxed = all(map(spec.boxed, spec.arms))

    def bounds(self, sides: list[ArmBound], treated: Bools, control: Bools) -> Bounds:
        """Combine the arms' bounds for one draw, whose two arms are given by row."""

        def observed() -> Observed:
            arm = take(treated, self._order)
            dealt = None if self._several is None else arm + 2 * take(control, self._order)
            return Observed(self._comparisons, self._order, self._weight, arm, dealt, self._noisy)

        return combine(sides, observed, joint=self._joint, noisy=self._noisy, boxed=self._boxed)


def combine(
    sides: list[ArmBound],
    observe: Callable[[], DrawnSample],
    *,
    joint: bool,
    noisy: bool,
    boxed: bool,
) -> Bounds:
    """The bound on the target from those on its arms. The draw is observed only if need be."""
    fitted = [side.bound for side in sides]
    arms: list[Bound] = list(fitted)
    if joint or noisy or any(bound.fit.loose for bound in fitted):
        observed = observe()
        arms = [StackedArm(s, observed) if noisy or s.bound.fit.loose else s.bound for s in sides]
    whole = arms[0] if len(arms) == 1 else Added(*arms)
    if len(arms) == 2 and not boxed:
        whole.ends = replace(whole.ends, near=0.0)
    if joint:
        whole = Joint(sides, arms, observed, whole.ends)
    return Bounds(whole, arms, fitted)


class Rehearsed:
    """The whole estimator, ready for many draws."""

    def __init__(self, spec: Specification, mapping: ExposureMapping) -> None:
        self.arms, self._target = prepared_arms(spec, mapping), Target(spec, mapping)
        self.joint = spec.joint

    def given(
        self, treated: Bools, control: Bools | None = None
    ) -> tuple[int, Callable[[Floats], Bounds]]:
        """For one draw by row: the number exposed, and the function from outcomes to bounds."""
        control = ~treated if control is None else control
        exposed = [arm.exposed(treated, control) for arm in self.arms]
        drawn = [(arm, z, arm.given(z)) for arm, z in zip(self.arms, exposed, strict=True)]

        def bounds(outcome: Floats) -> Bounds:
            sides = [arm_bound(arm, z, fit(outcome)) for arm, z, fit in drawn]
            return self._target.bounds(sides, treated, control)

        return int((exposed[0] & self.arms[0].averaged).sum()), bounds
