"""The ``coords`` and ``distances`` arguments, which ``knn`` and ``radius`` share."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import FALSE, NONE, TRUE, Refusal, show
from ..inputs.calls import as_typed
from ..inputs.neighbors.coordinates import coordinate_names, read_coordinates
from ..inputs.neighbors.ids import Ids
from ..inputs.tables.frames import is_frame
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools
from .given_distances import Distances
from .space import Points, Space

Searches = dict[Hashable, Any]
"""Work that the exposures of one analysis share, such as a neighbor search."""


@dataclass(frozen=True, eq=False)
class Locations:
    """Where the units are, as the user declared it, before there is any data to read."""

    coords: tuple[Hashable, ...] | None
    distances: Any
    degrees: bool | None = None
    id: Hashable | None = None

    @classmethod
    def checked(cls, coords: Any, distances: Any, degrees: Any = None, id: Any = None) -> Locations:
        """From the user's arguments. Refuses those that contradict each other."""
        if degrees is not None and not isinstance(degrees, bool | np.bool_):
            raise TypeError(f"degrees must be {TRUE}, {FALSE} or {NONE}, not {show(degrees)}.")
        if distances is None and id is not None:
            raise Refusal("id= names the ids in distances=. With coordinates, leave it out.")
        if distances is not None and degrees is not None:
            raise Refusal("degrees= describes coords. With distances, leave it out.")
        degrees = None if degrees is None else bool(degrees)
        if coords is None:
            return cls(None, distances, degrees, id)
        if distances is not None:
            raise Refusal("Give coords or distances, not both.")
        names = [coords] if isinstance(coords, str | int) else coords
        if (
            isinstance(names, set)
            or getattr(names, "ndim", 1) != 1
            or not hasattr(names, "__iter__")
            or not all(isinstance(name, str | int | np.integer) for name in names)
        ):
            example = as_typed('coords=["lon", "lat"]')
            raise TypeError(f"coords must name columns, as in {example}, not {show(coords)}.")
        if len(names) == 0 or len(set(names)) < len(names):
            typed = as_typed(f"coords={show(coords)}")
            raise Refusal(f"{typed} must name one or more different columns.")
        return cls(tuple(names), None, degrees)

    def arguments(self) -> list[str]:
        """The arguments that were given, as text for an exposure's repr."""
        named = {"coords": self.coords and [*self.coords], "degrees": self.degrees, "id": self.id}
        shown = [f"{name}={value!r}" for name, value in named.items() if value is not None]
        return shown if self.distances is None else ["distances=...", *shown]

    def placed(self, table: Table) -> Bools:
        """The rows that have a location, and so could be someone's neighbors."""
        if self.distances is not None:
            return np.ones(table.n, bool)
        columns = [table.column(name).values for name in coordinate_names(table, self.coords)]
        return np.all([values.notna() for values in columns], axis=0)

    def ids(self, table: Table) -> pd.Index | None:
        """The labels by which the distances name the units, if they do."""
        named = self.id is not None or is_frame(self.distances)
        return Ids(table, self.id).labels if named else None

    def space(self, table: Table, searches: Searches) -> Space:
        """Read the locations for searching, once for all the exposures that share them."""
        key = "space", self.coords, id(self.distances), self.degrees, self.id, table.n
        if key not in searches:
            if self.distances is None:
                searches[key] = Points(read_coordinates(table, self.coords, self.degrees))
            else:
                searches[key] = Distances(self.distances, table, self.id)
            searches[key].keep_search = searches.get("several", False)
        return searches[key]
