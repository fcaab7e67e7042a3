"""Bounds on a comparison when some outcomes are lost. See docs/derivations.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from .._messages import Note
from ..checks.study import LOSSES_DIFFER
from ..numerics.arrays import Bools, Floats, dot
from .estimate import Estimate, name
from .weighting import NO_SPREAD, LevelSample, Weighting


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


Ends = list[list[Reading]]
"""The readings of a number, or of its low end and then its high end. An end's first reading is its
estimate. Any others are what it would be under assumptions that the data do not rule out."""


@dataclass(frozen=True, kw_only=True)
class Bracket(Estimate):
    """A value that the data place only between two ends. Its interval is Imbens and Manski's, which
    covers the value, wherever between them it lies."""

    low: Estimate
    high: Estimate
    other_lows: tuple[Estimate, ...] = ()
    other_highs: tuple[Estimate, ...] = ()
    """Further readings of the two ends, which the interval takes in too."""

    @classmethod
    def of(cls, lows: list[Estimate], highs: list[Estimate]) -> Bracket:
        """From the estimates of its two ends, as in `Ends`."""
        low, high = sorted((lows[0], highs[0]), key=lambda end: end.value)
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
        other_lows, other_highs = (
            tuple(replace(end, se=0.0) if end.failure else end for end in ends[1:])
            for ends in (lows, highs)
        )
        return cls(
            **vars(common), low=low, high=high, other_lows=other_lows, other_highs=other_highs
        )

    @property
    def range(self) -> tuple[float, float]:
        return self.low.value, self.high.value

    @property
    def ends(self) -> tuple[Estimate, Estimate]:
        return self.low, self.high

    @property
    def pvalue(self) -> float:
        if self.failure:
            return math.nan
        sign = 1 if self.low.value > 0 else -1
        near = (self.low, *self.other_lows) if sign == 1 else (self.high, *self.other_highs)
        if any(sign * end.value <= 0 for end in near):
            return 1.0
        return max(self._missed(abs(end.value) / end.se) if end.se else 0.0 for end in near)

    def interval(self, alpha: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        if self.failure:
            return math.nan, math.nan
        one, two = (-float(stdtrit(self.df, tail)) for tail in (alpha, alpha / 2))
        c = brentq(lambda c: self._missed(c) - alpha, one * 0.999, two * 1.001, xtol=1e-13)
        return (
            min(end.value - c * end.se for end in (self.low, *self.other_lows)),
            max(end.value + c * end.se for end in (self.high, *self.other_highs)),
        )

    def _missed(self, c: float) -> float:
        """The chance of missing a value at one end, with c standard errors on each side."""
        gap = (self.high.value - self.low.value) / max(self.low.se, self.high.se)
        return float(stdtr(self.df, -c) + stdtr(self.df, -c - gap))


def worst_cases(
    weighting: Weighting, outcome: Floats, lost: Bools, limits: tuple[float, float]
) -> Ends:
    """Horowitz and Manski's: the lost outcomes at the limit that makes the estimate least, and then
    most. Units at other levels only help to fit slopes, so any fixed value serves for them."""
    readings = []
    for fills in (limits, limits[::-1]):
        filled = np.where(lost, sum(limits) / 2, outcome)
        for side, fill in zip(weighting.sides, fills, strict=False):
            filled[side.units[lost[side.units]]] = fill
        readings.append([Reading(0, filled)])
    return readings


def trimmed(weighting: Weighting, outcome: Floats, lost: Bools) -> Ends:
    """Lee's: the fuller level without its top, and then its bottom, against the other level. If
    either level could be the fuller one, each is trimmed in turn. A single level gets the mean of
    its respondents. The values are the units' influences."""
    sides = weighting.sides
    rates = [dot(side.a, ~lost[side.units] * 1.0) if len(side.units) else 0 for side in sides]
    if not sides or min(rates) == 0:
        levels = weighting.start.levels
        why = f"no unit at {name(levels[int(np.argmin(rates)) if sides else 0])} has an outcome"
        return [[Reading(0, np.zeros(len(outcome)), why)]] * len(levels)
    if len(sides) == 1:
        return [[_respondents(sides[0], outcome, lost, rates[0])]]
    thin = int(rates[1] <= rates[0])
    found = [_lee(sides, thin, outcome, lost, rates[thin], keep=rates[thin])]
    gap = weighting.of(~lost * 1.0)
    as_read = gap.value * (1 if thin == 1 else -1) > 0
    if not gap.failure and not (gap.pvalue <= LOSSES_DIFFER and as_read):
        # Any cut gives a valid end. The tightest interval cuts at the most that may need trimming.
        rate = rates[1 - thin]
        keep = max(rate + float(ndtri(LOSSES_DIFFER)) * gap.se, 0)
        found.append(_lee(sides, 1 - thin, outcome, lost, rate, keep=keep))
    return [list(end) for end in zip(*found, strict=True)]


def trimming_notes(estimate: Estimate) -> list[Note]:
    """Why an interval reaches further past its ends than their standard errors suggest."""
    if estimate.failure or not (isinstance(estimate, Bracket) and estimate.other_lows):
        return []
    text = (
        "Losses do not clearly differ between the two levels, so the interval allows for either "
        "to be the one that needs trimming."
    )
    return [Note(text, "trimmed_both_ways", doubt=False)]


def _respondents(side: LevelSample, outcome: Floats, lost: Bools, rate: float) -> Reading:
    """The mean of a level's outcomes, which a share ``rate`` of its weight has."""
    values, answered = np.zeros(len(outcome)), side.units[~lost[side.units]]
    mean = side.mean(outcome) / rate
    values[answered] = (outcome[answered] - mean) / rate
    return Reading(mean, values)


def _lee(
    sides: list[LevelSample], thin: int, outcome: Floats, lost: Bools, rate: float, *, keep: float
) -> list[Reading]:
    """The low and the high end, if all the respondents of the side ``thin`` would respond at both
    levels. The other side is cut where its responses reach a weight of ``keep``."""
    other, fuller = sides[thin], sides[1 - thin]
    mean, values, _ = _respondents(other, outcome, lost, rate)
    weight, readings = fuller.a * ~lost[fuller.units], []
    for sign in (1, -1) if thin == 1 else (-1, 1):
        y = sign * outcome[fuller.units]
        order = np.flatnonzero(weight)[np.argsort(y[weight > 0])]
        at = int(np.searchsorted(np.cumsum(weight[order]), keep * (1 - 1e-12)))
        cut = float(y[order[min(at, len(order) - 1)]])
        influence = np.minimum(y - cut, 0) * (weight > 0) / rate
        kept, own = cut + dot(fuller.a, influence), values.copy()
        own[fuller.units] = sign * influence
        own[other.units[~lost[other.units]]] += sign * (kept - cut) / rate
        readings.append(Reading((sign * kept - mean) * (1 if thin == 1 else -1), own))
    return readings
