"""What the estimators of a bound are given, and what they return.

Each bounds the mean of an unknown θ from above, given only that 0 ≤ θ ≤ y for every unit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ...probabilities.joint import JointProb


@dataclass(frozen=True)
class Population:
    """The units to average over. The costly parts are computed when first needed."""

    prob: Floats
    covariates: Floats | None
    find_joint: Callable[[], JointProb]
    find_overlap_degree: Callable[[], Ints]

    @cached_property
    def joint(self) -> JointProb:
        return self.find_joint()

    @cached_property
    def overlap_degree(self) -> Ints:
        return self.find_overlap_degree()


class Fit(ABC):
    """An upper bound, ready to be read at any alpha."""

    estimate: float
    se: float = np.nan
    failure: str | None = None
    """Why the method gave no bound of its own, if it gave none."""
    terms: Floats | None = None
    """aᵢyᵢ for the exposed units, where the bound rests on their sum being nearly normal."""
    unused_covariates: tuple[int, ...] = ()

    @abstractmethod
    def upper(self, alpha: float) -> float: ...

    def condition_met(self, alpha: float) -> bool:
        return False

    def variance_floor(self, alpha: float) -> float:
        return 0.0


class AssumptionOnly(Fit):
    """The mean of y, which needs no approximation."""

    def __init__(self, y: Floats, estimate: float, failure: str) -> None:
        self._mean = float(y.mean()) if len(y) else 0.0
        self.estimate, self.failure = estimate, failure

    def upper(self, alpha: float) -> float:
        return self._mean


TOO_FEW = "fewer than 2 units are exposed"
NO_VARIANCE = (
    "the exposed units' outcomes give no usable variance (they may be all 0, or all alike)"
)

ROUNDING = 1e-13
"""A variance this small, relative to the squares that it was summed from, is zero."""


class Estimator(ABC):
    """A method, holding what does not depend on the draw."""

    needs_pairs: ClassVar[bool] = True
    takes_covariates: ClassVar[bool] = False
    has_condition: ClassVar[bool] = False
    title: ClassVar[str]

    def __init__(self, population: Population) -> None:
        self.population = population

    def prepare(self) -> None:
        """Do now the work that all draws share, so that workers receive it done."""
        _ = self.population.joint.totals if self.needs_pairs else self.population.overlap_degree

    @abstractmethod
    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        """For one draw, the function from all units' y to the bound."""
