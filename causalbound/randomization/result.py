"""The result of ``randomization_test``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from .._messages import EFFECTS, Note, Refusal, syntax
from ..designs.base import Assignment
from ..inputs.experiment import Experiment
from ..numerics.arrays import Bools
from ..output.outline import Outline, number, p_value, p_words
from ..probabilities.routes import is_given
from ..results.base import BY_DESIGN, Findings, need_matplotlib
from ..results.estimates import Estimates
from ..results.facts import StudyFacts
from ..results.term import Term
from .distribution import Reference
from .links import LinksTest
from .seed_error import OtherSeeds, draw_variance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL = 0.05


class Hypothesis(NamedTuple):
    """What is tested and how, in words."""

    null: str
    alternative: str
    beyond: str | None
    method: str
    statistic: str = ""
    facts: Sequence[tuple[str, str]] = ()


class RandomizationResult(Estimates):
    """A test that assumes only that treatment was assigned as the design says.

    Attributes
    ----------
    pvalue, pvalue_se : float
        The p-value, and the simulation error of its draws for these focal units. That is 0 if
        ``exact``, and by ``"links"``, whose p-value is a large-sample one.
    pvalue_links : float or None
        That of the links test, for a test of no spillover under a design that allows it. It uses
        all units and its own statistic, whatever ``focal`` and ``statistic`` are.
    smallest_pvalue : float
        The least that any of these assignments would have given.
    statistic : float
        As observed.
    null_distribution : numpy.ndarray
        The statistic in each assignment that was drawn or listed; or, by ``"links"``, evenly
        spaced quantiles of its normal law.
    null_weights : numpy.ndarray or None
        The chance of each, if they were listed.
    exact : bool
        Whether all assignments were listed.
    focal : pandas.Series
        Whether each row's outcome was used.
    n_focal, nobs : int
        The number of those, and of the units in ``subset``.
    null, alternative, method : str
        As used.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    def __init__(
        self,
        hypothesis: Hypothesis,
        reference: Reference,
        focal: Bools,
        experiment: Experiment,
        assignment: Assignment,
        notes: list[Note],
        by_links: LinksTest | None,
        other_seeds: OtherSeeds | None = None,
    ) -> None:
        self._hypothesis, self._reference = hypothesis, reference
        facts, self._given = (
            StudyFacts.of(experiment, assignment.words),
            is_given(assignment.mechanism),
        )
        self._other_seeds, self._picked = other_seeds, other_seeds is not None
        self.null, self.alternative = hypothesis.null, hypothesis.alternative
        self.method, self.statistic = hypothesis.method, reference.statistic
        self.null_distribution, self.null_weights = reference.shown, reference.chances
        self.exact = reference.chances is not None
        self.pvalue = reference.pvalue(self.alternative)
        self.pvalue_se = math.sqrt(draw_variance(reference, self.pvalue, self.alternative))
        self.pvalue_links = None if by_links is None else by_links.pvalue(self.alternative)
        self._rough_links = by_links is not None and by_links.rough
        self.smallest_pvalue = reference.smallest_pvalue(self.alternative)
        self.focal = experiment.rows.series(focal, "focal")
        self.n_focal, self._inverts = int(focal.sum()), reference.inverts
        slope = self.statistic if self._inverts else math.nan
        term = Term(
            kind="test",
            label=self.null,
            value=slope,
            nobs=facts.nobs,
            limits=self._slopes,
            tested=self.pvalue,
        )
        super().__init__(facts, [*notes, *self._doubts()], [term], _USUAL)
        self.pvalues = self._by_term("pvalue")

    def _slopes(self, alpha: float) -> tuple[float, float]:
        return self._reference.shifts(alpha, self.alternative) if self._inverts else (math.nan,) * 2

    @cached_property
    def pvalue_spread(self) -> float:
        """How far another seed would typically move the p-value. Unlike ``pvalue_se``, it allows
        for the seed's choice of focal units, by trying up to 12 others."""
        others, self._other_seeds = self._other_seeds, None
        choice = 0 if others is None else others.variance(self.pvalue, self.alternative)
        return math.sqrt(self.pvalue_se**2 + choice)

    @property
    def _disagrees(self) -> bool:
        """Whether only one of the seed's focal test and the links test rejects, and not by a
        hair."""
        low, high = sorted((self.pvalue, self.pvalue if (p := self.pvalue_links) is None else p))
        return self._picked and low <= _USUAL < high and high > 2 * low

    def _advice(self) -> str:
        """Which of the focal and the links test to report; empty unless this is a focal test."""
        if self.null != "no_spillover" or self.method != "focal":
            return ""
        if self.pvalue_links is None:
            return (
                "Report the focal test, with a seed fixed in advance: the links test cannot be had "
                "here."
            )
        if self._rough_links:
            return (
                "Report the focal test, which is exact, with a seed fixed in advance: the links "
                "test rests on too few units here."
            )
        if not self._picked:
            return (
                "Report the focal test if you chose its units or statistic in advance, and "
                'otherwise the links test (method="links").'
            )
        return (
            'Report the links test (method="links"): it uses every link between neighbors, and '
            "does not depend on the seed."
        )

    def _doubts(self) -> list[Note]:
        if self.smallest_pvalue > _USUAL:
            text = (
                f"The smallest p-value that the design allows here is "
                f"{p_value(self.smallest_pvalue)}, "
                f"so the test could not have rejected at {_USUAL}: there are too few assignments "
                f"or reps, or the outcomes barely vary. Do not read its p-value as evidence of no "
                "effect."
            )
            return [Note(text, "cannot_reject")]
        if self.pvalue_links is None or not self._disagrees:
            return []
        which = "both, as it rests on very few units" if self._rough_links else "that, or both"
        text = (
            f"The focal test ({p_words(self.pvalue)}) and the links test "
            f"({p_words(self.pvalue_links)}) tell different stories. The focal test uses only a "
            'random part of the links, picked by the seed. method="links" uses them all: report '
            f"{which}."
        )
        return [Note(text, "tests_disagree")]

    def conf_int(self, alpha: float | None = 0.05) -> pd.DataFrame:
        """For no spillover, the slopes that the test does not reject, in columns 0 and 1.

        A slope is the change in a unit's outcome from none of its neighbors treated to all. The
        interval assumes that this is the same for every unit, and proportional to the share.
        """
        if not self._inverts:
            raise Refusal(
                f'{syntax("conf_int", "confint()")} is for null="no_spillover" with the built-in '
                f"statistic. For the size of an effect use {EFFECTS} or contrast()."
            )
        return super().conf_int(alpha).set_axis(["spillover"])

    def _null_words(self) -> str:
        facts, beyond = self._facts, self._hypothesis.beyond
        if self.null == "no_effect":
            act = f"{facts.arm}, in place of {facts.control}," if facts.arm else "treatment"
            return f"{act} changed no unit's {facts.outcome}"
        within = "its own treatment" if beyond is None else f"the treatments of {beyond}"
        if facts.several_arms:
            within += ", and on who got the other arms"
        return f"each unit's {facts.outcome} depends only on {within}"

    def _finding(self, *, short: bool = False, alpha: float = _USUAL) -> str:
        """The verdict is that of the test which the advice says to report."""
        what = "an effect" if self.null == "no_effect" else "spillover"
        if self._hypothesis.beyond:
            what += " past the inner neighborhoods"
        pvalue, p, normal = self.pvalue, p_words(self.pvalue), self.method == "links"
        if self.pvalue_links is not None and not normal:
            focal, links = (
                f"{p} by the focal test",
                f"{p_words(self.pvalue_links)} by the links test",
            )
            if normal := self._picked and not self._rough_links:
                pvalue = self.pvalue_links
            p = f"{links}; {focal}" if normal else f"{focal}; {links}"
        found = (
            f"There is {'' if pvalue <= alpha else 'no clear '}evidence of {what} on "
            f"{self._facts.outcome} ({p})"
        )
        found += "" if short else f", assuming {BY_DESIGN}"
        if normal and not short:
            found += ", and that the sample is large enough for a normal approximation"
        return f"{found}.{' That does not show that there is none.' if pvalue > alpha else ''}"

    @cached_property
    def _findings(self) -> Findings:
        links = (
            math.nan if self.pvalue_links is None or self.method == "links" else self.pvalue_links
        )
        return Findings(self._facts, self._terms, advice=self._advice(), links_pvalue=links)

    def _outline(self) -> Outline:
        n = self._reference.drawn
        listed = f"all {n:,} {'that were given' if self._given else 'listed'}"
        facts = [
            *self._facts.lines(),
            ("Null", self._null_words()),
            *self._hypothesis.facts,
            ("Design", self._facts.design),
            ("Statistic", f"{self._hypothesis.statistic}; {self.alternative}"),
            *self._facts.unit_lines(),
        ]
        if self.method == "links":
            facts.append(
                ("Method", f"links (all those of {self.n_focal:,} units; normal approximation)")
            )
        else:
            facts.append(("Assignments", listed if self.exact else f"{n:,} drawn"))
        if self.null == "no_spillover" and self.method == "focal":
            words = f"{self.n_focal:,}, whose own treatments are held while the others are redrawn"
            if self._picked:
                words += ". The seed picks them, and the simulation error below allows for that"
            facts.append(("Focal units", words))
        if self._inverts:
            lower, upper = map(number, self.conf_int().iloc[0])
            facts.append(
                (
                    "Slope",
                    f"{lower} to {upper} (95% interval), if spillover is proportional to the "
                    f"share of neighbors treated",
                )
            )
        label = self.null.replace("_", " ").capitalize()
        rows = [[label, number(self.statistic), p_value(self.pvalue), f"{self.pvalue_spread:.2g}"]]
        if self.method == "focal" and self.pvalue_links is not None:
            same = "The same" if self._picked else "The slope"
            rows.append([f"{same}, by all links", "", p_value(self.pvalue_links), "0"])
        return Outline(
            "Randomization test",
            facts,
            ["", "statistic", "p-value", "simulation error"],
            rows,
            self.notes,
            f"{self._finding()} {self._advice()}".rstrip(),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row. ``lower`` and ``upper`` are the 95% ``conf_int``, where there is one."""
        lower, upper = self._slopes(_USUAL)
        row = {
            "term": self.null,
            "estimate": self._terms[0].value,
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalue,
            "pvalue_se": self.pvalue_se,
            "statistic": self.statistic,
            "alternative": self.alternative,
            "exact": self.exact,
            "reps": self._reference.drawn,
            "nobs": self.nobs,
            "n_focal": self.n_focal,
            "outcome": self._facts.outcome,
            "treatment": self._facts.treatment,
            "design": self._facts.design,
            "notes": "\n".join(self.notes),
            "method": self.method,
            "pvalue_links": math.nan if self.pvalue_links is None else self.pvalue_links,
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


def words_of(result: RandomizationResult, alpha: float) -> tuple[str, str]:
    """For a report: the null hypothesis, and the finding at a level."""
    return result._null_words(), result._finding(short=True, alpha=alpha)
