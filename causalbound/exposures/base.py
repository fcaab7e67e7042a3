"""What every exposure provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._messages import EFFECTS, NONE, show
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools
from .locations import Locations, Searches
from .neighborhoods import Neighborhoods
from .rule import Rule


@dataclass(frozen=True, eq=False, repr=False)
class Exposure(ABC):
    """A definition of neighborhoods, and of who is exposed. It can be used on any data.

    Make one with `knn`, `radius`, `network`, `groups` or `carryover`.
    """

    _rule: Rule
    _locations: Locations | None = field(default=None, kw_only=True)
    """Where the units are, if it goes by distance."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._rule.arguments())})"

    @abstractmethod
    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        """Find the neighborhoods."""

    @abstractmethod
    def _neighborhood(self) -> str:
        """A noun phrase, such as "its 6 nearest units"."""

    def _key(self) -> Hashable:
        """Equal for exposures that have the same neighborhoods on any data."""
        return type(self), *(_content_key(v) for name, v in vars(self).items() if name != "_rule")

    def _describe(self, state: str) -> str:
        """What it takes to be exposed, in words. ``state`` is "treated" or "untreated"."""
        return self._rule.describe(state, self._neighborhood())

    def _placed(self, table: Table) -> Bools:
        """The rows that have a location or a group, and so could be someone's neighbors."""
        return self._locations.placed(table) if self._locations else np.ones(table.n, bool)

    def _ids(self, table: Table) -> pd.Index | None:
        """The labels by which its graph or distances name the units, if they do."""
        return self._locations.ids(table) if self._locations else None

    def _wider(self) -> Exposure | None:
        """Where to look for spillover past this exposure, if there is an obvious place."""
        return None

    def _search_size(self) -> int:
        """Exposures that share a search are built largest first."""
        return 0


class OwnTreatment(Exposure):
    """``exposure=None``: a unit is exposed if it is treated itself. It is the paper's (1, 1)."""

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        return Neighborhoods.alone(table.n)

    def _key(self) -> Hashable:
        return "own"

    def _neighborhood(self) -> str:
        return "itself"

    def _describe(self, state: str) -> str:
        return f"{state} itself"

    def __repr__(self) -> str:
        return "own treatment"


def as_exposure(exposure: Any) -> Exposure:
    """Check an ``exposure=`` argument. ``None`` means a unit's own treatment."""
    if exposure is None:
        return OwnTreatment(Rule())
    if getattr(exposure, "_for_effects_only", False):
        raise TypeError(f"rings() is for {EFFECTS} alone. Use radius() here.")
    if not isinstance(exposure, Exposure):
        raise TypeError(
            f"exposure must be {NONE} or come from knn(), radius(), network(), groups() or "
            f"carryover(), as in knn(d=6, dmin=3), not {show(exposure)}. To compare several, use "
            "scan()."
        )
    return exposure


def neighborhood_words(exposure: Any) -> str:
    """A noun phrase, such as "the 6 nearest units"."""
    return as_exposure(exposure)._neighborhood()


def wider_than(exposure: Any) -> Exposure | None:
    """Where to look for spillover past an exposure, if there is an obvious place."""
    return as_exposure(exposure)._wider()


def unit_ids(exposure: Exposure | None, table: Table) -> pd.Index | None:
    """The labels by which an exposure's graph or distances name the units, if they do."""
    return as_exposure(exposure)._ids(table)


def _content_key(value: Any) -> Hashable:
    """A key for a column name, a matrix or a graph, equal for equal copies."""
    if value is None or isinstance(value, str | int | float):
        return value
    import joblib

    return joblib.hash(value)
