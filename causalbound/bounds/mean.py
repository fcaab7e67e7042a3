"""Bounding the mean outcome under one arm: everyone treated, or no one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._arrays import Bools, Floats, Ints, take
from ..exposures.neighborhoods import Neighborhoods
from ..exposures.rule import RuleTable
from ..inputs.experiment import Experiment
from ..probabilities.choose import exposure_model
from ..probabilities.joint import JointProb
from ..probabilities.model import ExposureModel
from .methods.base import AssumptionOnly, Fit, Population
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
        experiment, design = spec.experiment, spec.assignment.randomization
        self.name = name
        self.design = design if name == "treated" else design.flipped()
        self.model = exposure_model(neighborhoods, rule, self.design)
        method, order = METHODS[spec.method], neighborhoods.order
        self._order = order
        self.averaged: Bools = take(experiment.subset, order)
        """The subset, by position."""
        self._n = int(self.averaged.sum())
        self._cap = spec.cap if is_mirrored(name, spec.direction) else None
        self._ceiling = None if self._cap is None else float(self._cap[experiment.subset].mean())
        kept = self.averaged.copy()
        if method.needs_pairs:
            kept[kept] = ~seldom_exposed(self.model.prob[kept], neighborhoods.sizes[kept])
        self._keep(kept, experiment, reused)
        if method.needs_pairs and len(self.rows):
            clumped = dominant_clumps(self.population.prob, self.population.joint.totals[0])
            if clumped.any():
                kept = kept.copy()
                kept[kept] = ~clumped
                self._keep(kept, experiment, reused)
        self.aside_rows: Ints = order[self.averaged & ~kept]
        self.estimator = method(self.population)

    def _keep(self, kept: Bools, experiment: Experiment, reused: bool) -> None:
        self.kept = kept
        """The units that the estimator sees, by position."""
        self.rows: Ints = self._order[kept]
        """Their rows in the data."""
        self.population = Population(
            self.model.prob[kept],
            experiment.covariates.values[self.rows] if experiment.covariates else None,
            partial(_joint, self.model, kept, reused),
            partial(self.model.overlap_degree, kept),
        )

    def exposed(self, treated: Bools) -> Bools:
        """Z by position, for a treatment by row."""
        assigned = take(treated, self._order)
        return self.model.exposed(assigned if self.name == "treated" else ~assigned)

    def given(self, exposed: Bools) -> Callable[[Floats], MeanBound]:
        """For one draw, the function from the outcomes, by row, to the bound."""
        fit = self.estimator.given(exposed[self.kept]) if len(self.rows) else _nothing_kept

        def bound(outcome: Floats) -> MeanBound:
            y = outcome if self._cap is None else self._cap - outcome
            aside = float(y[self.aside_rows].sum()) / self._n
            return MeanBound(
                fit(take(y, self.rows)), len(self.rows) / self._n, aside, self._ceiling
            )

        return bound


def _joint(model: ExposureModel, units: Bools, reused: bool) -> JointProb:
    return model.joint(units).stored(only_if_small=not reused)


def _nothing_kept(y: Floats) -> Fit:
    return AssumptionOnly(y, np.nan, "no unit has a real chance of being exposed")
