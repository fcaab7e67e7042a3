"""Neighborhoods of all units within a distance."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._messages import Note, Refusal, check_number
from .._parameters import shared_parameters
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools, pattern, probe
from ..runtime.chunks import slices
from ..runtime.threads import thread_map
from .base import Exposure, Searches
from .locations import Locations
from .neighborhoods import Neighborhoods, check_members
from .rule import Rule, RuleFunction


@shared_parameters
def radius(
    r: float,
    dmin: int | None = None,
    *,
    share: float | None = None,
    coords: str | Sequence[str] | None = None,
    distances: Any = None,
    rule: RuleFunction | None = None,
    degrees: bool | None = None,
    id: str | None = None,
) -> Exposure:
    """Exposure among the units within distance ``r``.

    Parameters
    ----------
    r
        In km for longitude and latitude, else in the units of the coordinates, the CRS or
        ``distances``. A unit at exactly ``r`` is inside.
    dmin
        ... A neighborhood smaller than that needs all its members.
    share
    coords
    distances
    rule
    degrees
    id

    Returns
    -------
    Exposure

    See Also
    --------
    knn : Neighborhoods of one size, which suit a map with towns better.

    Examples
    --------
    >>> radius(3, share=0.5)
    radius(r=3, share=0.5)
    """
    r = check_number("r", r)
    if r < 0:
        raise Refusal(f"r={r:g} is negative. Pass a distance of 0 or more.")
    return Within(
        Rule.checked(dmin, share, rule), r, Locations.checked(coords, distances, degrees, id)
    )


@dataclass(frozen=True, eq=False, repr=False)
class Within(Exposure):
    """What `radius` returns: a unit's neighborhood is all units within distance r of it."""

    _r: float
    _locations: Locations

    def __repr__(self) -> str:
        arguments = [f"r={self._r:.12g}", *self._rule.arguments(), *self._locations.arguments()]
        return f"radius({', '.join(arguments)})"

    def _key(self) -> Hashable:
        return "radius", self._r, self._locations.key

    def _neighborhood(self) -> str:
        return f"the units within distance {self._r:g}"

    def _ids(self, table: Table) -> pd.Index | None:
        return self._locations.ids(table)

    def _placed(self, table: Table) -> Bools:
        return self._locations.placed(table)

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        n = table.n
        space = self._locations.space(table, searches)
        reach = space.reach(self._r)
        counts = space.count_within(probe(n, 200), reach)
        check_members(
            counts.mean() * n, n, f"Use a smaller r, or knn(). It measures {space.measure}."
        )
        step = 500_000 // int(counts.max()) if space.coordinates else 4_000_000 // space.width
        batches = thread_map(
            lambda part: space.within(part, reach), slices(n, step), "Finding neighbors"
        )
        found, sizes = (np.concatenate(piece) for piece in zip(*batches, strict=True))
        notes = space.notes
        if len(found) in (n, n * n):
            who = "No unit has a neighbor" if len(found) == n else "Every unit has all others"
            text = f"{who} within r={self._r:g}. Check its units: it measures {space.measure}."
            notes += (Note(text, "radius"),)
        return Neighborhoods(
            pattern(found, sizes, n),
            space.order,
            space.measure,
            coordinates=space.coordinates,
            notes=notes,
        )
