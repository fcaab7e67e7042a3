"""``make_clusters``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from .._messages import Note, Refusal, check_number, raise_warnings, show
from ..exposures.base import Exposure, as_exposure
from ..exposures.mapping import find_neighborhoods
from ..exposures.neighborhoods import Neighborhoods
from ..inputs.neighbors.coordinates import Coordinates
from ..inputs.neighbors.timeline import Timeline
from ..inputs.tables.table import Table
from ..numerics.arrays import Floats, Ints, Sparse, inverse, row_numbers
from ..runtime.seeds import Rng, generator


def make_clusters(data: Any, exposure: Exposure, size: float, *, rng: Rng = 0) -> pd.Series:
    """Clusters to assign whole, which keep neighbors together.

    A map is cut in halves, again and again, into compact clusters of equal size. A network is cut
    by METIS, from the extra ``clusters``, so as to break few links; small components stay whole.
    Under `carryover`, each unit's time is cut into windows of ``size`` consecutive periods.

    Parameters
    ----------
    data
        A row for each unit.
    exposure
        Says who is near whom. Its ``dmin`` plays no part.
    size
        About how many units a cluster should have.
    rng
        A seed. Keep the labels themselves: other releases may cut differently.

    Returns
    -------
    pandas.Series
        Labels from 0, on the data's index. ``attrs["share_inside"]`` is the share of neighbor links
        that stay inside clusters, and ``attrs["summary"]`` says so in words.

    Warns
    -----
    CausalBoundWarning
        If a network has to be cut without METIS.

    See Also
    --------
    plan : Shows which size is best.

    Notes
    -----
    Without METIS, a network is cut by a simpler rule that keeps far fewer links inside.

    Examples
    --------
    >>> from causalbound import datasets, knn
    >>> clusters = make_clusters(datasets.simulated_schools(), knn(6), size=20)
    >>> print(clusters.attrs["summary"])
    10 clusters of 20 units keep 77% of neighbor links inside.

    Under coin flips half of a school's neighbors share its arm. Here nearly nine in ten will.
    """
    table, random = Table.of(data), generator(rng)
    if exposure is None:
        raise TypeError(
            "make_clusters() needs an exposure, such as knn(6), to say who is near whom."
        )
    if not 1 <= check_number("size", size) <= table.n / 1.5:
        among = f"two clusters among the {table.n:,} units"
        raise Refusal(f"size={show(size)} must be 1 or more, and leave {among}.")
    hoods = find_neighborhoods(as_exposure(exposure), table, {})
    notes, timed = list(hoods.notes), hoods.timeline is not None
    if hoods.timeline is not None:
        labels = hoods.by_row(_windows(hoods.timeline, size))
    elif hoods.coordinates is not None:
        labels = _halves(hoods.coordinates, round(table.n / size), random)
    else:
        labels, found = _parts(hoods.members, size, random)
        labels, notes = hoods.by_row(labels), notes + found
    clusters = pd.Series(pd.factorize(labels, sort=timed)[0], table.index, name="cluster")
    share, sizes = share_inside(hoods, labels), np.bincount(clusters)
    kept = f"keep {share:.0%} of neighbor links inside"
    if np.isnan(share):
        kept = "have no links to keep"
    span = " to ".join(f"{end:,}" for end in sorted({sizes.min(), sizes.max()}))
    periods = "periods" if sizes.max() > 1 else "period"
    what = f"windows of {span} {periods}" if timed else f"clusters of {span} units"
    clusters.attrs = {"share_inside": share, "summary": f"{len(sizes):,} {what} {kept}."}
    raise_warnings(notes)
    return clusters


def share_inside(hoods: Neighborhoods, labels: Ints) -> float:
    """The share of neighbor links that stay inside a cluster, for labels by row."""
    labels, n = labels[hoods.order], len(labels)
    inside = (labels[row_numbers(hoods.members)] == labels[hoods.members.indices]).sum() - n
    return float(inside / (hoods.members.nnz - n)) if hoods.members.nnz > n else np.nan


def _windows(line: Timeline, size: float) -> Ints:
    """By position. Windows keep to the clock, so that a missing row shifts no later one. They start
    afresh with each unit, and after a gap as long as a window, such as a night."""
    fresh = np.append(True, ~line.follows | (np.diff(line.period) > size))
    window = (line.period - line.period[fresh][np.cumsum(fresh) - 1]) // size
    return np.cumsum(fresh | (np.diff(window, prepend=0) != 0)) - 1


def _halves(coordinates: Coordinates, count: int, rng: np.random.Generator) -> Ints:
    """Each part holds a run of the final clusters, and is cut across its widest axis."""
    points, n = coordinates.values.copy(), len(coordinates.values)
    if coordinates.geographic:
        eastward = points[:, 0] % 360
        points[:, 0] = min(eastward, (eastward + 180) % 360, key=np.ptp)
    # Chance orders coincident points, which the order of the rows must not.
    order = rng.permutation(n)
    ranks = np.column_stack(
        [inverse(order[np.argsort(axis[order], kind="stable")]) for axis in points.T]
    )
    edges = np.array([0, count])
    while len(edges) <= count:
        starts, sizes = edges[:-1] * n // count, np.diff(edges * n // count)
        axis = _widest(points.take(order, 0), starts, sizes, coordinates.geographic)
        keys = np.repeat(np.arange(len(sizes)) * n, sizes) + ranks[order, np.repeat(axis, sizes)]
        order = order[np.argsort(keys)]
        edges = np.union1d(edges, (edges[:-1] + edges[1:]) // 2)
    return np.repeat(np.arange(count), np.diff(edges * n // count))[inverse(order)]


def _widest(points: Floats, starts: Ints, sizes: Ints, geographic: bool) -> Ints:
    means = np.add.reduceat(points, starts) / sizes[:, None]
    spread = np.add.reduceat((points - np.repeat(means, sizes, 0)) ** 2, starts)
    if geographic:
        spread[:, 0] *= np.cos(np.radians(means[:, 1])) ** 2
    return spread.argmax(axis=1)


def _parts(members: Sparse, size: float, rng: np.random.Generator) -> tuple[Ints, list[Note]]:
    links = Sparse(members + members.T)
    links.data[links.indices == row_numbers(links)] = False
    links.eliminate_zeros()
    component = csgraph.connected_components(links, directed=False)[1]
    sizes = np.bincount(component)
    # Small components are packed whole, in a random order.
    small = rng.permutation(np.flatnonzero(sizes < 1.5 * size))
    packed = np.zeros(len(sizes), int)
    packed[small] = (np.cumsum(sizes[small]) - sizes[small] / 2) // size
    labels, large = packed[component], np.flatnonzero(sizes[component] >= 1.5 * size)
    if len(large) == 0:
        return labels, []
    inside = links if len(large) == len(labels) else links[large][:, large]
    found, notes = _cut(inside, round(len(large) / size), rng)
    labels[large] = packed.max() + 1 + found
    return labels, notes


def _cut(links: Sparse, count: int, rng: np.random.Generator) -> tuple[Ints, list[Note]]:
    n = links.shape[0]
    if count == n:
        return np.arange(n), []
    try:
        import pymetis
    except ImportError:
        text = (
            "pymetis is not installed, so these clusters cut many more links than they need to. "
            "For better ones: pip install pymetis"
        )
        place = inverse(csgraph.reverse_cuthill_mckee(links, True).astype(np.int64))
        return place * count // n, [Note(text, "no_pymetis")]
    options = pymetis.Options(seed=int(rng.integers(2**31)))
    dtype = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(links.indptr.astype(dtype), links.indices.astype(dtype))
    return np.asarray(pymetis.part_graph(count, graph, recursive=True, options=options)[1]), []
