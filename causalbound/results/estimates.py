"""The face of a result that has estimates, after that of statsmodels."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._messages import Note, check_alpha, count
from ..inputs.experiment import Rows
from ..output.outline import level, number
from .base import Findings, Result
from .facts import StudyFacts
from .family import Family
from .members import Key
from .term import Term

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class Estimates(Result):
    """A result that is made of terms."""

    def __init__(
        self, facts: StudyFacts, notes: Iterable[Note], terms: Iterable[Term], alpha: float
    ) -> None:
        super().__init__(facts, notes)
        self._terms, self.alpha = tuple(terms), alpha

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self._facts, self._terms)

    def _by_term(self, field: str) -> pd.Series:
        return pd.Series({term.label: getattr(term, field) for term in self._terms}, dtype=float)

    @cached_property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._by_term("value")

    @cached_property
    def bse(self) -> pd.Series:
        """Their standard errors, or NaN where there is none. A margin may be more than z times
        one."""
        return self._by_term("se")

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The intervals in columns 0 and 1, at the result's alpha or worked out anew at another."""
        alpha = self.alpha if alpha is None else check_alpha(alpha)
        intervals = [term.interval(alpha) for term in self._terms]
        return pd.DataFrame(intervals, self.params.index, [0, 1])

    def table(self) -> Summary:
        """A table for a paper. It has ``as_latex``, ``as_html``, ``as_csv`` and ``as_text``."""
        return Family({Key(self._facts.outcome): self}).table()


class Interval(Estimates):
    """One estimate with its interval, from the units that are exposed."""

    n_exposed: int
    method: str
    _rows: Rows
    _exposed: Any
    _prob: Any

    def __init__(self, facts: StudyFacts, notes: Iterable[Note], term: Term, alpha: float) -> None:
        super().__init__(facts, notes, [term], alpha)
        self.estimate, (self.lower, self.upper) = term.value, term.interval(alpha)

    @cached_property
    def exposed(self) -> pd.Series:
        """Whether each row of the data is exposed."""
        return self._rows.series(self._exposed, "exposed")

    @cached_property
    def exposure_prob(self) -> pd.Series:
        """Each row's chance of being exposed under the design, the paper's πᵢ."""
        return self._rows.series(self._prob, "exposure_prob")

    def _numbers(self) -> dict[str, Any]:
        """The columns of ``to_frame`` that all intervals share."""
        return {
            "term": self._terms[0].label,
            "estimate": self.estimate,
            "std_error": self._terms[0].se,
            "lower": self.lower,
            "upper": self.upper,
            "alpha": self.alpha,
            "method": self.method,
            "nobs": self.nobs,
            "n_exposed": self.n_exposed,
        }

    def __repr__(self) -> str:
        (term,), notes = self._terms, f", {count(len(self.notes), 'note')}" if self.notes else ""
        ends = f"[{number(self.lower, term.se)}, {number(self.upper, term.se)}]"
        return f"<{type(self).__name__} {term.label}: {level(self.alpha)} interval {ends}{notes}>"
