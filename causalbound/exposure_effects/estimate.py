"""A level's mean or a comparison of two, as a number with its interval. See docs/derivations.md."""

from __future__ import annotations

from dataclasses import dataclass

from ..results.estimator import Level
from ..results.term import Term

SELDOM = 20
"""A unit is left out if its chance of a level is under that level's mean over this."""


@dataclass(frozen=True, kw_only=True)
class Estimate(Term):
    """A level's mean or a comparison, with what bears on trusting it. It is about the units for
    which every level is a real possibility."""

    levels: tuple[Level, ...] = ()
    seen: tuple[int, ...] = ()
    """How many of them were at each level."""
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
    def ends(self) -> tuple[Estimate, Estimate]:
        """The estimates of the least and the most that the value can be."""
        return self, self

    @property
    def noisiest(self) -> Estimate:
        """The end that the checks on an interval look at."""
        return max(self.ends, key=lambda end: (bool(end.failure), end.se))


def name(level: Level) -> str:
    """A level as messages and tables write it."""
    own, value = level
    shown = repr(value) if isinstance(value, str) else f"{value:g}"
    return f"saturation {shown}" if own is None else f"({own}, {shown})"
