"""What the estimators of a bound are given, and what they return.

Each bounds the mean of an unknown θ from above, given only that 0 ≤ θ ≤ y for every unit. One of
them, `Unboxed`, does without the 0.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np

from ...designs.base import Assignment
from ...numerics.arrays import Bools, Floats
from ...probabilities.dependence import Dependence, EveryPair
from ...probabilities.pairs.joint import JointProb


class Fit(ABC):
    """An upper bound, ready to be read at any alpha."""

    estimate: float
    se: float = np.nan
    failure: str | None = None
    """Why the method gave no bound of its own, if it gave none."""
    terms: Floats | None = None
    """aᵢyᵢ for the exposed units, where the bound rests on their sum being nearly normal."""
    unused_covariates: tuple[int, ...] = ()
    loose: bool = False
    """Whether the variance of a comparison should take the place of its own."""
    unlike: Bools | None = None
    """The units that stand for themselves, as no exposed unit has their covariates."""

    @abstractmethod
    def upper(self, alpha: float) -> float:
        """The upper confidence bound on the mean of θ, at level 1 − alpha."""

    def normal(self, alpha: float) -> float:
        """Where there is an allowance, the rest of the margin: a multiple of ``se``."""
        return 0.0

    def allowance(self, alpha: float) -> float:
        """The part of the margin that is for what the draw may have missed."""
        return 0.0

    def condition_met(self, alpha: float) -> bool:
        """Whether the condition of the paper's Theorem 2 holds. Only its method has one."""
        return False

    def variance_floor(self, alpha: float) -> float:
        """The largest c of the paper's Theorem 3; 0 for the other methods."""
        return 0.0


class AssumptionOnly(Fit):
    """The bound to fall back on when a method fails: the mean of y, which θ cannot exceed."""

    def __init__(self, y: Floats, estimate: float, failure: str) -> None:
        self._mean = float(y.mean()) if len(y) else 0.0
        self.estimate, self.failure = estimate, failure

    def upper(self, alpha: float) -> float:
        return self._mean


TOO_FEW = "fewer than 2 units are exposed"
SATURATED = "the covariates leave no degrees of freedom among the exposed units"
NO_VARIANCE = (
    "the exposed units' outcomes give no usable variance (they may be all 0, or all alike)"
)

ROUNDING = 1e-13
"""A variance this small, relative to the squares that it was summed from, is zero."""


Pairs = Literal["none", "exact", "all", "any"]
"""The joint probabilities that a method needs: none; exact ones for all pairs; all pairs, simulated
if the user asks; or whatever the quickest route gives."""


class BoundMethod(ABC):
    """A method, holding what does not depend on the draw."""

    title: ClassVar[str]
    pairs: ClassVar[Pairs]
    takes_covariates: ClassVar[bool] = False
    takes_weights: ClassVar[bool] = True
    has_condition: ClassVar[bool] = False
    guards: ClassVar[bool] = False
    """Whether it allows by itself for what a draw may have missed. If not, clumps are set aside,
    and its bound is checked against one that does."""

    remarks: tuple[str, ...] = ()
    """For the result's notes."""

    def __init__(
        self, dependence: Dependence, covariates: Floats | None, weight: Floats | None = None
    ) -> None:
        """``weight`` has mean 1, if the mean to be bounded is a weighted one."""
        self.weight = weight
        self.dependence, self.prob, self.covariates = dependence, dependence.prob, covariates

    def weighted(self, values: Floats) -> Floats:
        """Each unit's value times its weight, so that their plain mean is the weighted one."""
        return values if self.weight is None else values * self.weight

    @classmethod  # noqa: B027
    def check_design(cls, assignment: Assignment) -> None:
        """Refuse a design that the method cannot use."""

    @property
    def joint(self) -> JointProb:
        """The joint probabilities, for a method that asked for every pair."""
        assert isinstance(self.dependence, EveryPair)
        return self.dependence.joint

    def prepare(self) -> None:
        """Do now the work that all draws share, so that workers receive it done."""
        _ = self.joint.totals

    def count_variance(self) -> float:
        """The variance of the number exposed, or more, for checking the observed number."""
        return self.dependence.count_variance()

    @abstractmethod
    def given(self, exposed: Bools) -> Callable[[Floats], Fit]:
        """For one draw, the function from all units' y to the bound."""
