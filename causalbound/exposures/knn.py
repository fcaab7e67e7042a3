"""Neighborhoods of the d nearest units."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from .._messages import Refusal, check_choice, check_count
from .._parameters import shared_parameters
from ..inputs.calls import call_text
from ..inputs.tables.table import Table
from ..numerics.arrays import Bools, Floats, Ints, pattern, probe, ranges
from ..runtime.chunks import slices
from ..runtime.threads import thread_map
from .base import Exposure, Searches
from .locations import Locations
from .neighborhoods import Neighborhoods, check_members
from .rule import Rule, RuleFunction
from .space import Space

Ties = Literal["break", "all"]
_CHUNK_ENTRIES = 250_000


@shared_parameters
def knn(
    d: int,
    dmin: int | None = None,
    *,
    share: float | None = None,
    coords: str | Sequence[str] | None = None,
    distances: Any = None,
    ties: Ties = "break",
    rule: RuleFunction | None = None,
    degrees: bool | None = None,
    id: str | None = None,
) -> Exposure:
    """Exposure among the ``d`` nearest units.

    Parameters
    ----------
    d
        The size of a neighborhood, the unit itself included.
    dmin
    share
    coords
    distances
    ties
        ``"break"`` takes tied units in order of their coordinates, and keeps all that this
        cannot separate. ``"all"`` keeps every tie. Row order never matters.
    rule
    degrees
    id

    Returns
    -------
    Exposure

    See Also
    --------
    radius, network, groups : Other neighborhoods.
    knn_grid : Several of these at once.

    Notes
    -----
    Without ``coords``, columns are found in any letter case: a GeoDataFrame's geometry; lon/lat,
    also as ``long``, ``lng``, ``longitude``, ``latitude`` and names such as ``gps_lon`` or
    ``LATNUM``; x/y; or easting/northing. A column of the formula is never used. Finding none, or
    two sets, is an error.

    - Longitude and latitude, or a geographic CRS, give great-circle distances in km, on a sphere of
      radius 6371.0088 km.
    - A projected CRS, or any other columns, give straight lines in their own units. A polygon
      counts by its centroid.
    - In a matrix of ``distances``, row i holds the distances from unit i, and ``inf`` is out of
      reach. In a long table, a pair that is listed once counts both ways.

    Row order never breaks a tie, because a file sorted by treatment would then make the
    neighborhoods depend on treatment. Distances within one part in 10⁹ are tied. Tied units are
    taken smallest coordinates first: longitude before latitude, counted eastward across the date
    line. Coincident points and ties in ``distances`` are all kept, so a neighborhood can have more
    than ``d`` members.

    A ``rule`` alone decides who is exposed, own treatment included. For ``target="control"`` it
    sees 1 for untreated. The other members come in no promised order, so it can depend only on own
    treatment and the number treated, which makes its probabilities exact. That is checked on every
    assignment up to 12 members, and on seeded shuffles beyond.

    Examples
    --------
    >>> knn(6, 3)
    knn(d=6, dmin=3)
    """
    d = check_count("d", d)
    check_choice("ties", ties, get_args(Ties))
    checked = Rule.checked(dmin, share, rule)
    if checked.dmin is not None and checked.dmin > d:
        raise Refusal(
            f"dmin={dmin} is more than d={d}: dmin of the d members must be treated, and both "
            "count the unit itself. Lower dmin, or raise d."
        )
    return Nearest(checked, d, ties, _locations=Locations.checked(coords, distances, degrees, id))


def knn_grid(
    d: int | Iterable[int], dmin: int | Iterable[int] | None = None, **options: Any
) -> list[Exposure]:
    """Every ``knn(d, dmin, **options)`` with ``dmin <= d``, for `scan` and `simulate`.

    Parameters
    ----------
    d
        The sizes of neighborhood.
    dmin
        The numbers that must be treated. By default every one from 1 to ``d``.
    **options
        The other arguments of `knn`.

    Returns
    -------
    list of Exposure

    Examples
    --------
    >>> knn_grid(d=[3, 6], dmin=[2, 4])
    [knn(d=3, dmin=2), knn(d=6, dmin=2), knn(d=6, dmin=4)]
    """

    def counts(name: str, values: Any) -> list[int]:
        values = values if isinstance(values, Iterable) else [values]
        return list(dict.fromkeys(check_count(name, value) for value in values))

    sizes = counts("d", d)
    needs = range(1, max(sizes, default=0) + 1) if dmin is None else counts("dmin", dmin)
    grid = [knn(size, need, **options) for size in sizes for need in needs if need <= size]
    if not grid:
        raise Refusal("The grid is empty: no dmin is at most a d. Lower dmin, or raise d.")
    return grid


@dataclass(frozen=True, eq=False, repr=False)
class Nearest(Exposure):
    """What `knn` returns: a unit's neighborhood is the d nearest units, itself included."""

    _d: int
    _ties: Ties
    _locations: Locations = field(kw_only=True)

    def __repr__(self) -> str:
        arguments = [f"d={self._d}", *self._rule.arguments(), *self._locations.arguments()]
        return call_text("knn", *arguments, ties="all" if self._ties == "all" else None)

    def _key(self) -> Hashable:
        return "own" if self._d == 1 else super()._key()

    def _neighborhood(self) -> str:
        return f"the {self._d} nearest units" if self._d > 1 else "the 1 nearest unit"

    def _search_size(self) -> int:
        return self._d

    def _build(self, table: Table, searches: Searches) -> Neighborhoods:
        d, n = self._d, table.n
        if d > n:
            raise Refusal(f"d={d} is more than the {n:,} rows of data. Use a smaller d.")
        check_members(d * n, n, "Use a smaller d.")
        space = self._locations.space(table, searches)
        if d == 1:
            members, n_tied = Neighborhoods.alone(n).members, 0
        else:
            found, sizes, tied = zip(*_search(space, d, self._ties == "break"), strict=True)
            members, n_tied = pattern(np.concatenate(found), np.concatenate(sizes), n), sum(tied)
        return Neighborhoods(
            members, space.order, space.measure, n_tied, space.coordinates, notes=space.notes
        )


def nearest_on_map(d: int, exposure: Exposure) -> Exposure | None:
    """The ``d`` nearest units by another exposure's coordinates or distances, if it has any."""
    where = exposure._locations
    return None if where is None else Nearest(Rule(), d, "break", _locations=where)


def nearest_neighborhoods(d: int, table: Table, searches: Searches) -> Neighborhoods:
    """Those of ``knn(d)``, among just these rows."""
    return knn(d)._build(table, searches)


def _search(space: Space, d: int, break_ties: bool) -> list[tuple[Ints, Ints, int]]:
    n = len(space.order)
    k = _search_width(space, d)
    kept = None
    if space.searched is not None and space.searched[0] > min(d, n - 1):
        k, kept = space.searched
    step = _CHUNK_ENTRIES // k if space.coordinates else 4_000_000 // max(space.width, k)
    parts = slices(n, step)

    def choose(number: int) -> tuple[tuple[Ints, Ints, int], Any]:
        part = parts[number]
        found = space.nearest(part, k) if kept is None else kept[number]
        chosen = _choose(space, np.arange(part.start, part.stop), *found, d, break_ties)
        return chosen, found if space.keep_search else None

    chosen, found = zip(*thread_map(choose, range(len(parts)), "Finding neighbors"), strict=True)
    if space.keep_search:
        space.searched = k, list(found)
    return list(chosen)


def _search_width(space: Space, d: int) -> int:
    """How many candidates settle most neighborhoods. Refuses heaps of coincident points."""
    n = len(space.order)
    if n < 5000:
        return min(n, 2 * d + 1)
    sample = probe(n, 200)
    last = space.nearest(sample, d)[0][:, -1]
    reach = np.minimum(last + space.slack(last), np.finfo(float).max)
    candidates = space.count_within(sample, reach)
    remedy = "Many units share a location: use groups() on smaller groups, or finer coordinates."
    check_members(candidates.mean() * n, n, remedy)
    return min(n, max(d, int(np.quantile(candidates, 0.75))) + 1)


def _choose(
    space: Space, units: Ints, distance: Floats, found: Ints, d: int, break_ties: bool
) -> tuple[Ints, Ints, int]:
    """Members laid end to end, the size of each neighborhood, and how many ended in a tie."""
    n, k = len(space.order), distance.shape[1]
    last = distance[:, d - 1]
    slack = space.slack(last)
    reachable = np.isfinite(last)
    tied = (distance[:, d] <= last + slack) & reachable if k > d else np.zeros(len(units), bool)
    if not tied.any() and reachable.all():
        return found[:, :d].ravel(), np.full(len(units), d, np.int32), 0
    keep = np.isfinite(distance) & (np.arange(k) < d)
    unsettled = tied & (distance[:, -1] <= last + slack) & (k < n)
    settled = tied & ~unsettled
    keep[settled] = _settle(space, units[settled], distance[settled], found[settled], d, break_ties)
    keep[unsettled] = False
    members, sizes = found[keep], keep.sum(axis=1)
    if unsettled.any():
        wider, again = min(n, 4 * k), units[unsettled]
        more = [
            _choose(space, again[part], *space.nearest(again[part], wider), d, break_ties)
            for part in slices(len(again), 4 * _CHUNK_ENTRIES // wider)
        ]
        farther, counts, _ = zip(*more, strict=True)
        sizes[unsettled] = np.concatenate(counts)
        starts = np.cumsum(sizes) - sizes
        merged = np.empty(sizes.sum(), np.int32)
        merged[ranges(starts[~unsettled], sizes[~unsettled])] = members
        merged[ranges(starts[unsettled], sizes[unsettled])] = np.concatenate(farther)
        members = merged
    return members, sizes, int(tied.sum())


def _settle(
    space: Space, units: Ints, distance: Floats, found: Ints, d: int, break_ties: bool
) -> Bools:
    """Which candidates to keep, in rows whose candidates hold the whole tie."""
    last = distance[:, d - 1 : d]
    slack = space.slack(last)
    near_enough = distance <= last + slack
    if not break_ties or len(units) == 0:
        return near_enough
    in_tie = near_enough & (distance >= last - slack) & (found != units[:, None])
    contenders, which = np.unique(found[in_tie], return_inverse=True)
    rank = np.where(near_enough, -1, np.iinfo(np.int64).max)
    rank[in_tie] = space.tie_rank(contenders)[which]
    return rank <= np.sort(rank, axis=1)[:, d - 1 : d]
