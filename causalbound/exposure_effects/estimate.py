"""A level's mean or a comparison of two, as a number with its interval. See docs/derivations.md."""

from __future__ import annotations

import math
from dataclasses import dataclass

from scipy.special import stdtr, stdtrit

from .levels import Level

SELDOM = 20
"""A unit is left out if its chance of a level is under that level's mean over this."""


@dataclass(frozen=True)
class Estimate:
    """A level's mean or a comparison, with what bears on trusting it."""

    levels: tuple[Level, ...]
    nobs: int
    """The units that it is about: those for which every level is a real possibility."""
    seen: tuple[int, ...] = ()
    """How many of them were at each level."""
    value: float = math.nan
    se: float = math.nan
    df: float = math.nan
    failure: str = ""
    """Why there is no interval, if there is none."""
    remedy: str = ""
    effective: tuple[float, ...] = ()
    """For each level, the effective number of units or clusters."""
    lacking: int = 0
    """Clusters that were left out for having no one in an arm."""
    shared: bool = False
    """Whether the levels share one regression."""

    @property
    def pvalue(self) -> float:
        """Two-sided, for a value of 0."""
        return 2 * float(stdtr(self.df, -abs(self.value) / self.se))

    @property
    def ends(self) -> tuple[Estimate, Estimate]:
        """The estimates of the least and the most that the value can be."""
        return self, self

    @property
    def noisiest(self) -> Estimate:
        """The end that the checks on an interval look at."""
        return max(self.ends, key=lambda end: (bool(end.failure), end.se))

    def interval(self, alpha: float) -> tuple[float, float]:
        """Two-sided."""
        margin = -float(stdtrit(self.df, alpha / 2)) * self.se
        return self.value - margin, self.value + margin


def name(level: Level) -> str:
    """A level as messages and tables write it."""
    own, value = level
    shown = repr(value) if isinstance(value, str) else f"{value:g}"
    return f"saturation {shown}" if own is None else f"({own}, {shown})"
