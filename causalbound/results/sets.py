"""The result of a call with several arms, outcomes or subgroups."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import pandas as pd

from .._messages import Refusal, first_few
from ..output.outline import Outline
from .base import Result, need_matplotlib
from .family import Family
from .members import Key, matching, short, varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary

OrResultSet: TypeAlias = Any
"""For a function that returns a `ResultSet` only if it is asked for several comparisons. A plain
union would make every caller check which it got."""


class ResultSet(Result):
    """The results for several arms, outcomes or subgroups.

    ``results["A"]``, or ``results["y1", "A"]``, is the ordinary result. Labels come in the order
    outcome, arm, group. Fewer labels give the part of the set that has them, with its p-values
    still adjusted for the whole. As with a dict, there are ``keys()``, ``values()`` and
    ``items()``.

    Attributes
    ----------
    alpha : float
        Each interval holds at this level on its own.
    nobs : pandas.Series
        That of each result.
    notes : list of str
        Every warning, and remarks that are not warnings. Each says which results it is about.

    Notes
    -----
    ``pvalue_adjusted`` keeps the chance of any false finding at ``alpha`` among the rows of one
    term, such as all the direct effects. It is Holm's correction. Tests of no effect use Westfall
    and Young's across outcomes, which loses less when outcomes go together. To have m intervals or
    bounds hold at once, pass ``alpha / m``.
    """

    def __init__(self, family: Family) -> None:
        self._family, self.alpha, self.notes = family, family.alpha, family.notes
        self.nobs: Any = pd.Series({key: member.nobs for key, member in self.items()})

    def __getitem__(self, labels: Any) -> Any:
        keys = matching([*self._family.members], labels)
        return self._family.members[keys[0]] if len(keys) == 1 else part_of(self, keys)

    def __contains__(self, labels: Any) -> bool:
        try:
            return bool(matching([*self._family.members], labels))
        except KeyError:
            return False

    def __len__(self) -> int:
        return len(self._family.members)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.keys())

    def keys(self) -> list[Any]:
        """The labels of each result."""
        fields = varying(keys := [*self._family.members])
        return [short(key, fields) for key in keys]

    def values(self) -> list[Any]:
        """The ordinary results."""
        return list(self._family.members.values())

    def items(self) -> list[tuple[Any, Any]]:
        """Each result, after its labels."""
        return list(zip(self.keys(), self.values(), strict=True))

    def to_frame(self, *which: Any) -> pd.DataFrame:
        """The results' own tables, stacked under the columns ``outcome``, ``arm`` and ``group``.

        Where there are p-values, ``pvalue_adjusted`` is Holm's among the rows of one term; for
        tests of no effect it is Westfall and Young's. This is the way to keep the results.
        """
        return self._family.stack(lambda member: member.to_frame(*which))

    def _by_term(self, column: str) -> pd.Series:
        return self._family.terms.set_index([*self._family.fields, "term"])[column].rename(None)

    @property
    def params(self) -> pd.Series:
        """The estimates, indexed by the results' labels and ``term``."""
        return self._by_term("estimate")

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return self._by_term("precision")

    @property
    def pvalues(self) -> pd.Series:
        """Their p-values, or NaN for a bound. ``to_frame()`` has the adjusted ones."""
        return self._by_term("pvalue")

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Each result's intervals, in columns 0 and 1. To have m of them hold all at once, pass
        ``alpha / m``."""
        found = {key: each.conf_int(alpha).rename_axis("term") for key, each in self.items()}
        return pd.concat(found, names=self._family.fields)

    def t_test(self, *_: Any) -> NoReturn:
        """Only one result has ``t_test`` and ``cov_params``, as in ``results["A"].t_test(...)``."""
        raise Refusal(
            f"A set has no covariance between its results. Pick one, as in "
            f"results[{self.keys()[0]!r}]. To compare two arms, name one of them as control=."
        )

    cov_params = t_test

    def table(self) -> Summary:
        """A table for a paper, with a column for each outcome. It has ``as_latex``, ``as_html``,
        ``as_csv`` and ``as_text``."""
        return self._family.table()

    def _outline(self) -> Outline:
        return self._family.outline()

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw a forest plot, with a panel for each outcome unless ``ax`` is given. Tests of no
        effect have no interval, and show their adjusted p-values."""
        need_matplotlib()
        from .forest import draw

        return draw(self._family.lines, self._family.columns, self.alpha, ax)

    def __repr__(self) -> str:
        kind = type(self.values()[0]).__name__
        return f"<ResultSet of {len(self)} {kind}s: {first_few(self.keys(), len(self), 3)}>"


def family_of(results: ResultSet) -> Family:
    """What a set is made of."""
    return results._family


def part_of(results: ResultSet, keys: list[Key]) -> ResultSet:
    """Some of a set, with its p-values still adjusted for the whole."""
    return type(results)(Family(results._family.whole, results._family.adjusted, keys))


def gathered(members: dict[Key, Any], adjusted: dict[Key, float] | None = None) -> Any:
    """What an analysis returns: its one result, or a set of them, outcome by outcome."""
    if len(members) == 1:
        return next(iter(members.values()))
    outcomes = list(dict.fromkeys(key.outcome for key in members))
    ordered = dict(sorted(members.items(), key=lambda item: outcomes.index(item[0].outcome)))
    return ResultSet(Family(ordered, adjusted))
