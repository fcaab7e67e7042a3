"""The ``coords`` and ``distances`` arguments, which ``knn`` and ``radius`` share."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._messages import show
from ..inputs.coordinates import read_coordinates
from ..inputs.distances import read_distances
from ..inputs.table import Table
from .base import Searches, content_key
from .space import Distances, Points, Space


@dataclass(frozen=True, eq=False)
class Locations:
    coords: tuple[Hashable, ...] | None
    distances: Any

    @classmethod
    def checked(cls, coords: Any, distances: Any) -> Locations:
        if coords is None:
            return cls(None, distances)
        if distances is not None:
            raise ValueError("Give coords or distances, not both.")
        names = [coords] if isinstance(coords, str | int) else coords
        if (
            isinstance(names, set)
            or getattr(names, "ndim", 1) != 1
            or not hasattr(names, "__iter__")
            or not all(isinstance(name, str | int | np.integer) for name in names)
        ):
            raise TypeError(
                f'coords must name columns, as in coords=["lon", "lat"], not {show(coords)}.'
            )
        if len(names) == 0 or len(set(names)) < len(names):
            raise ValueError(f"coords={show(coords)} must name one or more different columns.")
        return cls(tuple(names), None)

    @property
    def key(self) -> Hashable:
        return self.coords, content_key(self.distances)

    def arguments(self) -> list[str]:
        if self.distances is not None:
            return ["distances=..."]
        return [] if self.coords is None else [f"coords={list(self.coords)!r}"]

    def space(self, table: Table, searches: Searches) -> Space:
        key = "space", self.coords, id(self.distances)
        if key not in searches:
            if self.distances is not None:
                searches[key] = Distances(*read_distances(self.distances, table))
            else:
                searches[key] = Points(read_coordinates(table, self.coords))
            searches[key].keep_search = searches.get("several", False)
        return searches[key]
