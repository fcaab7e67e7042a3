"""Bounding the mean outcome under one arm: everyone treated, or no one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Bools, Floats, Ints, take
from ..estimators.base import AssumptionOnly, Fit, Population
from ..estimators.methods import METHODS
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..probabilities.choose import exposure_model
from ..probabilities.joint import JointProb
from ..probabilities.model import ExposureModel
from .question import Question, is_mirrored


@dataclass(frozen=True)
class ArmBound:
    """An estimator's bound, carried back to all units and to the outcome's own scale."""

    fit: Fit
    kept_share: float
    aside: float
    """What the units set aside add to the mean, each at its own outcome."""
    ceiling: float | None
    """The mean cap, if cap − Y was bounded."""

    def _restore(self, value: float) -> float:
        value = self.kept_share * value + self.aside
        return value if self.ceiling is None else self.ceiling - value

    @property
    def estimate(self) -> float:
        return self._restore(self.fit.estimate)

    @property
    def se(self) -> float:
        return self.kept_share * self.fit.se

    def interval(self, alpha: float) -> tuple[float, float]:
        limit = self._restore(self.fit.upper(alpha))
        return (0.0, limit) if self.ceiling is None else (limit, self.ceiling)


def interval(bounds: list[ArmBound], alpha: float) -> tuple[float, float]:
    """For one arm; or, for two, the first minus the second, each at half of alpha."""
    if len(bounds) == 1:
        return bounds[0].interval(alpha)
    treated, control = (bound.interval(alpha / 2) for bound in bounds)
    return treated[0] - control[1], treated[1] - control[0]


class Arm:
    """Everything about one arm and one exposure that does not depend on the draw."""

    def __init__(
        self,
        question: Question,
        name: str,
        neighborhoods: Neighborhoods,
        rule: RuleTable,
        *,
        reused: bool = False,
    ) -> None:
        experiment, design = question.experiment, question.assignment.randomization
        self.name = name
        self.design = design if name == "treated" else design.flipped()
        self.model = exposure_model(neighborhoods, rule, self.design)
        method, order = METHODS[question.method], neighborhoods.order
        self._order = order
        self.averaged: Bools = take(experiment.subset, order)
        """The subset, by position."""
        self._n = int(self.averaged.sum())
        aside = np.zeros(len(order), bool)
        if method.needs_pairs:
            aside[self.averaged] = set_aside(
                self.model.prob[self.averaged], neighborhoods.sizes[self.averaged]
            )
        self.kept: Bools = self.averaged & ~aside
        self.rows: Ints = order[self.kept]
        """The data's row of each unit that the estimator sees."""
        self.aside_rows: Ints = order[aside]
        self._cap = question.cap if is_mirrored(name, question.direction) else None
        self._ceiling = None if self._cap is None else float(self._cap[experiment.subset].mean())
        covariates = experiment.covariates.values[self.rows] if experiment.covariates else None
        self.population = Population(
            self.model.prob[self.kept],
            covariates,
            partial(_joint, self.model, self.kept, reused),
            partial(self.model.readers, self.kept),
        )
        self.estimator = method(self.population)

    def exposed(self, treated: Bools) -> Bools:
        """Z by position, for a treatment by row."""
        assigned = take(treated, self._order)
        return self.model.exposed(assigned if self.name == "treated" else ~assigned)

    def given(self, exposed: Bools) -> Callable[[Floats], ArmBound]:
        """For one draw, the function from the outcomes, by row, to the bound."""
        fit = self.estimator.given(exposed[self.kept]) if len(self.rows) else _nothing_kept

        def bound(outcome: Floats) -> ArmBound:
            y = outcome if self._cap is None else self._cap - outcome
            aside = float(y[self.aside_rows].sum()) / self._n
            return ArmBound(fit(take(y, self.rows)), len(self.rows) / self._n, aside, self._ceiling)

        return bound


def _joint(model: ExposureModel, units: Bools, reused: bool) -> JointProb:
    return model.joint(units).stored(only_if_small=not reused)


def _nothing_kept(y: Floats) -> Fit:
    return AssumptionOnly(y, np.nan, "no unit has a real chance of being exposed")


def set_aside(prob: Floats, sizes: Ints) -> Bools:
    """The units too seldom exposed for a normal bound to notice them. See docs/derivations.md."""
    aside = prob == 0
    # The margins keep rounding from deciding cases that are exactly on the line.
    rare = prob < prob.mean() / 2 * (1 - 1e-12)
    if not (rare & ~aside).any():
        return aside
    with np.errstate(divide="ignore", over="ignore"):
        load = sizes / prob
        ranked = np.sort(load[~aside])
        diluted = ranked**2 <= np.cumsum(ranked) / 10 * (1 + 1e-12)
    return aside | (rare & (load > ranked[diluted].max(initial=0) * (1 + 1e-12)))
