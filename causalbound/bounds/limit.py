"""A one-sided bound on the outcome's own scale, to be read at any alpha."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True)
class Ends:
    """What is known of the target with no confidence statement."""

    rises: bool
    """Whether the bound is a lower one."""
    far: float
    """The other end of the interval."""
    near: float | None = None
    """A bound that is certain, if a weaker one is not to be returned."""


class Bound(ABC):
    """A one-sided bound on one arm's mean, or on the difference between the two."""

    ends: Ends
    estimate: float
    se: float
    failed: bool
    """Whether the exposed units added nothing."""

    @abstractmethod
    def limit(self, alpha: float) -> float:
        """The bound, even where it is weaker than ``ends.near``."""

    @abstractmethod
    def normal(self, alpha: float) -> float:
        """For a guarded bound, the part of the margin that is a multiple of the standard error."""

    @abstractmethod
    def allowance(self, alpha: float) -> float:
        """The part of the margin that is for what the draw may have missed."""

    def value(self, alpha: float) -> float:
        """The bound to report: the limit, or the certain ``ends.near`` if that is tighter."""
        limit, ends = self.limit(alpha), self.ends
        if ends.near is None:
            return limit
        return max(limit, ends.near) if ends.rises else min(limit, ends.near)

    def interval(self, alpha: float) -> tuple[float, float]:
        """The bound and the far end, as (lower, upper)."""
        value, far = self.value(alpha), self.ends.far
        return (value, far) if self.ends.rises else (far, value)


class Added(Bound):
    """The treated arm's bound less the control arm's, each at half of alpha."""

    def __init__(self, treated: Bound, control: Bound) -> None:
        self._treated, self._control = treated, control
        self.ends = Ends(treated.ends.rises, treated.ends.far - control.ends.far)
        self.estimate = treated.estimate - control.estimate
        # The two arms' errors are dependent in an unknown way; their sum is the most it can be.
        self.se = treated.se + control.se
        self.failed = treated.failed and control.failed

    def limit(self, alpha: float) -> float:
        return self._treated.value(alpha / 2) - self._control.value(alpha / 2)

    def allowance(self, alpha: float) -> float:
        return math.fsum(arm.allowance(alpha / 2) for arm in (self._treated, self._control))

    def normal(self, alpha: float) -> float:
        return math.fsum(arm.normal(alpha / 2) for arm in (self._treated, self._control))
