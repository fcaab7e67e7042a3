"""Bounds on a comparison when some outcomes are lost. See docs/derivations.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from ..numerics.arrays import Bools, Floats, dot
from .estimate import Estimate, name
from .weighting import NO_SPREAD, Side, Weighting


class Reading(NamedTuple):
    """An estimate, as ``offset`` plus a weighting of these values, which gives its variance too."""

    offset: float
    values: Floats
    failure: str = ""

    def under(self, weighting: Weighting) -> Estimate:
        """The estimate itself."""
        if self.failure and not weighting.start.failure:
            return replace(weighting.start, failure=self.failure, remedy="Use wider levels.")
        found = weighting.of(self.values)
        return replace(found, value=found.value + self.offset) if self.offset else found


@dataclass(frozen=True, kw_only=True)
class Bracket(Estimate):
    """A value that the data place only between two ends. Its interval is Imbens and Manski's, which
    covers the value, wherever between them it lies."""

    low: Estimate
    high: Estimate

    @classmethod
    def of(cls, *ends: Estimate) -> Bracket:
        """From the estimates of its two ends."""
        low, high = sorted(ends, key=lambda end: end.value)
        df = float(np.fmin(low.df, high.df))
        if not math.isnan(df):
            # One end can be certain, as when every filled outcome is alike.
            low, high = (
                replace(end, failure="", remedy="", se=0.0, df=df)
                if end.failure == NO_SPREAD
                else end
                for end in (low, high)
            )
        common = replace(low if low.failure else high, value=math.nan, se=math.nan, df=df)
        return cls(**vars(common), low=low, high=high)

    @property
    def ends(self) -> tuple[Estimate, Estimate]:
        return self.low, self.high

    @property
    def pvalue(self) -> float:
        if self.failure:
            return math.nan
        near = self.low if self.low.value > 0 else self.high
        if self.low.value <= 0 <= self.high.value:
            return 1.0
        return self._missed(abs(near.value) / near.se) if near.se else 0.0

    def interval(self, alpha: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        if self.failure:
            return math.nan, math.nan
        one, two = (-float(stdtrit(self.df, tail)) for tail in (alpha, alpha / 2))
        c = brentq(lambda c: self._missed(c) - alpha, one * 0.999, two * 1.001, xtol=1e-13)
        return self.low.value - c * self.low.se, self.high.value + c * self.high.se

    def _missed(self, c: float) -> float:
        """The chance of missing a value at one end, with c standard errors on each side."""
        gap = (self.high.value - self.low.value) / max(self.low.se, self.high.se)
        return float(stdtr(self.df, -c) + stdtr(self.df, -c - gap))


def worst_cases(
    weighting: Weighting, outcome: Floats, lost: Bools, limits: tuple[float, float]
) -> list[Reading]:
    """Horowitz and Manski's: the lost outcomes at the limit that makes the estimate least, and then
    most. Units at other levels only help to fit slopes, so any fixed value serves for them."""
    readings = []
    for fills in (limits, limits[::-1]):
        filled = np.where(lost, sum(limits) / 2, outcome)
        for side, fill in zip(weighting.sides, fills, strict=False):
            filled[side.units[lost[side.units]]] = fill
        readings.append(Reading(0, filled))
    return readings


def trimmed(weighting: Weighting, outcome: Floats, lost: Bools) -> list[Reading]:
    """Lee's: the fuller level without its top, and then its bottom, against the other level. A
    single level gets the mean of its respondents. The values are the units' influences."""
    sides, values = weighting.sides, np.zeros(len(outcome))
    rates = [dot(side.a, ~lost[side.units] * 1.0) if len(side.units) else 0 for side in sides]
    if not sides or min(rates) == 0:
        empty = weighting.start.levels[int(np.argmin(rates)) if sides else 0]
        return [Reading(0, values, f"no unit at {name(empty)} has an outcome")] * len(
            weighting.start.levels
        )
    thin = int(len(sides) == 2 and rates[1] <= rates[0])
    other, rate = sides[thin], rates[thin]
    answered = other.units[~lost[other.units]]
    mean = dot(other.a, outcome[other.units]) / rate
    values[answered] = (outcome[answered] - mean) / rate
    if len(sides) == 1:
        return [Reading(mean, values)]
    readings = []
    for sign in (1, -1) if thin == 1 else (-1, 1):
        cut, kept, influence = _trim(sides[1 - thin], sign * outcome, lost, rate)
        own = values.copy()
        own[sides[1 - thin].units] = sign * influence
        own[answered] += sign * (kept - cut) / rate
        readings.append(Reading((sign * kept - mean) * (1 if thin == 1 else -1), own))
    return readings


def _trim(side: Side, y: Floats, lost: Bools, rate: float) -> tuple[float, float, Floats]:
    """Keep the lowest outcomes, up to a weight of ``rate``. Returns the outcome at the cut, the
    mean of those kept, and each unit's influence on that."""
    y, weight = y[side.units], side.a * ~lost[side.units]
    order = np.flatnonzero(weight)[np.argsort(y[weight > 0])]
    at = int(np.searchsorted(np.cumsum(weight[order]), rate * (1 - 1e-12)))
    cut = float(y[order[min(at, len(order) - 1)]])
    influence = np.minimum(y - cut, 0) * (weight > 0) / rate
    return cut, cut + dot(side.a, influence), influence
