"""Levels of exposure by the distance to the nearest treated unit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .._messages import Refusal, check_number, show
from .._parameters import shared_parameters
from ..inputs.calls import as_typed
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools
from .base import Exposure, Searches
from .mapping import find_neighborhoods
from .neighborhoods import Neighborhoods
from .network import network
from .radius import radius
from .rule import Rule


@shared_parameters
def rings(
    breaks: float | Iterable[float],
    *,
    coords: str | Sequence[str] | None = None,
    distances: Any = None,
    graph: Any = None,
    id: str | None = None,
    degrees: bool | None = None,
    directed: bool = False,
) -> Exposure:
    """Sort the untreated units by how far the nearest treated one is. It is for `effects` alone.

    A level is named by its outer edge, which belongs to it. Beyond the last is ``inf``. Treated
    units are one level, ``0``.

    Parameters
    ----------
    breaks
        The edges, rising: in the units of `radius`, or in hops on a graph.
    coords
    distances
    graph
        ... It takes the place of ``coords``.
    id
    degrees
    directed

    Returns
    -------
    Exposure

    See Also
    --------
    effects : Estimates the mean in each ring.

    Examples
    --------
    >>> rings([2, 5])
    rings([2, 5])
    """
    edges = read_breaks("breaks", breaks)
    if edges[0] <= 0:
        raise Refusal("breaks must be above 0, which is the level of the treated units.")
    if graph is None:
        discs = [
            radius(r, coords=coords, distances=distances, degrees=degrees, id=id) for r in edges
        ]
    elif coords is not None or distances is not None or degrees is not None:
        raise Refusal("Give graph, or coords or distances, not both.")
    elif any(hops != int(hops) for hops in edges):
        raise Refusal(f"On a graph, breaks count hops, so {show(edges)} must be whole numbers.")
    else:
        graph = list(graph) if hasattr(graph, "__next__") else graph
        discs = [network(graph, id=id, directed=directed, hops=int(hops)) for hops in edges]
    return Rings(Rule(), edges, discs)


def read_breaks(name: str, values: Any) -> list[float]:
    """Check the edges between levels, which must rise. Whole ones become integers."""
    listed = list(values) if np.ndim(values) or hasattr(values, "__next__") else [values]
    numbers = [check_number(f"Each of {name}", value) for value in listed]
    if not numbers or any(a >= b for a, b in pairwise(numbers)):
        typed = as_typed(f"{name}={show(listed)}")
        raise Refusal(f"{typed} must be one or more numbers, in rising order.")
    return [int(number) if number.is_integer() else number for number in numbers]


@dataclass(frozen=True, eq=False, repr=False)
class Rings(Exposure):
    """What `rings` returns: nested neighborhoods. Built as one exposure, it is the widest."""

    _breaks: list[float]
    _discs: list[Exposure]
    _for_effects_only = True

    def __repr__(self) -> str:
        return f"rings({self._breaks})"

    def _neighborhood(self) -> str:
        return self._discs[-1]._neighborhood()

    def _placed(self, table: Table) -> Bools:
        return self._discs[-1]._placed(table)

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        return self._discs[-1]._build(table, searches)


def outer_disc(rings: Rings) -> Exposure:
    """The exposure whose neighborhoods reach the outer edge."""
    return rings._discs[-1]


def find_discs(rings: Rings, table: Table, used: Bools) -> tuple[list[float], list[Neighborhoods]]:
    """The edges, and the neighborhoods within each."""
    searches: Searches = {}
    return rings._breaks, [find_neighborhoods(disc, table, searches, used) for disc in rings._discs]
