"""The effect on those who take the treatment only if assigned to it. See docs/derivations.md."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._messages import Note, syntax
from ..inputs.arms import of_arm
from ..inputs.experiment import Study
from ..inputs.tables.identity import distinct, label_key, locate
from ..inputs.tables.table import name_of
from ..inputs.tables.values import answers
from ..numerics.arrays import Floats
from ..output.outline import number, p_words
from .estimate import Estimate
from .weighting import NO_SPREAD, Weighting

_NOTHING = {"", "0", "no", "none", "nothing", "neither", "false", "untreated"}
_BY_ARM = syntax(
    "a dict from each arm to its own column", "a list such as list(A = took_a, B = took_b)"
)
_STRONG = math.sqrt(10)
"""The t of the take-up under which the interval is far from symmetric."""


@dataclass(frozen=True)
class Received:
    """Who took the treatment, by row, and what the column is called."""

    values: Floats
    name: str
    notes: tuple[Note, ...]

    @classmethod
    def read(cls, received: Any, study: Study) -> Received:
        """For the units that are averaged over. With named arms, it can be a dict by arm, or say
        which arm each unit took."""
        experiment, arms, own = study.experiment, study.experiment.arms, False
        if isinstance(received, Mapping):
            received, own = (
                of_arm("received", received, None if arms is None else arms.labels[arms.arm]),
                True,
            )
        column, used = study.table.as_measured(received, "received"), experiment.subset
        values, notes = answers(column), column.notes
        if arms is not None and not np.isin(values[used & ~np.isnan(values)], (0, 1)).all():
            codes, found = distinct(column.values)
            taken = np.array([*locate(found, arms.labels, column.title), -1])
            # Shares of 0 and 1 are no sign that the column holds labels.
            if any(label_key(arms.labels[k]) not in (0, 1) for k in set(taken) - {-1}):
                nothing = np.array([*(str(label_key(v)).lower() in _NOTHING for v in found), True])
                column.require(
                    ~used | ((taken >= 0) | nothing)[codes],
                    "is not the label of an arm",
                    'Give the arm that each unit took, and the control\'s label or "none" for '
                    "those who took nothing.",
                )
                took = (taken == arms.arm)[codes]
                values, own = np.where(np.isnan(values), np.nan, took), True
        if (
            arms is not None
            and arms.several
            and not own
            and values[used & experiment.control].any()
        ):
            text = (
                f"Some controls took a treatment, and one column ({name_of(received)}) cannot say "
                "which arm's. Each was counted as the arm that is compared, which biases the "
                "effect on compliers if it was another. Pass the label of the arm that each unit "
                f"took, or {_BY_ARM}."
            )
            notes += (Note(text, "unknown_take_up"),)
        column.require(
            ~(used & np.isnan(values)),
            "is missing",
            "Fill it in, with 0 for units that could not get the treatment.",
            values=False,
        )
        column.require(
            ~used | ((values >= 0) & (values <= 1)),
            "is not 0/1, yes/no or a share",
            "Code it as 1 for those who took the treatment, and 0 for the rest.",
        )
        return cls(np.where(used, values, 0), name_of(received), notes)


@dataclass(frozen=True, kw_only=True)
class Ratio(Estimate):
    """One comparison of the outcome over the same comparison of take-up. The interval is Fieller's:
    the τ for which that comparison of Y − τD is not rejected."""

    weighting: Weighting = field(repr=False)
    outcome: Floats = field(repr=False)
    received: Floats = field(repr=False)
    assigned: Estimate
    """The comparison of the outcome."""
    take_up: Estimate
    _known: dict[float, tuple[float, float]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, weighting: Weighting, outcome: Floats, received: Floats) -> Ratio:
        """From arrays by position."""
        assigned, take_up = weighting.of(outcome), weighting.of(received)
        if abs(take_up.value) > 1e-12:
            value = assigned.value / take_up.value
            influence = (outcome - value * received) / take_up.value
            found = replace(
                weighting.of(influence), value=value, se=weighting.published_se(influence)
            )
        else:
            why = assigned.failure or "take-up is the same at its two levels"
            remedy = assigned.remedy or "Check received=."
            found = replace(weighting.start, failure=why, remedy=remedy)
        return cls(
            **vars(found),
            weighting=weighting,
            outcome=outcome,
            received=received,
            assigned=assigned,
            take_up=take_up,
        )

    @property
    def pvalue(self) -> float:
        return self.assigned.pvalue

    @property
    def influence(self) -> Floats:
        """The values whose weighting has this ratio's variance, to first order."""
        return (self.outcome - self.value * self.received) / (self.take_up.value or math.nan)

    def interval(self, alpha: float) -> tuple[float, float]:
        if self.failure:
            return math.nan, math.nan
        if _excess(self.take_up, alpha) <= 0:
            return -math.inf, math.inf
        if alpha not in self._known:
            self._known[alpha] = self._end(-1, alpha), self._end(1, alpha)
        return self._known[alpha]

    def _end(self, sign: int, alpha: float) -> float:
        from scipy.optimize import brentq

        def excess(steps: float) -> float:
            shifted = self.outcome - (self.value + sign * steps * self.se) * self.received
            return _excess(self.weighting.of(shifted), alpha)

        near, far = 0.0, 2.5
        while excess(far) <= 0:
            if far > 1e12:
                return sign * math.inf
            near, far = far, 4 * far
        return self.value + sign * brentq(excess, near, far, xtol=1e-10) * self.se

    def notes(self, alpha: float, column: str) -> list[Note]:
        """What the take-up was, and whether it is enough."""
        take_up = self.take_up
        if self.failure:
            return []
        text = f"Assignment changed take-up ({column}) by {number(take_up.value)}"
        if _excess(take_up, alpha) <= 0:
            text += (
                f", which could be chance ({p_words(take_up.pvalue)}), so the interval for "
                "compliers has no ends. Report the direct effect; the standard error means "
                "nothing here."
            )
            return [Note(text, "weak_take_up", cause="weak take-up")]
        if take_up.value < 0:
            text += ": it lowered it. Check that 1 means took the treatment, or the sign is wrong."
            return [Note(text, "reversed_take_up", cause="reversed take-up")]
        if take_up.value < _STRONG * take_up.se:
            text += (
                ", which is weak. Use the interval, which allows for that, not the standard error"
            )
        return [Note(f"{text}.", "take_up", doubt=False)]


def difference(first: Ratio, second: Ratio, values: Floats) -> Estimate:
    """Between two subgroups, whose ``influence`` values are given. The usual standard error is
    widened by as much as either's own interval outruns its usual one."""
    found = first.weighting.minus(second.weighting).of(np.nan_to_num(values))
    value = first.value - second.value
    if failed := next((ratio for ratio in (first, second) if ratio.failure), None):
        return replace(
            found, value=value, se=math.nan, failure=failed.failure, remedy=failed.remedy
        )
    stretch = 1.0
    for ratio in (first, second):
        usual = ratio.weighting.of(ratio.influence)
        margin = usual.interval(0.05)[1] - usual.value
        stretch = max(stretch, *(abs(end - ratio.value) / margin for end in ratio.interval(0.05)))
    return replace(found, value=value, se=found.se * stretch)


def _excess(estimate: Estimate, alpha: float) -> float:
    """Above 0 if the interval leaves out 0."""
    if estimate.failure == NO_SPREAD:
        return abs(estimate.value)
    return abs(estimate.value) - (estimate.interval(alpha)[1] - estimate.value)
