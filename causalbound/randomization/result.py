"""The result of ``randomization_test``."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from .._arrays import Bools
from .._messages import Note, check_alpha
from ..designs.base import Assignment
from ..inputs.experiment import Experiment
from ..output.outline import Outline, number, p_value, p_words
from ..output.result import Result, need_matplotlib
from ..probabilities.routes import is_given
from .distribution import Distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL = 0.05


class Hypothesis(NamedTuple):
    null: str
    alternative: str
    beyond: str | None
    statistic: str
    facts: list[tuple[str, str]]


class RandomizationResult(Result):
    """An exact test, which assumes only that treatment was assigned as the design says.

    Attributes
    ----------
    pvalue, pvalue_se : float
        The p-value, and its simulation error, which is 0 if ``exact``.
    smallest_pvalue : float
        The least that any of these assignments would have given.
    statistic : float
        As observed.
    null_distribution : numpy.ndarray
        The statistic in each assignment that was drawn or listed.
    null_weights : numpy.ndarray or None
        The chance of each, if they were listed.
    exact : bool
        Whether all assignments were listed.
    focal : pandas.Series
        Whether each row's outcome was used.
    n_focal, nobs : int
        The number of those, and of the units in ``subset``.
    null, alternative : str
        As used.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        distribution: Distribution,
        focal: Bools,
        experiment: Experiment,
        assignment: Assignment,
        notes: list[Note],
    ) -> None:
        self._hypothesis, self._distribution, self._experiment = (
            hypothesis,
            distribution,
            experiment,
        )
        self._design, self._given = assignment.words, is_given(assignment.mechanism)
        self.null, self.alternative = hypothesis.null, hypothesis.alternative
        self.statistic = float(distribution.observed[0])
        self.null_distribution, self.null_weights = (
            distribution.values[:, 0].copy(),
            distribution.chances,
        )
        self.exact = distribution.chances is not None
        self.pvalue = distribution.pvalue(self.alternative)
        self.smallest_pvalue = distribution.smallest_pvalue(self.alternative)
        sides = 2 if self.alternative == "two-sided" else 1
        spread = self.pvalue * (sides - self.pvalue) / len(self.null_distribution)
        self.pvalue_se = 0.0 if self.exact else math.sqrt(spread)
        self.focal = experiment.rows.series(focal, "focal")
        self.n_focal, self.nobs = int(focal.sum()), int(experiment.subset.sum())
        self._inverts = distribution.values.shape[1] == 2
        if self.smallest_pvalue > _USUAL:
            text = (
                f"The smallest p-value that the design allows here is "
                f"{p_value(self.smallest_pvalue)}, "
                f"so the test could not have rejected at {_USUAL}: there are too few assignments "
                f"or reps, or the outcomes barely vary."
            )
            notes = [*notes, Note(text)]
        super().__init__(notes)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """For no spillover, the slopes that the test does not reject, in columns 0 and 1.

        A slope is the change in a unit's outcome from none of its neighbors treated to all. The
        interval assumes that this is the same for every unit, and proportional to the share.
        """
        if not self._inverts:
            raise ValueError(
                'conf_int is for null="no_spillover" with the built-in statistic. For the size of '
                "an effect use effects() or contrast()."
            )
        return pd.DataFrame(
            [self._distribution.shifts(check_alpha(alpha), self.alternative)], ["spillover"]
        )

    def _null_words(self) -> str:
        outcome, beyond = self._experiment.outcome_name, self._hypothesis.beyond
        if self.null == "no_effect":
            return f"treatment changed no unit's {outcome}"
        within = "its own treatment" if beyond is None else f"the treatments of {beyond}"
        return f"each unit's {outcome} depends only on {within}"

    def _finding(self, *, short: bool = False, alpha: float = _USUAL) -> str:
        what = "an effect" if self.null == "no_effect" else "spillover"
        what += " past the inner neighborhoods" * bool(self._hypothesis.beyond)
        p = p_words(self.pvalue)
        found = (
            f"There is {'' if self.pvalue <= alpha else 'no clear '}evidence of {what} on "
            f"{self._experiment.outcome_name} ({p})"
        )
        found += "" if short else ", assuming only that treatment was assigned as the design says"
        return f"{found}.{' That does not show that there is none.' * (self.pvalue > alpha)}"

    def _outline(self) -> Outline:
        experiment, n = self._experiment, len(self.null_distribution)
        listed = f"all {n:,} {'that were given' if self._given else 'listed'}"
        facts = [
            *experiment.facts(),
            ("Null", self._null_words()),
            *self._hypothesis.facts,
            ("Design", self._design),
            ("Statistic", f"{self._hypothesis.statistic}; {self.alternative}"),
            *experiment.unit_facts(),
            ("Assignments", listed if self.exact else f"{n:,} drawn"),
        ]
        if self.null == "no_spillover":
            facts.append(
                (
                    "Focal units",
                    f"{self.n_focal:,}, whose own treatments are held while the others are redrawn",
                )
            )
        if self._inverts:
            lower, upper = map(number, self.conf_int().iloc[0])
            facts.append(
                (
                    "Slope",
                    f"{lower} to {upper} (95% interval), if spillover is proportional to the "
                    f"share of neighbors treated",
                )
            )
        row = [
            self.null.replace("_", " ").capitalize(),
            number(self.statistic),
            p_value(self.pvalue),
            f"{self.pvalue_se:.2g}",
        ]
        return Outline(
            "Randomization test",
            facts,
            ["", "statistic", "p-value", "simulation error"],
            [row],
            self.notes,
            self._finding(),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row. ``lower`` and ``upper`` are the 95% ``conf_int``, where there is one."""
        lower, upper = self.conf_int().iloc[0] if self._inverts else (math.nan, math.nan)
        row = {
            "term": self.null,
            "estimate": self.statistic if self._inverts else math.nan,
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalue,
            "pvalue_se": self.pvalue_se,
            "statistic": self.statistic,
            "alternative": self.alternative,
            "exact": self.exact,
            "reps": len(self.null_distribution),
            "nobs": self.nobs,
            "n_focal": self.n_focal,
            "outcome": self._experiment.outcome_name,
            "treatment": self._experiment.treatment_name,
            "design": self._design,
            "notes": "\n".join(self.notes),
        }
        return pd.DataFrame([row])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the null distribution and the observed statistic."""
        need_matplotlib()
        from .plot import draw

        title, axis = f"If {self._null_words()}", self._hypothesis.statistic
        return draw(
            self.null_distribution,
            self.null_weights,
            self.statistic,
            self.pvalue,
            title,
            axis[0].upper() + axis[1:],
            ax,
        )

    def __repr__(self) -> str:
        return (
            f"<RandomizationResult of {self.null.replace('_', ' ')}: p-value "
            f"{p_value(self.pvalue)}>"
        )
