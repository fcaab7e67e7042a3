"""Bounding the mean outcome under one arm: everyone treated, or no one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats, Ints, take
from ..exposures.mapping import ExposureMapping
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..probabilities.budget import Budget
from ..probabilities.dependence import Dependence
from ..probabilities.routes import Problem, every_pair, quickest, whole_model
from .methods.base import AssumptionOnly, Estimator, Fit
from .methods.registry import METHODS
from .set_aside import dominant_clumps, seldom_exposed
from .specification import Specification, is_mirrored


@dataclass(frozen=True)
class MeanBound:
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

    def allowance(self, alpha: float) -> float:
        return self.kept_share * self.fit.allowance(alpha)

    def interval(self, alpha: float) -> tuple[float, float]:
        limit = self._restore(self.fit.upper(alpha))
        return (0.0, limit) if self.ceiling is None else (limit, self.ceiling)


def interval(bounds: list[MeanBound], alpha: float) -> tuple[float, float]:
    """For one arm; or, for two, the first minus the second, each at half of alpha."""
    if len(bounds) == 1:
        return bounds[0].interval(alpha)
    treated, control = (bound.interval(alpha / 2) for bound in bounds)
    return treated[0] - control[1], treated[1] - control[0]


class MeanEstimator:
    """Everything about one arm and one exposure that does not depend on the draw."""

    def __init__(
        self,
        spec: Specification,
        name: str,
        neighborhoods: Neighborhoods,
        rule: RuleTable,
        *,
        reused: bool = False,
    ) -> None:
        experiment, mechanism = spec.experiment, spec.assignment.mechanism
        self.name, self._order = name, neighborhoods.order
        self.averaged: Bools = take(experiment.subset, self._order)
        """The subset, by position."""
        self._n = int(self.averaged.sum())
        self._cap = spec.cap if is_mirrored(name, spec.direction) else None
        self._ceiling = None if self._cap is None else float(self._cap[experiment.subset].mean())
        treated = None if reused else experiment.treated == (name == "treated")
        mechanism = mechanism if name == "treated" else mechanism.flipped()
        method = METHODS[spec.method]
        budget = Budget(
            quick='probabilities="auto"' if method.pairs == "any" else 'method="guarded"'
        )
        problem = Problem(neighborhoods, rule, mechanism, treated, spec.settings)
        self.dependence, self.n_clumped = self._dependence(problem, method, budget)
        self.model, self.notes = self.dependence.model, budget.notes
        self.kept = self.dependence.units
        """The units that the estimator sees, by position."""
        self.rows: Ints = self._order[self.kept]
        """Their rows in the data."""
        self.aside_rows: Ints = self._order[self.averaged & ~self.kept]
        covariates = experiment.covariates.values[self.rows] if experiment.covariates else None
        self.estimator = method(self.dependence, covariates)

    def _dependence(
        self, problem: Problem, method: type[Estimator], budget: Budget
    ) -> tuple[Dependence, int]:
        """Among the units that are not set aside, and how many were for being in clumps."""

        def keep(prob: Floats) -> Bools:
            kept = self.averaged.copy()
            kept[kept] = ~seldom_exposed(prob[kept], problem.neighborhoods.sizes[kept])
            return kept

        if method.pairs == "any":
            return quickest(problem, keep, budget), 0
        model = whole_model(problem, budget, may_simulate=method.pairs == "all")
        kept = self.averaged if method.pairs == "none" else keep(model.prob)
        dependence = every_pair(problem, model, kept, budget)
        if method.guards or not kept.any():
            return dependence, 0
        clumped = dominant_clumps(dependence.prob, dependence.joint.totals[0])
        if not clumped.any():
            return dependence, 0
        kept = kept.copy()
        kept[kept] = ~clumped
        return every_pair(problem, model, kept, budget), int(clumped.sum())

    def bounded(self, outcome: Floats) -> Floats:
        """What is bounded from above, by row: the outcome, or the cap less it."""
        return outcome if self._cap is None else self._cap - outcome

    def exposed(self, treated: Bools) -> Bools:
        """Z by position, for a treatment by row."""
        assigned = take(treated, self._order)
        return self.model.exposed(assigned if self.name == "treated" else ~assigned)

    def given(self, exposed: Bools) -> Callable[[Floats], MeanBound]:
        """For one draw, the function from the outcomes, by row, to the bound."""
        fit = self.estimator.given(exposed[self.kept]) if len(self.rows) else _nothing_kept

        def bound(outcome: Floats) -> MeanBound:
            y = self.bounded(outcome)
            aside = float(y[self.aside_rows].sum()) / self._n
            return MeanBound(
                fit(take(y, self.rows)), len(self.rows) / self._n, aside, self._ceiling
            )

        return bound


def prepared_arms(spec: Specification, mapping: ExposureMapping) -> list[MeanEstimator]:
    """For many draws."""
    arms = [
        MeanEstimator(spec, name, mapping.neighborhoods, mapping.rule, reused=True)
        for name in spec.arms
    ]
    for arm in arms:
        if len(arm.rows):
            arm.estimator.prepare()
    return arms


def _nothing_kept(y: Floats) -> Fit:
    return AssumptionOnly(y, np.nan, "no unit has a real chance of being exposed")
