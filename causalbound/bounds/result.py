"""The result of ``bound``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import pandas as pd

from .._messages import Note, check_alpha, check_choice, raise_warnings
from ..exposures.mapping import ExposureMapping
from ..output.outline import Outline, level
from ..output.result import Interval, need_matplotlib
from . import wording
from .fit import ArmFit
from .guard_check import fires, missed_note, thin_note
from .mean import interval
from .methods.registry import METHODS
from .specification import Specification, is_mirrored
from .view import BoundView

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BoundResult(Interval):
    """A confidence bound on a mean outcome that the experiment did not observe.

    One of ``lower`` and ``upper`` is the bound. The other is what the assumption gives alone.

    Attributes
    ----------
    estimate, lower, upper, alpha : float
        The estimate leans toward the observed mean by whatever spillover the exposure misses.
    method, target, direction, exposure : str
        As used; the last is the exposure's name.
    probabilities : str
        How they were found, with the number of draws if simulated.
    nobs, n_exposed, n_set_aside : int
        The units averaged over; those exposed; and those exposed too seldom, or only all at once,
        each of which is bounded by its own outcome.
    observed_mean : float
        What the assumption gives with no experiment.
    allowance : float or None
        For ``"guarded"``, the part of the margin that is for what the draw may have missed.
    condition_met : bool or None
        For ``"choi"``, whether the observed outcomes are the worst case (the paper's Theorem 2).
    variance_floor : float or None
        For ``"choi"``: if the true variance for each unit is below this, the bound holds with no
        approximation (Theorem 3).
    parts : dict of BoundResult
        For ``target="effect"``, the bounds for ``"treated"`` and ``"control"``. Otherwise empty.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    condition_met: bool | None
    variance_floor: float | None
    parts: dict[str, BoundResult]

    def __init__(
        self,
        spec: Specification,
        mapping: ExposureMapping,
        arm_fits: list[ArmFit],
        scanned: int = 1,
    ) -> None:
        """``scanned`` is the number of exposures that it is corrected for."""
        experiment, first = spec.experiment, arm_fits[0]
        self._spec, self._bounds = spec, [arm_fit.bound for arm_fit in arm_fits]
        self._exposure_facts, self._layout, self._scanned = (
            mapping.facts(first.arm),
            mapping.layout,
            scanned,
        )
        self._rows, self._exposed, self._prob = experiment.rows, first.exposed, first.prob
        self.probabilities = "; ".join(dict.fromkeys(arm_fit.route for arm_fit in arm_fits))
        self._rises = is_mirrored(first.arm, spec.direction)
        self.target = first.arm if len(arm_fits) == 1 else "effect"
        self._term = self.target if self.target == "effect" else f"all_{self.target}"
        self.method, self.direction, self.exposure = (
            spec.method,
            spec.direction,
            mapping.label,
        )
        self.alpha = first.alpha * len(arm_fits)
        self.nobs = int(experiment.subset.sum())
        self.n_exposed = int((first.exposed & experiment.subset).sum())
        self.n_set_aside = first.n_aside
        self.observed_mean = float(experiment.outcome.sum()) / self.nobs
        self.estimate = self._bounds[0].estimate - sum(bound.estimate for bound in self._bounds[1:])
        # The two arms' errors are dependent in an unknown way; their sum is the most it can be.
        self._se = float(sum(bound.se for bound in self._bounds))
        self.lower, self.upper = self._interval(self.alpha)
        self.condition_met = self.variance_floor = None
        if METHODS[self.method].has_condition:
            self.condition_met = all(bound.fit.condition_met(first.alpha) for bound in self._bounds)
            self.variance_floor = min(
                bound.fit.variance_floor(first.alpha) for bound in self._bounds
            )
        self.allowance = None
        if self.method == "guarded":
            self.allowance = sum(bound.allowance(first.alpha) for bound in self._bounds)
        self.parts = {}
        if self.target == "effect":
            self.parts = {fit.arm: BoundResult(spec, mapping, [fit], scanned) for fit in arm_fits}
        self._guarded = self._guarded_if_far(arm_fits)
        super().__init__(
            [
                *spec.notes,
                *mapping.neighborhoods.notes,
                *self._own_notes(arm_fits),
                *self._no_better(),
            ]
        )

    def _guarded_if_far(self, arm_fits: list[ArmFit]) -> float | None:
        bounds = [fit.guarded for fit in arm_fits if fit.guarded]
        if not bounds:
            return None
        guarded = interval(bounds, self.alpha)[not self._rises]
        # An arm with no estimate has no margin either.
        ends = [(b, b.interval(arm_fits[0].alpha)[b.ceiling is None]) for b in self._bounds]
        margin = sum(abs(end - b.estimate) for b, end in ends if not b.fit.failure)
        return guarded if fires(self._bound, margin, guarded, rises=self._rises) else None

    def _own_notes(self, arm_fits: list[ArmFit]) -> list[Note]:
        notes = []
        for fit in arm_fits:
            thin = (
                []
                if fit.effective is None or self._guarded is not None
                else [thin_note(fit.effective)]
            )
            label = f"{wording.ROW[fit.arm]}: " * bool(self.parts)
            notes += [Note(label + note.text, note.doubt) for note in fit.notes + thin]
        if self._guarded is not None:
            fewest = min(
                (fit.effective for fit in arm_fits if fit.effective is not None), default=None
            )
            notes.append(missed_note(f"{self._side_words} {self._show(self._guarded)}", fewest))
        return notes

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The interval in columns 0 and 1, at the result's alpha or worked out anew at another."""
        if alpha is not None and self._scanned > 1 and check_alpha(alpha) > self.alpha:
            text = (
                f"This bound is one of {self._scanned} in a scan, and at alpha={alpha:g} it is not "
                "corrected for the choice among them. Call conf_int on the scan itself."
            )
            raise_warnings([Note(text)])
        return super().conf_int(alpha)

    def _interval(self, alpha: float) -> tuple[float, float]:
        return interval(self._bounds, alpha)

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
    def _free(self) -> float:
        """What the assumption gives with no experiment."""
        return 0 if self.target == "effect" else self.observed_mean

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
    def _failed(self) -> bool:
        return all(bound.fit.failure for bound in self._bounds)

    def _no_better(self) -> list[Note]:
        if self._gain > 0 or self._failed:
            return []
        free = self._free_words
        text = f"The bound is no better than {free}, which the assumption alone guarantees."
        return [Note(text, doubt=False)]

    def _finding(self, confidence: str | None = None, *, short: bool = False) -> str:
        confidence = confidence or f"{level(self.alpha)} confidence"
        if self._failed:
            confidence = "from the assumption alone: the experiment gave no better bound"
        claim = wording.claim(
            self._spec, self.target, self._side_words, self._show(self._bound), confidence
        )
        assumed = wording.assumption(self._spec, self.target)
        return f"{claim}." if short else f"{claim}, assuming that {assumed}."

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
        facts.append(("Observed mean", self._show(self.observed_mean)))
        if self.allowance is not None and not any(bound.fit.failure for bound in self._bounds):
            margin = self._show(abs(self._bound - self.estimate))
            facts.append(
                (
                    "Margin",
                    f"{margin}, of which {self._show(self.allowance)} is for what the draw may "
                    f"have missed",
                )
            )
        rows = [[wording.ROW[self.target], *self._cells()]]
        rows += [
            [f"{wording.ROW[name]} ({level(part.alpha)})", *part._cells()]
            for name, part in self.parts.items()
        ]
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
        }
        return pd.DataFrame([row]).astype({"variance_floor": float})

    def plot(
        self, kind: Literal["outcomes", "map"] = "outcomes", *, ax: Axes | None = None
    ) -> Axes:
        """Draw the outcomes by exposure with the bound, or the ``"map"`` of who is exposed."""
        need_matplotlib()
        from .plots import maps, outcomes

        check_choice("kind", kind, ("outcomes", "map"))
        return (maps if kind == "map" else outcomes).draw(self._view(), ax)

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
        )
