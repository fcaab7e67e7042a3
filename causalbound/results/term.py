"""One row of a result: an estimate, with its interval at any level."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from scipy.special import stdtr, stdtrit

from ..output.outline import level, number


@dataclass(frozen=True, kw_only=True)
class Term:
    """An estimate of one quantity. Its interval is Student's, unless it has ``limits``."""

    kind: str = ""
    """Such as "direct", "complier", "bound" or "test". Labels are for display alone."""
    label: str = ""
    null: float = 0.0
    """The value that means no effect. NaN for a mean, which has none."""
    value: float = math.nan
    se: float = math.nan
    df: float = math.nan
    nobs: int = 0
    """The units that it is about; 0 if no one number counts them."""
    means: tuple[float, float] = (math.nan, math.nan)
    """The two that it compares, over those units. The second is the reference."""
    limits: Callable[[float], tuple[float, float]] | None = field(default=None, repr=False)
    """From alpha to an interval of some other kind."""
    tested: float = math.nan
    """The p-value that goes with ``limits``, if any does."""
    shown: bool = True
    """False for a row that is kept, but not printed."""

    @property
    def is_student(self) -> bool:
        """Whether ``value``, ``se`` and ``df`` give the interval."""
        return self.limits is None and type(self).interval is Term.interval

    @property
    def pvalue(self) -> float:
        """Of the ``null``."""
        if self.limits:
            return self.tested
        return 2 * float(stdtr(self.df, -abs(self.value - self.null) / self.se))

    @property
    def range(self) -> tuple[float, float]:
        """The least and the most that the value can be, where the data leave only those."""
        return math.nan, math.nan

    def interval(self, alpha: float) -> tuple[float, float]:
        """The lower and the upper end."""
        if self.limits:
            return self.limits(alpha)
        margin = -float(stdtrit(self.df, alpha / 2)) * self.se
        return self.value - margin, self.value + margin

    def row(self, alpha: float) -> dict[str, Any]:
        """Its numbers, under the names that tables give them."""
        (low, high), (lower, upper) = self.range, self.interval(alpha)
        return {
            "estimate": self.value,
            "estimate_low": low,
            "estimate_high": high,
            "std_error": self.se,
            "lower": lower,
            "upper": upper,
            "pvalue": self.pvalue,
            "df": self.df,
            "nobs": self.nobs,
        }

    def text(self, precision: float = math.nan) -> str:
        """The value, or its range."""
        values = [self.value] if math.isnan(self.range[0]) else self.range
        return " to ".join(dict.fromkeys(number(value, precision) for value in values))

    def cells(self, alpha: float, precision: float | None = None) -> list[str]:
        """Its numbers under the `headings`, with the digits that its error calls for."""
        precision = self.se if precision is None else precision
        ends = (number(end, precision) for end in self.interval(alpha))
        return [self.text(precision), number(self.se), *ends]


def headings(alpha: float) -> list[str]:
    """Of a summary's table of estimates, whose first column has the labels."""
    return ["", "estimate", "std. error", f"{level(alpha)} lower", f"{level(alpha)} upper"]
