"""The result of ``bound``."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, check_alpha, check_choice, raise_warnings
from ..exposures.mapping import ExposureMapping
from ..output.outline import Outline, level
from ..output.result import Interval, need_matplotlib
from ..result_sets.result import Tabled
from . import wording
from .doubts.evidence import Evidence, from_checks, from_estimate, strongest
from .doubts.guard_check import fires, missed_note, thin_note
from .doubts.monotonicity import as_frame
from .fit import Fitted
from .methods.registry import METHODS
from .plots.view import BoundView
from .specification import Specification, is_mirrored

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Picture = Literal["outcomes", "map", "time"]


class BoundResult(Interval, Tabled):
    """A confidence bound on a mean outcome that the experiment did not observe.

    One of ``lower`` and ``upper`` is the bound. The other is 0 or the cap, or is infinite.

    Attributes
    ----------
    estimate, lower, upper, alpha : float
        The estimate leans toward the observed mean by whatever spillover the exposure misses.
    method, target, direction, monotone, exposure : str
        As used; the last is the exposure's name.
    joint : bool
        Whether an effect has one margin, and not the two of its ``parts`` added.
    probabilities : str
        How they were found, with the number of draws if simulated.
    nobs, n_exposed, n_set_aside : int
        The units averaged over; those exposed; and those exposed too seldom, or only all at once,
        each of which is bounded by its own outcome.
    observed_mean : float
        Under ``monotone="unit"``, the bound that the assumption gives with no experiment. It has
        the weights, and any lost outcomes at their worst.
    allowance : float or None
        For ``"guarded"``, the part of the margin that is for what the draw may have missed.
    condition_met : bool or None
        For ``"choi"``, whether the observed outcomes are the worst case (the paper's Theorem 2).
    variance_floor : float or None
        For ``"choi"``: if the true variance for each unit is below this, the bound holds with no
        approximation (Theorem 3).
    parts : dict of BoundResult
        For ``target="effect"``, the bounds for ``"treated"`` and ``"control"``, each at half of
        ``alpha``. Otherwise empty.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    condition_met: bool | None
    variance_floor: float | None
    parts: dict[str, BoundResult]
    _safer: BoundResult | None = None
    """For a report: the guarded bound, if this one drew the warning of a miss."""

    def __init__(
        self,
        spec: Specification,
        mapping: ExposureMapping,
        fitted: Fitted,
        scanned: int = 1,
    ) -> None:
        """``scanned`` is the number of exposures that it is corrected for."""
        experiment, arm_fits, first = spec.experiment, fitted.arms, fitted.arms[0]
        self._experiment, self._design = experiment, spec.assignment.words
        self._spec, self._whole, self._checks = spec, fitted.bounds.whole, fitted.checks
        self._exposure_facts, self._layout, self._scanned = (
            mapping.facts(first.arm),
            mapping.layout,
            scanned,
        )
        self._rows, self._exposed, self._prob = experiment.rows, first.exposed, first.prob
        self._samples = first.samples
        self.probabilities = "; ".join(dict.fromkeys(arm_fit.route for arm_fit in arm_fits))
        self._rises = self._whole.ends.rises
        self.target = first.arm if len(arm_fits) == 1 else "effect"
        self._term = self.target if self.target == "effect" else f"all_{self.target}"
        self.method, self.direction, self.exposure = spec.method, spec.direction, mapping.label
        self.monotone, self.joint = spec.monotone, spec.joint and self.target == "effect"
        self.alpha = first.alpha * len(arm_fits)
        self.nobs = experiment.nobs
        self.n_exposed = first.n_exposed
        self.n_set_aside = first.n_aside
        self.observed_mean, self._free = spec.free(first.arm), spec.free(self.target)
        self.estimate, self._se = self._whole.estimate, float(self._whole.se)
        self.lower, self.upper = self._interval(self.alpha)
        self.condition_met = self.variance_floor = None
        if METHODS[self.method].has_condition:
            fits = [arm_fit.bound.fit for arm_fit in arm_fits]
            self.condition_met = all(fit.condition_met(first.alpha) for fit in fits)
            self.variance_floor = min(fit.variance_floor(first.alpha) for fit in fits)
        self.allowance = self._whole.allowance(self.alpha) if self.method == "guarded" else None
        self._has_margin = not any(arm_fit.bound.failed for arm_fit in arm_fits)
        self.parts = {}
        if self.target == "effect":
            self.parts = {
                fit.arm: BoundResult(spec, mapping, fitted.part(k), scanned)
                for k, fit in enumerate(arm_fits)
            }
        self._guarded, self._unboxed = self._guarded_if_far(fitted), self._unboxed_if_better(fitted)
        self._evidence = strongest(
            [
                from_checks(spec, fitted.checks, scanned),
                *(Evidence(note) for note in fitted.notes if note.code == "rival_arm"),
                from_estimate(spec, self._whole, fitted.checks) if self.joint else None,
            ]
        )
        super().__init__(
            [
                *([self._evidence.note] if self._evidence else []),
                *spec.notes,
                *mapping.neighborhoods.notes,
                *fitted.notes,
                *self._own_notes(fitted),
                *self._no_better(),
            ]
        )

    @cached_property
    def monotonicity(self) -> pd.DataFrame:
        """The checks of the assumption, each with its ``estimate`` and a one-sided ``pvalue``.

        The first is the difference between the treated and the untreated. The others are the change
        in the outcome from no neighbors treated to all, among the treated, among the untreated, and
        among all, which is the links test of `randomization_test`. All use any ``weights``. A small
        p-value says that it goes against ``direction``. A check that the design or the exposure
        rules out has no row.
        """
        return as_frame(self._checks)

    def _guarded_if_far(self, fitted: Fitted) -> float | None:
        if fitted.guarded is None:
            return None
        guarded, alpha = fitted.guarded.whole.value(self.alpha), fitted.arms[0].alpha
        # An arm with no estimate has no margin either.
        margin = sum(abs(b.value(alpha) - b.estimate) for b in fitted.bounds.arms if not b.failed)
        far = fires(self.method, self._bound, margin, guarded, rises=self._rises)
        return guarded if far else None

    def _unboxed_if_better(self, fitted: Fitted) -> float | None:
        """The bound with no cap or floor, if those are why this one is so weak."""
        if (unboxed := fitted.unboxed) is None or unboxed.failed:
            return None
        value, margin = unboxed.value(self.alpha), unboxed.limit(self.alpha) - unboxed.estimate
        narrower, gains = 2 * abs(margin) < abs(self._bound - self.estimate), value != self._free
        if self._spec.leans_on_cap and self._gain < 0:
            return value if narrower or gains else None
        return value if narrower and gains else None

    def _box_note(self, unboxed: float) -> Note:
        gives = f"gives {self._side_words} {self._show(unboxed)}"
        if self._spec.leans_on_cap and self._spec.worst and self.target == "effect":
            return Note(
                f"The cap ({self._spec.cap_name}) is why the bound is so weak. Pass joint=True, "
                f"which uses it for the lost outcomes alone, and {gives}.",
                "weak_cap",
            )
        if self._spec.leans_on_cap:
            return Note(
                f"The cap ({self._spec.cap_name}) is why the bound is so weak: the margin grows "
                f'with the distance from the outcomes to the cap. Drop the cap. method="guarded" '
                f"needs none, and {gives}.",
                "weak_cap",
            )
        shift = f"{self.observed_mean:.3g}"
        return Note(
            "The bound is weak because it guards against outcomes as low as 0, which is far below "
            f"these. Subtract a typical value from the outcome, such as {shift}, leave method out, "
            f"and add that value back to the bound. That needs no floor, and {gives}.",
            "weak_floor",
        )

    def _own_notes(self, fitted: Fitted) -> list[Note]:
        notes = [] if self._unboxed is None else [self._box_note(self._unboxed)]
        if notes and self._gain <= 0:
            # The summary ends with the observed mean, which nothing below casts doubt on.
            return notes
        for fit in fitted.arms:
            thin = (
                []
                if fit.effective is None or self._guarded is not None
                else [thin_note(fit.effective)]
            )
            notes += [
                note.of(wording.ROW[fit.arm]) if self.parts else note for note in fit.notes + thin
            ]
        if self._guarded is not None:
            fewest = min(
                (fit.effective for fit in fitted.arms if fit.effective is not None), default=None
            )
            quoted = f"{self._side_words} {self._show(self._guarded)}"
            instead = self._free_words if self._assumed_only else ""
            notes.append(missed_note(quoted, fewest, instead, moot=self._gain <= 0))
        return notes

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The interval in columns 0 and 1, at the result's alpha or worked out anew at another."""
        if alpha is not None and self._scanned > 1 and check_alpha(alpha) > self.alpha:
            text = (
                f"This bound is one of {self._scanned} in a scan, and at alpha={alpha:g} it is not "
                "corrected for the choice among them. Call conf_int on the scan itself."
            )
            raise_warnings([Note(text, "scan_uncorrected")])
        return super().conf_int(alpha)

    def _interval(self, alpha: float) -> tuple[float, float]:
        return self._whole.interval(alpha)

    @property
    def _bound(self) -> float:
        return self.lower if self._rises else self.upper

    @property
    def _side(self) -> str:
        return "lower" if self._rises else "upper"

    @property
    def _side_words(self) -> str:
        return "at least" if self._rises else "at most"

    @property
    def _free_words(self) -> str:
        if self.target == "effect":
            return "an effect of 0"
        return f"the observed mean, {self._show(self.observed_mean)}"

    @property
    def _gain(self) -> float:
        """How far the bound improves on what the assumption gives with no experiment."""
        return self._bound - self._free if self._rises else self._free - self._bound

    @property
    def _safe(self) -> float:
        """The number to publish: the guarded bound, if this one drew the warning of a miss."""
        return self._bound if self._guarded is None else self._guarded

    @property
    def _safe_gain(self) -> float:
        return self._safe - self._free if self._rises else self._free - self._safe

    @property
    def _reach(self) -> float:
        """Higher for a better bound, among those that stopped at what the assumption gives."""
        return self._whole.limit(self.alpha) * (1 if self._rises else -1)

    @property
    def _assumed_only(self) -> bool:
        """Whether the assumption alone does as well. On average, it guarantees no observed mean."""
        guaranteed = self.target == "effect" or self._spec.guarantees_mean
        return guaranteed and (self._safe_gain <= 0 or self._whole.failed)

    @property
    def _stated(self) -> str:
        """The bound in words; or what the assumption alone guarantees, if that is as good."""
        return f"{self._side_words} {self._show(self._free if self._assumed_only else self._safe)}"

    def _no_better(self) -> list[Note]:
        if self._gain > 0 or self._whole.failed or self._unboxed is not None:
            return []
        why = ", which the assumption alone guarantees" if self._assumed_only else ""
        text = f"The bound is no better than {self._free_words}{why}."
        if self.target == "effect" and not self.joint:
            text += " joint=True is usually much tighter, and is the one to plan for."
        return [Note(text, "no_gain", doubt=False)]

    def _finding(
        self, confidence: str | None = None, *, short: bool = False, against: Evidence | None = None
    ) -> str:
        """``against`` is what a scan or a report has found, in place of the bound's own."""
        confidence, value = confidence or f"{level(self.alpha)} confidence", self._safe
        if self._guarded is not None:
            confidence += ", by the guarded method"
        if self._assumed_only:
            value = self._free
            what = "" if self.target == "effect" else "the observed mean, "
            why = "this analysis gave no better bound"
            if self._unboxed is not None:
                how = (
                    "drop the cap"
                    if self._spec.leans_on_cap and not self._spec.worst
                    else "see the notes"
                )
                why = f"to do better, {how}"
            confidence = f"{what}from the assumption alone: {why}"
        claim = wording.claim(
            self._spec, self.target, self._side_words, self._show(value), confidence
        )
        against = against or self._evidence
        if short:
            return f"{claim}; but {against.clause()}." if against else f"{claim}."
        doubt = f"; but {against.clause('that')}" if against else ""
        return f"{claim}, assuming that {wording.assumption(self._spec, self.target)}{doubt}."

    def _assumed(self) -> str:
        spec = replace(self._spec, experiment=replace(self._experiment, outcome_name="outcome"))
        clause = wording.assumption(spec, self.target)
        if arms := self._experiment.arms:
            clause = clause.replace(f"given {arms.name(arms.arm)}", "given the arm")
        return f"that {clause}"

    def _digest(self) -> pd.DataFrame:
        """With the number to publish, and no far end, which says nothing."""
        value = self._free if self._assumed_only else self._safe
        lower, upper = (value, math.inf) if self._rises else (-math.inf, value)
        return self.to_frame().assign(
            lower=lower, upper=upper, std_error=math.nan, precision=self._se
        )

    def _outline(self) -> Outline:
        facts = wording.specification_facts(self._spec, [self.probabilities])
        facts[2:2] = self._exposure_facts

        def by_part(attribute: str) -> str:
            if not self.parts:
                return f"{getattr(self, attribute):,}"
            treated, control = (getattr(part, attribute) for part in self.parts.values())
            return f"{treated:,} for all treated; {control:,} for none treated"

        facts.append(("Exposed", by_part("n_exposed")))
        if any(part.n_set_aside for part in self.parts.values() or [self]):
            why = "exposed too seldom, or only all at once; bounded by their own outcome"
            facts.append(("Set aside", f"{by_part('n_set_aside')} ({why})"))
        if worst := self._spec.worst:
            high = self._spec.cap_name if np.ndim(worst[1]) else f"{worst[1]:g}"
            fills = [
                f"{worst[0]:g}" if is_mirrored(arm, self.direction) else high
                for arm in (self.parts or [self.target])
            ]
            facts.append(("Lost outcomes", f"counted as {' and as '.join(map(str, fills))}"))
        facts.append(("Observed mean", self._show(self.observed_mean)))
        if self.allowance is not None and self._has_margin and not self._whole.failed:
            margin = self._show(abs(self._whole.limit(self.alpha) - self.estimate))
            both = " (one for both arms)" if self.joint else ""
            facts.append(
                (
                    "Margin",
                    f"{margin}{both}, of which {self._show(self.allowance)} is for what the draw "
                    f"may have missed",
                )
            )
        rows = [[wording.ROW[self.target], *self._cells()]]
        rows += [
            [f"{wording.ROW[name]} ({level(part.alpha)})", *part._cells()]
            for name, part in self.parts.items()
        ]
        if self._guarded is not None:
            guarded = f"{self._side_words} {self._show(self._guarded)}"
            facts.append(("Guarded bound", f"{guarded}, which is safer than the one below"))
        title = f"{self._side.title()} confidence bound under interference"
        return Outline(title, facts, self._header(), rows, self.notes, self._finding())

    def to_frame(self) -> pd.DataFrame:
        """One row, with the same columns at every alpha. This is the way to keep a result."""
        spec = self._spec
        row = self._numbers() | {
            "n_set_aside": self.n_set_aside,
            "observed_mean": self.observed_mean,
            "condition_met": self.condition_met,
            "variance_floor": self.variance_floor,
            "outcome": spec.experiment.outcome_name,
            "treatment": spec.experiment.treatment_name,
            "target": self.target,
            "direction": self.direction,
            "exposure": self.exposure,
            "design": spec.assignment.words,
            "notes": "\n".join(self.notes),
            "monotone": self.monotone,
            "joint": self.joint,
        }
        return pd.DataFrame([row]).astype({"variance_floor": float})

    def plot(self, kind: Picture = "outcomes", *, ax: Axes | None = None) -> Axes:
        """Draw the outcomes by exposure with the bound, or the ``"map"`` of who is exposed.
        Under `carryover` the map is over ``"time"``."""
        need_matplotlib()
        from .plots import maps, outcomes, times

        check_choice("kind", kind, get_args(Picture))
        if self._samples is not None and kind != "outcomes":
            raise Refusal(
                f"plot({kind!r}) would need every row of a Dask DataFrame. Call plot() alone."
            )
        return {"outcomes": outcomes, "map": maps, "time": times}[kind].draw(self._view(), ax)

    def _view(self) -> BoundView:
        parts = [part._view() for part in self.parts.values()]
        return BoundView(
            self._spec.experiment,
            self._exposed,
            self._layout,
            self.exposure,
            self.target,
            self._side,
            self.alpha,
            self._bound,
            self.estimate,
            self.observed_mean,
            self._se,
            parts,
            self._guarded,
            self._samples,
        )
