"""The result of ``effects``."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._messages import Note, Refusal, raise_warnings, show
from ..output.outline import Grid, Outline, level, p_value
from ..results.base import Findings, need_matplotlib
from ..results.estimates import Estimates
from ..results.estimator import Estimator, Level
from ..results.term import headings
from . import wording
from .covariance import covariance, tested_sum
from .diagnostics import level_notes, unlike_note
from .estimate import Estimate, name
from .levels import ByDistance, Levels
from .request import EffectsRequest
from .terms import find_comparable, find_means, find_terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_METHODS = {"hajek": "Hájek (weighted means)", "ht": "Horvitz–Thompson (weighted totals)"}


@dataclass(frozen=True, kw_only=True)
class EffectsFindings(Findings):
    """With the words that a report takes from effects."""

    assumption: str
    headlines: list[str]
    glossary: str
    spills: bool
    """Whether the levels allow for any spillover."""
    axis: str
    """What the levels' values measure."""
    strongest: dict[str, Estimate]
    """Under "total" and "spillover", the row with the most exposure that has an interval."""


class EffectsResult(Estimates):
    """Comparisons between levels of exposure. They hold if the exposure is the whole story.

    Attributes
    ----------
    params, bse, tvalues, pvalues : pandas.Series
        For each comparison, as in statsmodels. NaN comes with its reason in ``notes``. Where lost
        outcomes leave only two ends, ``to_frame()`` has them as ``estimate_low`` and
        ``estimate_high``.
    means : pandas.DataFrame
        The mean at each level, indexed by ``treated`` and ``neighborhood``. ``nobs`` counts the
        units that it is about, and ``n_observed`` those that were at the level. Where
        ``comparable`` is false, it is about other units than some of the rest.
    comparable_means : pandas.DataFrame
        The same, over the units that could have been at any of the levels. The plot shows these.
    alpha, method, average, exposure, probabilities
        As used.
    nobs : int
        The units in ``subset``. A comparison may be about fewer; see ``to_frame()``.
    notes : list of str
        Every warning, and remarks that are not warnings.
    """

    _terms: tuple[Estimate, ...]

    def __init__(
        self,
        estimator: Estimator[Estimate],
        levels: Levels,
        request: EffectsRequest,
        notes: list[Note],
    ) -> None:
        self._estimator, self._levels, facts = estimator, levels, estimator.facts
        self.method, self.average = request.method, request.average
        self.exposure, self.probabilities = levels.label, levels.route
        means = find_means(estimator, levels)
        alike = find_comparable(estimator, levels, means)
        terms, on_rows = find_terms(estimator, levels, means, take_up=request.received is not None)
        self._shown = [term for term in terms if term.shown]
        self._means = [(mean, any(mean is each for each in alike)) for mean in means]
        comparable = [same for _, same in self._means]
        one_arm = any(note.code == "one_arm_averaged" for note in on_rows)
        if one_arm:
            self._means = [
                pair for pair in self._means if pair[0].levels[0][0] == bool(facts.n_treated)
            ]
        if len(self._shown) < len(terms) and not facts.group:
            # The note on the one arm gives the cause of whatever makes the draw look unlikely.
            notes = [note for note in notes if note.code != "unlikely_draw"]
        notes = [
            *notes,
            *level_notes([mean for mean, _ in self._means], levels),
            *estimator.doubts(self._shown, request.alpha),
            *on_rows,
            *([] if all(comparable) else [unlike_note(means, alike, levels)]),
            *(() if one_arm and isinstance(levels, ByDistance) else levels.notes),
        ]
        super().__init__(facts, notes, terms, request.alpha)
        self._frame = self._table(terms).set_axis(self.params.index)
        self.pvalues, self.tvalues = self._by_term("pvalue"), self.params / self.bse
        self.means = self._by_level(means).assign(comparable=comparable)
        self.comparable_means = self._by_level(alike)

    def _row(self, term: Estimate) -> dict[str, Any]:
        row, (low, high) = term.row(self.alpha), term.ends
        if self._facts.missing in ("worst", "trim"):
            return row | {"estimate_low": low.value, "estimate_high": high.value}
        return {column: row[column] for column in row if not column.startswith("estimate_")}

    def _table(self, terms: list[Estimate]) -> pd.DataFrame:
        frame = pd.DataFrame(map(self._row, terms), columns=[*self._row(Estimate())], dtype=float)
        return frame.astype({"nobs": int})

    def _by_level(self, means: list[Estimate]) -> pd.DataFrame:
        frame = self._table(means).assign(n_observed=[mean.seen[0] for mean in means])
        return frame.drop(columns="pvalue").set_axis(Levels.index([m.levels[0] for m in means]))

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each row's level, in the columns ``treated`` and ``neighborhood``."""
        return self._estimator.by_unit(chances=False)

    @cached_property
    def level_prob(self) -> pd.DataFrame:
        """Each row's chance of each level under the design."""
        return self._estimator.by_unit(chances=True)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The intervals in columns 0 and 1, at the result's alpha or another."""
        intervals = super().conf_int(alpha)
        self._estimator.forget()
        return intervals

    @cached_property
    def _covariance(self) -> Any:
        matrix = covariance(self._estimator, self._terms)
        self._estimator.forget()
        return matrix

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates under the design, with ``bse`` squared on its diagonal.
        A row with no standard error has NaN."""
        return pd.DataFrame(self._covariance, self.params.index, self.params.index, copy=True)

    def t_test(self, hypothesis: str) -> pd.Series:
        """Test a sum of rows, as in ``t_test("total - direct")`` or ``"total = 2 * direct"``.

        The degrees of freedom are the sum's own. The standard error is from `cov_params`, but is
        never under 0.9 of the sum's own, as that could be in a small study. Rows for compliers, and
        ranges for lost outcomes, have intervals of other kinds, and are refused.

        Returns
        -------
        pandas.Series
            As from `compare`. ``estimate`` is the sum with every row moved to the left, and
            ``pvalue`` is for its being the number that is left on the right, by default 0.
        """
        term, notes = tested_sum(hypothesis, self._estimator, self._terms, self._covariance)
        raise_warnings(notes)
        return self._alone(term)

    def compare(self, first: tuple[int, Any], second: tuple[int, Any]) -> pd.Series:
        """Any two levels, the first minus the second, as in ``compare((1, "high"), (0, "high"))``.

        Returns
        -------
        pandas.Series
            ``term``, ``estimate``, ``std_error``, ``lower``, ``upper``, ``pvalue``, ``df`` and
            ``nobs``.
        """
        pair = self._level(first), self._level(second)
        label = " - ".join(map(name, pair))
        if pair[0] == pair[1] or not self._estimator.units(*pair):
            raise Refusal(
                f"There is no comparison {label}: it needs two different levels, and units with a "
                f"real chance of both."
            )
        term = replace(self._estimator.estimate(*pair), label=label)
        raise_warnings(self._estimator.doubts([term], self.alpha))
        return self._alone(term)

    def _alone(self, term: Estimate) -> pd.Series:
        self._estimator.forget()
        return pd.Series({"term": term.label} | self._row(term), name=term.label)

    def _level(self, given: Any) -> Level:
        known = self._levels.own
        own, value = given if isinstance(given, tuple | list) and len(given) == 2 else (None, None)
        for key in known:
            numeric = isinstance(value, float) and not isinstance(key[1], str)
            close = numeric and abs(key[1] - value) <= 1e-6
            if key[0] == own and (close or key[1] == value):
                return key
        raise Refusal(f"{show(given)} is not a level. They are {', '.join(map(name, known))}.")

    @cached_property
    def _findings(self) -> EffectsFindings:
        terms, levels, facts = self._shown, self._levels, self._facts
        sound = {
            term.levels: term for term in terms if term.kind != "complier" and not term.failure
        }
        strongest = {
            kind: sound[pair]
            for kind in ("total", "spillover")
            for pair in reversed(levels.strongest(kind))
            if pair in sound
        }
        return EffectsFindings(
            facts,
            self._terms,
            f"that {wording.assumption(terms, levels, facts, named=False)}",
            assumption=wording.assumption(terms, levels, facts, named=True),
            headlines=wording.headlines(terms, levels, self.alpha),
            glossary=wording.glossary(terms, levels),
            spills=len(levels.values) > 1,
            axis=levels.axis,
            strongest=strongest,
        )

    def _outline(self) -> Outline:
        def cells(term: Estimate) -> list[str]:
            return term.cells(self.alpha, term.noisiest.se)

        found, header = self._findings, headings(self.alpha)
        assigned = (term for term in self._shown if term.kind != "complier")
        pairs = (f"{term.label} = {' - '.join(map(name, term.levels))}" for term in assigned)
        facts = [
            *self._facts.lines(),
            *self._levels.facts(),
            ("Design", self._facts.design),
            ("Probabilities", self.probabilities),
            ("Method", f"{_METHODS[self.method]}, averaged over {self.average}"),
            *self._facts.unit_lines(),
            ("Comparisons", f"{'; '.join(pairs) or 'none'}. {found.glossary}"),
        ]
        if not self.means.comparable.all():
            words = "Those marked * are about units that cannot all reach every level"
            facts.append(("Means", f"{words}; see the notes"))
        rows = [[t.label, *cells(t), p_value(t.pvalue), f"{t.nobs:,}"] for t in self._shown]
        means = [
            [name(m.levels[0]), *cells(m), f"{m.seen[0]:,}", f"{m.nobs:,}{'' if same else '*'}"]
            for m, same in self._means
        ]
        table = Grid("", ["Level (own, others)", "mean", *header[2:], "seen", "units"], means)
        finding = wording.claim(found.headlines, self._facts, self.alpha, found.assumption)
        title = "Direct and spillover effects"
        return Outline(title, facts, [*header, "p", "units"], rows, self.notes, finding, (table,))

    def to_frame(self) -> pd.DataFrame:
        """A row for each comparison. With ``means``, this is the way to keep a result."""
        frame = self._frame.rename_axis("term").reset_index()
        return frame.assign(
            alpha=self.alpha,
            method=self.method,
            average=self.average,
            outcome=self._facts.outcome,
            treatment=self._facts.treatment,
            exposure=self.exposure,
            design=self._facts.design,
            notes="\n".join(self.notes),
        )

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw ``comparable_means`` with their intervals, by own treatment."""
        need_matplotlib()
        from .plot import draw

        means = self.comparable_means
        title = f"Means by level, with {level(self.alpha)} intervals\n{self.exposure}"
        if not self.means.comparable.all():
            title += f"\nAmong the {means.nobs.iloc[0]:,} units that could be at each"
        return draw(means, title, self._levels.axis, f"Mean {self._facts.outcome}", ax)

    def __repr__(self) -> str:
        main = [term for term in self._shown if term.kind != "spillover on treated"]
        found = [f"{term.label} {term.text()}" for term in main or self._shown]
        shown = ", ".join([*found[:3], "..."] if len(found) > 3 else found)
        return f"<EffectsResult: {shown or 'no comparison'}>"


def effects_findings(result: EffectsResult) -> EffectsFindings:
    """As `findings_of`, with its type."""
    return result._findings
