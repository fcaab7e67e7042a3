"""What all results have in common, and all that is read of one outside its own folder."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from .._messages import Note
from ..output import markup
from ..output.outline import Outline
from .facts import StudyFacts
from .term import Term

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

BY_DESIGN = "only that treatment was assigned as the design says"


@dataclass(frozen=True)
class Findings:
    """What a result has found, for the tables, plots and reports that set it beside others."""

    facts: StudyFacts
    terms: tuple[Term, ...] | None = None
    """As they are to be published. ``None`` if the result is a table with no estimates."""
    assumed: str = BY_DESIGN
    """What completes "assuming ...", with no outcome named."""
    against: str = ""
    """A clause on any evidence against that."""
    moot: bool = False
    """Whether a bound is only what its assumption gives."""
    advice: str = ""
    """On which number to report."""
    links_pvalue: float = math.nan
    """For a focal test, that of the links test."""


class Result(ABC):
    """The base of the analyses' results: notes, a summary and a tidy table."""

    notes: list[Note]
    """Every warning that was raised, and remarks that are not warnings. Each has a ``code``."""

    def __init__(self, facts: StudyFacts, notes: Iterable[Note]) -> None:
        self._facts, self.nobs, self.notes = facts, facts.nobs, list(dict.fromkeys(notes))

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self._facts)

    @abstractmethod
    def _outline(self) -> Outline:
        """The content of the summary."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """A tidy table, with the same columns at every alpha. This is the way to keep a result."""

    def summary(self) -> Summary:
        """A statsmodels summary, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        from ..output.summary import ResultSummary

        return ResultSummary(self._outline().page())

    def _repr_html_(self) -> str:
        return markup.as_html(self._outline().page())


def findings_of(result: Result) -> Findings:
    """A result's terms and facts. Users get these as attributes and tables."""
    return result._findings


def outline_of(result: Result) -> Outline:
    """The content of a result's summary."""
    return result._outline()


def need_matplotlib() -> None:
    """Say how to install matplotlib if it is missing. Call it before importing a plot."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
