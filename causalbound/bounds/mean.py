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
from .methods.base import AssumptionOnly, BoundMethod, Fit
from .methods.guarded import Unboxed
from .methods.registry import METHODS
from .set_aside import dominant_clumps, seldom_exposed
from .specification import Specification

NOTHING_KEPT = "no unit has a real chance of being exposed"


class MeanBound(Bound):
    """An estimator's bound, carried back to all units and to the outcome's own scale. ``aside`` is
    what the units set aside add to the mean. A lower bound is on ``origin`` less the outcome."""

    def __init__(
        self, fit: Fit, outcome: Floats, kept_share: float, aside: float, origin: float, ends: Ends
    ) -> None:
        self.outcome = outcome
        """By row, with any lost ones filled in."""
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
        experiment, mechanism = spec.experiment, spec.assignment.side(name)
        self._spec = spec
        self.name, self._order = name, neighborhoods.order
        self.averaged: Bools = take(experiment.subset, self._order)
        """The subset, by position."""
        self._total = experiment.total(experiment.subset)
        self._ends, boxed = spec.ends(name), spec.boxed(name)
        self._cap = spec.cap if boxed and self._ends.rises else None
        self._clipped = not boxed and spec.guarantees_mean
        treated = None if reused else self._in_arm(experiment.treated, experiment.control)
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
        kept = experiment.total(self.rows)
        weight = None
        if experiment.weight is not None and len(self.rows):
            weight = experiment.weight[self.rows] * (len(self.rows) / kept)
        self.estimator, self._kept_share = (
            method(self.dependence, covariates, weight),
            kept / self._total,
        )

    def _dependence(
        self, problem: Problem, method: type[BoundMethod], budget: Budget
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

    def exposed(self, treated: Bools, control: Bools | None = None) -> Bools:
        """Who is exposed, by position, for a treatment by row. ``control`` is needed only if some
        units get neither."""
        assigned = self._in_arm(treated, ~treated if control is None else control)
        return self.model.exposed(take(assigned, self._order))

    def _in_arm(self, treated: Bools, control: Bools) -> Bools:
        return treated if self.name == "treated" else control

    def given(self, exposed: Bools) -> Callable[[Floats], MeanBound]:
        """For one draw, the function from the outcomes, by row, to the bound."""
        fit = self.estimator.given(exposed[self.kept]) if len(self.rows) else _nothing_kept

        def bound(outcome: Floats) -> MeanBound:
            experiment, outcome = self._spec.experiment, self._spec.filled(self.name, outcome)
            y = self.bounded(outcome)
            aside = experiment.total(self.aside_rows, y) / self._total
            ends, origin = self._ends, 0 if self._cap is None else self._ends.far
            if self._clipped:
                ends = replace(ends, near=experiment.total(slice(None), outcome) / self._total)
            return MeanBound(
                fit(take(y, self.rows)), outcome, self._kept_share, aside, origin, ends
            )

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
    return AssumptionOnly(y, np.nan, NOTHING_KEPT)
