"""The result of ``contrast``."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from .._messages import Note
from ..designs.base import Assignment
from ..exposures.mapping import ExposureMapping
from ..inputs.experiment import Experiment
from ..output.outline import Outline, level
from ..output.result import Interval, need_matplotlib
from ..result_sets.result import Tabled
from .comparison import Comparison
from .margins import ExactMargin

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ContrastResult(Interval, Tabled):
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
        self._comparison, self._design = comparison, assignment.words
        self._outcome, self._treatment = experiment.outcome_name, experiment.treatment_name
        self._experiment = experiment
        self._facts = [
            *mapping.facts(),
            ("Design", assignment.words),
            ("Probabilities", comparison.route),
        ]
        self._sides = (
            ("exposed", "unexposed") if mapping.neighborhoods.measure else ("treated", "control")
        )
        self._term, self._rows = "contrast", experiment.rows
        self._exposed, self._prob = comparison.exposed, comparison.prob
        self.alpha, self.alternative, self.limits = alpha, alternative, limits
        self.exposure = mapping.label
        self.method = "exact" if isinstance(comparison.margin, ExactMargin) else "normal"
        self.nobs, self.n_exposed = comparison.nobs, comparison.n_exposed
        self.estimate = comparison.means[0] - comparison.means[1]
        self._range = limits[1] - limits[0]
        self._se = comparison.margin.se * self._range
        self.lower, self.upper = self._interval(alpha)
        notes = [
            *experiment.notes,
            *assignment.notes,
            *mapping.neighborhoods.notes,
            *comparison.notes,
        ]
        if min(self.estimate - self.lower, self.upper - self.estimate) >= self._range:
            notes.append(
                Note(
                    "The margin is as wide as the outcome's whole range, so the interval says "
                    "nothing. There are too few units, or some are almost never exposed: try a "
                    "lower dmin or share, or leave those out with subset=.",
                    "whole_range",
                )
            )
        super().__init__(notes)

    def _interval(self, alpha: float) -> tuple[float, float]:
        margin = self._comparison.margin.at(alpha, self.alternative == "two-sided") * self._range
        return (
            -math.inf if self.alternative == "less" else self.estimate - margin,
            math.inf if self.alternative == "greater" else self.estimate + margin,
        )

    def _finding(self) -> str:
        lower, upper = self._show(self.lower), self._show(self.upper)
        amount = {
            "two-sided": f"between {lower} and {upper}",
            "greater": f"at least {lower}",
            "less": f"at most {upper}",
        }
        return (
            f"Treatment shifted the difference in mean {self._outcome}, "
            f"{' minus '.join(self._sides)} units, by {amount[self.alternative]} from what it "
            f"would have been with no one treated ({level(self.alpha)} confidence), assuming only "
            f"the randomization and outcomes from {self.limits[0]:g} to {self.limits[1]:g}; this "
            "does not show which of the two groups changed, or what treating everyone would do."
        )

    def _digest(self) -> pd.DataFrame:
        return self.to_frame()

    def _outline(self) -> Outline:
        comparison = self._comparison
        facts = [*self._experiment.facts(), *self._facts]
        facts += [
            ("Method", f"{comparison.theorem}, {self.alternative}"),
            ("Units", f"{self.nobs:,}"),
        ]
        facts += [("Treated", f"{comparison.n_treated:,}"), ("Exposed", f"{self.n_exposed:,}")]
        facts += [
            (f"Mean, {side}", self._show(mean))
            for side, mean in zip(self._sides, comparison.means, strict=True)
        ]
        rows = [["Contrast", *self._cells()]]
        return Outline(
            "Contrast attributable to treatment",
            facts,
            self._header(),
            rows,
            self.notes,
            self._finding(),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row, with the same columns at every alpha. This is the way to keep a result."""
        row = self._numbers() | {
            "alternative": self.alternative,
            "outcome": self._outcome,
            "treatment": self._treatment,
            "exposure": self.exposure,
            "design": self._design,
            "notes": "\n".join(self.notes),
        }
        return pd.DataFrame([row])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the interval against zero."""
        need_matplotlib()
        from .plot import draw

        title = f"Contrast attributable to {self._treatment}"
        axis = f"Mean {self._outcome}, {' minus '.join(self._sides)}"
        return draw(self.estimate, (self.lower, self.upper), self.alpha, self._se, title, axis, ax)
