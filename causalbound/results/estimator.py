"""What a result may ask of an estimator, whether the data are in memory or on Dask."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

from .._messages import Note
from .facts import StudyFacts
from .term import Term

T = TypeVar("T", bound=Term)
Level = tuple[int | None, Any]
"""Own treatment, or ``None`` for either, and the neighborhood's value."""
LevelSet = tuple[Level, ...]


class Estimator(Protocol[T]):
    """Estimates the means of levels of exposure, and their differences, in the observed draw."""

    facts: StudyFacts

    def units(self, *levels: Level) -> int:
        """How many had a real chance of each of these levels. An estimate is about those."""

    def estimate(self, *levels: Level, among: LevelSet = (), complier: bool = False) -> T:
        """The mean of one level, or the first less the second. It is about the `units` of
        ``among``, if that is given; and for a ``complier``, it is over the change in take-up."""

    def mean(self, level: Level, pair: LevelSet) -> float:
        """A level's mean over the units that a pair of levels compares."""

    def combine(self, parts: Sequence[tuple[float, T]]) -> T:
        """A weighted sum of comparisons, with the variance that the design earns for it."""

    def doubts(self, terms: Sequence[T], alpha: float) -> list[Note]:
        """The reasons to doubt some estimates."""

    def by_unit(self, *, chances: bool) -> Any:
        """A frame of each row's level, or of its ``chances`` of each."""

    def forget(self) -> None:
        """Free the memory that can be filled again."""
        return None
