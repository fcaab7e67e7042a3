"""What all results have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._messages import Note, check_alpha, count
from ..inputs.experiment import Rows
from ..numerics.arrays import Bools, Floats
from .outline import Outline, level, number

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class Result(ABC):
    """The base of the analyses' results: notes, a summary and a tidy table."""

    notes: list[Note]
    """Every warning that was raised, and remarks that are not warnings."""

    def __init__(self, notes: Iterable[Note]) -> None:
        self.notes = list(dict.fromkeys(notes))

    @abstractmethod
    def _outline(self) -> Outline:
        """The content of the summary."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """A tidy table, with the same columns at every alpha. This is the way to keep a result."""

    def _digest(self) -> pd.DataFrame | None:
        """The rows that stand for this result in a set's tables; ``None`` if it has no
        estimates."""
        return None

    def _assumed(self) -> str:
        """For a set of such results: what completes "assuming ...", with no outcome named."""
        return "only that treatment was assigned as the design says"

    def summary(self) -> Summary:
        """A statsmodels summary, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        from .summary import ResultSummary

        return ResultSummary(self._outline().page())


class Interval(Result):
    """An estimate with a confidence interval."""

    estimate: float
    lower: float
    upper: float
    alpha: float
    nobs: int
    """The units averaged over."""
    n_exposed: int
    """How many of those are exposed."""
    method: str
    _term: str
    _se: float
    _rows: Rows
    _exposed: Bools
    _prob: Floats

    @abstractmethod
    def _interval(self, alpha: float) -> tuple[float, float]:
        """The ends of the interval at any alpha."""

    @cached_property
    def exposed(self) -> pd.Series:
        """Whether each row of the data is exposed."""
        return self._rows.series(self._exposed, "exposed")

    @cached_property
    def exposure_prob(self) -> pd.Series:
        """Each row's chance of being exposed under the design, the paper's πᵢ."""
        return self._rows.series(self._prob, "exposure_prob")

    @property
    def params(self) -> pd.Series:
        """The estimate, as in statsmodels."""
        return pd.Series([self.estimate], [self._term])

    @property
    def bse(self) -> pd.Series:
        """The standard error, or NaN if there is none. A margin may be more than z times it."""
        return pd.Series([self._se], [self._term])

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """The interval in columns 0 and 1, at the result's alpha or worked out anew at another."""
        ends = (self.lower, self.upper) if alpha is None else self._interval(check_alpha(alpha))
        return pd.DataFrame([ends], [self._term])

    def _numbers(self) -> dict[str, Any]:
        """The columns of ``to_frame`` that all intervals share."""
        return {
            "term": self._term,
            "estimate": self.estimate,
            "std_error": self._se,
            "lower": self.lower,
            "upper": self.upper,
            "alpha": self.alpha,
            "method": self.method,
            "nobs": self.nobs,
            "n_exposed": self.n_exposed,
        }

    def _show(self, value: float) -> str:
        """A number as text, with the digits that the standard error calls for."""
        return number(value, self._se)

    def _header(self) -> list[str]:
        """The headings of the summary's table of estimates."""
        return [
            "",
            "estimate",
            "std. error",
            f"{level(self.alpha)} lower",
            f"{level(self.alpha)} upper",
        ]

    def _cells(self) -> list[str]:
        """This interval's numbers under those headings."""
        return [
            self._show(self.estimate),
            number(self._se),
            self._show(self.lower),
            self._show(self.upper),
        ]

    def __repr__(self) -> str:
        ends = f"[{self._show(self.lower)}, {self._show(self.upper)}]"
        notes = f", {count(len(self.notes), 'note')}" if self.notes else ""
        return f"<{type(self).__name__} {self._term}: {level(self.alpha)} interval {ends}{notes}>"


def need_matplotlib() -> None:
    """Say how to install matplotlib if it is missing. Call it before importing a plot."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
