"""The result of ``contrast``."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from .._messages import Note
from ..designs.base import Assignment
from ..exposures.mapping import ExposureMapping
from ..inputs.experiment import Experiment
from ..output.outline import Outline, level, number
from ..results.base import need_matplotlib
from ..results.estimates import Interval
from ..results.facts import StudyFacts
from ..results.term import Term, headings
from .comparison import Comparison
from .margins import ExactMargin

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ContrastResult(Interval):
    """A confidence interval for the part of an observed contrast that treatment caused.

    Attributes
    ----------
    estimate, lower, upper, alpha : float
        The observed difference in means, and the interval for what treatment added to it.
    method, alternative, limits, exposure
        As used; the last is the exposure's name.
    nobs, n_exposed : int
        The units compared, and those on the first side.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(
        self,
        comparison: Comparison,
        experiment: Experiment,
        assignment: Assignment,
        mapping: ExposureMapping,
        *,
        alpha: float,
        alternative: str,
        limits: tuple[float, float],
    ) -> None:
        facts = replace(StudyFacts.of(experiment, assignment.words), nobs=comparison.nobs)
        self._comparison, self._exposure_facts = comparison, mapping.facts()
        self._sides = (
            ("exposed", "unexposed") if mapping.neighborhoods.measure else ("treated", "control")
        )
        self._rows, self._exposed, self._prob = experiment.rows, comparison.exposed, comparison.prob
        self.alternative, self.limits, self.exposure = alternative, limits, mapping.label
        self.method = "exact" if isinstance(comparison.margin, ExactMargin) else "normal"
        self.n_exposed, self.estimate = (
            comparison.n_exposed,
            comparison.means[0] - comparison.means[1],
        )
        self._range = limits[1] - limits[0]
        self._se = comparison.margin.se * self._range
        lower, upper = self._interval(alpha)
        notes = [
            *experiment.notes,
            *assignment.notes,
            *mapping.neighborhoods.notes,
            *comparison.notes,
        ]
        if min(self.estimate - lower, upper - self.estimate) >= self._range:
            text = (
                "The margin is as wide as the outcome's whole range, so the interval says nothing. "
                "There are too few units, or some are almost never exposed: try a lower dmin or "
                "share, or leave those out with subset=."
            )
            notes.append(Note(text, "whole_range"))
        term = Term(
            kind="contrast",
            label="contrast",
            value=self.estimate,
            se=self._se,
            nobs=facts.nobs,
            limits=self._interval,
        )
        super().__init__(facts, notes, term, alpha)

    def _interval(self, alpha: float) -> tuple[float, float]:
        margin = self._comparison.margin.at(alpha, self.alternative == "two-sided") * self._range
        return (
            -math.inf if self.alternative == "less" else self.estimate - margin,
            math.inf if self.alternative == "greater" else self.estimate + margin,
        )

    def _finding(self) -> str:
        lower, upper = number(self.lower, self._se), number(self.upper, self._se)
        amount = {
            "two-sided": f"between {lower} and {upper}",
            "greater": f"at least {lower}",
            "less": f"at most {upper}",
        }
        return (
            f"Treatment shifted the difference in mean {self._facts.outcome}, "
            f"{' minus '.join(self._sides)} units, by {amount[self.alternative]} from what it "
            f"would have been with no one treated ({level(self.alpha)} confidence), assuming only "
            f"the randomization and outcomes from {self.limits[0]:g} to {self.limits[1]:g}; this "
            "does not show which of the two groups changed, or what treating everyone would do."
        )

    def _outline(self) -> Outline:
        comparison = self._comparison
        facts = [
            *self._facts.lines(),
            *self._exposure_facts,
            ("Design", self._facts.design),
            ("Probabilities", comparison.route),
            ("Method", f"{comparison.theorem}, {self.alternative}"),
            ("Units", f"{self.nobs:,}"),
        ]
        facts += [("Treated", f"{comparison.n_treated:,}"), ("Exposed", f"{self.n_exposed:,}")]
        facts += [
            (f"Mean, {side}", number(mean, self._se))
            for side, mean in zip(self._sides, comparison.means, strict=True)
        ]
        rows = [["Contrast", *self._terms[0].cells(self.alpha)]]
        title = "Contrast attributable to treatment"
        return Outline(title, facts, headings(self.alpha), rows, self.notes, self._finding())

    def to_frame(self) -> pd.DataFrame:
        """One row, with the same columns at every alpha. This is the way to keep a result."""
        row = self._numbers() | {
            "alternative": self.alternative,
            "outcome": self._facts.outcome,
            "treatment": self._facts.treatment,
            "exposure": self.exposure,
            "design": self._facts.design,
            "notes": "\n".join(self.notes),
        }
        return pd.DataFrame([row])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the interval against zero."""
        need_matplotlib()
        from .plot import draw

        title = f"Contrast attributable to {self._facts.treatment}"
        axis = f"Mean {self._facts.outcome}, {' minus '.join(self._sides)}"
        return draw(self._terms[0], self.alpha, title, axis, ax)
