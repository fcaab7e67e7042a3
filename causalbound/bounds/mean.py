"""Bounding the mean outcome under one arm: everyone treated, or no one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..exposures.mapping import ExposureMapping
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..numerics.arrays import Bools, Floats, Ints, take
from ..probabilities.budget import Budget
from ..probabilities.dependence import Dependence
from ..probabilities.routes import Problem, every_pair, quickest, whole_model
from .limit import Bound, Ends
from .methods.base import AssumptionOnly, Estimator, Fit
from .methods.guarded import Unboxed
from .methods.registry import METHODS
from .set_aside import dominant_clumps, seldom_exposed
from .specification import Specification


class MeanBound(Bound):
    """An estimator's bound, carried back to all units and to the outcome's own scale. ``aside`` is
    what the units set aside add to the mean. A lower bound is on ``origin`` less the outcome."""

    def __init__(
        self, fit: Fit, kept_share: float, aside: float, origin: float, ends: Ends
    ) -> None:
        self.fit, self.kept_share, self.ends = fit, kept_share, ends
        self._aside, self._origin = aside, origin
        self.estimate, self.se = self._restore(fit.estimate), kept_share * fit.se
        self.failed = bool(fit.failure)

    def _restore(self, value: float) -> float:
        value = self.kept_share * value + self._aside
        return self._origin - value if self.ends.rises else value

    @property
    def center(self) -> float:
        """What a margin is added to: the estimate, or the observed mean if the fit failed."""
        return self.limit(0.5) if self.failed else self.estimate

    def normal(self, alpha: float) -> float:
        return self.kept_share * self.fit.normal(alpha)

    def allowance(self, alpha: float) -> float:
        return self.kept_share * self.fit.allowance(alpha)

    def limit(self, alpha: float) -> float:
        return self._restore(self.fit.upper(alpha))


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
        self._ends, boxed = spec.ends(name), spec.boxed(name)
        self._cap = spec.cap if boxed and self._ends.rises else None
        self._clipped = not boxed and not spec.on_average
        treated = None if reused else experiment.treated == (name == "treated")
        mechanism = mechanism if name == "treated" else mechanism.flipped()
        method = METHODS[spec.method] if boxed else Unboxed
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
        """What is bounded from above, by row: the outcome, the cap less it, or minus it."""
        if not self._ends.rises:
            return outcome
        return -outcome if self._cap is None else self._cap - outcome

    def exposed(self, treated: Bools) -> Bools:
        """Who is exposed in this arm, by position, under a treatment by row."""
        assigned = take(treated, self._order)
        return self.model.exposed(assigned if self.name == "treated" else ~assigned)

    def given(self, exposed: Bools) -> Callable[[Floats], MeanBound]:
        """For one draw, the function from the outcomes, by row, to the bound."""
        fit = self.estimator.given(exposed[self.kept]) if len(self.rows) else _nothing_kept

        def bound(outcome: Floats) -> MeanBound:
            y = self.bounded(outcome)
            aside = float(y[self.aside_rows].sum()) / self._n
            ends, origin = self._ends, 0 if self._cap is None else self._ends.far
            if self._clipped:
                ends = replace(ends, near=float(outcome.sum()) / self._n)
            return MeanBound(fit(take(y, self.rows)), len(self.rows) / self._n, aside, origin, ends)

        return bound


def prepared_arms(spec: Specification, mapping: ExposureMapping) -> list[MeanEstimator]:
    """An estimator for each arm, with the work that many draws share already done."""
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
