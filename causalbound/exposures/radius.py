"""Neighborhoods of all units within a distance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._messages import Note, Refusal, check_number
from .._parameters import shared_parameters
from ..inputs.calls import call_text
from ..inputs.tables.table import Table
from ..numerics.arrays import pattern, probe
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
    checked = Rule.checked(dmin, share, rule)
    return Within(checked, r, _locations=Locations.checked(coords, distances, degrees, id))


@dataclass(frozen=True, eq=False, repr=False)
class Within(Exposure):
    """What `radius` returns: a unit's neighborhood is all units within distance r of it."""

    _r: float
    _locations: Locations = field(kw_only=True)

    def __repr__(self) -> str:
        arguments = [f"r={self._r:.12g}", *self._rule.arguments(), *self._locations.arguments()]
        return call_text("radius", *arguments)

    def _neighborhood(self) -> str:
        return f"the units within distance {self._r:g}"

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        n = table.n
        space = self._locations.space(table, searches)
        reach = space.reach(self._r)
        counts = space.count_within(probe(n, 200), reach)
        remedy = f"Use a smaller r, or knn(). It measures {space.measure}."
        check_members(counts.mean() * n, n, remedy)
        step = 500_000 // int(counts.max()) if space.coordinates else 4_000_000 // space.width
        parts = slices(n, step)
        batches = thread_map(lambda part: space.within(part, reach), parts, "Finding neighbors")
        found, sizes = (np.concatenate(piece) for piece in zip(*batches, strict=True))
        notes = space.notes
        if len(found) in (n, n * n):
            who = "No unit has a neighbor" if len(found) == n else "Every unit has all others"
            text = f"{who} within r={self._r:g}. Check its units: it measures {space.measure}."
            notes += (Note(text, "radius"),)
        members, where = pattern(found, sizes, n), space.coordinates
        return Neighborhoods(members, space.order, space.measure, coordinates=where, notes=notes)
