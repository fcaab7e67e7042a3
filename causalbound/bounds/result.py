"""The result of ``bound``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import pandas as pd

from .._messages import Note, check_choice
from ..exposures.mapping import ExposureMapping
from ..output.outline import Outline, level, number
from ..output.result import Interval
from . import wording
from .fit import ArmFit
from .mean import interval
from .methods.registry import METHODS
from .specification import Specification, is_mirrored

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BoundResult(Interval):
    """A confidence bound on a mean outcome that the experiment did not observe.

    One of ``lower`` and ``upper`` is the bound. The other is what the assumption gives alone.
    """

    target: str
    direction: str
    exposure: str
    """The exposure's name."""
    observed_mean: float
    condition_met: bool | None
    """Whether the condition of Theorem 2 holds. ``None`` except for ``"choi"``."""
    variance_floor: float | None
    """The largest c for which Theorem 3 applies. ``None`` except for ``"choi"``."""
    n_set_aside: int
    """Units exposed too seldom, or only all at once. Each is bounded by its own outcome."""
    parts: dict[str, BoundResult]
    """For ``target="effect"``, the bounds for ``"treated"`` and ``"control"``. Otherwise empty."""

    def __init__(
        self,
        spec: Specification,
        mapping: ExposureMapping,
        arm_fits: list[ArmFit],
        shared: list[Note],
        index: pd.Index,
    ) -> None:
        experiment, first = spec.experiment, arm_fits[0]
        self._spec, self._bounds = spec, [arm_fit.bound for arm_fit in arm_fits]
        self._exposure_facts = wording.exposure_facts(mapping, first.arm)
        self._layout = mapping.layout
        self._index, self._exposed, self._prob = index, first.exposed, first.prob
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
        self.parts, own = {}, first.notes
        if self.target == "effect":
            self.parts = {r.arm: BoundResult(spec, mapping, [r], shared, index) for r in arm_fits}
            own = [
                Note(f"{wording.ROW[r.arm]}: {note.text}", note.doubt)
                for r in arm_fits
                for note in r.notes
            ]
        super().__init__([*shared, *own, *self._no_better()])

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
        facts = wording.specification_facts(self._spec)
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
        if self.variance_floor is not None:
            met = "met" if self.condition_met else "not met"
            facts.append(("Condition", f"{met} (Theorem 2 of Choi's paper)"))
            facts.append(("Variance floor", f"{number(self.variance_floor)} (Theorem 3)"))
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
        from .plots import maps, outcomes

        check_choice("kind", kind, ("outcomes", "map"))
        return (maps if kind == "map" else outcomes).draw(self, ax)
